//! The first view: the sources, and all meters.

use maud::{Markup, html};

use super::parts::{self, words};
use super::sources::Sources;
use crate::output::list::Row;
use crate::packet::identity::Identity;
use crate::page::state::{State, rank};
use crate::text::terminal::printable;

/// What is copied from the state.
pub(in crate::page) struct Overview {
    revision: i64,
    is_update: bool,
    /// All meters, or else only those that have changed.
    rows: Vec<(Identity, Row)>,
    has_all_rows: bool,
    count: usize,
    with_alarm: usize,
    sources: Sources,
}

impl Overview {
    /// With `since`, only what a browser lacks that has seen that revision.
    pub(in crate::page) fn of(state: &State, since: Option<i64>) -> Self {
        let (meters, known) =
            (state.meters(), since.filter(|since| (state.reordered..=state.revision).contains(since)));
        let changed = meters.iter().filter(|meter| known.is_none_or(|known| meter.details.revision > known));
        Self {
            revision: state.revision,
            is_update: since.is_some(),
            rows: changed.map(|meter| (meter.identity.clone(), meter.row())).collect(),
            has_all_rows: known.is_none(),
            count: meters.len(),
            with_alarm: meters.iter().filter(|meter| meter.has_alarm()).count(),
            sources: Sources::of(state),
        }
    }

    pub(in crate::page) fn render(mut self) -> Markup {
        self.rows.sort_by_cached_key(|(_, row)| (rank(row), row.name.as_deref().map(str::to_lowercase)));
        let content = html! {
            (parts::stamp(self.revision))
            header data-follow="?since=" {
                h1 { "wmbus-rx" }
                p #summary data-live {
                    (self.count) @if self.count == 1 { " meter" } @else { " meters" }
                    @if self.with_alarm > 0 { " " span .tag.alarm { (self.with_alarm) " with an alarm" } }
                }
            }
            (self.sources.render())
            section {
                div .heading {
                    h2 { "Meters" }
                    input #filter type="search" placeholder="Find a name or id" aria-label="Find a meter" hidden;
                }
                (self.table())
            }
            footer {
                a href="api/meters" { "JSON" } " · " a href="metrics" { "Metrics" } " · " (env!("CARGO_PKG_VERSION"))
            }
        };
        if self.is_update { content } else { parts::document("wmbus-rx", content) }
    }

    fn table(&self) -> Markup {
        html! {
            table .meters {
                thead { tr {
                    th { "Meter" } th { "Type" } th .number { "Reading" } th { "Alarms" }
                    th .number { "Signal" } th .number { "Last heard" }
                } }
                tbody #meters data-live[self.has_all_rows] {
                    @for (identity, row) in &self.rows { (self.row(identity, row)) }
                    @if self.count == 0 {
                        tr .empty { td colspan="6" {
                            "No meter has been heard yet. Most send every few minutes, some only a few times a day."
                        } }
                    }
                }
            }
        }
    }

    fn row(&self, identity: &Identity, row: &Row) -> Markup {
        html! {
            tr id=(parts::key(identity)) data-live[!self.has_all_rows] {
                td .who {
                    a href=(parts::link("meter", identity)) { (printable(row.name.as_deref().unwrap_or(&identity.id))) }
                    @if row.name.is_some() { " " span .soft { (identity.id) } }
                }
                td .kind { (words(&identity.description())) }
                td .number.reading { (parts::reading(row)) }
                td .alarms { (parts::alarms(row)) }
                td .number.level { (row.level) }
                td .number.when { (parts::moment(row.last_heard)) }
            }
        }
    }
}
