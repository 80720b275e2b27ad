//! A meter's use over time, as bars and as numbers.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use maud::{Markup, html};

use super::meter::MeterView;
use super::parts::{self, words};
use crate::history::{By, Period, Query, Row, Series};
use crate::packet::identity::Wanted;
use crate::text::chart::Axis;
use crate::text::terminal::printable;

/// The plot's edges, in percent of the picture's height.
const TOP: f64 = 4.0;
const BOTTOM: f64 = 88.0;
/// Labels have three decimals.
const MIN_SCALE: f64 = 0.005;

/// Where the past comes from.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::page) enum Past {
    Stored,
    SinceStart,
    MadeUp,
}

/// The periods that a chart shows.
#[derive(Clone)]
pub(in crate::page) struct Window {
    /// Oldest first, and never empty.
    periods: Vec<Period>,
    /// Whether it ends with the meter's last telegram, and so follows it.
    is_latest: bool,
}

/// How many periods a chart has, each how manyth is labelled, and how.
fn layout(by: By) -> (usize, usize, &'static str) {
    match by {
        By::Hour => (48, 12, "%a %H:00"),
        By::Day => (35, 7, "%a %-d"),
        By::Month => (13, 3, "%b %y"),
    }
}

impl Window {
    pub(in crate::page) fn new(by: By, until: Option<Timestamp>, last_heard: Timestamp, zone: &TimeZone) -> Self {
        let last = by.period(until.unwrap_or(last_heard).min(last_heard), zone);
        let is_latest = last.end > last_heard;
        let backwards = std::iter::successors(Some(last), |period| Some(period.previous()));
        let mut periods = Vec::from_iter(backwards.take(layout(by).0));
        periods.reverse();
        Self { periods, is_latest }
    }

    pub(in crate::page) fn query<'a>(&self, meters: &'a [Wanted]) -> Query<'a> {
        let (first, last) = self.ends();
        let span = first.start.timestamp()..=last.start.timestamp();
        Query { meters, by: first.by, zone: first.start.time_zone().clone(), span }
    }

    fn ends(&self) -> (&Period, &Period) {
        (&self.periods[0], &self.periods[self.periods.len() - 1])
    }
}

pub(in crate::page) fn usage(
    meter: &MeterView,
    window: &Window,
    past: Past,
    series: anyhow::Result<Vec<Series>>,
) -> Markup {
    let (first, last) = window.ends();
    let link = |path: &str, by: By, until_s: Option<i64>| {
        let until = until_s.map(|until_s| format!("&until={until_s}")).unwrap_or_default();
        format!("{}&by={}{until}", parts::link(path, &meter.identity), by.name())
    };
    let (by, start_s, end_s) = (first.by, first.start.timestamp().as_second(), last.end.as_second());
    let until_s = (!window.is_latest).then_some(end_s - 1);
    let all = series.as_deref().unwrap_or_default();
    let shown = Vec::from_iter(all.iter().filter(|series| !series.rows.is_empty()));
    let has_earlier = all.iter().any(|series| series.rows.first().is_none_or(|row| !row.is_first));
    html! {
        section data-follow=[window.is_latest.then(|| link("use", by, None))] data-every="5000" {
            div .heading {
                h2 { "Use over time" }
                nav .tabs {
                    @for other in [By::Hour, By::Day, By::Month] {
                        a href=(link("meter", other, until_s)) aria-current=[(other == by).then_some("page")] { (other.name()) }
                    }
                }
            }
            div #use data-live {
                @for series in &shown { (bars(series, window)) }
                @match &series {
                    Err(error) => p .bad { "The store cannot be read: " (format!("{error:#}")) "." },
                    Ok(_) if !shown.is_empty() => {},
                    Ok(_) if meter.row.security == "no_key" => p .empty { "This meter encrypts. Give its key with --keys." },
                    Ok(_) => p .empty { "No reading is stored for this time yet." },
                }
                nav .heading {
                    span { @if has_earlier { a href=(link("meter", by, Some(start_s - 1))) { "‹ Earlier" } } }
                    span .soft { (first.start.strftime("%-d %b %Y")) " to " (last_day(last)) }
                    span { @if !window.is_latest { a href=(link("meter", by, Some(2 * end_s - start_s - 1))) { "Later ›" } } }
                }
            }
            details { summary { "Numbers" } div #numbers .scroll data-live { @for series in &shown { (numbers(series)) } } }
            @match past {
                Past::Stored => {},
                Past::SinceStart => p .note { "This goes back to the start at most. --db FILE keeps it for good." },
                Past::MadeUp => p .note { "The demo's past is made up." },
            }
        }
    }
}

fn last_day(period: &Period) -> String {
    let day = if period.by == By::Month { period.start.date().last_of_month() } else { period.start.date() };
    day.strftime("%-d %b %Y").to_string()
}

/// Lengths are in percent, so that the picture fills any width and its text keeps its size.
fn bars(series: &Series, window: &Window) -> Markup {
    let Series { register, rows, .. } = series;
    let height = |row: &Row| if register.is_counter { row.height() } else { row.total.to_f64() };
    let [low, high] = [(0.0, f64::min as fn(_, _) -> _), (MIN_SCALE, f64::max)]
        .map(|(start, extreme)| rows.iter().map(height).fold(start, extreme));
    let (axis, (_, labelled, label)) = (Axis::covering(low, high, ""), layout(window.periods[0].by));
    let (y_of, width) = (|value: f64| axis.place(value, BOTTOM, TOP), 100.0 / window.periods.len() as f64);
    let percent = |value: f64| format!("{value:.2}%");
    let slot_of = |time: Timestamp| window.periods.partition_point(|period| period.end <= time) as f64;
    let unit = printable(&register.unit);
    let title = format!("{} {}", words(&register.quantity), if register.is_counter { "used" } else { "" });
    html! {
        p .note { (title.trim_end()) @if !unit.is_empty() { ", in " (unit) } }
        svg .bars role="img" aria-label=(title) {
            @for (value, text) in axis.ticks() {
                @let y = percent(y_of(value));
                line .grid x2="100%" y1=(y) y2=(y) {}
                text x="-6" y=(y) dy="4" text-anchor="end" { (text) }
            }
            @for (slot, period) in window.periods.iter().enumerate().rev().skip(labelled / 2).step_by(labelled) {
                text x=(percent((slot as f64 + 0.5) * width)) y="98%" text-anchor="middle" { (period.start.strftime(label)) }
            }
            @for row in rows {
                @let (to, is_spread) = (slot_of(row.time), register.is_counter && row.follows_gap);
                @let from = if is_spread { slot_of(row.since) + f64::from(row.since >= window.periods[0].start.timestamp()) } else { to };
                @let (top, foot) = (y_of(height(row).max(0.0)), y_of(height(row).min(0.0)));
                // Any use at all shows, since a trickle at night is what a leak looks like.
                @let length = (foot - top).max(if height(row) == 0.0 { 0.0 } else { 0.8 });
                rect .pale[is_spread || (register.is_counter && row.is_first)] x=(percent((from + 0.1) * width))
                    width=(percent((to - from + 0.8) * width)) y=(percent(foot - length)) height=(percent(length)) rx="2" {
                    title { (period_text(&row.period)) ": " (if register.is_counter { used(row) } else { row.total.to_string() }) " " (unit) " " (row.note()) }
                }
            }
        }
    }
}

fn numbers(Series { register, rows, .. }: &Series) -> Markup {
    let unit = printable(&register.unit);
    html! {
        table {
            thead { tr { th { "Period" } th .number { "Used " (unit) } th .number { "Total " (unit) } th { "Note" } } }
            tbody {
                @for row in rows.iter().rev() {
                    tr {
                        td { (period_text(&row.period)) }
                        td .number { b { (used(row)) } }
                        td .number { (row.total) }
                        td .soft { (row.note()) }
                    }
                }
            }
        }
    }
}

fn period_text(period: &Period) -> String {
    let format = match period.by {
        By::Hour => "%a %-d %b, %H:00",
        By::Day => "%a %-d %b",
        By::Month => "%B %Y",
    };
    period.start.strftime(format).to_string()
}

fn used(row: &Row) -> String {
    row.counted.map(|counted| format!("{}{counted}", if row.is_first { "≥ " } else { "" })).unwrap_or_default()
}
