//! `compare --report`: one HTML page that needs no script and no other file.

mod plots;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::figures::{Meter, Pair};
use super::setup::Align;
use super::summary::Summary;
use super::words::{self, METER_HEADINGS, NAME_HEADINGS, SOURCE_HEADINGS, letter};
use crate::text::chart::colour;
use crate::text::terminal::printable;
use crate::text::units::duration_text;

const TITLE: &str = "Comparison of receivers";
const STYLE: &str = include_str!("style.css");
/// Which of the columns under [`NAME_HEADINGS`] and [`METER_HEADINGS`] a phone has no room for.
const WIDE_NAMES: [bool; NAME_HEADINGS.len()] = [false, true, false];
const WIDE_FIGURES: [bool; METER_HEADINGS.len()] = [false, true, true, true, false];

pub(crate) fn render(summary: &Summary) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (TITLE) }
                style { (PreEscaped(STYLE)) }
            }
            body { main { (content(summary)) } }
        }
    };
    page.into_string() + "\n"
}

fn content(summary: &Summary) -> Markup {
    html! {
        header {
            h1 { (TITLE) }
            p { (words::headline(summary)) @if let Some(start) = summary.start { ", from " (words::date(start)) } }
            @for doubt in summary.doubts() { p.doubt { (printable(&doubt)) } }
        }
        section #sources {
            @if let Some(scope) = words::scope(summary) { h2 { (scope) } }
            .scroll { (source_table(summary)) }
            @for note in summary.apart.iter().map(words::apart).chain(words::notes(summary)) { p.note { (note) } }
        }
        section #overlap { h2 { "Overlap between sources" } @for pair in summary.common.leading_pairs() { (overlap(pair)) } }
        section #rate .half { h2 { "Packets a minute over time" } (PreEscaped(plots::rate(summary))) }
        section #level .half {
            h2 { "Share received against signal level" }
            (PreEscaped(plots::share_by_level(&summary.common)))
        }
        section #method { h2 { "How it was measured" } (method(summary)) }
        section #meters { h2 { "Meters" } (meter_table(summary, &summary.common.meters)) }
        @if !summary.meters_apart.is_empty() {
            section #apart { h2 { "Meters left out of the verdict" } (meter_table(summary, &summary.meters_apart)) }
        }
        footer {
            "Level is the mean SNR in dB or RSSI in dBm. Alone counts what no other source heard. A transmission that \
             no source heard is in none of these figures. Made by wmbus-rx " (env!("CARGO_PKG_VERSION")) "."
        }
    }
}

/// A source's letter in its colour.
fn key(column: usize) -> Markup {
    html! { span.key.(colour(column)) { (letter(column)) } }
}

/// A source's name and, for a model, a label.
fn name(summary: &Summary, column: usize) -> Markup {
    let source = &summary.all.sources[column];
    html! { (printable(&source.name)) @if source.model { span.tag { "model" } } }
}

fn source_table(summary: &Summary) -> Markup {
    html! {
        table {
            thead { tr { th.left { "Source" } @for heading in SOURCE_HEADINGS { th { (heading) } } } }
            tbody {
                @for (column, source) in summary.common.sources.iter().enumerate() {
                    tr {
                        td.left.name { (key(column)) (name(summary, column)) }
                        @for (heading, cell) in SOURCE_HEADINGS.iter().zip(words::source_cells(source)) {
                            td data-label=(heading) { (cell) }
                        }
                    }
                }
            }
        }
    }
}

fn overlap(pair: &Pair) -> Markup {
    let ([first, second], [first_letter, second_letter]) = (pair.sources.map(colour), pair.sources.map(letter));
    let parts = [
        (first, pair.only[0], format!("by {first_letter} and not {second_letter}")),
        (String::new(), pair.both, "by both".into()),
        (second, pair.only[1], format!("by {second_letter} and not {first_letter}")),
    ];
    html! {
        .overlap { @for (class, count, _) in &parts { @if *count > 0 { div class=(class) style={ "flex:" (count) } {} } } }
        .parts { @for (class, count, who) in &parts { span class=(class) { b { (count) } " " (who) } } }
        p.verdict { (words::verdict(pair)) }
    }
}

fn method(summary: &Summary) -> Markup {
    let method = &summary.method;
    let clock = match method.align {
        Align::Time => "the time of day",
        Align::Offset => "the time since each source started",
    };
    html! {
        dl {
            @for (column, receiver) in summary.receivers.iter().enumerate() {
                dt { (key(column)) }
                dd {
                    (name(summary, column))
                    @let about = words::listens_to(receiver);
                    @if !about.is_empty() { " · " (about) }
                    @if let Some(start) = receiver.start { " · from " (words::date(start)) }
                }
            }
            @if !method.settings.is_empty() { dt { "Settings" } dd { (method.settings.join(" · ")) } }
            dt { "Matching" }
            dd {
                "The same bytes within " (duration_text(method.window_s)) " by " (clock) " are one transmission, and so \
                 is a repeater's copy. Only the " (duration_text(summary.duration_s)) " in which all sources ran count."
            }
            dt { "Verdict" }
            dd { "McNemar's test at 95%, on the transmissions that only one of two sources heard." }
        }
    }
}

fn meter_table(summary: &Summary, meters: &[Meter]) -> Markup {
    let columns = || 0..summary.receivers.len();
    let narrow_span = WIDE_FIGURES.iter().filter(|wide| !**wide).count();
    html! {
        .scroll { table.meters {
            tr.wide {
                th colspan=(NAME_HEADINGS.len()) {}
                @for column in columns() {
                    th.left.first.name colspan=(METER_HEADINGS.len()) { (key(column)) (name(summary, column)) }
                }
            }
            tr.narrow {
                @for _ in WIDE_NAMES.iter().filter(|wide| !**wide) { th {} }
                @for column in columns() { th.left.first colspan=(narrow_span) { (key(column)) } }
            }
            tr {
                @for (heading, wide) in NAME_HEADINGS.iter().zip(WIDE_NAMES) { th.left.wide[wide] { (heading) } }
                @for _ in columns() {
                    th.first { (METER_HEADINGS[0]) }
                    @for (heading, wide) in METER_HEADINGS.iter().zip(WIDE_FIGURES).skip(1) { th.wide[wide] { (heading) } }
                }
            }
            @for meter in meters {
                tr {
                    @for (cell, wide) in words::meter_name(meter).iter().zip(WIDE_NAMES) {
                        td.left.wide[wide] { (printable(cell)) }
                    }
                    @for column in columns() { (meter_cells(meter, column)) }
                }
            }
        } }
    }
}

fn meter_cells(meter: &Meter, column: usize) -> Markup {
    let (cells, share) = (words::meter_cells(meter, column), 100 * meter.heard[column] / meter.transmissions.max(1));
    html! {
        td.first.bar.(colour(column)) style={ "--share:" (share) "%" } { (cells[0]) }
        @for (cell, wide) in cells.iter().zip(WIDE_FIGURES).skip(1) { td.wide[wide] { (cell) } }
    }
}
