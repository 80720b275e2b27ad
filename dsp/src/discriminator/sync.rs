//! The sync search: where, and at which chip rate, do the levels look like the sync word?
//!
//! It uses the correlation coefficient, which ignores the levels' mean and size. So it needs to know neither carrier
//! nor deviation, and the straight line that it fits gives both.

use crate::simd::vectorised;
use crate::waveform::{Grid, Sampled, sign};

/// Neighbouring rates drift apart by this many chips over the pattern.
const RATE_STEP_CHIPS: f32 = 0.5;

pub(super) struct SyncSearch {
    /// The chips as ±1, last first, less their mean.
    pattern: Vec<f32>,
    mean: f32,
    energy: f32,
    least_correlation: f32,
    periods: Vec<f32>,
    /// Per position: the sums of the levels, of their squares, and of their products with the pattern.
    sums: [Vec<f32>; 3],
}

impl SyncSearch {
    pub fn new(waveform: &Sampled, preamble: &[bool], least_correlation: f32) -> Self {
        let signs: Vec<f32> = preamble.iter().chain(&waveform.sync_word).rev().map(|&chip| sign(chip)).collect();
        let mean = signs.iter().sum::<f32>() / signs.len() as f32;
        let pattern: Vec<f32> = signs.iter().map(|sign| sign - mean).collect();
        let step = RATE_STEP_CHIPS / pattern.len() as f32;
        let steps = (waveform.rate_tolerance / step).round() as i32;
        Self {
            periods: (-steps..=steps).map(|index| waveform.period / (1.0 + index as f32 * step)).collect(),
            energy: pattern.iter().map(|chip| chip * chip).sum(),
            sums: Default::default(),
            pattern,
            mean,
            least_correlation,
        }
    }

    /// How many levels it needs before the first position.
    pub fn reach(&self) -> usize {
        (self.periods[0] * self.pattern.len() as f32) as usize + 1
    }

    /// The best match whose last chip lies in `levels`, from [`Self::reach`] on.
    pub fn best(&mut self, levels: &[f32]) -> Option<Grid> {
        let (reach, count) = (self.reach(), self.pattern.len() as f32);
        let (mut best, mut least) = (None, self.least_correlation.powi(2) * self.energy);
        for index in 0..self.periods.len() {
            let period = self.periods[index];
            self.correlate(levels, period);
            let [sums, squares, products] = &self.sums;
            for (position, ((&sum, &square), &product)) in sums.iter().zip(squares).zip(products).enumerate() {
                // Rounding must not turn a steady level into a pattern.
                let spread = (square - sum * sum / count).max(1e-4 * square);
                if product * product.abs() > least * spread {
                    least = product * product / spread;
                    let deviation = product / self.energy;
                    let carrier = sum / count - deviation * self.mean;
                    best = Some(Grid { time: (reach + position) as f64, period, carrier, deviation });
                }
            }
        }
        best
    }

    fn correlate(&mut self, levels: &[f32], period: f32) {
        let reach = self.reach();
        for sums in &mut self.sums {
            sums.clear();
            sums.resize(levels.len() - reach, 0.0);
        }
        let [sums, squares, products] = &mut self.sums;
        vectorised(
            #[inline(always)]
            || {
                for (back, chip) in self.pattern.iter().enumerate() {
                    let levels = &levels[reach - (back as f32 * period + 0.5) as usize..];
                    let all = sums.iter_mut().zip(squares.iter_mut()).zip(products.iter_mut());
                    for (((sum, square), product), level) in all.zip(levels) {
                        *sum += level;
                        *square += level * level;
                        *product += level * chip;
                    }
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{OPENING, framed, sampled};

    fn search(chips: &[bool], period: f32) -> Option<Grid> {
        let level = |index: usize| 0.3 + 0.7 * sign(chips[(index as f32 / period) as usize]);
        let levels: Vec<f32> = (0..(chips.len() as f32 * period) as usize).map(level).collect();
        SyncSearch::new(&sampled(), &[false, true].repeat(4), 0.8).best(&levels)
    }

    #[test]
    fn it_gives_place_rate_carrier_and_deviation() {
        let found = search(&framed(&[]), 4.4).unwrap();
        assert_eq!((found.time / 4.4) as usize, OPENING - 1);
        assert!((found.period - 4.4).abs() < 0.25, "{found:?}");
        assert!((found.carrier - 0.3).abs() < 0.01 && (found.deviation - 0.7).abs() < 0.01);
    }

    #[test]
    fn preamble_and_carrier_are_no_sync_word() {
        assert!(search(&[false, true].repeat(40), 4.0).is_none() && search(&[true; 80], 4.0).is_none());
    }
}
