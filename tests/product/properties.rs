//! No bytes make a parser panic. Seeded, and quick; `fuzz/` searches further.

use fastrand::Rng;
use wmbus_rx::wmbus::link::Telegram;
use wmbus_rx::wmbus::{Keys, Reader};

use crate::support::run_with_input;

const KEYS: &str = "id;key;name\r\n12345678;\"0102030405060708090A0B0C0D0E0F11\";Küche # x\n";
const PAYLOADS: [&str; 7] = [
    "7a2a0020255923c95aaa26d1b2e7493b013ec4a6f6d3529b520edff0ea6defc99d6d69ebf3",
    "8c2075900f002c25b30a000021924d4f2fb66e017a75002007109058475f4bc91df878b80a1b0f98b629",
    "7a7500ff2a1001b30a00000102030405060708090a0b0c0d0e0f",
    "780c1427048502046d32371f1502fd1700000d7803434241d4d1015113010000000dfd1100047c0241420100000000",
    "79eda86ab6710008190000081900007f13",
    "900701682501000000780413",
    "a2069f255900b0293100000102030405060708",
];

fn mutated(original: &[u8], rng: &mut Rng) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..rng.usize(..5) {
        let (place, byte) = (rng.usize(..=bytes.len()), [0, 0xff, 0x80, b'"', rng.u8(..), rng.u8(..)][rng.usize(..6)]);
        match rng.u8(..8) {
            0 => bytes.truncate(place),
            1 | 2 => bytes.insert(place, byte),
            _ => bytes.iter_mut().skip(place).take(1).for_each(|old| *old = byte),
        }
    }
    bytes
}

fn telegram(rng: &mut Rng) -> Vec<u8> {
    let header = ["00449315785634123303", "00446850313233347462", "00449315111111113303"][rng.usize(..3)];
    let payload = mutated(&hex::decode(PAYLOADS[rng.usize(..PAYLOADS.len())]).unwrap(), rng);
    let mut bytes = [hex::decode(header).unwrap(), payload].concat();
    bytes[0] = bytes.len() as u8 - 1;
    bytes
}

#[test]
fn any_telegram_can_be_read_and_shown() {
    let (mut rng, mut reader, mut values) = (Rng::with_seed(1), Reader::new(KEYS.parse().unwrap()), 0);
    for _ in 0..20_000 {
        let reading = reader.read(&Telegram::new(telegram(&mut rng)).unwrap());
        serde_json::from_str::<serde_json::Value>(&serde_json::to_string(&reading).unwrap()).unwrap();
        assert!(reading.records.iter().all(|record| !record.to_string().contains(char::is_control)));
        values += reading.records.len();
    }
    assert!(values > 10_000, "the mutations are too rough to reach the records");
}

#[test]
fn any_text_is_a_key_file_or_an_error_that_quotes_no_key() {
    let (mut rng, mut accepted) = (Rng::with_seed(2), 0);
    for _ in 0..20_000 {
        match String::from_utf8_lossy(&mutated(KEYS.as_bytes(), &mut rng)).parse::<Keys>() {
            Ok(keys) => accepted += keys.ids().count(),
            Err(error) => assert!(!error.to_string().contains("0405060708")),
        }
    }
    assert!(accepted > 2_000);
}

#[test]
fn any_pasted_line_gives_one_result_or_one_error_and_json_reads_back() {
    let mut rng = Rng::with_seed(3);
    let mut line = || {
        let bytes = telegram(&mut rng);
        format!("0x{}\n", hex::encode(mutated(&bytes, &mut rng)))
    };
    let lines: String = (0..3_000).map(|_| line()).collect();
    let first = run_with_input(&["decode", "--format", "json"], lines);
    assert_eq!((first.code, first.stdout.lines().count() + first.stderr.lines().count()), (Some(1), 3_000));
    assert_eq!(run_with_input(&["decode", "--format", "json"], first.stdout.clone()).success().stdout, first.stdout);
}
