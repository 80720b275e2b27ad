//! The next few cells' samples, matched against each of the four forms that a cell can have.
//!
//! This is the only place where the coherent demodulator touches samples, and it does so eight at a time. What
//! follows works on sums over quarters of a cell, whatever the sample rate.

use num_complex::Complex32;

use super::model::{Habits, form};
use super::words::{MAX_CELLS, Matches};
use crate::math::{lesser, magnitude, phasor, rounded};
use crate::tape::Samples;

/// Parts of a cell. With fewer, rounding and overshoot could not be told from deviation and timing.
pub(super) const PARTS: usize = 4;
const LANES: usize = 8;

/// What is expected of the next cells.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prediction {
    /// The middle of the last chip, where the next cell starts.
    pub time: f64,
    pub last_chip: bool,
    pub phase: f32,
    pub carrier: f32,
    pub habits: Habits,
}

/// The sums over the samples in one part of a cell.
#[derive(Clone, Copy)]
pub(super) struct Part {
    /// Of each form, as if the cell began with the phase of the carrier alone.
    pub matches: Matches,
    pub len: f32,
    /// Of the samples' times since the first cell's start.
    pub times: f32,
}

impl Part {
    const EMPTY: Self = Self { matches: [Complex32::ZERO; 4], len: 0.0, times: 0.0 };

    /// The mean of the samples' times.
    #[inline(always)]
    pub fn time(&self) -> f32 {
        self.times / self.len.max(1.0)
    }
}

pub(super) struct Cells {
    /// One more than there can be, for the samples that only fill the last vector.
    parts: [[Part; PARTS]; MAX_CELLS + 1],
    /// Undoes the phase that each form gains.
    pub turns: Matches,
    pub last_chip: bool,
    habits: Habits,
}

/// One cell on the way through some chips.
pub(super) struct Step<'a> {
    pub earlier: bool,
    pub later: bool,
    pub parts: &'a [Part; PARTS],
    /// Undoes the phase that the cells before have gained.
    pub turn: Complex32,
}

impl Step<'_> {
    /// A part's match, which is real and positive if the prediction is right.
    #[inline(always)]
    pub fn matched(&self, part: &Part) -> Complex32 {
        part.matches[form(self.earlier, self.later)] * self.turn
    }

    /// The whole cell's match, and its length in samples.
    #[inline(always)]
    pub fn total(&self) -> (Complex32, f32) {
        let (mut sum, mut len) = (Complex32::ZERO, 0.0);
        for part in self.parts {
            (sum, len) = (sum + part.matches[form(self.earlier, self.later)], len + part.len);
        }
        (sum * self.turn, len)
    }
}

impl Prediction {
    /// The samples of the next `cells`, and enough more to fill the last vector.
    pub fn samples<'a>(&self, samples: &'a mut impl Samples, cells: usize) -> &'a [Complex32] {
        let (first, len) = (self.first_sample(), (cells as f32 * self.habits.period) as usize + 1);
        samples.get(first..first + len.next_multiple_of(LANES) as i64)
    }

    fn first_sample(&self) -> i64 {
        let whole = self.time as i64;
        whole + i64::from((whole as f64) < self.time)
    }
}

impl Cells {
    /// Matches `count` cells in what [`Prediction::samples`] gave. Samples are cut to `limit` first.
    #[inline(always)]
    pub fn of(samples: &[Complex32], expected: &Prediction, count: usize, limit: f32) -> Self {
        let Prediction { phase, carrier, habits, last_chip, .. } = *expected;
        let mut cells =
            Self { parts: [[Part::EMPTY; PARTS]; MAX_CELLS + 1], turns: [Complex32::ZERO; 4], last_chip, habits };
        for (turn, phase) in cells.turns.iter_mut().zip(habits.phases(1.0)) {
            *turn = phasor(-phase);
        }
        let (mut delay, chip_rate) = ((expected.first_sample() as f64 - expected.time) as f32, habits.period.recip());
        for samples in samples.as_chunks::<LANES>().0 {
            let (mut re, mut im) = ([[0.0; LANES]; 4], [[0.0; LANES]; 4]);
            let (mut times, mut places) = ([0.0; LANES], [0; LANES]);
            for lane in 0..LANES {
                let time = delay + lane as f32;
                let place = rounded(time * chip_rate * PARTS as f32 - 0.499);
                let level =
                    samples[lane] * lesser(limit / magnitude(samples[lane]), 1.0) * phasor(-phase - carrier * time);
                let [_, rising, falling, high] = habits.phases(time * chip_rate - (place / PARTS as i32) as f32);
                let steady = phasor(high);
                [re[0][lane], im[0][lane]] = parts_of(level * steady);
                [re[1][lane], im[1][lane]] = parts_of(level * phasor(-rising));
                [re[2][lane], im[2][lane]] = parts_of(level * phasor(-falling));
                [re[3][lane], im[3][lane]] = parts_of(level * steady.conj());
                (times[lane], places[lane]) = (time, place);
            }
            for lane in 0..LANES {
                let place = places[lane] as usize;
                let part =
                    &mut cells.parts.as_flattened_mut()[if place < count * PARTS { place } else { MAX_CELLS * PARTS }];
                for form in 0..4 {
                    part.matches[form] += Complex32::new(re[form][lane], im[form][lane]);
                }
                (part.len, part.times) = (part.len + 1.0, part.times + times[lane]);
            }
            delay += LANES as f32;
        }
        cells
    }

    /// The parts of each cell. Those beyond the cells that were matched are empty.
    #[inline(always)]
    pub fn parts(&self) -> &[[Part; PARTS]] {
        &self.parts[..MAX_CELLS]
    }

    /// The signal that was matched in the middle of `part`, for each form of `cell`.
    #[inline(always)]
    pub fn expected(&self, cell: usize, part: &Part) -> Matches {
        let mut signals = [Complex32::ZERO; 4];
        for (signal, phase) in
            signals.iter_mut().zip(self.habits.phases(part.time() / self.habits.period - cell as f32))
        {
            *signal = phasor(phase);
        }
        signals
    }

    /// Each whole cell's matches.
    #[inline(always)]
    pub fn matches(&self) -> [Matches; MAX_CELLS] {
        let mut sums = [[Complex32::ZERO; 4]; MAX_CELLS];
        for (sum, [a, b, c, d]) in sums.iter_mut().zip(&self.parts) {
            for (form, sum) in sum.iter_mut().enumerate() {
                *sum = (a.matches[form] + b.matches[form]) + (c.matches[form] + d.matches[form]);
            }
        }
        sums
    }

    /// The cells on the way through `chips`.
    #[inline(always)]
    pub fn along(&self, chips: &[bool]) -> impl Iterator<Item = Step<'_>> {
        let (mut earlier, mut turn) = (self.last_chip, Complex32::ONE);
        chips.iter().zip(&self.parts).map(move |(&later, parts)| {
            let step = Step { earlier, later, parts, turn };
            (earlier, turn) = (later, turn * self.turns[form(earlier, later)]);
            step
        })
    }
}

#[inline(always)]
fn parts_of(z: Complex32) -> [f32; 2] {
    [z.re, z.im]
}

#[cfg(test)]
mod tests {
    use super::super::model::STYLES;
    use super::*;
    use crate::simd::vectorised;
    use crate::tape::Tape;
    use crate::testing::noise;

    #[test]
    fn the_vectors_give_what_a_plain_loop_gives() {
        let habits = Habits { skew: 0.2, ..Habits::new(5.3, 0.6, STYLES[2]) };
        let expected = Prediction { time: 9.37, last_chip: true, phase: 1.0, carrier: -0.2, habits };
        let samples = noise(100, 1.0, 1);
        let mut plain = [Matches::default(); MAX_CELLS];
        for (index, sample) in samples.iter().enumerate().take(36).skip(10) {
            let time = index as f32 - 9.37;
            for (form, phase) in habits.phases((time / 5.3).fract()).into_iter().enumerate() {
                plain[(time / 5.3) as usize][form] += sample * Complex32::cis(0.2 * time - 1.0 - phase);
            }
        }
        let mut tape = Tape::holding(0, samples);
        let samples = expected.samples(&mut tape, 5);
        let found = vectorised(
            #[inline(always)]
            || Cells::of(samples, &expected, 5, f32::INFINITY).matches(),
        );
        assert!(found.as_flattened().iter().zip(plain.as_flattened()).all(|(a, b)| (a - b).norm() < 0.01));
    }
}
