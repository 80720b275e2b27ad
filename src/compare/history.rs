//! Counts over time, in a bounded number of slots.

use super::modes::{self, Modes};
use super::setup::MAX_SOURCES;

/// When the run outgrows this many slots, neighbours are merged.
const MAX_SLOTS: usize = 256;
const FIRST_SLOT_US: i64 = 250_000;

/// Slots of equal length.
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
    heard: [[u64; modes::SLOTS]; MAX_SOURCES],
}

impl Slot {
    pub(super) fn heard(&self, column: usize, modes: Modes) -> u64 {
        modes.slots().map(|mode| self.heard[column][mode]).sum()
    }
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
            heard: std::array::from_fn(|column| {
                std::array::from_fn(|mode| pair.iter().map(|slot| slot.heard[column][mode]).sum())
            }),
        };
        self.slots = self.slots.chunks(2).map(merged).collect();
        self.slot_us *= 2;
    }

    pub(super) fn count(&mut self, at_us: i64, column: usize, mode_slot: usize) {
        self.slot_at(at_us).heard[column][mode_slot] += 1;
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

    pub(super) fn run(&mut self, from_us: i64, to_us: i64) {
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
