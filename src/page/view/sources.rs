//! The sources' health, and their packet rates side by side.

use maud::{Markup, PreEscaped, html};

use super::parts;
use crate::page::rates::{Rates, Receiver};
use crate::page::state::State;
use crate::source::{Health, SourceHealth, is_model};
use crate::store::Watch;
use crate::text::chart::{self, Axis, Point};
use crate::text::terminal::printable;

/// As many as there are colours.
const MAX_LINES: usize = 6;
const POINTS: i64 = 30;
/// Less than this of a channel is not worth a word.
const NOTABLE_OCCUPANCY: f64 = 0.01;

/// What is copied from the state.
pub(super) struct Sources {
    health: Health,
    ended: Vec<String>,
    rates: Rates,
    comparison: Option<String>,
    store_failure: Option<String>,
}

impl Sources {
    pub(super) fn of(State { health, ended, rates, comparison, store, .. }: &State) -> Self {
        Self {
            health: health.clone(),
            ended: ended.clone(),
            rates: rates.snapshot(),
            comparison: comparison.clone(),
            store_failure: store.as_ref().and_then(Watch::failure),
        }
    }

    pub(super) fn render(&self) -> Markup {
        html! {
            section #sources .half data-live {
                h2 { "Sources" }
                @for (name, health) in &self.health.0 { (self.source(name, health)) }
                @if let Some(why) = &self.store_failure {
                    p .source.bad role="alert" { "Nothing is being stored: " (why) "." }
                }
                @if !self.rates.receivers.is_empty() { (self.rate_table()) }
            }
            section #rates .half .single[self.rates.receivers.len() < 2] data-live {
                h2 { "Packets a minute" }
                (self.rate_chart())
            }
            @if let Some(text) = &self.comparison {
                section { h2 { "Comparison" } div .scroll { pre #comparison data-live { (text) } } }
            }
        }
    }

    fn source(&self, name: &String, health: &SourceHealth) -> Markup {
        let (state, class) = match (health.running, health.air.deaf) {
            (true, false) => ("receiving", "good"),
            (true, true) => ("hears nothing", "alarm"),
            (false, _) if self.ended.contains(name) => ("ended", ""),
            (false, _) => ("not receiving", "alarm"),
        };
        let busy = health.air.channels.iter().filter(|channel| channel.occupied >= NOTABLE_OCCUPANCY);
        html! {
            div .source {
                div .heading { b { (printable(name)) (model_tag(name)) } span class={ "tag " (class) } { (state) } }
                p .note {
                    (health.heard) " heard, " (health.crc_failures) " damaged"
                    @if let Some(time) = health.last_frame { ", the last " (parts::moment(time)) }
                    @for (count, what) in [(health.lost.samples, "samples"), (health.lost.frames, "frames")] {
                        @if count > 0 { " · " span .bad { (count) " " (what) " lost" } }
                    }
                    @for channel in busy {
                        " · " (channel.carrier_hz as f64 / 1e6) " MHz is "
                        ((channel.occupied * 100.0).round()) "% taken"
                    }
                }
            }
        }
    }

    fn rate_table(&self) -> Markup {
        let rates = Vec::from_iter(self.rates.receivers.iter().map(|receiver| self.rates.per_minute(receiver, 0)));
        let highest = rates.iter().flatten().copied().fold(1.0, f64::max);
        html! {
            table .rates {
                thead { tr { th { "Receiver" } th .number { "Packets" } th .number { "A minute" } th .share {} } }
                tbody {
                    @for (index, (receiver, rate)) in self.rates.receivers.iter().zip(rates).enumerate() {
                        tr class=[(index < MAX_LINES).then(|| chart::colour(index))] {
                            td .who { span .dot {} (name_of(receiver)) }
                            td .number { (receiver.heard) }
                            td .number { @if let Some(rate) = rate { b { (format!("{rate:.0}")) } } }
                            @let width = format!("{:.0}%", rate.unwrap_or(0.0) / highest * 100.0);
                            td .share { svg aria-hidden="true" { rect height="100%" rx="2" width=(width) {} } }
                        }
                    }
                }
            }
        }
    }

    fn rate_chart(&self) -> Markup {
        let reach_s = self.rates.reach_s();
        let (unit, unit_s) = if reach_s > 120 { (" min", 60.0) } else { (" s", 1.0) };
        let line = |receiver: &Receiver| {
            let point = |ago_s: i64| {
                let (x, y) = (-ago_s as f64 / unit_s, self.rates.per_minute(receiver, ago_s)?);
                Some(Point { x, y, interval: [y, y], tip: format!("{}: {y:.0}", name_of(receiver)) })
            };
            Vec::from_iter((0..=reach_s).step_by((reach_s / POINTS).max(1) as usize).map(point))
        };
        let lines = Vec::from_iter(self.rates.receivers.iter().take(MAX_LINES).map(line));
        let highest = lines.iter().flatten().flatten().map(|point| point.y).fold(5.0, f64::max);
        let x_axis = Axis::covering(-reach_s.max(30) as f64 / unit_s, 0.0, unit);
        // The chart escapes its own texts.
        PreEscaped(chart::render("Packets a minute", "", &x_axis, &Axis::covering(0.0, highest, ""), &lines))
    }
}

fn name_of(receiver: &Receiver) -> String {
    if receiver.name.is_empty() { "without a name".into() } else { printable(&receiver.name) }
}

fn model_tag(name: &str) -> Markup {
    let note = "A software model. Its figures say nothing about the sensitivity of a real chip.";
    html! { @if is_model(name) { " " span .tag title=(note) { "model" } } }
}
