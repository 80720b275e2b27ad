//! One register's rows, as bars and as numbers.

use maud::{Markup, html};

use super::parts::words;
use super::window::Window;
use crate::history::{By, Period, Row, Series};
use crate::text::chart::Axis;
use crate::text::terminal::printable;

/// The plot's edges, in percent of the picture's height.
const TOP: f64 = 4.0;
const BOTTOM: f64 = 88.0;
/// Any use at all shows, since a trickle at night is what a leak looks like.
const MIN_BAR: f64 = 0.8;
/// Labels have three decimals.
const MIN_SCALE: f64 = 0.005;

/// Lengths are in percent, so that the picture fills any width and its text keeps its size.
pub(super) fn bars(series: &Series, window: &Window) -> Markup {
    let Series { register, rows, .. } = series;
    let heights = || rows.iter().map(|row| height(series, row));
    let axis = Axis::covering(heights().fold(0.0, f64::min), heights().fold(MIN_SCALE, f64::max), "");
    let (every, format) = match window.first().by {
        By::Hour => (12, "%a %H:00"),
        By::Day => (7, "%a %-d"),
        By::Month => (3, "%b %y"),
    };
    let title = words(&register.quantity) + if register.is_counter { " used" } else { "" };
    html! {
        p .note {
            (title)
            @if !register.unit.is_empty() { ", in " (printable(&register.unit)) }
            @if rows.iter().any(|row| is_pale(series, row)) { ". A pale bar is incomplete, or the average of a gap." }
        }
        svg .bars role="img" aria-label=(title) {
            @for (value, label) in axis.ticks() {
                @let y = percent(axis.place(value, BOTTOM, TOP));
                line .grid x2="100%" y1=(y) y2=(y) {}
                text x="-6" y=(y) dy="4" text-anchor="end" { (label) }
            }
            @for (slot, period) in window.periods.iter().enumerate().rev().skip(every / 2).step_by(every) {
                @let x = across(window, slot as f64 + 0.5);
                text x=(x) y="98%" text-anchor="middle" { (period.start.strftime(format)) }
            }
            @for row in rows { (bar(series, row, window, &axis)) }
        }
    }
}

/// After a gap it spans all the periods in which the use may have been.
fn bar(series: &Series, row: &Row, window: &Window, axis: &Axis) -> Markup {
    let is_counter = series.register.is_counter;
    let last = window.periods.partition_point(|period| period.end <= row.time);
    let after_gap = window.periods.partition_point(|period| period.start.timestamp() <= row.since);
    let first = if is_counter && row.follows_gap { after_gap.min(last) } else { last };
    let (x, width) = (across(window, first as f64 + 0.1), across(window, (last - first) as f64 + 0.8));

    let value = height(series, row);
    let [top, foot] = [value.max(0.0), value.min(0.0)].map(|value| axis.place(value, BOTTOM, TOP));
    let length = if value == 0.0 { 0.0 } else { (foot - top).max(MIN_BAR) };
    let figure = if is_counter { used(row) } else { row.total.to_string() };
    let tip = format!("{}: {figure} {} {}", name(&row.period), series.register.unit, row.note());
    let (y, height) = (percent(foot - length), percent(length));
    html! {
        rect .pale[is_pale(series, row)] x=(x) y=(y) width=(width) height=(height) rx="2" {
            title { (printable(tip.trim_end())) }
        }
    }
}

/// Of a register that does not add up, the reading itself is drawn.
fn height(series: &Series, row: &Row) -> f64 {
    if series.register.is_counter { row.height() } else { row.total.to_f64() }
}

fn is_pale(series: &Series, row: &Row) -> bool {
    series.register.is_counter && (row.is_first || row.follows_gap)
}

/// The width of so many periods.
fn across(window: &Window, periods: f64) -> String {
    percent(100.0 * periods / window.periods.len() as f64)
}

fn percent(value: f64) -> String {
    format!("{value:.2}%")
}

/// The newest first.
pub(super) fn numbers(Series { register, rows, .. }: &Series) -> Markup {
    let unit = printable(&register.unit);
    html! {
        table {
            thead { tr { th { "Period" } th .number { "Used " (unit) } th .number { "Total " (unit) } th { "Note" } } }
            tbody {
                @for row in rows.iter().rev() {
                    tr {
                        td { (name(&row.period)) }
                        td .number { b { (used(row)) } }
                        td .number { (row.total) }
                        td .soft { (row.note()) }
                    }
                }
            }
        }
    }
}

fn name(period: &Period) -> String {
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
