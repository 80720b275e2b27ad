//! What the views share.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use maud::{DOCTYPE, Markup, html};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::output::list::Row;
use crate::packet::identity::Identity;
use crate::text::terminal::printable;

const IN_QUERY: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');

/// A whole document.
pub(super) fn document(title: &str, content: Markup) -> Markup {
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (printable(title)) }
                link rel="icon" href="icon.svg";
                link rel="stylesheet" href="style.css";
                script src="live.js" defer {}
            }
            body {
                p #offline role="alert" hidden { "The receiver does not answer, so this page is out of date." }
                main { (content) }
            }
        }
    }
}

/// Tells the script what it has got, and the time here, since a phone's clock may differ.
pub(super) fn stamp(revision: i64) -> Markup {
    html! { i #stamp hidden data-live data-revision=(revision) data-now=(Timestamp::now().as_millisecond()) {} }
}

/// Tells a meter from all others.
pub(super) fn key(Identity { id, manufacturer, device_type }: &Identity) -> String {
    format!("{id}-{manufacturer}-{device_type}")
}

/// The address of `path` for one meter.
pub(super) fn link(path: &str, meter: &Identity) -> String {
    format!("{path}?id={}", utf8_percent_encode(&key(meter), IN_QUERY))
}

/// The script turns it into an age.
pub(super) fn moment(time: Timestamp) -> Markup {
    let local = time.to_zoned_datetime(TimeZone::system()).strftime("%Y-%m-%d %H:%M:%S").to_string();
    html! { time datetime=(format!("{time:.3}")) title=(local) { (local) } }
}

/// A name from the output fields, such as `warm_water`, for people.
pub(super) fn words(name: &str) -> String {
    name.replace('_', " ")
}

pub(super) fn reading(row: &Row) -> Markup {
    html! {
        @match &row.reading {
            Some(reading) => b { (printable(&reading.to_string())) },
            None => span .soft { (words(&row.remark)) },
        }
    }
}

pub(super) fn alarms(row: &Row) -> Markup {
    // An earlier reading stays when the key stops fitting, and must not look current.
    let is_shut = row.reading.is_some() && !matches!(row.security, "plain" | "decrypted");
    html! {
        @for alarm in &row.alarms { span .tag.alarm { (words(alarm)) } " " }
        @for alarm in &row.alarms_earlier { span .tag { "earlier: " (words(alarm)) } " " }
        @if is_shut { span .tag { "now: " (words(row.security)) } }
    }
}
