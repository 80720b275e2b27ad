//! `/metrics`, in Prometheus's text format. It is written here so that a reading keeps all its digits.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};

use jiff::Timestamp;

use super::state::State;
use crate::output::list::Row;
use crate::packet::identity::Identity;
use crate::source::Health;
use crate::text::terminal::printable;
use crate::wmbus::Record;

/// How a unit ends a name. A meter can send any text as a unit, and a value in such a one is left out.
const UNITS: [(&str, &str); 25] = [
    ("m3", "m3"),
    ("m3/h", "m3h"),
    ("ft3", "ft3"),
    ("kWh", "kwh"),
    ("MJ", "mj"),
    ("Mcal", "mcal"),
    ("kW", "kw"),
    ("MJ/h", "mjh"),
    ("kvarh", "kvarh"),
    ("kvar", "kvar"),
    ("kVAh", "kvah"),
    ("kVA", "kva"),
    ("°C", "celsius"),
    ("°F", "degf"),
    ("K", "k"),
    ("hca", "units"),
    ("kg", "kg"),
    ("kg/h", "kgh"),
    ("bar", "bar"),
    ("V", "volts"),
    ("A", "amperes"),
    ("Hz", "hertz"),
    ("%", "percent"),
    ("s", "seconds"),
    ("dBm", "dbm"),
];

/// What is copied from the state.
pub(super) struct Figures {
    meters: Vec<MeterFigures>,
    health: Health,
    /// Name and count of each receiver that a source relays.
    relayed: Vec<(String, u64)>,
    is_storing: Option<bool>,
}

struct MeterFigures {
    identity: Identity,
    row: Row,
    values: Vec<Record>,
    alarms_watched: Vec<&'static str>,
}

impl Figures {
    pub(super) fn of(state: &State) -> Self {
        let meters = state.meters().into_iter().map(|meter| MeterFigures {
            identity: meter.identity.clone(),
            row: meter.row(),
            values: meter.details.values.clone(),
            alarms_watched: meter.details.alarms_watched.clone(),
        });
        let relayed = state.rates.receivers.iter().filter(|receiver| receiver.is_relayed);
        let relayed = relayed.map(|receiver| (receiver.name.clone(), receiver.heard)).collect();
        let is_storing = state.store.as_ref().map(|store| store.failure().is_none());
        Self { meters: meters.collect(), health: state.health.clone(), relayed, is_storing }
    }

    pub(super) fn render(&self) -> String {
        let mut families = Families::default();
        for namesakes in self.meters.chunk_by(|a, b| a.identity.id == b.identity.id) {
            namesakes.iter().for_each(|meter| families.add_meter(meter, namesakes.len() > 1));
        }
        families.add_sources(&self.health);
        for (name, heard) in &self.relayed {
            let help = "Packets of a receiver that a source relays.";
            families.add("receiver_heard_total", help, &[("receiver", name)], heard);
        }
        if let Some(is_storing) = self.is_storing {
            families.add("store_up", "0 while the store fails.", &[], u8::from(is_storing));
        }
        families.0.into_values().collect()
    }
}

/// Each metric's lines, which must stand together, by its name.
#[derive(Default)]
struct Families(BTreeMap<String, String>);

impl Families {
    /// Maker and type are labels only where they are needed to tell two meters apart.
    fn add_meter(&mut self, MeterFigures { identity, row, values, alarms_watched }: &MeterFigures, shares_id: bool) {
        let whole =
            [("id", &*identity.id), ("manufacturer", &identity.manufacturer), ("device_type", &identity.device_type)];
        let labels = &whole[..if shares_id { whole.len() } else { 1 }];
        let about = [("name", row.name.as_deref().unwrap_or_default()), ("security", row.security)];
        self.add("meter_info", "What is known of a meter.", &[&whole[..], &about].concat(), 1);
        self.add("meter_heard_total", "Its transmissions since the start.", labels, row.heard);
        self.add("meter_last_heard_timestamp_seconds", "When it was last heard.", labels, seconds(row.last_heard));
        for (name, level) in [("meter_snr_db", row.snr_db), ("meter_rssi_dbm", row.rssi_dbm)] {
            level.into_iter().for_each(|level| self.add(name, "The signal of its last telegram.", labels, level));
        }
        for alarm in alarms_watched {
            let labels = [labels, &[("alarm", alarm)]].concat();
            self.add("meter_alarm", "1 while it reports the alarm.", &labels, u8::from(row.alarms.contains(alarm)));
        }
        values.iter().for_each(|record| self.add_value(record, labels));
    }

    fn add_value(&mut self, record: &Record, labels: &[(&str, &str)]) {
        let ending = record.unit.as_deref().map(|unit| UNITS.iter().find(|(known, _)| *known == unit));
        let name = match ending {
            None => record.quantity.to_string(),
            Some(Some((_, ending))) => format!("{}_{ending}", record.quantity),
            Some(None) => return,
        };
        let numbers = [record.tariff, record.subunit].map(|n| if n > 0 { n.to_string() } else { String::new() });
        let own =
            [("qualifier", record.qualifier.unwrap_or_default()), ("tariff", &numbers[0]), ("subunit", &numbers[1])];
        if let Some(value) = &record.value {
            self.add(&name, "The latest value that the meter sent.", &[labels, &own].concat(), value);
        }
    }

    fn add_sources(&mut self, health: &Health) {
        for (name, source) in &health.0 {
            let labels = [("source", name.as_str())];
            let figures = [
                ("source_up", "1 while it receives.", source.running.into()),
                ("source_deaf", "1 if it has heard nothing for unusually long.", source.air.deaf.into()),
                ("source_heard_total", "Packets that passed their checks.", source.heard),
                ("source_crc_failures_total", "Frames that failed them.", source.crc_failures),
                ("source_lost_samples_total", "Samples that never reached the receiver.", source.lost.samples),
                ("source_lost_frames_total", "Frames that were dropped.", source.lost.frames),
            ];
            figures.into_iter().for_each(|(name, help, value)| self.add(name, help, &labels, value));
            if let Some(time) = source.last_frame {
                self.add("source_last_frame_timestamp_seconds", "When it last heard a packet.", &labels, seconds(time));
            }
            for channel in &source.air.channels {
                let help = "The share of the time in which something that is no meter took the channel.";
                let labels = [labels[0], ("carrier_hz", &channel.carrier_hz.to_string())];
                self.add("source_channel_occupied_ratio", help, &labels, channel.occupied);
            }
        }
    }

    /// An empty label is left out, which to Prometheus is the same.
    fn add(&mut self, name: &str, help: &str, labels: &[(&str, &str)], value: impl Display) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let heading = || format!("# HELP wmbus_{name} {help}\n# TYPE wmbus_{name} {kind}\n");
        let label = |(label, text): &(&str, &str)| {
            format!("{label}=\"{}\"", printable(text).replace('\\', "\\\\").replace('"', "\\\""))
        };
        let labels = Vec::from_iter(labels.iter().filter(|(_, text)| !text.is_empty()).map(label)).join(",");
        let labels = if labels.is_empty() { labels } else { format!("{{{labels}}}") };
        let _ = writeln!(self.0.entry(name.to_owned()).or_insert_with(heading), "wmbus_{name}{labels} {value}");
    }
}

fn seconds(time: Timestamp) -> f64 {
    time.as_millisecond() as f64 / 1e3
}
