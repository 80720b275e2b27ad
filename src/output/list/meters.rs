//! What is known of each meter: the rows of `--list` and of the live page.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Serialize, Serializer};

use super::transmissions::Transmissions;
use crate::ert;
use crate::output::table;
use crate::packet::Message;
use crate::packet::entry::Entry;
use crate::packet::identity::{self, Identity};
use crate::text::units::{in_milliseconds, rounded};
use crate::wmbus::Headline;

/// Enough to show a meter's rhythm.
const INTERVALS_KEPT: usize = 32;
/// ERT has some 50 channels, about 200 kHz apart.
const SAME_CHANNEL_HZ: u64 = 80_000;
const MAX_CHANNELS: usize = 128;

#[derive(Default)]
pub(crate) struct Meters {
    rows: BTreeMap<Identity, Row>,
    transmissions: Transmissions,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Row {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) name: Option<String>,
    /// Transmissions, however many sources heard each.
    pub(crate) heard: u64,
    #[serde(serialize_with = "in_milliseconds")]
    pub(crate) last_heard: Timestamp,
    pub(crate) security: &'static str,
    /// The best headline so far, which may be from an earlier packet.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) reading: Option<Headline>,
    /// What to show where there is none.
    #[serde(skip)]
    pub(crate) remark: String,
    /// Each stands until a packet that could raise it does not.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) alarms: Vec<&'static str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) alarms_earlier: Vec<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) snr_db: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) rssi_dbm: Option<f64>,
    /// One of those two, with its unit.
    #[serde(skip)]
    pub(crate) level: String,
    /// Of the latest transmissions, in order.
    #[serde(rename = "intervals_s", serialize_with = "as_intervals")]
    times: Vec<Timestamp>,
    /// Of a meter that hops: every channel it was heard on, from the lowest up.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) channels_hz: Vec<u64>,
    /// And the latest of them in the order heard, which is its hopping pattern as far as the band shows it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    hops_hz: Vec<u64>,
}

impl Meters {
    /// Takes a packet, and tells whether it was a new transmission of a meter.
    pub(crate) fn add(&mut self, entry: &Entry<'_>) -> bool {
        let time = entry.is_meter().then(|| self.transmissions.add(entry.reception, entry.message));
        let Some(time) = time.flatten() else { return false };
        identity::row_of(&mut self.rows, entry.identity.clone(), |row| row.last_heard).add(time, entry);
        true
    }

    /// Keeps the readings, for meters that were recalled and not heard in this run.
    pub(crate) fn forget_counts(&mut self) {
        self.rows.values_mut().for_each(|row| (row.heard, row.times) = (0, Vec::new()));
    }

    /// In the order of their ids.
    pub(crate) fn rows(&self) -> impl Iterator<Item = (&Identity, &Row)> {
        self.rows.iter()
    }

    pub(crate) fn get(&self, identity: &Identity) -> Option<&Row> {
        self.rows.get(identity)
    }

    /// The lines of `--list --format json`.
    pub(crate) fn json_rows(&self) -> impl Iterator<Item = impl Serialize> {
        #[derive(Serialize)]
        struct Line<'a> {
            #[serde(flatten)]
            identity: &'a Identity,
            #[serde(flatten)]
            row: &'a Row,
        }
        self.rows().map(|(identity, row)| Line { identity, row })
    }
}

impl Row {
    /// The latest times between two transmissions.
    pub(crate) fn intervals_s(&self) -> impl Iterator<Item = f64> {
        intervals_s(&self.times)
    }

    fn add(&mut self, time: Timestamp, entry: &Entry<'_>) {
        self.heard += 1;
        let place = self.times.partition_point(|known| *known <= time);
        // A clock that was ahead must not freeze the row.
        let is_latest = place == self.times.len() || self.last_heard > Timestamp::now();
        self.times.insert(place, time);
        self.times.drain(..self.times.len().saturating_sub(INTERVALS_KEPT + 1));
        if let Message::Ert(ert::Packet { freq_hz: Some(freq_hz), .. }) = entry.message {
            self.hop_to(*freq_hz as u64);
        }
        self.name = entry.name().map(str::to_owned).or(self.name.take());
        // A source that is behind the others fills gaps, and turns nothing back.
        if is_latest || self.reading.is_none() {
            let is_better = |new: &Headline| self.reading.as_ref().is_none_or(|earlier| new.replaces(earlier));
            self.reading = entry.headline().filter(is_better).or(self.reading.take());
        }
        if is_latest {
            let signal = &entry.reception.burst.signal;
            (self.last_heard, self.security) = (time, entry.security().as_str());
            [self.snr_db, self.rssi_dbm] = [signal.snr_db, signal.rssi_dbm].map(|db| db.map(|db| rounded(db, 1)));
            (self.level, self.remark) = (table::level(signal), entry.remark());
            for (known, now) in [(&mut self.alarms, entry.alarms()), (&mut self.alarms_earlier, entry.alarms_earlier())]
            {
                known.retain(|alarm| !entry.alarms_watched().contains(alarm) && !now.contains(alarm));
                known.extend(now);
            }
        }
    }

    fn hop_to(&mut self, freq_hz: u64) {
        let known = self.channels_hz.iter().copied().find(|channel_hz| channel_hz.abs_diff(freq_hz) < SAME_CHANNEL_HZ);
        if known.is_none() && self.channels_hz.len() < MAX_CHANNELS {
            self.channels_hz.insert(self.channels_hz.partition_point(|channel_hz| *channel_hz < freq_hz), freq_hz);
        }
        self.hops_hz.push(known.unwrap_or(freq_hz));
        self.hops_hz.drain(..self.hops_hz.len().saturating_sub(INTERVALS_KEPT + 1));
    }
}

fn intervals_s(times: &[Timestamp]) -> impl Iterator<Item = f64> {
    times.windows(2).map(|pair| rounded(pair[1].duration_since(pair[0]).as_secs_f64(), 3))
}

fn as_intervals<S: Serializer>(times: &[Timestamp], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(intervals_s(times))
}
