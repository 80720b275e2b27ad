//! How often random bytes under each layout's header become a reading. `docs/figures.md` has the figures:
//!
//! ```sh
//! NOISE_PAYLOADS=1000000 cargo test -p wmbus-protocol --test noise -- --nocapture
//! ```

use fastrand::Rng;
use wmbus_protocol::wmbus::link::Telegram;
use wmbus_protocol::wmbus::{Reader, Security};

const KEY: &str = "12345678,0123456789ABCDEF";
/// For a layout that is never encrypted and has no check of its own, so that the link's CRCs are all that guards it.
const UNCHECKED: f64 = 1.0;

/// A name, the keys, the header from M on with `..` for a random byte, the random bytes after it, and the highest share
/// of them that may give a headline.
#[rustfmt::skip]
const CASES: &[(&str, &str, &str, usize, f64)] = &[
    ("mode 5, no key", "", "9315 78563412 3307 7A..002005", 32, 1e-5),
    ("mode 5, wrong key", KEY, "9315 78563412 3307 7A..002005", 32, 1e-5),
    ("mode 5, block count 0", "", "9315 78563412 3307 7A..000005", 16, 1e-5),
    ("DES, wrong key", KEY, "6B05 78563412 0407 7A..002002", 32, 1e-5),
    ("known compact format", "", "2D2C 78563412 1B16 79 EDA8", 14, 5e-5),
    ("Apator 16-2, no key", "", "0106 78563412 0507 7A..004085", 64, 1e-5),
    ("Apator NA-1, no key", "", "0106 78563412 1407 A0", 18, 1e-5),
    ("Apator NA-1, wrong key", KEY, "0106 78563412 1407 A0", 18, 5e-5),
    ("Apator 08", "", "1486 78563412 0303 A0", 32, UNCHECKED),
    ("Apator E-ITN 30", "", "0106 78563412 0408 A0", 15, 0.6),
    ("Apator E-ITN 40", "", "0106 78563412 0908 A0", 54, 0.6),
    ("Apator wrapper", "", "1486 78563412 0507 B6 0A", 48, 1e-3),
    ("Diehl PRIOS", "", "A511 7807 78563412 A2", 15, 4e-4),
    ("Diehl records", "", "2423 2004 78563412 7A..00..1.", 32, 1e-5),
    ("Diehl mode 5, no key", "", "A511 78563412 7007 7A..002005", 32, 1e-5),
    ("Qundis walk-by, plain", "", "9344 78563412 1706 78 0DFF5F35 0082..0000", 54, 1e-5),
    ("Qundis walk-by, wrong key", KEY, "9344 78563412 1706 78 0DFF5F35 0082..0035", 48, 1e-5),
    ("Techem water", "", "6850 78563412 7472 A2", 37, UNCHECKED),
    ("Techem water, version 52", "", "6850 78563412 5272 A2", 37, 0.6),
    ("Techem water, version 50", "", "6850 78563412 5072 A2", 44, UNCHECKED),
    ("Techem heat", "", "6850 78563412 3943 A2", 45, UNCHECKED),
    ("Techem allocator", "", "6850 78563412 6980 A0", 42, UNCHECKED),
    ("BMeters RFM-TX", "", "B409 78563412 0507 7A..000610", 56, 5e-5),
    ("BFW 240", "", "D708 78563412 0208 7A..000000 2F2F", 38, UNCHECKED),
    ("Zenner 0B/16", "", "496A 78563412 0B16 7A..000000 2F2F0F", 13, UNCHECKED),
    // These add to standard records, and never give the headline.
    ("BMeters Hydrodigit", "", "B409 78563412 1307 78 0F", 50, 0.0),
    ("BMeters Hydroclima", "", "B009 78563412 8508 78 0F11", 46, 0.0),
    ("GWF", "", "E61E 78563412 3C07 78 0F01", 2, 0.0),
    ("Ei", "", "2515 78563412 0C1A 78 8440FF2C", 4, 0.0),
    // Standard records that are sent in the clear have no check either.
    ("Kamstrup records", "", "2D2C 78563412 1B16 78", 24, 0.1),
    ("Axioma records", "", "0907 78563412 1007 78", 24, 0.1),
    ("eBZ records", "", "5A14 78563412 0102 78", 24, 0.1),
    ("Engelmann records", "", "C514 78563412 3108 78", 24, 0.1),
    ("Itron records", "", "9726 78563412 0016 78", 24, 0.1),
    ("Lansen records", "", "3330 78563412 031A 78", 24, 0.2),
    ("Maddalena records", "", "2434 78563412 5007 78", 24, 0.1),
    ("compact profile", "", "496A 78563412 FC08 78 82046C4132 8D04EE13 0E", 14, UNCHECKED),
];

/// The bytes from L on, and the mask of their random bits.
fn pattern(header: &str, random_len: usize) -> (Vec<u8>, Vec<u8>) {
    let digits = format!("0044{}{}", header.replace(' ', ""), "..".repeat(random_len));
    let mask: String = digits.chars().map(|digit| if digit == '.' { 'F' } else { '0' }).collect();
    let mut bytes = hex::decode(digits.replace('.', "0")).unwrap();
    bytes[0] = (bytes.len() - 1) as u8;
    (bytes, hex::decode(mask).unwrap())
}

#[test]
fn noise_causes_no_panic_and_seldom_passes_a_check() {
    let payloads: u32 = std::env::var("NOISE_PAYLOADS").map_or(3_000, |count| count.parse().unwrap());
    let mut rng = Rng::with_seed(1);
    for &(name, keys, header, random_len, highest_share) in CASES {
        let (fixed, mask) = pattern(header, random_len);
        let mut reader = Reader::new(keys.parse().unwrap());
        let (mut headlines, mut opened) = (0, 0);
        for _ in 0..payloads {
            let bytes = fixed.iter().zip(&mask).map(|(byte, mask)| byte | mask & rng.u8(..)).collect();
            let reading = reader.read(&Telegram::new(bytes).unwrap());
            headlines += u32::from(reading.headline().is_some());
            opened += u32::from(reading.security == Security::Decrypted);
        }
        println!("{name}: {headlines} headlines and {opened} decrypted in {payloads}");
        let expected = highest_share * f64::from(payloads);
        // Room for chance, which matters in a short run.
        assert!(f64::from(headlines) <= (expected + 4.0 * expected.sqrt()).ceil(), "{name}: {headlines}");
    }
}
