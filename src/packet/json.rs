//! A reception as one line of JSON, and back.

use anyhow::{Context, anyhow, bail};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::packet::entry::{Entry, Meaning};
use crate::packet::{Burst, Message, Reception, Signal};
use crate::text::units::rounded;
use crate::wmbus::link::{Frame, Mode, Telegram};
use crate::wmbus::{Reading, Record};
use crate::{ble, ert};

/// Longer than any path; a name is kept in tables, so it has to be bounded.
const MAX_SOURCE_LEN: usize = 4096;

/// The fields that say who heard a packet and when.
#[derive(Serialize, Deserialize)]
struct Origin {
    time: Option<String>,
    offset_s: Option<f64>,
    source: Option<String>,
}

/// The fields of a [`Signal`].
#[derive(Serialize, Deserialize)]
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
    let origin = Origin {
        time: Some(format!("{time:.3}")),
        offset_s: Some(rounded(burst.offset_s, 4)),
        source: Some(source.to_string()),
    };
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

/// What is read back of a line. The rest follows from the packet's bytes, and is worked out again.
#[derive(Deserialize)]
struct Logged {
    #[serde(flatten)]
    origin: Origin,
    #[serde(flatten, with = "SignalFields")]
    signal: Signal,
    protocol: Option<String>,
    mode: Option<String>,
    #[serde(default)]
    repaired: u32,
    telegram: Option<String>,
    freq_hz: Option<f64>,
    channel: Option<u8>,
    pdu: Option<String>,
}

/// Reads a line that [`line`] wrote. A missing `source` is empty, and a missing `time` is `offset_s` into 1970.
pub(crate) fn parse(text: &str) -> anyhow::Result<Reception> {
    let logged: Logged = serde_json::from_str(text).context("not a line of `--format json`")?;
    let message = match logged.protocol.as_deref().unwrap_or("wmbus") {
        "wmbus" | "knx" => Message::Wmbus(Frame::new(
            logged.mode.as_deref().and_then(Mode::named),
            Telegram::new(hex_field("telegram", logged.telegram)?)?,
            logged.repaired,
        )),
        "ert" => {
            let mut packet =
                ert::Packet::parse(&hex_field("telegram", logged.telegram)?).context("its checksum fails")?;
            (packet.freq_hz, packet.repaired) = (logged.freq_hz, logged.repaired);
            Message::Ert(packet)
        }
        "ble" => {
            let packet = ble::Packet::new(logged.channel.unwrap_or(0), hex_field("pdu", logged.pdu)?);
            Message::Ble(packet.context("its `channel` or `pdu` is not that of an advertising packet")?)
        }
        _ => bail!("its `protocol` is unknown"),
    };
    let Origin { time, offset_s, source } = logged.origin;
    let (offset_s, source) = (offset_s.unwrap_or(0.0), source.unwrap_or_default());
    let time = match time {
        Some(time) => time.parse().map_err(|_| anyhow!("its `time` is not like 2026-01-05T10:15:02.239Z"))?,
        None => Timestamp::from_microsecond((offset_s * 1e6) as i64).context("its `offset_s` is out of range")?,
    };
    if source.len() > MAX_SOURCE_LEN {
        bail!("its `source` is longer than {MAX_SOURCE_LEN} bytes");
    }
    let burst = Burst { offset_s, duration_s: 0.0, signal: logged.signal, content: Ok(message) };
    Ok(Reception { source: source.into(), time, burst })
}

fn hex_field(name: &str, text: Option<String>) -> anyhow::Result<Vec<u8>> {
    hex::decode(text.with_context(|| format!("it has no `{name}`"))?)
        .with_context(|| format!("its `{name}` is not hex"))
}
