//! How bits become chips, and soft chips become likely bits again.

use crate::bits::bits_of;

/// The most chips in a symbol.
pub(super) const MAX_CHIPS: usize = 6;

/// A rival that costs this many nats changes no sum, and far larger costs take `exp` through its slow underflow.
const NEGLIGIBLE_COST: f32 = 20.0;

/// A block code: each value of a few bits is sent as one word of chips.
#[derive(Debug)]
pub struct LineCode {
    /// Chips in a word.
    pub chips: usize,
    /// The word of each value, first chip in the highest bit.
    pub words: &'static [u8],
}

pub(super) const THREE_OF_SIX: LineCode = LineCode {
    chips: 6,
    words: &[
        0b010110, 0b001101, 0b001110, 0b001011, 0b011100, 0b011001, 0b011010, 0b010011, //
        0b101100, 0b100101, 0b100110, 0b100011, 0b110100, 0b110001, 0b110010, 0b101001,
    ],
};
pub(super) const MANCHESTER: LineCode = LineCode { chips: 2, words: &[0b10, 0b01] };
pub(super) const NRZ: LineCode = LineCode { chips: 1, words: &[0, 1] };

/// Whether `bytes` open with words of mode T, apart from a few wrong ones.
#[doc(hidden)]
pub fn is_three_of_six(bytes: &[u8]) -> bool {
    // A quarter of all patterns are words, so other bytes have three quarters of 24 once in ten million times.
    const WORDS: usize = 24;
    let chips: Vec<bool> = bytes.iter().flat_map(|&byte| bits_of(byte.into(), 8)).take(WORDS * MAX_CHIPS).collect();
    let is_word =
        |chips: &&[bool]| THREE_OF_SIX.words.contains(&chips.iter().fold(0, |word, &one| word << 1 | u8::from(one)));
    4 * chips.chunks_exact(MAX_CHIPS).filter(is_word).count() >= 3 * WORDS
}

/// What the chips of one symbol say.
#[derive(Clone, Copy, Debug)]
pub(super) struct Symbol {
    /// The likeliest value.
    pub value: u8,
    /// How much less likely each value is than that one, in nats; infinite where the code has none.
    pub costs: [f32; 16],
    /// How badly even the likeliest value fits the chips.
    pub misfit: f32,
}

/// The confidence of those `chips` that contradict `word`.
pub(super) fn misfit(word: u32, chips: &[f32]) -> f32 {
    bits_of(word, chips.len()).zip(chips).map(|(one, &chip)| if one { -chip } else { chip }.max(0.0)).sum()
}

impl LineCode {
    /// Bits in a symbol.
    pub(super) fn bits(&self) -> usize {
        self.words.len().ilog2() as usize
    }

    pub(super) fn symbols_per_byte(&self) -> usize {
        8 / self.bits()
    }

    /// The chips of `byte`, most significant bits first.
    pub(super) fn encode(&self, byte: u8) -> impl Iterator<Item = bool> {
        (0..8).step_by(self.bits()).rev().flat_map(move |shift| {
            let value = usize::from(byte >> shift) % self.words.len();
            bits_of(self.words[value].into(), self.chips)
        })
    }

    /// Weighs every value against the chips of one symbol.
    pub(super) fn decode(&self, chips: &[f32]) -> Symbol {
        let mut symbol = Symbol { value: 0, costs: [f32::INFINITY; 16], misfit: f32::INFINITY };
        for (value, &word) in (0..).zip(self.words) {
            let cost = misfit(word.into(), chips);
            symbol.costs[usize::from(value)] = cost;
            if cost < symbol.misfit {
                (symbol.value, symbol.misfit) = (value, cost);
            }
        }
        symbol.costs = symbol.costs.map(|cost| cost - symbol.misfit);
        symbol
    }
}

impl Symbol {
    /// The other values, each as the bits that differ and its cost.
    pub fn rivals(&self) -> impl Iterator<Item = (u8, f32)> {
        (0..).zip(self.costs).map(|(value, cost)| (value ^ self.value, cost)).filter(|r| r.0 != 0 && r.1.is_finite())
    }

    /// Whether `value` is a mere pick among equals, as for hard chips that are no word of the code.
    pub fn is_tie(&self) -> bool {
        self.rivals().any(|(_, cost)| cost == 0.0)
    }

    /// Minus the logarithm of the probability that `value` is right.
    pub fn doubt(&self) -> f32 {
        self.rivals().filter(|(_, cost)| *cost < NEGLIGIBLE_COST).map(|(_, cost)| (-cost).exp()).sum::<f32>().ln_1p()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hard(word: u32, count: usize) -> Vec<f32> {
        bits_of(word, count).map(|one| if one { 1.0 } else { -1.0 }).collect()
    }

    #[test]
    fn encodes_the_examples_of_the_standard() {
        assert!(THREE_OF_SIX.encode(0x2E).eq(bits_of(0b0011_1011_0010, 12)));
        assert!(MANCHESTER.encode(0x0F).eq(bits_of(0xAA55, 16)));
        assert!(NRZ.encode(0xC5).eq(bits_of(0xC5, 8)));
    }

    #[test]
    fn hard_chips_are_a_value_or_a_tie() {
        for word in 0..64 {
            let symbol = THREE_OF_SIX.decode(&hard(word, 6));
            let value = THREE_OF_SIX.words.iter().position(|&valid| u32::from(valid) == word);
            assert_eq!((!symbol.is_tie()).then_some(usize::from(symbol.value)), value, "{word:06b}");
        }
    }

    #[test]
    fn the_weakest_chip_gives_way() {
        let symbol = THREE_OF_SIX.decode(&[0.2, 3.0, -2.0, 1.0, 4.0, -3.0]);
        assert_eq!((symbol.value, symbol.misfit), (0, 0.2));
        assert!((symbol.costs[0xE] - 0.8).abs() < 1e-6);
    }
}
