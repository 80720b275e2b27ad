//! How far format B's CRC can be trusted where chips come without soft values.
//!
//! Its long blocks hide any two errors that lie a multiple of 151 bits apart, and nothing in such a frame shows them.
//! But the frames around it show how common errors are: those with one wrong bit, over the bits in those with none, is
//! the error rate. A collision spoils many bits at once, and so does not count.

use std::collections::VecDeque;

use super::format::{CRC_PERIOD, bit_syndromes, syndrome};
use super::mode::MARKER_CHIPS;
use super::{Channel, Format, hard_chips, identify};

/// The highest odds of two hidden errors that a frame may have. Meters at one level differ, so it keeps a margin.
const MAX_RISK: f32 = 3e-5;
/// Frames whose levels differ by less than this have about the same error rate.
const SAME_LEVEL_DB: f32 = 1.5;
/// Blocks that are remembered.
const MEMORY: usize = 512;

/// The errors that one radio chip has lately made in format B.
#[doc(hidden)]
#[derive(Debug, Default)]
pub struct BitErrors {
    blocks: VecDeque<Seen>,
}

#[derive(Debug)]
struct Seen {
    level_db: f32,
    /// `None` if it had one error.
    clean_bits: Option<usize>,
}

impl BitErrors {
    /// Learns from the `bytes` after a sync word, and returns whether their CRCs prove anything at this level.
    pub fn trusts(&mut self, bytes: &[u8], level_db: f32) -> bool {
        let mut pairs = 0;
        for block in blocks_of(bytes).unwrap_or_default() {
            let (bits, syndrome) = (8 * block.len(), syndrome(block));
            pairs += (CRC_PERIOD..bits).step_by(CRC_PERIOD).map(|distance| bits - distance).sum::<usize>();
            if syndrome == 0 || bit_syndromes().take(CRC_PERIOD).any(|one| one == syndrome) {
                self.blocks.truncate(MEMORY - 1);
                self.blocks.push_front(Seen { level_db, clean_bits: (syndrome == 0).then_some(bits) });
            }
        }
        pairs == 0 || pairs as f32 * self.rate_at(level_db).powi(2) <= MAX_RISK
    }

    fn rate_at(&self, level_db: f32) -> f32 {
        let alike = || self.blocks.iter().filter(|seen| (seen.level_db - level_db).abs() < SAME_LEVEL_DB);
        let clean_bits: usize = alike().filter_map(|seen| seen.clean_bits).sum();
        alike().filter(|seen| seen.clean_bits.is_none()).count() as f32 / clean_bits.max(1) as f32
    }
}

/// The whole blocks of a frame in format B.
fn blocks_of(bytes: &[u8]) -> Option<Vec<&[u8]>> {
    identify(Channel::TC, hard_chips(bytes.iter().copied())).filter(|(_, format)| *format == Format::B)?;
    let mut rest = bytes.get(MARKER_CHIPS / 8..)?;
    Some(Format::B.blocks(*rest.first()?)?.map_while(|len| rest.split_off(..len)).collect())
}

#[cfg(test)]
mod tests {
    use super::super::{Mode, Telegram, decode, frame_chips};
    use super::*;

    fn received(format: Format, l_field: u8, wrong_bits: &[usize]) -> Vec<u8> {
        let telegram = Telegram::new(Vec::from_iter((0..=l_field).rev())).unwrap();
        let mut chips = frame_chips(Mode::C, format, &telegram).unwrap();
        wrong_bits.iter().for_each(|&bit| chips[bit] ^= true);
        chips.chunks(8).map(|bits| bits.iter().fold(0, |byte, &bit| byte << 1 | u8::from(bit))).collect()
    }

    #[test]
    fn a_long_frame_is_not_trusted_at_a_level_where_errors_are_common() {
        let hidden = received(Format::B, 80, &[100, 251]);
        assert!(decode(Channel::TC, hard_chips(hidden.iter().copied()), true).is_ok());
        let mut errors = BitErrors::default();
        for wrong_bits in [&[][..], &[300], &[], &[]] {
            errors.trusts(&received(Format::B, 80, wrong_bits), -100.0);
        }
        assert!(!errors.trusts(&hidden, -100.5));
        for (format, l_field, level_db) in [(Format::B, 80, -95.0), (Format::B, 15, -100.0), (Format::A, 80, -100.0)] {
            assert!(errors.trusts(&received(format, l_field, &[]), level_db));
        }
        assert!((0..20).any(|_| errors.trusts(&received(Format::B, 80, &[]), -100.0)));
    }

    #[test]
    fn collisions_cost_no_trust() {
        let mut errors = BitErrors::default();
        for start in 100..120 {
            errors.trusts(&received(Format::B, 80, &[start, 200, 203, 204, 210, 300]), -80.0);
        }
        assert!(errors.trusts(&received(Format::B, 80, &[]), -80.0));
    }
}
