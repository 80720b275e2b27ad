//! What the tests of the upper layers share.

use aes::cipher::{Array, BlockModeEncrypt, KeyIvInit};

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

/// Checks that each of `expected` is among the records, as [`shown`] writes them.
#[track_caller]
pub fn assert_has(reading: &Reading, expected: &[&str]) {
    let shown = shown(&reading.records);
    for record in expected {
        assert!(shown.iter().any(|shown| shown == record), "no {record} in {shown:#?}, {:?}", reading.note);
    }
}

/// Checks that there is no value to show, and that the note says `why`.
#[track_caller]
pub fn assert_refused(reading: &Reading, why: &str) {
    assert!(
        reading.headline().is_none() && reading.note.as_ref().is_some_and(|note| note.contains(why)),
        "{reading:?}"
    );
}

/// AES-128-CBC, from hex to hex.
pub fn encrypted(key: [u8; 16], iv: &str, plain: &str) -> String {
    let (iv, mut data): ([u8; 16], _) = (bytes(iv).try_into().unwrap(), bytes(plain));
    let (blocks, []) = Array::slice_as_chunks_mut(&mut data) else { panic!("{plain} is not whole blocks") };
    cbc::Encryptor::<aes::Aes128>::new(&key.into(), &iv.into()).encrypt_blocks(blocks);
    hex::encode(data)
}
