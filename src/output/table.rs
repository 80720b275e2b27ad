//! `--format table`.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::packet::entry::Entry;
use crate::packet::{Message, Signal};
use crate::text::columns;

/// Rows are printed as they come, so the widths are fixed.
const COLUMNS: [(&str, usize); 8] =
    [("Time", 8), ("Mode", 4), ("Id", 8), ("Type", 23), ("Level", 8), ("Carrier", 10), ("Reading", 16), ("Source", 0)];

pub(super) fn heading() -> String {
    line(COLUMNS.map(|(name, _)| name.to_owned()))
}

pub(super) fn row(entry: &Entry<'_>) -> String {
    let signal = &entry.reception.burst.signal;
    let name = entry.name().map(|name| format!("  ({name})")).unwrap_or_default();
    let carrier = match entry.message {
        Message::Ert(packet) => packet.freq_hz.map(|hz| format!("{:.2} MHz", hz / 1e6)),
        _ => signal.freq_offset_hz.map(|hz| format!("{:+} kHz", (hz / 1e3).round() as i32)),
    };
    line([
        clock(entry.reception.time),
        entry.message.kind().to_owned(),
        entry.identity.id.clone(),
        entry.identity.description(),
        level(signal),
        carrier.unwrap_or_default(),
        entry.main_record().map_or_else(|| format!("({})", entry.security()), ToString::to_string),
        format!("{}{name}", entry.reception.source),
    ])
}

fn line(cells: [String; COLUMNS.len()]) -> String {
    columns::line(&cells, &COLUMNS.map(|(_, width)| width), |column| (4..=6).contains(&column))
}

/// The local time of day.
pub(super) fn clock(time: Timestamp) -> String {
    TimeZone::system().to_datetime(time).strftime("%H:%M:%S").to_string()
}

pub(super) fn level(signal: &Signal) -> String {
    let snr = signal.snr_db.map(|db| format!("{db:.0} dB"));
    snr.or(signal.rssi_dbm.map(|dbm| format!("{dbm:.0} dBm"))).unwrap_or_default()
}
