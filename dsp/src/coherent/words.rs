//! Weighing every word that could come next.
//!
//! The phase is continuous, so a chip also shows in the phase of the chips after it. A word is therefore matched as a
//! whole, together with a look at what follows it.

use num_complex::Complex32;

use crate::math::greater;
use crate::waveform::{Code, sign};

/// The most cells in a word and its look-ahead.
pub(super) const MAX_CELLS: usize = 7;
pub(super) const MAX_PATHS: usize = 1 << MAX_CELLS;
/// A path is summed as a head and a tail of this many cells, so that paths share most of their work.
const TAIL_CELLS: usize = 4;
const TAILS: usize = 1 << TAIL_CELLS;
/// Shorter words are joined up to this many chips, since each step has a fixed cost.
const LEAST_CHIPS: usize = 4;
/// No model is so right that a chip deserves more nats.
const MOST_CONFIDENCE: f32 = 30.0;

/// The words that are decided in one step.
#[derive(Clone, Debug)]
pub(super) struct Alphabet {
    len: usize,
    words: Vec<u8>,
    look_ahead: usize,
}

/// A cell's samples, matched against each of its four forms.
pub(super) type Matches = [Complex32; 4];

/// The log-likelihood of each word, at the index of its chips.
#[derive(Clone, Copy)]
pub(super) struct Weights([f32; MAX_PATHS / 2]);

impl Default for Weights {
    fn default() -> Self {
        Self([f32::NEG_INFINITY; MAX_PATHS / 2])
    }
}

impl Weights {
    #[inline(always)]
    pub fn of(&self, word: u8) -> f32 {
        self.0[usize::from(word) % self.0.len()]
    }
}

impl Alphabet {
    pub fn of(code: Code) -> Self {
        let (mut len, mut words) = (0, vec![0]);
        while len < LEAST_CHIPS && len + code.chips < MAX_CELLS {
            words =
                words.iter().flat_map(|head| code.words.iter().map(move |tail| head << code.chips | tail)).collect();
            len += code.chips;
        }
        // Words with equally many ones all end on the same phase, so what follows cannot tell them apart. One cell more
        // is still needed, for the second half of the last chip.
        let balanced = code.words.windows(2).all(|pair| pair[0].count_ones() == pair[1].count_ones());
        Self { len, words, look_ahead: if balanced { 1 } else { MAX_CELLS - len } }
    }

    /// Chips in a word.
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn cells(&self) -> usize {
        self.len + self.look_ahead
    }

    /// Weighs the words in white noise. The matches beyond [`Self::cells`] must be zero.
    ///
    /// `turns` undoes the phase that each form gains. `gain` turns a sum of matches into nats, and `certainty` is one
    /// over the variance of the expected phase. Under that prior, the likelihood of a sum S is I₀(|gain·S + certainty|).
    #[inline(always)]
    pub fn weigh(
        &self,
        cells: &[Matches; MAX_CELLS],
        turns: &Matches,
        last: bool,
        gain: f32,
        certainty: f32,
    ) -> Weights {
        let (heads, tails) = cells.split_at(MAX_CELLS - TAIL_CELLS);
        let mut sums = [[0.0; 2 * TAILS]; 2];
        prepend::<1>(&tails[3], turns, &mut sums);
        prepend::<2>(&tails[2], turns, &mut sums);
        prepend::<4>(&tails[1], turns, &mut sums);
        prepend::<8>(&tails[0], turns, &mut sums);

        let mut powers = [0.0; MAX_PATHS];
        for (head, powers) in powers.as_chunks_mut::<TAILS>().0.iter_mut().enumerate() {
            let chips = usize::from(last) << heads.len() | head;
            let (mut sum, mut turn) = (Complex32::from(certainty), Complex32::from(gain));
            for (cell, matches) in heads.iter().enumerate() {
                let form = chips >> (heads.len() - 1 - cell) & 3;
                (sum, turn) = (sum + turn * matches[form], turn * turns[form]);
            }
            let (re, im) = (&sums[0].as_chunks::<TAILS>().0[head % 2], &sums[1].as_chunks::<TAILS>().0[head % 2]);
            for tail in 0..TAILS {
                powers[tail] = (sum + turn * Complex32::new(re[tail], im[tail])).norm_sqr();
            }
        }
        self.best_paths(&powers, f32::sqrt)
    }

    /// The words' weights from those of all runs of [`MAX_CELLS`] chips.
    #[inline(always)]
    pub fn weights(&self, paths: &[f32; MAX_PATHS]) -> Weights {
        self.best_paths(paths, |weight| weight)
    }

    #[inline(always)]
    fn best_paths(&self, paths: &[f32; MAX_PATHS], weight: impl Fn(f32) -> f32) -> Weights {
        let (mut weights, mut paths) = (Weights::default(), *paths);
        // Each round forgets the last chip.
        for _ in self.len..MAX_CELLS {
            let longer = paths;
            for (path, pair) in paths.iter_mut().zip(longer.as_chunks::<2>().0) {
                *path = greater(pair[0], pair[1]);
            }
        }
        for &word in &self.words {
            let word = usize::from(word) % weights.0.len();
            weights.0[word] = weight(paths[word]);
        }
        weights
    }

    /// The likeliest word.
    #[inline(always)]
    pub fn best(&self, weights: &Weights) -> u8 {
        self.best_of(weights, |_| true).unwrap_or(0)
    }

    #[inline(always)]
    fn best_of(&self, weights: &Weights, is_allowed: impl Fn(u8) -> bool) -> Option<u8> {
        // As whole numbers that sort as the weights do, with the word in the lowest bits: that needs no branches.
        let mut most = i32::MIN;
        for &word in &self.words {
            let bits = weights.of(word).to_bits() as i32;
            let key = (bits ^ (bits >> 31 & i32::MAX)) & !63 | i32::from(word);
            most = most.max(if is_allowed(word) { key } else { i32::MIN });
        }
        (most != i32::MIN).then_some(most as u8 & 63)
    }

    /// The chips of `word`, first to last.
    #[inline(always)]
    pub fn chips(&self, word: u8) -> [bool; MAX_CELLS] {
        let mut chips = [false; MAX_CELLS];
        for (index, chip) in chips.iter_mut().enumerate() {
            *chip = word << (8 - self.len) << index >= 128;
        }
        chips
    }

    /// Soft chips for the `best` word, such that the chips in which another differs add up to its true handicap.
    ///
    /// That cannot hold for all at once, so the closest, which matter most, are served first. All are scaled by `trust`.
    #[inline(always)]
    pub fn soften(&self, weights: &Weights, best: u8, trust: f32) -> [f32; MAX_CELLS] {
        let (mut confidence, mut open) = ([0.0; 8], (1u8 << self.len) - 1);
        let has = |set: u8, chip: usize| set << (8 - self.len) & 128 >> chip != 0;
        while let Some(other) = self.best_of(weights, |word| (word ^ best) & open != 0) {
            let (differing, fresh) = (other ^ best, (other ^ best) & open);
            let mut unexplained = weights.of(best) - weights.of(other);
            for (chip, confidence) in confidence.iter().enumerate() {
                unexplained -= if has(differing, chip) { *confidence } else { 0.0 };
            }
            let share = (unexplained / fresh.count_ones() as f32).clamp(0.0, MOST_CONFIDENCE);
            for (chip, confidence) in confidence.iter_mut().enumerate() {
                *confidence = if has(fresh, chip) { share } else { *confidence };
            }
            open &= !fresh;
        }
        let mut soft = [0.0; MAX_CELLS];
        for (chip, soft) in soft.iter_mut().enumerate() {
            *soft = sign(has(best, chip)) * trust * if has(open, chip) { MOST_CONFIDENCE } else { confidence[chip] };
        }
        soft
    }
}

/// One step of Horner's rule, from the last cell back. `sums` has the real and imaginary parts for every run of chips
/// from this cell's later one on, of which `RUNS` follow each value of that chip. It gets those from its earlier one on.
#[inline(always)]
fn prepend<const RUNS: usize>(matches: &Matches, turns: &Matches, sums: &mut [[f32; 2 * TAILS]; 2]) {
    let [re, im] = *sums;
    for form in 0..4 {
        for run in 0..RUNS {
            let (from, to) = (form % 2 * RUNS + run, form * RUNS + run);
            let sum = matches[form] + turns[form] * Complex32::new(re[from], im[from]);
            (sums[0][to], sums[1][to]) = (sum.re, sum.im);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::coherent::model::form;
    use crate::testing::noise;

    const MANCHESTER: Code = Code { chips: 2, words: &[0b01, 0b10] };

    #[test]
    fn a_weight_is_that_of_the_best_path_through_the_word() {
        let alphabet = Alphabet::of(MANCHESTER);
        let mut cells = [Matches::default(); MAX_CELLS];
        cells[..5].copy_from_slice(noise(20, 1.0, 1).as_chunks().0);
        let turns = [0.3, -1.0, 2.0, 0.7].map(Complex32::cis);
        let weights = alphabet.weigh(&cells, &turns, true, 2.0, 5.0);
        let path = |next: bool| {
            let (mut sum, mut turn) = (Complex32::ZERO, Complex32::ONE);
            for (pair, matches) in [true, false, true, true, false, next].windows(2).zip(&cells) {
                sum += turn * matches[form(pair[0], pair[1])];
                turn *= turns[form(pair[0], pair[1])];
            }
            (2.0 * sum + 5.0).norm()
        };
        assert!((weights.of(0b0110) - path(false).max(path(true))).abs() < 1e-4);
        assert_eq!(weights.0.iter().filter(|weight| weight.is_finite()).count(), 4);
    }

    #[test]
    fn chips_that_flip_together_share_the_handicap() {
        let mut weights = [f32::NEG_INFINITY; 64];
        (weights[0b0110], weights[0b0101], weights[0b1010], weights[0b1001]) = (10.0, 9.0, 4.0, 3.0);
        let (alphabet, weights) = (Alphabet::of(MANCHESTER), Weights(weights));
        assert_eq!(alphabet.soften(&weights, alphabet.best(&weights), 1.0)[..4], [-3.0, 3.0, 0.5, -0.5]);
    }
}
