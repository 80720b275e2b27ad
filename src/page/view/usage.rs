//! A meter's use over time, with the links to other times.

use maud::{Markup, html};

use super::meter::MeterView;
use super::parts;
use super::series::{bars, numbers};
use super::window::Window;
use crate::history::{By, Series};

/// A chart costs a reading of the store, which is seconds behind anyway.
const REFRESH_MS: u32 = 5000;

/// Where the past comes from.
#[derive(Clone, Copy)]
pub(in crate::page) enum Past {
    Stored,
    SinceStart,
    MadeUp,
}

pub(in crate::page) fn usage(
    meter: &MeterView,
    window: &Window,
    past: Past,
    series: anyhow::Result<Vec<Series>>,
) -> Markup {
    let link = |path: &str, by: By, until_s: Option<i64>| {
        let until = until_s.map(|until_s| format!("&until={until_s}")).unwrap_or_default();
        format!("{}&by={}{until}", parts::link(path, &meter.identity), by.name())
    };
    let all = series.as_deref().unwrap_or_default();
    let shown = Vec::from_iter(all.iter().filter(|series| !series.rows.is_empty()));
    let has_earlier = all.iter().any(|series| series.rows.first().is_none_or(|row| !row.is_first));

    let by = window.first().by;
    let (start_s, end_s) = (window.first().start.timestamp().as_second(), window.last().end.as_second());
    let until_s = (!window.is_latest).then_some(end_s - 1);
    let earlier = has_earlier.then(|| link("meter", by, Some(start_s - 1)));
    let later = until_s.map(|until_s| link("meter", by, Some(until_s + (end_s - start_s))));
    let why_empty = match meter.row.security {
        "no_key" => "This meter encrypts. Give its key with --keys, and its past can be read too.",
        "wrong_key" => "This meter's key does not fit.",
        _ => "No reading is stored for this time yet.",
    };
    html! {
        section data-follow=[window.is_latest.then(|| link("use", by, None))] data-every=(REFRESH_MS) {
            div .heading {
                h2 { "Use over time" }
                nav .tabs {
                    @for other in [By::Hour, By::Day, By::Month] {
                        @let current = (other == by).then_some("page");
                        a href=(link("meter", other, until_s)) aria-current=[current] { (other.name()) }
                    }
                }
            }
            div #use data-live {
                @for series in &shown { (bars(series, window)) }
                @if let Err(error) = &series {
                    p .bad { "The store cannot be read: " (format!("{error:#}")) "." }
                } @else if shown.is_empty() {
                    p .empty { (why_empty) }
                }
                nav .heading {
                    span { @if let Some(earlier) = earlier { a href=(earlier) { "‹ Earlier" } } }
                    span .soft { (window.days()) }
                    span { @if let Some(later) = later { a href=(later) { "Later ›" } } }
                }
            }
            details {
                summary { "Numbers" }
                div .scroll { div #numbers data-live { @for series in &shown { (numbers(series)) } } }
            }
            @match past {
                Past::Stored => {},
                Past::SinceStart => p .note { "This goes back to the start at most. --db FILE keeps it for good." },
                Past::MadeUp => p .note { "The demo's past is made up." },
            }
        }
    }
}
