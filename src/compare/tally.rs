//! The counts of a comparison. Their size does not depend on how long it runs.

use std::collections::BTreeMap;

use super::MAX_SOURCES;
use super::matcher::Heard;
use crate::packet::identity::{self, Identity};

/// When the run outgrows this many slots, neighbours are merged.
const MAX_SLOTS: usize = 256;
const FIRST_SLOT_US: i64 = 250_000;

#[derive(Debug, Default)]
pub(super) struct Tally {
    duration_us: i64,
    pub(super) total: Counts,
    pub(super) meters: BTreeMap<Identity, Counts>,
    /// How many transmissions both of two columns heard.
    pub(super) both: [[u64; MAX_SOURCES]; MAX_SOURCES],
    pub(super) history: History,
}

/// Of one meter, or of all.
#[derive(Debug, Default)]
pub(super) struct Counts {
    /// Those that any column heard.
    pub(super) transmissions: u64,
    /// Of the latest.
    pub(super) kind: &'static str,
    columns: Vec<Column>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Column {
    pub(super) heard: u64,
    pub(super) only: u64,
    pub(super) crc_failures: u64,
    pub(super) snr_db: Mean,
    pub(super) rssi_dbm: Mean,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Mean {
    sum: f64,
    count: u64,
}

impl Mean {
    fn add(&mut self, value: Option<f32>) {
        if let Some(value) = value.filter(|value| value.is_finite()) {
            self.sum += f64::from(value);
            self.count += 1;
        }
    }

    pub(super) fn get(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / self.count as f64)
    }
}

impl Tally {
    /// The time in which all sources ran.
    pub(super) fn duration_s(&self) -> f64 {
        self.duration_us as f64 / 1e6
    }

    /// Notes that all sources ran between these times.
    pub(super) fn run(&mut self, from_us: i64, to_us: i64) {
        self.duration_us += to_us - from_us;
        self.history.run(from_us, to_us);
    }

    /// Counts the receptions of one transmission, or one burst that failed.
    pub(super) fn count(&mut self, at_us: i64, receptions: &[Heard]) {
        self.total.count(receptions);
        if let Some(sender) = &receptions[0].sender {
            identity::row_of(&mut self.meters, sender.clone(), |meter| meter.transmissions).count(receptions);
        }
        for heard in receptions.iter().filter(|heard| heard.content.is_some()) {
            self.history.slot_at(at_us).heard[heard.column] += 1;
            receptions.iter().for_each(|other| self.both[heard.column][other.column] += 1);
        }
    }
}

impl Counts {
    pub(super) fn column(&self, index: usize) -> Column {
        self.columns.get(index).copied().unwrap_or_default()
    }

    fn count(&mut self, receptions: &[Heard]) {
        self.transmissions += u64::from(receptions[0].content.is_some());
        for heard in receptions {
            self.columns.resize(self.columns.len().max(heard.column + 1), Column::default());
            let column = &mut self.columns[heard.column];
            if heard.content.is_none() {
                column.crc_failures += 1;
                continue;
            }
            self.kind = heard.kind;
            column.heard += 1;
            column.only += u64::from(receptions.len() == 1);
            column.snr_db.add(heard.signal.snr_db);
            column.rssi_dbm.add(heard.signal.rssi_dbm);
        }
    }
}

/// Counts over time, in slots of equal length.
#[derive(Clone, Debug)]
pub(super) struct History {
    start_us: Option<i64>,
    pub(super) slot_us: i64,
    pub(super) slots: Vec<Slot>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Slot {
    /// How long all sources ran in it.
    pub(super) running_us: i64,
    pub(super) heard: [u64; MAX_SOURCES],
}

impl Default for History {
    fn default() -> Self {
        Self { start_us: None, slot_us: FIRST_SLOT_US, slots: Vec::new() }
    }
}

impl History {
    /// Merges every two slots into one.
    pub(super) fn coarsen(&mut self) {
        let merged = |pair: &[Slot]| Slot {
            running_us: pair.iter().map(|slot| slot.running_us).sum(),
            heard: std::array::from_fn(|column| pair.iter().map(|slot| slot.heard[column]).sum()),
        };
        self.slots = self.slots.chunks(2).map(merged).collect();
        self.slot_us *= 2;
    }

    fn slot_at(&mut self, at_us: i64) -> &mut Slot {
        let since_us = (at_us - *self.start_us.get_or_insert(at_us)).max(0);
        while since_us / self.slot_us >= MAX_SLOTS as i64 {
            self.coarsen();
        }
        let index = (since_us / self.slot_us) as usize;
        self.slots.resize(self.slots.len().max(index + 1), Slot::default());
        &mut self.slots[index]
    }

    fn run(&mut self, from_us: i64, to_us: i64) {
        let start_us = *self.start_us.get_or_insert(from_us);
        self.slot_at(to_us - 1);
        let mut at_us = from_us;
        while at_us < to_us {
            let step_us = (self.slot_us - (at_us - start_us).rem_euclid(self.slot_us)).min(to_us - at_us);
            self.slot_at(at_us).running_us += step_us;
            at_us += step_us;
        }
    }
}
