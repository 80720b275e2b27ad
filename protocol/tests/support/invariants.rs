//! What has to hold for any telegrams. The property tests and the fuzzer both check it.

use wmbus_protocol::wmbus::link::Telegram;
use wmbus_protocol::wmbus::{Keys, Origin, Reader, Reading, Security};

/// No key, and those under which the telegrams in `telegrams.txt` are encrypted.
const KEYS: [&str; 4] = [
    "",
    "12345678,07070707070707070707070707070707",
    "12345678,000102030405060708090A0B0C0D0E0F",
    "12345678,0102030405060708090A0B0C0D0E0F11\n76348799,28F64A24988064A079AA2C807D6102AE",
];

/// Reads `telegrams` in turn with each set of keys, and returns how many headlines that gave.
pub fn check(telegrams: &[Telegram]) -> usize {
    static PARSED: std::sync::LazyLock<[Keys; 4]> = std::sync::LazyLock::new(|| KEYS.map(|keys| keys.parse().unwrap()));
    let mut headlines = 0;
    for (keys, has_key) in PARSED.iter().zip(KEYS.map(|keys| !keys.is_empty())) {
        let mut reader = Reader::new(keys.clone());
        for telegram in telegrams {
            let reading = reader.read(telegram);
            check_reading(&reading, has_key && reading.meter.id == 0x1234_5678);
            headlines += usize::from(reading.headline().is_some());
        }
    }
    for telegram in telegrams {
        assert!(Telegram::new(Origin::of(telegram).into_canonical().into()).is_ok());
    }
    headlines
}

fn check_reading(reading: &Reading, has_key: bool) {
    serde_json::from_str::<serde::de::IgnoredAny>(&serde_json::to_string(reading).unwrap()).unwrap();
    assert!(reading.records.iter().all(|record| !format!("{}{record}", record.label()).contains(char::is_control)));
    assert!(reading.headline().is_none_or(|headline| headline.record.value.is_some() && !headline.record.unprotected));
    assert!(reading.alarms.iter().all(|alarm| reading.alarms_watched.contains(alarm)));
    if has_key && reading.security != Security::Decrypted {
        assert!(reading.records.is_empty() && reading.alarms.is_empty(), "{reading:?}");
    }
}
