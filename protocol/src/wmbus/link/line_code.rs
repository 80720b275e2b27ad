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
    /// How much less likely each of the code's `count` values is than that one, in nats.
    costs: [f32; 16],
    count: usize,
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

    /// Appends the chips of `byte`, most significant bits first.
    pub(super) fn encode(&self, byte: u8, chips: &mut Vec<bool>) {
        for symbol in (0..self.symbols_per_byte()).rev() {
            let value = usize::from(byte >> (symbol * self.bits())) & (self.words.len() - 1);
            chips.extend(bits_of(self.words[value].into(), self.chips));
        }
    }

    /// Weighs every value against the chips of one symbol.
    pub(super) fn decode(&self, chips: &[f32]) -> Symbol {
        // The misfit of every run of chips in each half of a word, so that a word costs one addition.
        let (head, tail) = chips.split_at(self.chips / 2);
        let [heads, tails] = [head, tail].map(misfits);
        let mut symbol =
            Symbol { value: 0, costs: [f32::INFINITY; 16], count: self.words.len(), misfit: f32::INFINITY };
        for ((value, &word), cost) in (0..).zip(self.words).zip(&mut symbol.costs) {
            *cost = heads[usize::from(word >> tail.len())] + tails[usize::from(word) & ((1 << tail.len()) - 1)];
            if *cost < symbol.misfit {
                (symbol.value, symbol.misfit) = (value, *cost);
            }
        }
        symbol.costs.iter_mut().for_each(|cost| *cost -= symbol.misfit);
        symbol
    }
}

/// The [`misfit`] of every word as long as `chips`, of which there are at most three.
fn misfits(chips: &[f32]) -> [f32; 8] {
    let mut misfits = [0.0; 8];
    for (place, chip) in chips.iter().rev().enumerate() {
        let against = [chip.max(0.0), (-chip).max(0.0)];
        misfits.iter_mut().enumerate().for_each(|(word, misfit)| *misfit += against[word >> place & 1]);
    }
    misfits
}

impl Symbol {
    /// The other values that are not out of the question, each as the bits that differ and its cost.
    pub fn rivals(&self) -> impl Iterator<Item = (u8, f32)> {
        let values = (0..).zip(&self.costs[..self.count]).map(|(value, &cost)| (value ^ self.value, cost));
        values.filter(|&(flip, cost)| flip != 0 && cost < NEGLIGIBLE_COST)
    }

    /// Whether `value` is a mere pick among equals, as for hard chips that are no word of the code.
    pub fn is_tie(&self) -> bool {
        self.costs.iter().filter(|cost| **cost == 0.0).count() > 1
    }

    /// Minus the logarithm of the probability that `value` is right.
    pub fn doubt(&self) -> f32 {
        if self.costs.iter().filter(|cost| **cost < NEGLIGIBLE_COST).count() < 2 {
            return 0.0;
        }
        self.rivals().map(|(_, cost)| (-cost).exp()).sum::<f32>().ln_1p()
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
        for (code, byte, word, len) in
            [(THREE_OF_SIX, 0x2E, 0x3B2, 12), (MANCHESTER, 0x0F, 0xAA55, 16), (NRZ, 0xC5, 0xC5, 8)]
        {
            let mut chips = Vec::new();
            code.encode(byte, &mut chips);
            assert_eq!(chips, Vec::from_iter(bits_of(word, len)));
        }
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
