//! What the page knows, in bounded memory.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use jiff::Timestamp;

use super::rates::Rates;
use crate::output::list::{Meters, Row};
use crate::packet::Reception;
use crate::packet::entry::{Entry, Meaning};
use crate::packet::identity::{self, Identity};
use crate::source::{Event, Health, Spec};
use crate::store::Watch;
use crate::wmbus::{Function, Record, Value};

/// More than any meter has, and a bound on what a forged one can bring.
const MAX_VALUES: usize = 32;

/// The state, for the thread that receives and the one that serves.
#[derive(Clone)]
pub(super) struct Shared(Arc<Mutex<State>>);

impl Shared {
    pub(super) fn new(sources: &[Spec]) -> Self {
        // From the clock, so that a browser which was open before a restart is behind.
        let revision = Timestamp::now().as_microsecond();
        Self(Arc::new(Mutex::new(State {
            heard: Table::default(),
            recalled: Table::default(),
            revision,
            reordered: revision,
            health: Health(sources.iter().map(|source| (source.name.clone(), Default::default())).collect()),
            ended: Vec::new(),
            rates: Rates::new(sources),
            comparison: None,
            store: None,
        })))
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) struct State {
    heard: Table,
    /// What the store held at the start. It stands in for a meter until something as new is heard.
    recalled: Table,
    /// Counts the changes to meters.
    pub(super) revision: i64,
    /// The revision at which a meter last came, or changed its place in the list.
    pub(super) reordered: i64,
    pub(super) health: Health,
    /// The names of the sources that have ended.
    pub(super) ended: Vec<String>,
    pub(super) rates: Rates,
    pub(super) comparison: Option<String>,
    /// That of `--db`.
    pub(super) store: Option<Watch>,
}

/// The rows of `--list`, and what the page needs beyond them.
#[derive(Default)]
pub(super) struct Table {
    meters: Meters,
    details: BTreeMap<Identity, Details>,
}

#[derive(Clone, Default)]
pub(super) struct Details {
    /// The latest packet.
    pub(super) latest: Option<(Reception, Meaning)>,
    /// The latest of each present number, which may be from an earlier packet.
    pub(super) values: Vec<Record>,
    /// Every alarm that it could have raised.
    pub(super) alarms_watched: Vec<&'static str>,
    /// When it last changed.
    pub(super) revision: i64,
}

/// One meter, as the state lends it.
#[derive(Clone, Copy)]
pub(super) struct Meter<'a> {
    pub(super) identity: &'a Identity,
    row: &'a Row,
    pub(super) details: &'a Details,
    /// What the store knew of it.
    recalled: Option<&'a Row>,
}

impl Meter<'_> {
    pub(super) fn row(&self) -> Row {
        let mut row = self.row.clone();
        row.reading = row.reading.take().or_else(|| self.recalled?.reading.clone());
        row
    }

    pub(super) fn has_alarm(&self) -> bool {
        !self.row.alarms.is_empty()
    }
}

/// Meters with an alarm come first, then those with a name, then those that can be read.
pub(super) fn rank(row: &Row) -> [bool; 3] {
    [row.alarms.is_empty(), row.name.is_none(), row.reading.is_none()]
}

impl State {
    pub(super) fn add(&mut self, entry: &Entry<'_>) {
        let rank_of = |table: &Table| table.meters.get(&entry.identity).map(rank);
        let before = rank_of(&self.heard);
        self.revision += 1;
        self.heard.add(entry, self.revision);
        if rank_of(&self.heard) != before {
            self.reordered = self.revision;
        }
    }

    /// `heard` counts this run alone, as it does in `--list`.
    pub(super) fn recall(&mut self, mut table: Table) {
        table.meters.forget_counts();
        self.revision += 1;
        (self.recalled, self.reordered) = (table, self.revision);
    }

    pub(super) fn observe(&mut self, source: &Spec, event: &Event) {
        self.health.observe(source, event);
        self.rates.observe(source, event);
        if matches!(event, Event::Ended(_)) {
            self.ended.push(source.name.clone());
        }
    }

    /// In the order of their ids.
    pub(super) fn meters(&self) -> Vec<Meter<'_>> {
        let mut meters = BTreeMap::<&Identity, Meter<'_>>::new();
        for table in [&self.recalled, &self.heard] {
            for (identity, row) in table.meters.rows() {
                let recalled = meters.get(identity).map(|meter| meter.row);
                let is_newest = recalled.is_none_or(|old| old.last_heard <= row.last_heard);
                if let Some(details) = table.details.get(identity).filter(|_| is_newest) {
                    meters.insert(identity, Meter { identity, row, details, recalled });
                }
            }
        }
        meters.into_values().collect()
    }
}

impl Table {
    pub(super) fn add(&mut self, entry: &Entry<'_>, revision: i64) {
        if !self.meters.add(entry) {
            return;
        }
        let time_of = |details: &Details| details.latest.as_ref().map(|(reception, _)| reception.time);
        let details = identity::row_of(&mut self.details, entry.identity.clone(), time_of);
        details.revision = revision;
        if time_of(details) <= Some(entry.reception.time) {
            details.update(entry);
        }
    }
}

impl Details {
    fn update(&mut self, entry: &Entry<'_>) {
        self.latest = Some((entry.reception.clone(), entry.meaning.clone()));
        for alarm in entry.alarms_watched() {
            if !self.alarms_watched.contains(alarm) {
                self.alarms_watched.push(alarm);
            }
        }
        let is_measured = |record: &&Record| {
            let is_present = record.storage == 0 && record.function == Function::Instantaneous;
            is_present && !record.unprotected && record.unit.is_some()
        };
        let main = entry.main_record().into_iter();
        let records = main.chain(entry.records().iter().filter(is_measured)).take(MAX_VALUES);
        // Backwards, so that the first of two alike is the one that stays.
        let numbers = Vec::from_iter(records.filter(|record| matches!(record.value, Some(Value::Number(_)))));
        for record in numbers.into_iter().rev() {
            self.values.retain(|known| register(known) != register(record));
            self.values.push(record.clone());
        }
        self.values.drain(..self.values.len().saturating_sub(MAX_VALUES));
    }
}

fn register(record: &Record) -> impl PartialEq {
    (&*record.quantity, record.qualifier, record.unit.as_deref(), record.tariff, record.subunit)
}
