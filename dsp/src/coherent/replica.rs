//! A copy of a burst whose chips and their times are known, fitted to what was heard.
//!
//! The copy has to be right to about one part in twenty, which is more than the tracker's model gives. So the model is
//! only the start, and four kinds of error are then fitted away, each too slow or too regular to be another burst.

use std::f32::consts::TAU;
use std::ops::Range;

use num_complex::Complex32;

use super::model::{Habits, form, part};
use crate::math::{angle, magnitude, mean_power, phasor, silence_non_numbers, wrap};
use crate::simd::vectorised;

/// Chips on each side over which timing and amplitude are averaged.
const TIMING_CHIPS: usize = 36;
const AMPLITUDE_CHIPS: usize = 48;
/// Samples over which the phase is averaged on each side: at first, and at least and at most once its noise is known.
const FIRST_MEMORY: f32 = 24.0;
const MEMORIES: (f32, f32) = (3.0, 64.0);
/// Samples in the blocks that show how the phase wanders.
const BLOCK_LEN: usize = 16;
/// The least wander per sample that is assumed: that of a carrier 20 Hz wide.
const LEAST_WANDER: f32 = TAU * 20.0 / 400e3;
/// Places within a cell for which the edges' true shape is learnt.
const PLACES: usize = 8;
/// Starting from so many samples that agree with the model keeps a rare place from following the noise.
const PRIOR_SAMPLES: f32 = 12.0;
/// A sample near an end counts as the burst's if subtracting it gains this share of the burst's power.
const LEAST_GAIN: f32 = 0.05;

#[derive(Clone)]
pub(super) struct Replica {
    /// At the amplitude 1, and without the carrier's wander.
    samples: Vec<Complex32>,
    /// For each sample: its three nearest chips and its place in the cell, as one number.
    contexts: Vec<u8>,
    /// For each sample: how its phase changes if the chips come one sample later.
    slopes: Vec<f32>,
    period: f32,
}

impl Replica {
    /// What the model says, from the first sample after `times[0]` on.
    pub fn new(chips: &[bool], times: &[f64], habits: Habits, carrier: f32) -> Self {
        let mut copy = Self { samples: Vec::new(), contexts: Vec::new(), slopes: Vec::new(), period: habits.period };
        let (mut phase, mut index) = (0.0, times[0].ceil());
        for cell in 1..chips.len() {
            let (earlier, later) = (chips[cell - 1], chips[cell]);
            let habits = Habits { period: (times[cell] - times[cell - 1]) as f32, ..habits };
            let (form, chip_rate) = (form(earlier, later), habits.period.recip());
            let context = (usize::from(chips[cell.saturating_sub(2)]) << 2 | form) * PLACES;
            while index < times[cell] {
                let time = (index - times[cell - 1]) as f32;
                let x = time * chip_rate;
                copy.samples.push((phase + carrier * time + habits.phases(x)[form]).into());
                copy.contexts.push((context + ((x * PLACES as f32) as usize).min(PLACES - 1)) as u8);
                copy.slopes.push(habits.slopes(earlier, later, x)[part::TIME]);
                index += 1.0;
            }
            phase = wrap(phase + carrier * habits.period + habits.phases(1.0)[form]);
        }
        vectorised(
            #[inline(always)]
            || copy.samples.iter_mut().for_each(|sample| *sample = phasor(sample.re)),
        );
        copy
    }

    pub fn len(&self) -> usize {
        self.samples.len()
    }

    /// The copy that fits `heard` best. The burst is known to fill the samples `sure`, and may end anywhere outside.
    pub fn fitted(mut self, heard: &[Complex32], sure: Range<usize>) -> Vec<Complex32> {
        let mut gains = self.gains(&self.matches(heard), FIRST_MEMORY);
        let burst = self.extent(heard, &gains, sure);
        self.samples[..burst.start].fill(Complex32::ZERO);
        self.samples[burst.end..].fill(Complex32::ZERO);
        vectorised(
            #[inline(always)]
            || {
                for (gain, x) in gains.iter_mut().zip(heard) {
                    *gain = x * gain.conj() / (gain.norm_sqr() + f32::MIN_POSITIVE);
                }
            },
        );
        let level = gains;
        self.fit_shape(&level);
        self.fit_timing(&level);
        let matches = self.matches(heard);
        let gains = self.gains(&matches, best_memory(&matches[burst]));
        self.samples.iter_mut().zip(gains).for_each(|(sample, gain)| *sample *= gain);
        silence_non_numbers(&mut self.samples);
        self.samples
    }

    fn reach(&self, chips: usize) -> usize {
        (chips as f32 * self.period) as usize
    }

    fn matches(&self, heard: &[Complex32]) -> Vec<Complex32> {
        heard.iter().zip(&self.samples).map(|(x, copy)| x * copy.conj()).collect()
    }

    /// Phase noise, a drifting carrier and fading. The phase changes much faster than the amplitude.
    fn gains(&self, matches: &[Complex32], memory: f32) -> Vec<Complex32> {
        let (mut gains, kept) = (matches.to_vec(), memory / (memory + 1.0));
        let mut sum = Complex32::ZERO;
        for gain in &mut gains {
            sum = sum * kept + *gain;
            *gain = sum;
        }
        sum = Complex32::ZERO;
        for (gain, matched) in gains.iter_mut().zip(matches).rev() {
            *gain += sum * kept;
            sum = sum * kept + matched;
        }
        vectorised(
            #[inline(always)]
            || gains.iter_mut().for_each(|gain| *gain *= (magnitude(*gain) + f32::MIN_POSITIVE).recip()),
        );
        let terms = gains.iter().zip(matches).zip(&self.samples);
        let terms = terms.map(|((gain, matched), copy)| Complex32::new((matched * gain.conj()).re, copy.norm_sqr()));
        let sums = sliding_sums(terms.collect(), self.reach(AMPLITUDE_CHIPS));
        gains.iter_mut().zip(sums).for_each(|(gain, sum)| *gain *= sum.re / (sum.im + f32::MIN_POSITIVE));
        gains
    }

    /// The true shape of the edges, and what filters did to it: one factor for each context.
    fn fit_shape(&mut self, level: &[Complex32]) {
        let mut sums = [(Complex32::from(PRIOR_SAMPLES), PRIOR_SAMPLES); 8 * PLACES];
        for ((x, copy), &context) in level.iter().zip(&self.samples).zip(&self.contexts) {
            sums[usize::from(context)].0 += x * copy.conj();
            sums[usize::from(context)].1 += copy.norm_sqr();
        }
        let factors = sums.map(|(shared, own)| shared / own);
        self.samples.iter_mut().zip(&self.contexts).for_each(|(x, &context)| *x *= factors[usize::from(context)]);
    }

    /// What the tracker missed of the chip clock: one slowly changing delay.
    fn fit_timing(&mut self, level: &[Complex32]) {
        let terms = level.iter().zip(&self.samples).zip(&self.slopes);
        let terms =
            terms.map(|((x, copy), slope)| Complex32::new((x * copy.conj()).im, copy.norm_sqr() * slope) * slope);
        let sums = sliding_sums(terms.collect(), self.reach(TIMING_CHIPS));
        vectorised(
            #[inline(always)]
            || {
                for ((sample, slope), sum) in self.samples.iter_mut().zip(&self.slopes).zip(&sums) {
                    *sample *= phasor(slope * (sum.re / (sum.im.abs() + f32::MIN_POSITIVE)).clamp(-1.0, 1.0));
                }
            },
        );
    }

    /// Where the burst begins and ends: as far out as subtracting it leaves the other burst's envelope steadier.
    fn extent(&self, heard: &[Complex32], gains: &[Complex32], sure: Range<usize>) -> Range<usize> {
        let len = self.reach(AMPLITUDE_CHIPS).min(sure.len());
        let left = |index: usize| magnitude(heard[index] - self.samples[index] * gains[index]);
        let count = |inside: Range<usize>, outwards: &mut dyn Iterator<Item = usize>| {
            let (own, other) = (mean_power(&gains[inside.clone()]), inside.map(left).sum::<f32>() / len.max(1) as f32);
            let sums = outwards.scan(0.0, |sum, index| {
                *sum += (magnitude(heard[index]) - other).powi(2) - (left(index) - other).powi(2) - LEAST_GAIN * own;
                Some(*sum)
            });
            sums.zip(1..).fold((0.0, 0), |best, next| if next.0 > best.0 { next } else { best }).1
        };
        let before = count(sure.start..sure.start + len, &mut (0..sure.start).rev());
        sure.start - before..sure.end + count(sure.end - len..sure.end, &mut (sure.end..heard.len()))
    }
}

/// The memory with which the phase of `matches` is followed best: the root of its noise over its wander.
///
/// Noise and other bursts move magnitude and phase alike, so what the phase moves more is the carrier's own wander.
fn best_memory(matches: &[Complex32]) -> f32 {
    let blocks = Vec::from_iter(matches.chunks_exact(BLOCK_LEN).map(|block| block.iter().sum::<Complex32>()));
    let change = |pair: &[Complex32]| {
        let (earlier, later) = (magnitude(pair[0]), magnitude(pair[1]));
        (2.0 * (later - earlier) / (later + earlier + f32::MIN_POSITIVE), angle(pair[1] * pair[0].conj()))
    };
    let mut changes = Vec::from_iter(blocks.windows(2).map(change));
    let mean = |changes: &[(f32, f32)], value: fn(&(f32, f32)) -> f32| {
        changes.iter().map(value).sum::<f32>() / changes.len().max(1) as f32
    };
    let drift = mean(&changes, |change| change.1);
    changes.iter_mut().for_each(|change| change.1 -= drift);
    let wander = 1.5 * mean(&changes, |change| change.1.powi(2) - change.0.powi(2)) / BLOCK_LEN as f32;
    // The copy matters most where the other burst is, which is where the magnitude moves most.
    let noisiest = changes.chunks(32).map(|some| mean(some, |change| change.0.powi(2))).fold(0.0, f32::max);
    (noisiest * BLOCK_LEN as f32 / 2.0 / wander.max(LEAST_WANDER)).sqrt().clamp(MEMORIES.0, MEMORIES.1)
}

/// The sum of `values` within `reach` of each.
pub(super) fn sliding_sums(mut values: Vec<Complex32>, reach: usize) -> Vec<Complex32> {
    let padded = [&vec![Complex32::ZERO; reach][..], &values, &vec![Complex32::ZERO; reach]].concat();
    let mut sum: Complex32 = padded[..2 * reach].iter().sum();
    for ((value, leaving), entering) in values.iter_mut().zip(&padded).zip(&padded[2 * reach..]) {
        *value = sum + entering;
        sum += entering - leaving;
    }
    values
}
