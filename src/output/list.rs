//! `listen --list`: one row per meter, kept up to date on the terminal and printed at the end.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::Serialize;

use super::{Output, table};
use crate::ert;
use crate::packet::Message;
use crate::packet::entry::Entry;
use crate::packet::identity::{self, Identity};
use crate::source::{Event, Spec};
use crate::text::columns;
use crate::text::terminal::{self, Status};
use crate::text::units::rounded;
use crate::wmbus::Record;

/// Enough to show a meter's rhythm.
const INTERVALS_KEPT: usize = 32;
/// ERT has some 50 channels, about 200 kHz apart.
const SAME_CHANNEL_HZ: u64 = 80_000;
const MAX_CHANNELS: usize = 128;

pub(crate) struct List {
    as_json: bool,
    rows: BTreeMap<Identity, Row>,
    status: Status,
}

#[derive(Default, Serialize)]
struct Row {
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    heard: u64,
    #[serde(serialize_with = "in_milliseconds")]
    last_heard: Timestamp,
    security: &'static str,
    /// The latest main value, which may be from an earlier packet.
    #[serde(skip_serializing_if = "Option::is_none")]
    reading: Option<Record>,
    #[serde(skip_serializing_if = "Option::is_none")]
    snr_db: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rssi_dbm: Option<f64>,
    #[serde(skip)]
    level: String,
    /// The latest times between two packets.
    intervals_s: Vec<f64>,
    /// Of a meter that hops: every channel it was heard on, from the lowest up.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    channels_hz: Vec<u64>,
    /// And the latest of them in the order heard, which is its hopping pattern as far as the band shows it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    hops_hz: Vec<u64>,
}

impl Row {
    fn hop_to(&mut self, freq_hz: u64) {
        let known = self.channels_hz.iter().copied().find(|channel_hz| channel_hz.abs_diff(freq_hz) < SAME_CHANNEL_HZ);
        if known.is_none() && self.channels_hz.len() < MAX_CHANNELS {
            self.channels_hz.insert(self.channels_hz.partition_point(|channel_hz| *channel_hz < freq_hz), freq_hz);
        }
        self.hops_hz.push(known.unwrap_or(freq_hz));
        self.hops_hz.drain(..self.hops_hz.len().saturating_sub(INTERVALS_KEPT + 1));
    }
}

fn in_milliseconds<S: serde::Serializer>(time: &Timestamp, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&format_args!("{time:.3}"))
}

impl List {
    pub(crate) fn new(as_json: bool) -> Self {
        Self { as_json, rows: BTreeMap::new(), status: Status::new() }
    }
}

fn table(rows: &BTreeMap<Identity, Row>) -> String {
    let headings = ["Id", "Type", "Name", "Reading", "Level", "Heard", "Every", "Last", "Security", ""];
    let cells = |(identity, row): (&Identity, &Row)| {
        let shortest = row.intervals_s.iter().copied().reduce(f64::min);
        vec![
            identity.id.clone(),
            identity.description(),
            row.name.clone().unwrap_or_default(),
            row.reading.as_ref().map(ToString::to_string).unwrap_or_default(),
            row.level.clone(),
            row.heard.to_string(),
            shortest.map(crate::text::units::duration_text).unwrap_or_default(),
            table::clock(row.last_heard),
            row.security.to_owned(),
            row.channels_hz.iter().map(|hz| format!("{:.2} ", *hz as f64 / 1e6)).collect::<String>()
                + if row.channels_hz.is_empty() { "" } else { "MHz" },
        ]
    };
    let rows: Vec<_> = [headings.map(String::from).to_vec()].into_iter().chain(rows.iter().map(cells)).collect();
    columns::render(&rows, |column| (3..=6).contains(&column))
}

impl Output for List {
    fn write(&mut self, entry: &Entry<'_>) -> anyhow::Result<()> {
        let (time, signal) = (entry.reception.time, &entry.reception.burst.signal);
        let row = identity::row_of(&mut self.rows, entry.identity.clone(), |row| row.last_heard);
        if row.heard > 0 {
            row.intervals_s.push(rounded(time.duration_since(row.last_heard).as_secs_f64(), 3));
            row.intervals_s.drain(..row.intervals_s.len().saturating_sub(INTERVALS_KEPT));
        }
        (row.heard, row.last_heard, row.security) = (row.heard + 1, time, entry.security().as_str());
        row.name = entry.name().map(str::to_owned).or(row.name.take());
        row.reading = entry.main_record().cloned().or(row.reading.take());
        [row.snr_db, row.rssi_dbm] = [signal.snr_db, signal.rssi_dbm].map(|level| level.map(|db| rounded(db, 1)));
        row.level = table::level(signal);
        if let Message::Ert(ert::Packet { freq_hz: Some(freq_hz), .. }) = entry.message {
            row.hop_to(*freq_hz as u64);
        }
        Ok(())
    }

    fn observe(&mut self, _: &Spec, _: &Event) {
        self.status.show(|| table(&self.rows));
    }

    fn finish(&mut self) -> anyhow::Result<()> {
        #[derive(Serialize)]
        struct Line<'a> {
            #[serde(flatten)]
            identity: &'a Identity,
            #[serde(flatten)]
            row: &'a Row,
        }
        self.status.clear();
        if !self.as_json {
            return terminal::print(&table(&self.rows));
        }
        let mut lines = self.rows.iter().map(|(identity, row)| serde_json::to_string(&Line { identity, row }));
        lines.try_for_each(|line| terminal::print(&(line? + "\n")))
    }
}
