//! `--format rtlwmbus`: `MODE;1;1;TIME;PACKET_RSSI;CURRENT_RSSI;ID;0xHEX`.

use crate::packet::Message;
use crate::packet::entry::Entry;
use crate::wmbus::link::Mode;

/// Nothing for another protocol, which the format has no place for.
pub(super) fn line(entry: &Entry<'_>) -> String {
    let Message::Wmbus(frame) = entry.message else { return String::new() };
    let signal = entry.reception.burst.signal;
    // wmbusmeters reads a level of at most four characters, and the time as UTC.
    let level = (signal.rssi_dbm.or(signal.level_dbfs).unwrap_or(0.0).round() as i32).clamp(-999, 999);
    let time = entry.reception.time.strftime("%Y-%m-%d %H:%M:%S%.6f");
    let (mode, id) = (frame.mode.unwrap_or(Mode::T), frame.telegram.sender().id);
    format!("{mode}1;1;1;{time};{level};{level};{id:08X};0x{}\n", hex::encode(frame.telegram.bytes()))
}
