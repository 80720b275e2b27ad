//! One meter: its reading, its use over time and its last telegram.

use maud::{Markup, html};

use super::parts::{self, words};
use crate::output::explain;
use crate::output::list::Row;
use crate::packet::Reception;
use crate::packet::entry::{Entry, Meaning};
use crate::packet::identity::Identity;
use crate::page::state::State;
use crate::text::terminal::printable;
use crate::text::units::duration_text;

/// What is copied from the state.
pub(in crate::page) struct MeterView {
    pub(in crate::page) identity: Identity,
    pub(in crate::page) row: Row,
    latest: Option<(Reception, Meaning)>,
    revision: i64,
}

impl MeterView {
    /// The meter with this key or id.
    pub(in crate::page) fn of(state: &State, id: &str) -> Option<Self> {
        let mut candidates = state.meters().into_iter().filter(|meter| id.starts_with(&meter.identity.id));
        let meter = candidates.find(|meter| meter.identity.id == id || parts::key(meter.identity) == id)?;
        let latest = meter.details.latest.clone();
        Some(Self { identity: meter.identity.clone(), row: meter.row(), latest, revision: state.revision })
    }

    /// Without a `chart` it is only an update.
    pub(in crate::page) fn render(&self, chart: Option<Markup>) -> Markup {
        let Self { identity, row, .. } = self;
        let title = printable(row.name.as_deref().unwrap_or(&identity.id));
        let is_update = chart.is_none();
        let content = html! {
            (parts::stamp(self.revision))
            nav data-follow={ (parts::link("meter", identity)) "&since=" } { a href="./" { "‹ All meters" } }
            header #meter data-live {
                div {
                    h1 { (title) }
                    p { @if row.name.is_some() { (identity.id) " · " } (words(&identity.description())) }
                }
                div .figure { (parts::reading(row)) " " (parts::alarms(row)) }
                p .whole {
                    "Heard " (parts::moment(row.last_heard))
                    @if !row.level.is_empty() { " at " (row.level) }
                    @if let Some(interval_s) = row.intervals_s().reduce(f64::min) {
                        " · sends every " (duration_text(interval_s))
                    }
                }
            }
            (chart.unwrap_or_default())
            section { h2 { "Last telegram" } table .explained { tbody #telegram data-live { (self.explanation()) } } }
        };
        if is_update { content } else { parts::document(&format!("{title} · wmbus-rx"), content) }
    }

    /// The lines of `decode`, cut into their two columns so that they can wrap.
    fn explanation(&self) -> Markup {
        let Some((reception, meaning)) = &self.latest else { return Markup::default() };
        let Ok(message) = &reception.burst.content else { return Markup::default() };
        let text =
            explain(&Entry { reception, message, identity: self.identity.clone(), meaning: meaning.clone() }, "");
        html! {
            @if !reception.source.is_empty() { tr { th { "Source" } td { (printable(&reception.source)) } } }
            @for line in text.lines() {
                @let (label, content) = line.trim_start().split_once("  ").unwrap_or((line, ""));
                tr .record[line.starts_with(' ')] { th { (words(label)) } td { (content.trim_start()) } }
            }
        }
    }
}

pub(in crate::page) fn unknown_meter() -> Markup {
    let content = html! { nav { a href="./" { "‹ All meters" } } section { "No such meter has been heard." } };
    parts::document("wmbus-rx", content)
}
