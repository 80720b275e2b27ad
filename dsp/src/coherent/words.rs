//! Weighing every word that could come next.
//!
//! The phase is continuous, so a chip also shows in the phase of the chips after it. A word is therefore matched as a
//! whole, together with a look at what follows it.

use num_complex::Complex32;

use crate::waveform::{Code, sign};

/// The most cells in a word and its look-ahead.
pub(super) const MAX_CELLS: usize = 7;
const MAX_PATHS: usize = 1 << MAX_CELLS;
/// Shorter words are joined up to this many chips, since each step has a fixed cost.
const LEAST_CHIPS: usize = 4;
/// No model is so right that a chip deserves more nats.
const MOST_CONFIDENCE: f32 = 30.0;

/// The words that are decided in one step.
#[derive(Clone, Debug)]
pub(super) struct Alphabet {
    len: usize,
    /// Bit w is set if w is a word.
    words: u64,
    look_ahead: usize,
}

/// A cell's samples, matched against each of its four forms.
pub(super) type Matches = [Complex32; 4];

impl Alphabet {
    pub fn of(code: Code) -> Self {
        let (mut len, mut words) = (0, 1u64);
        while len < LEAST_CHIPS && len + code.chips < MAX_CELLS {
            let longer = set_bits(words).flat_map(|head| code.words.iter().map(move |&tail| (head, usize::from(tail))));
            words = longer.fold(0, |set, (head, tail)| set | 1 << (head << code.chips | tail));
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

    /// The log-likelihood of each word, at the index of its chips.
    ///
    /// `turns` undoes the phase that each form gains. `gain` turns a sum of matches into nats, and `certainty` is one
    /// over the variance of the expected phase. Under that prior, the likelihood of a sum S is I₀(|gain·S + certainty|).
    #[inline(always)]
    pub fn weigh(&self, cells: &[Matches], turns: &Matches, last: bool, gain: f32, certainty: f32) -> [f32; 64] {
        // From the last cell back, as in Horner's rule: the sums for every run of chips from this cell's earlier one on.
        let (mut sums, mut longer) = (&mut [[0.0; 2 * MAX_PATHS]; 2], &mut [[0.0; 2 * MAX_PATHS]; 2]);
        for (depth, matches) in cells.iter().rev().enumerate() {
            let tails = 1 << depth;
            for form in 0..4 {
                let (from, to) = (form % 2 * tails, form * tails);
                let [re, im] = &mut *longer;
                let targets = re[to..to + tails].iter_mut().zip(&mut im[to..to + tails]);
                for ((re, im), (&tail_re, &tail_im)) in targets.zip(sums[0][from..].iter().zip(&sums[1][from..])) {
                    let sum = matches[form] * gain + turns[form] * Complex32::new(tail_re, tail_im);
                    (*re, *im) = (sum.re, sum.im);
                }
            }
            std::mem::swap(&mut sums, &mut longer);
        }
        let mut weights = [f32::NEG_INFINITY; 64];
        for word in set_bits(self.words) {
            let first = (usize::from(last) << self.len | word) << self.look_ahead;
            let paths = first..first + (1 << self.look_ahead);
            let powers = paths.map(|path| (sums[0][path] + certainty).powi(2) + sums[1][path].powi(2));
            weights[word] = powers.fold(0.0, f32::max).sqrt();
        }
        weights
    }

    /// The likeliest word.
    pub fn best(&self, weights: &[f32; 64]) -> usize {
        set_bits(self.words).max_by(|&a, &b| weights[a].total_cmp(&weights[b])).unwrap_or(0)
    }

    /// The chips of `word`, first to last.
    pub fn chips(&self, word: usize) -> [bool; MAX_CELLS] {
        std::array::from_fn(|chip| chip < self.len && word >> (self.len - 1 - chip) & 1 == 1)
    }

    /// Soft chips for the `best` word, such that the chips in which a rival differs add up to its true handicap.
    ///
    /// That cannot hold for all rivals at once, so the closest, which matter most, are served first.
    pub fn soften(&self, weights: &[f32; 64], best: usize) -> [f32; MAX_CELLS] {
        let (mut confidence, mut open) = ([MOST_CONFIDENCE; MAX_CELLS], (1 << self.len) - 1);
        loop {
            let rivals = set_bits(self.words).filter(|word| (word ^ best) & open != 0);
            let Some(rival) = rivals.max_by(|&a, &b| weights[a].total_cmp(&weights[b])) else { break };
            let (fresh, settled) = ((rival ^ best) & open, (rival ^ best) & !open);
            let handicap = weights[best] - weights[rival];
            let unexplained = handicap - set_bits(settled as u64).map(|bit| confidence[bit]).sum::<f32>();
            let share = (unexplained / fresh.count_ones() as f32).clamp(0.0, MOST_CONFIDENCE);
            set_bits(fresh as u64).for_each(|bit| confidence[bit] = share);
            open &= !fresh;
        }
        let chips = self.chips(best);
        std::array::from_fn(|chip| sign(chips[chip]) * confidence[self.len.saturating_sub(chip + 1)])
    }
}

fn set_bits(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        lowest
    })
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
        let cells: Vec<Matches> = noise(20, 1.0, 1).as_chunks().0.to_vec();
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
        assert!((weights[0b0110] - path(false).max(path(true))).abs() < 1e-4);
        assert_eq!(weights.iter().filter(|weight| weight.is_finite()).count(), 4);
    }

    #[test]
    fn chips_that_flip_together_share_the_handicap() {
        let mut weights = [f32::NEG_INFINITY; 64];
        (weights[0b0110], weights[0b0101], weights[0b1010], weights[0b1001]) = (10.0, 9.0, 4.0, 3.0);
        let alphabet = Alphabet::of(MANCHESTER);
        assert_eq!(alphabet.soften(&weights, alphabet.best(&weights))[..4], [-3.0, 3.0, 0.5, -0.5]);
    }
}
