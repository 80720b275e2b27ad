//! The application layer (EN 13757-3): data records.
//!
//! A record is a DIF (how the value is coded, and which register it is), a VIF (what it measures, in which unit),
//! and the value. [`wire`] finds these parts, [`vif`] and [`vife`] say what they mean, and [`value`] reads the value.

mod compact;
mod date;
mod decimal;
mod meaning;
mod record;
#[cfg(test)]
mod tests;
mod value;
mod vif;
mod vife;
mod wire;

pub(super) use compact::Formats;
pub use date::{Date, Time};
pub use decimal::Decimal;
pub use record::{Function, Record};
pub use value::Value;

use wire::Item;

/// Every record in `data`. What cannot be understood is kept as bytes and does not affect the rest.
pub(super) fn parse(data: &[u8]) -> Vec<Record> {
    let interpret = |item| match item {
        Item::Record(raw) => Record::interpret(&raw),
        Item::ManufacturerData(bytes) => Record::opaque(record::MANUFACTURER_SPECIFIC, bytes),
        Item::Malformed(bytes) => Record::opaque(record::UNKNOWN, bytes),
    };
    wire::items(data).map(interpret).collect()
}

/// Whether `data` reads as records that a meter would send, as ciphertext seldom does.
pub(super) fn are_credible(data: &[u8]) -> bool {
    // Meters keep their registers in the first two DIFEs, and use a VIF that exists; noise does neither for long.
    let is_usual = |raw: &wire::Raw| raw.difes.len() <= 2 && Record::interpret(raw).quantity != record::UNKNOWN;
    let (mut usual, mut odd) = (0, 0);
    for item in wire::items(data) {
        match item {
            Item::Record(raw) if is_usual(&raw) => usual += 1,
            Item::Record(_) => odd += 1,
            Item::ManufacturerData(_) => {}
            Item::Malformed(_) => odd += 2,
        }
    }
    usual >= 4 * odd
}
