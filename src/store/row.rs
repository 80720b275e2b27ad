//! A reception as a row of `schema.sql`, and back.

use std::sync::Arc;

use jiff::Timestamp;
use rusqlite::{Statement, params};

use crate::packet::{Burst, Message, Reception, Signal};
use crate::wmbus::link::{Frame, Mode, Telegram};
use crate::{ble, ert};

/// SQLite notices damage to its structure, but not to a telegram, which would then give a wrong reading.
const CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

const WMBUS: u8 = 0;
const ERT: u8 = 1;
const BLE: u8 = 2;

/// What makes a row unique.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Key {
    pub(super) sender: i64,
    pub(super) time_ms: i64,
    pub(super) serial: i64,
    pub(super) copy: i64,
}

impl Key {
    pub(super) fn is_of_same_transmission(self, other: Self) -> bool {
        Self { copy: other.copy, ..self } == other
    }
}

/// A row that passed its check.
pub(super) struct Row {
    pub(super) key: Key,
    pub(super) source: i64,
    pub(super) time: Timestamp,
    pub(super) message: Message,
    offset_s: f64,
    signal: Signal,
}

impl Row {
    pub(super) fn into_reception(self, source: Arc<str>) -> Reception {
        let burst = Burst { offset_s: self.offset_s, duration_s: 0.0, signal: self.signal, content: Ok(self.message) };
        Reception { source, time: self.time, burst }
    }
}

/// What `message` is filed under. No key changes it, and a repeater's copy has the original's.
pub(super) fn address(message: &Message) -> Vec<u8> {
    match message {
        Message::Wmbus(_) => message.canonical()[2..10].to_vec(),
        Message::Ert(packet) => packet.id.to_le_bytes().to_vec(),
        Message::Ble(_) => Vec::new(),
    }
}

/// The statement that [`write`] takes.
pub(super) fn insertion(table: &str) -> String {
    format!("INSERT INTO {table} VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")
}

/// `first` is the message of copy 0, unless this is it. Figures keep the digits that JSON shows.
pub(super) fn write(
    insertion: &mut Statement<'_>,
    (key, source): (Key, i64),
    (reception, message): (&Reception, &Message),
    first: Option<&Message>,
) -> rusqlite::Result<()> {
    let (protocol, mode, channel) = match message {
        Message::Wmbus(frame) => (WMBUS, frame.mode.map(Mode::name), None),
        Message::Ert(packet) => (ERT, None, packet.freq_hz.map(|hz| hz as i64)),
        Message::Ble(packet) => (BLE, None, Some(packet.channel.into())),
    };
    let scaled = |figure: Option<f32>, scale: f64| {
        figure.filter(|figure| figure.is_finite()).map(|figure| (f64::from(figure) * scale).round() as i64)
    };
    let (bytes, signal) = (message.bytes(), reception.burst.signal);
    insertion.execute(params![
        key.sender,
        key.time_ms,
        key.serial,
        key.copy,
        reception.time.as_millisecond() - key.time_ms,
        source,
        protocol,
        Some(bytes).filter(|bytes| first.is_none_or(|first| first.bytes() != *bytes)),
        crc(key.time_ms, bytes),
        mode,
        channel,
        message.repaired(),
        (reception.burst.offset_s * 1e4).round() as i64,
        scaled(signal.snr_db, 10.0),
        scaled(signal.level_dbfs, 10.0),
        scaled(signal.rssi_dbm, 10.0),
        signal.lqi,
        scaled(signal.freq_offset_hz, 1.0),
        scaled(signal.chip_rate, 1.0),
    ])?;
    Ok(())
}

/// Reads rows in an order in which a transmission's copies follow its first reception.
#[derive(Default)]
pub(super) struct Decoder {
    first_bytes: Vec<u8>,
}

impl Decoder {
    /// `None` if the row is damaged.
    pub(super) fn read(&mut self, row: &rusqlite::Row<'_>) -> Option<Row> {
        let number = |column: usize| row.get_ref(column).ok()?.as_i64().ok();
        let figure = |column: usize, scale: f64| number(column).map(|figure| (figure as f64 / scale) as f32);
        let key = Key { sender: number(0)?, time_ms: number(1)?, serial: number(2)?, copy: number(3)? };
        let bytes = row.get_ref(7).ok()?.as_blob_or_null().ok()?.unwrap_or(&self.first_bytes).to_vec();
        if number(8)? != i64::from(crc(key.time_ms, &bytes)) {
            return None;
        }
        if key.copy == 0 {
            self.first_bytes.clone_from(&bytes);
        }
        let (channel, repaired) = (number(10), number(11)?.try_into().ok()?);
        let message = match number(6)?.try_into().ok()? {
            WMBUS => {
                let mode = row.get_ref(9).ok()?.as_str().ok().and_then(Mode::named);
                Message::Wmbus(Frame::new(mode, Telegram::new(bytes).ok()?, repaired))
            }
            ERT => {
                let mut packet = ert::Packet::parse(&bytes)?;
                (packet.freq_hz, packet.repaired) = (channel.map(|hz| hz as f64), repaired);
                Message::Ert(packet)
            }
            BLE => Message::Ble(ble::Packet::new(channel?.try_into().ok()?, bytes)?),
            _ => return None,
        };
        let signal = Signal {
            snr_db: figure(13, 10.0),
            level_dbfs: figure(14, 10.0),
            rssi_dbm: figure(15, 10.0),
            lqi: number(16).and_then(|lqi| lqi.try_into().ok()),
            freq_offset_hz: figure(17, 1.0),
            chip_rate: figure(18, 1.0),
        };
        let time = Timestamp::from_millisecond(key.time_ms.checked_add(number(4)?)?).ok()?;
        Some(Row { key, source: number(5)?, time, message, offset_s: number(12)? as f64 / 1e4, signal })
    }
}

fn crc(time_ms: i64, bytes: &[u8]) -> i32 {
    let mut digest = CRC.digest();
    digest.update(&time_ms.to_le_bytes());
    digest.update(bytes);
    digest.finalize().cast_signed()
}
