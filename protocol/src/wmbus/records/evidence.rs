//! Telling records from ciphertext, where no check value does it.

use super::record::{Record, UNKNOWN};
use super::wire::{self, Coding, Item, Raw};

/// The VIFs of nearly all records that meters send.
const COMMON_VIFS: [u8; 24] = [
    0x03, 0x04, 0x05, 0x06, 0x0E, 0x13, 0x14, 0x2B, 0x3B, 0x59, 0x5A, 0x5B, 0x5D, 0x5E, 0x61, 0x65, 0x6C, 0x6D, 0x6E,
    0x78, 0x93, 0xFB, 0xFD, 0xFF,
];

/// Whether `data` has little in it that meters do not send. This is lenient, and for use beside a check value.
pub(in crate::wmbus) fn are_credible(data: &[u8]) -> bool {
    // Meters keep their registers in the first two DIFEs, and use a VIF that exists; noise does neither for long.
    let is_usual = |raw: &Raw| raw.difes.len() <= 2 && Record::interpret(raw).quantity != UNKNOWN;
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

/// How much likelier `data` is from a meter than by chance, as a power of two.
///
/// The shares below are a rough model of what meters send, in which the probabilities of each byte add up to at most
/// one. However rough it is, random bytes therefore reach `n` bits at most once in 2ⁿ times.
pub(in crate::wmbus) fn evidence_bits(data: &[u8]) -> f32 {
    let (mut sum, mut fillers) = (0.0, data.len());
    for item in wire::items(data) {
        fillers -= item.bytes().len();
        sum += match item {
            Item::Record(raw) => record_bits(&raw),
            Item::ManufacturerData(_) => bits(0.015),
            Item::Malformed(_) => f32::NEG_INFINITY,
        };
    }
    sum + fillers as f32 * bits(0.25)
}

fn record_bits(raw: &Raw) -> f32 {
    let rarely_set = |mask: u8| if raw.dif & mask == 0 { 0.75 } else { 0.25 };
    let function = if raw.dif & 0x30 == 0 { 0.85 } else { 0.05 };
    let coding = if matches!(raw.dif & 0x0F, 1..=4 | 6 | 9..=0x0C | 0x0E) { 0.094 } else { 0.01 };
    let dif = 0.72 * rarely_set(0x80) * rarely_set(0x40) * function * coding;
    let vif = if COMMON_VIFS.contains(&raw.vif) { 0.8 / 24.0 } else { 0.2 / 232.0 };
    // Registers are mostly far from full.
    let value = |byte: &u8| match (raw.coding, byte >> 4, byte & 0x0F) {
        (_, 0, 0) => 0.3,
        (Coding::Bcd, ..10, ..10) => 0.6 / 99.0,
        (Coding::Bcd, ..) => 0.1 / 156.0,
        _ => 0.7 / 255.0,
    };
    bits(dif) + bits(vif) + raw.data.iter().map(value).map(bits).sum::<f32>()
}

/// What a byte of this probability says against chance.
fn bits(probability: f32) -> f32 {
    (256.0 * probability).log2()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wmbus::testing::bytes;

    #[test]
    fn records_have_much_evidence_and_noise_keeps_to_the_bound() {
        assert!(evidence_bits(&bytes("0C1427048502 046D32371F15 02FD170000")) > 24.0);
        let mut rng = fastrand::Rng::with_seed(1);
        let passed = (0..100_000).filter(|_| evidence_bits(&rng.u128(..).to_le_bytes()) >= 10.0).count();
        assert!(passed <= 100_000 >> 10, "{passed}");
    }
}
