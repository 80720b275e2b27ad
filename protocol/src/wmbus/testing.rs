//! What the tests of the upper layers share.

use super::link::Telegram;
use super::{Reader, Reading, Record};

pub fn bytes(hex: &str) -> Vec<u8> {
    hex::decode(hex.replace(char::is_whitespace, "")).unwrap()
}

/// A telegram from hex whose L-field may be anything.
pub fn telegram(hex: &str) -> Telegram {
    let mut bytes = bytes(hex);
    bytes[0] = (bytes.len() - 1) as u8;
    Telegram::new(bytes).unwrap()
}

pub fn read(keys: &str, hex: &str) -> Reading {
    Reader::new(keys.parse().unwrap()).read(&telegram(hex))
}

pub fn shown(records: &[Record]) -> Vec<String> {
    records.iter().map(|record| format!("{}: {record}", record.label())).collect()
}
