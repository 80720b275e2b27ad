//! The counts of a comparison. Their size does not depend on how long it runs.
//!
//! They are kept by mode, since which modes every source can hear may turn out late.

use std::collections::BTreeMap;

use wmbus_protocol::recent::Recent;

use super::history::History;
use super::matcher::Heard;
use super::modes::{self, Modes};
use super::setup::MAX_SOURCES;
use crate::packet::REPEATER_DELAY_MS;
use crate::packet::identity::{self, Identity};

/// More transmissions than the air holds while a repeater waits.
const KEPT_FOR_REPEATERS: usize = 8192;

type ByMode<T> = [T; modes::SLOTS];

pub(super) struct Tally {
    duration_us: i64,
    total: ByMode<Counts>,
    meters: BTreeMap<Identity, ByMode<Counts>>,
    /// How many transmissions both of two columns heard.
    both: Box<ByMode<[[u64; MAX_SOURCES]; MAX_SOURCES]>>,
    pub(super) history: History,
    /// By content.
    latest: Recent<u64, Transmission>,
}

/// One that is counted, and that a repeater's copy may yet bring to more columns.
#[derive(Clone, Copy)]
struct Transmission {
    at_us: i64,
    mode_slot: usize,
    /// A bit for each column.
    heard_by: u32,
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
            self.merge(Self { sum: value.into(), count: 1 });
        }
    }

    fn merge(&mut self, other: Self) {
        (self.sum, self.count) = (self.sum + other.sum, self.count + other.count);
    }

    pub(super) fn get(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / self.count as f64)
    }
}

impl Default for Tally {
    fn default() -> Self {
        Self {
            duration_us: 0,
            total: ByMode::default(),
            meters: BTreeMap::new(),
            both: Box::default(),
            history: History::default(),
            latest: Recent::new(KEPT_FOR_REPEATERS),
        }
    }
}

impl Tally {
    /// The time in which all sources ran.
    pub(super) fn duration_s(&self) -> f64 {
        self.duration_us as f64 / 1e6
    }

    pub(super) fn total(&self, modes: Modes) -> Counts {
        Counts::sum(&self.total, modes)
    }

    /// Those that sent in any of these modes.
    pub(super) fn meters(&self, modes: Modes) -> impl Iterator<Item = (&Identity, Counts)> {
        let all = self.meters.iter().map(move |(identity, counts)| (identity, Counts::sum(counts, modes)));
        all.filter(|(_, counts)| !counts.columns.is_empty())
    }

    pub(super) fn both(&self, first: usize, second: usize, modes: Modes) -> u64 {
        modes.slots().map(|mode| self.both[mode][first][second]).sum()
    }

    /// Notes that all sources ran between these times.
    pub(super) fn run(&mut self, from_us: i64, to_us: i64) {
        self.duration_us += to_us - from_us;
        self.history.run(from_us, to_us);
    }

    /// Counts the receptions of one transmission or of a repeater's copy, or one burst that failed.
    pub(super) fn count(&mut self, at_us: i64, receptions: &[Heard]) {
        let (content, mode) = (receptions[0].content, receptions.iter().find_map(|heard| heard.mode));
        let original = content.and_then(|content| self.latest.get(&content)).filter(|original| {
            receptions.iter().all(|heard| heard.is_repeated) && at_us - original.at_us <= 1000 * REPEATER_DELAY_MS
        });
        let mut sent = original.copied().unwrap_or(Transmission { at_us, mode_slot: modes::slot(mode), heard_by: 0 });
        let worth = |meter: &ByMode<Counts>| meter.iter().map(|counts| counts.transmissions).sum::<u64>();
        let mut meter = receptions[0].sender.clone().map(|sender| identity::row_of(&mut self.meters, sender, worth));
        let (before, slot) = (sent.heard_by, sent.mode_slot);
        for heard in receptions.iter().filter(|heard| before >> heard.column & 1 == 0) {
            self.total[slot].count(heard, sent.heard_by);
            meter.iter_mut().for_each(|meter| meter[slot].count(heard, sent.heard_by));
            if content.is_some() {
                self.history.count(sent.at_us, heard.column, slot);
                for other in (0..MAX_SOURCES).filter(|other| sent.heard_by >> other & 1 == 1) {
                    self.both[slot][heard.column][other] += 1;
                    self.both[slot][other][heard.column] += 1;
                }
                sent.heard_by |= 1 << heard.column;
            }
        }
        content.into_iter().for_each(|content| self.latest.insert(content, sent));
    }
}

impl Counts {
    pub(super) fn column(&self, index: usize) -> Column {
        self.columns.get(index).copied().unwrap_or_default()
    }

    fn column_mut(&mut self, index: usize) -> &mut Column {
        self.columns.resize(self.columns.len().max(index + 1), Column::default());
        &mut self.columns[index]
    }

    /// Counts one more reception of a transmission that the columns in `heard_by` have.
    fn count(&mut self, heard: &Heard, heard_by: u32) {
        if heard.content.is_none() {
            self.column_mut(heard.column).crc_failures += 1;
            return;
        }
        // The row of a meter may have been forgotten since its original.
        let is_first = heard_by == 0 || self.transmissions == 0;
        if is_first {
            (self.transmissions, self.kind) = (self.transmissions + 1, heard.kind);
        } else if heard_by.is_power_of_two() {
            let first = self.column_mut(heard_by.trailing_zeros() as usize);
            first.only = first.only.saturating_sub(1);
        }
        let column = self.column_mut(heard.column);
        column.heard += 1;
        column.only += u64::from(is_first);
        // A repeater's level says nothing of the meter's.
        if !heard.is_repeated {
            column.snr_db.add(heard.signal.snr_db);
            column.rssi_dbm.add(heard.signal.rssi_dbm);
        }
    }

    /// Its kind is the commonest.
    fn sum(by_mode: &ByMode<Self>, modes: Modes) -> Self {
        let parts = || modes.slots().map(|slot| &by_mode[slot]);
        let kind = parts().max_by_key(|part| part.transmissions).map_or("", |part| part.kind);
        let mut sum = Self { transmissions: parts().map(|part| part.transmissions).sum(), kind, columns: Vec::new() };
        for (index, part) in parts().flat_map(|part| part.columns.iter().enumerate()) {
            let column = sum.column_mut(index);
            column.heard += part.heard;
            column.only += part.only;
            column.crc_failures += part.crc_failures;
            column.snr_db.merge(part.snr_db);
            column.rssi_dbm.merge(part.rssi_dbm);
        }
        sum
    }
}
