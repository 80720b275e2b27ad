//! A reception as one line of JSON.

use serde::Serialize;

use crate::packet::entry::{Entry, Meaning};
use crate::packet::{Message, Reception, Signal};
use crate::text::units::rounded;
use crate::wmbus::{Reading, Record};

/// The fields that say who heard a packet and when.
#[derive(Serialize)]
struct Origin {
    time: String,
    offset_s: f64,
    source: String,
}

/// The fields of a [`Signal`].
#[derive(Serialize)]
#[serde(remote = "Signal")]
struct SignalFields {
    #[serde(skip_serializing_if = "unknown", serialize_with = "tenths")]
    snr_db: Option<f32>,
    #[serde(skip_serializing_if = "unknown", serialize_with = "tenths")]
    level_dbfs: Option<f32>,
    #[serde(skip_serializing_if = "unknown", serialize_with = "tenths")]
    rssi_dbm: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lqi: Option<u8>,
    #[serde(skip_serializing_if = "unknown", serialize_with = "whole")]
    freq_offset_hz: Option<f32>,
    #[serde(skip_serializing_if = "unknown", serialize_with = "whole")]
    chip_rate: Option<f32>,
}

fn unknown(figure: &Option<f32>) -> bool {
    !figure.is_some_and(f32::is_finite)
}

fn tenths<S: serde::Serializer>(figure: &Option<f32>, serializer: S) -> Result<S::Ok, S::Error> {
    figure.map(|figure| rounded(figure, 1)).serialize(serializer)
}

fn whole<S: serde::Serializer>(figure: &Option<f32>, serializer: S) -> Result<S::Ok, S::Error> {
    figure.map(|figure| figure.round() as i64).serialize(serializer)
}

#[derive(Serialize)]
struct Line<'a> {
    #[serde(flatten)]
    origin: Option<Origin>,
    protocol: &'static str,
    #[serde(flatten)]
    message: MessageFields<'a>,
    #[serde(flatten, with = "SignalFields")]
    signal: Signal,
}

/// The fields that differ between protocols.
#[derive(Serialize)]
#[serde(untagged)]
enum MessageFields<'a> {
    Wmbus {
        #[serde(skip_serializing_if = "Option::is_none")]
        mode: Option<&'static str>,
        #[serde(skip_serializing_if = "Option::is_none")]
        downlink_mode: Option<&'static str>,
        #[serde(flatten)]
        reading: &'a Reading,
        repaired: u32,
        telegram: String,
    },
    Ert {
        message: &'static str,
        id: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        name: Option<&'a str>,
        ert_type: u8,
        consumption: u32,
        #[serde(skip_serializing_if = "Option::is_none")]
        freq_hz: Option<u64>,
        records: &'a [Record],
        repaired: u32,
        telegram: String,
    },
    Ble {
        channel: u8,
        address: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        name: Option<&'a str>,
        pdu: String,
    },
}

/// The line for `entry`, without a line end.
pub(crate) fn line(entry: &Entry<'_>) -> String {
    let Reception { source, time, burst } = entry.reception;
    let origin =
        Origin { time: format!("{time:.3}"), offset_s: rounded(burst.offset_s, 4), source: source.to_string() };
    line_from(Some(origin), entry)
}

/// The line for an entry that was not received, and so has no time or source.
pub(crate) fn line_without_origin(entry: &Entry<'_>) -> String {
    line_from(None, entry)
}

fn line_from(origin: Option<Origin>, entry: &Entry<'_>) -> String {
    let (kind, repaired, bytes) = (entry.message.kind(), entry.message.repaired(), hex::encode(entry.message.bytes()));
    let (id, name) = (entry.identity.id.as_str(), entry.name());
    let message = match (entry.message, &entry.meaning) {
        (_, Meaning::Wmbus(reading)) => MessageFields::Wmbus {
            mode: Some(kind).filter(|mode| !mode.is_empty()),
            downlink_mode: entry.downlink_mode(),
            reading,
            repaired,
            telegram: bytes,
        },
        (Message::Ert(packet), _) => MessageFields::Ert {
            message: kind,
            id,
            name,
            ert_type: packet.ert_type,
            consumption: packet.consumption,
            freq_hz: packet.freq_hz.map(|hz| hz as u64),
            records: entry.records(),
            repaired,
            telegram: bytes,
        },
        (Message::Ble(packet), _) => MessageFields::Ble { channel: packet.channel, address: id, name, pdu: bytes },
        (Message::Wmbus(_), _) => unreachable!("every telegram gets a reading"),
    };
    let line = Line { origin, protocol: entry.message.protocol(), message, signal: entry.reception.burst.signal };
    serde_json::to_string(&line).expect("keys are strings")
}
