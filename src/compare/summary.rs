//! The result of a comparison. Serialised, it is `compare --format json`.

use jiff::Timestamp;
use serde::Serialize;

use super::figures::{Figures, Meter, Pair};
use super::history::History;
use super::modes::Modes;
use super::setup::{Method, Receiver};
use super::tally::Tally;
use crate::text::units::{in_milliseconds, rounded};
use crate::wmbus::link::Mode;

/// A source that hears none of so many in one mode is more likely deaf to it than unlucky.
const TELLING_COUNT: u64 = 10;

#[derive(Debug, Serialize)]
pub(crate) struct Summary {
    /// When the last of the sources started.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "in_milliseconds")]
    pub(super) start: Option<Timestamp>,
    /// The time in which all sources ran.
    pub(crate) duration_s: f64,
    #[serde(flatten)]
    pub(super) all: Figures,
    /// Of the modes that every source can hear, which alone are fair to compare.
    pub(super) common: Figures,
    /// Each other mode that was heard.
    pub(super) apart: Vec<Apart>,
    /// The meters in those.
    #[serde(skip)]
    pub(super) meters_apart: Vec<Meter>,
    #[serde(skip)]
    pub(super) receivers: Vec<Receiver>,
    #[serde(skip)]
    pub(super) method: Method,
    #[serde(skip)]
    pub(super) history: History,
    /// A source that does not say what it can hear, and a mode of which it heard nothing.
    #[serde(skip)]
    missed: Option<(usize, Mode)>,
    #[serde(skip)]
    mistimed: u64,
}

#[derive(Debug, Serialize)]
pub(super) struct Apart {
    pub(super) mode: &'static str,
    pub(super) transmissions: u64,
    /// By each source, or `None` if it cannot hear this mode.
    pub(super) heard: Vec<Option<u64>>,
}

impl Summary {
    pub(super) fn new(tally: &Tally, receivers: &[Receiver], method: &Method, mistimed: u64) -> Self {
        let asked = if method.modes.is_empty() { Modes::ALL } else { Modes::heard_with(method.modes.iter().copied()) };
        let common = receivers.iter().map(Receiver::modes).fold(asked, Modes::and);
        let apart = |mode: Mode| {
            let counts = tally.total(Modes::only(mode));
            let heard =
                |(index, receiver): (usize, &Receiver)| receiver.modes().has(mode).then(|| counts.column(index).heard);
            let heard = receivers.iter().enumerate().map(heard).collect();
            (counts.transmissions > 0).then_some(Apart {
                mode: mode.name(),
                transmissions: counts.transmissions,
                heard,
            })
        };
        let missed = |mode: Mode| {
            let (counts, all) = (tally.total(Modes::only(mode)), tally.total(common));
            let misses = |&index: &usize| {
                receivers[index].stated.is_none() && counts.column(index).heard == 0 && all.column(index).heard > 0
            };
            (0..receivers.len())
                .find(misses)
                .filter(|_| counts.transmissions >= TELLING_COUNT)
                .map(|index| (index, mode))
        };
        Self {
            start: receivers.iter().filter_map(|receiver| receiver.start).max(),
            duration_s: rounded(tally.duration_s(), 3),
            all: Figures::new(tally, receivers, Modes::ALL),
            common: Figures::new(tally, receivers, common),
            apart: common.others().named().filter_map(apart).collect(),
            meters_apart: Figures::new(tally, receivers, common.others()).meters,
            receivers: receivers.to_vec(),
            method: method.clone(),
            history: tally.history.clone(),
            missed: common.named().find_map(missed),
            mistimed,
        }
    }

    /// Reasons to doubt the figures, each with what to do.
    pub(crate) fn doubts(&self) -> Vec<String> {
        let mut doubts = Vec::new();
        let strangers = |pair: &Pair| pair.both == 0 && pair.only.iter().all(|only| *only > 0);
        if self.duration_s == 0.0 {
            doubts.push("the sources never ran at the same time; for logs of one recording, try --align offset".into());
        } else if self.receivers.len() < 2 {
            doubts.push("fewer than two receivers were heard from, so there is nothing to compare".into());
        } else if self.common.modes.named().next().is_none() {
            doubts.push("there is no mode that every source can hear; tune them to the same channel".into());
        } else if self.common.pairs.iter().all(strangers) {
            doubts.push("no two sources shared a transmission; if their clocks differ, widen --window".into());
        }
        if let Some((index, mode)) = self.missed {
            let name = &self.receivers[index].name;
            doubts.push(format!("{name} heard nothing in mode {mode}; if it cannot, name the others with --modes"));
        }
        if self.mistimed > 0 {
            let count = self.mistimed;
            doubts.push(format!("{count} receptions were seconds out of step; check the receivers' clocks"));
        }
        doubts
    }
}
