//! Reading a sender's registers from the store.
//!
//! A meter may send two million telegrams a year. Time is therefore taken in strides of an hour or a day. Where
//! both ends of a stride show the same registers, grown, what lies between them is skipped.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::RangeInclusive;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::counter::Sample;
use super::period::By;
use super::senders::{Found, ROUND, is_taken};
use crate::packet::Reception;
use crate::packet::entry::{Entry, Interpreter};
use crate::packet::identity::{Identity, Wanted};
use crate::store::{self, Reader};
use crate::wmbus::{Decimal, Security, Value};

/// The main readings that add up. Of any other, such as a temperature, there is no use.
const COUNTERS: [&str; 6] = ["volume", "energy", "energy_backward", "heat_cost_allocation", "mass", "consumption"];

/// What is asked for.
pub(crate) struct Query<'a> {
    /// None means all.
    pub(crate) meters: &'a [Wanted],
    pub(crate) by: By,
    pub(crate) zone: TimeZone,
    /// The periods that begin in this time.
    pub(crate) span: RangeInclusive<Timestamp>,
}

/// A meter's main reading. A meter whose telegrams differ in that has several.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Register {
    pub(crate) identity: Identity,
    /// With its tariff and the like, if it has one.
    pub(crate) quantity: String,
    pub(crate) unit: String,
    pub(crate) is_counter: bool,
}

/// What was read of a register.
#[derive(Default)]
pub(super) struct Track {
    pub(super) name: Option<String>,
    pub(super) samples: Vec<Sample>,
}

/// What one telegram gave.
struct Gleaned {
    reading: Result<(Register, Sample), (Identity, String)>,
    name: Option<String>,
    /// Whether its content could be seen at all.
    is_open: bool,
}

pub(super) struct Sampler<'a> {
    store: &'a Reader,
    interpreter: &'a mut Interpreter,
    query: &'a Query<'a>,
    tracks: BTreeMap<Register, Track>,
    /// For each meter, why its latest telegram without a reading had none.
    remarks: BTreeMap<Identity, String>,
}

impl<'a> Sampler<'a> {
    pub(super) fn new(store: &'a Reader, interpreter: &'a mut Interpreter, query: &'a Query<'a>) -> Self {
        Self { store, interpreter, query, tracks: BTreeMap::new(), remarks: BTreeMap::new() }
    }

    /// Reads from the sender's first telegram on, since the use in a period depends on what came before it.
    pub(super) fn read(&mut self, Found { sender, meters }: &Found) -> Result<(), store::Error> {
        let (store, by) = (self.store, self.query.by);
        let until_ms = by.period(*self.query.span.end(), &self.query.zone).end.as_millisecond() - 1;
        let mut from_ms = i64::MIN;
        while let Some(first) = store.earliest(sender, from_ms..=until_ms, 1)?.pop() {
            let start_ms = first.time.as_millisecond().max(from_ms);
            from_ms = self.stride_end(first.time).as_millisecond().max(start_ms + 1);
            let stride = start_ms..=from_ms - 1;
            let mut ends = store.earliest(sender, stride.clone(), 2 * ROUND + 1)?;
            let is_whole = ends.len() <= 2 * ROUND;
            if !is_whole {
                ends.splice(ROUND.., store.latest(sender, stride.clone(), ROUND)?);
            }
            let ends = Vec::from_iter(ends.iter().filter_map(|reception| self.glean(reception)));
            if is_whole || (meters.len() == 1 && tell_all(&ends)) {
                ends.into_iter().for_each(|gleaned| self.keep(gleaned, &stride));
            } else {
                store.each(sender, stride.clone(), |reception| {
                    self.glean(&reception).into_iter().for_each(|gleaned| self.keep(gleaned, &stride));
                })?;
            }
        }
        Ok(())
    }

    /// The registers, and why the other meters have none.
    pub(super) fn finish(mut self) -> (BTreeMap<Register, Track>, BTreeMap<Identity, String>) {
        for (register, track) in &mut self.tracks {
            self.remarks.remove(&register.identity);
            track.samples.sort_by_key(|sample| sample.time);
        }
        (self.tracks, self.remarks)
    }

    fn stride_end(&self, time: Timestamp) -> Timestamp {
        let Query { by, zone, span, .. } = self.query;
        if time < *span.start() {
            By::Month.period(time, zone).end.min(*span.start())
        } else {
            By::Day.min(*by).period(time, zone).end
        }
    }

    fn glean(&mut self, reception: &Reception) -> Option<Gleaned> {
        let entry = self.interpreter.entry(reception).filter(|entry| is_taken(entry, self.query.meters))?;
        Some(Gleaned {
            reading: main_reading(&entry).ok_or_else(|| (entry.identity.clone(), entry.remark())),
            name: entry.name().map(str::to_owned),
            is_open: matches!(entry.security(), Security::Plain | Security::Decrypted),
        })
    }

    /// Of a run that only grows within one stride, the first and the last sample are kept.
    fn keep(&mut self, Gleaned { reading, name, .. }: Gleaned, stride: &RangeInclusive<i64>) {
        let (register, sample) = match reading {
            Ok(reading) => reading,
            Err(remark) => return self.remarks.extend([remark]),
        };
        let is_counter = register.is_counter;
        let track = self.tracks.entry(register).or_default();
        if let [.., first, last] = &track.samples[..]
            && [first, last].iter().all(|kept| stride.contains(&kept.time.as_millisecond()))
            && (!is_counter || (first.leads_to(last) && last.leads_to(&sample) && last.device == sample.device))
        {
            track.samples.pop();
        }
        track.samples.push(sample);
        track.name = name;
    }
}

/// Whether the telegrams between the two `ends` of a stride can be skipped.
fn tell_all(ends: &[Gleaned]) -> bool {
    let mut latest = BTreeMap::new();
    let mut readings = ends.iter().filter_map(|gleaned| gleaned.reading.as_ref().ok());
    let have_grown = readings.all(|(register, sample)| {
        latest.insert(register, sample).is_none_or(|before| !register.is_counter || before.leads_to(sample))
    });
    let late = ends.iter().skip(ROUND).filter_map(|gleaned| Some(&gleaned.reading.as_ref().ok()?.0));
    let are_still_sent = BTreeSet::from_iter(late).len() == latest.len();
    // Among telegrams that are open and hold no reading, a rare one may.
    have_grown && are_still_sent && !(latest.is_empty() && ends.iter().any(|gleaned| gleaned.is_open))
}

fn main_reading(entry: &Entry<'_>) -> Option<(Register, Sample)> {
    let record = entry.main_record()?;
    let Some(Value::Number(value)) = record.value else { return None };
    let register = Register {
        identity: entry.identity.clone(),
        quantity: record.label(),
        unit: record.unit.as_deref().unwrap_or_default().to_owned(),
        is_counter: COUNTERS.contains(&&*record.quantity),
    };
    let number = entry.records().iter().find(|record| record.quantity == "fabrication_number" && !record.unprotected);
    let device = number.and_then(|record| record.value.as_ref()).map(|number| {
        let mut hasher = DefaultHasher::new();
        number.to_string().hash(&mut hasher);
        hasher.finish()
    });
    let resolution = record.resolution().map_or(1.0, Decimal::to_f64);
    Some((register, Sample { time: entry.reception.time, value, resolution, device }))
}
