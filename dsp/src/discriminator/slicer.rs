//! The slicer: from a chip's level to the odds that it is a one.
//!
//! For two levels ±d in Gaussian noise of variance v, the logarithm of those odds is 2·d·level / v. All three are
//! learnt from the chips themselves.

use crate::waveform::sign;

/// The estimates start as if from the chips of the sync search, and end up averaged over this many.
const FIRST_CHIPS: f32 = 16.0;
const MOST_CHIPS: f32 = 96.0;
/// A discriminator's noise has clicks, which look as sure as any chip. So no chip is given more nats than this.
const MOST_CONFIDENCE: f32 = 7.0;

pub(super) struct Slicer {
    middle: f32,
    deviation: f32,
    variance: f32,
    chips: f32,
}

impl Slicer {
    pub fn new(middle: f32, deviation: f32) -> Self {
        Self { middle, deviation, variance: 0.2 * deviation * deviation, chips: FIRST_CHIPS }
    }

    pub fn middle(&self) -> f32 {
        self.middle
    }

    pub fn deviation(&self) -> f32 {
        self.deviation
    }

    /// `level` on a scale where a one is +1 and a zero −1.
    pub fn scaled(&self, level: f32) -> f32 {
        (level - self.middle) / self.deviation
    }

    pub fn slice(&mut self, level: f32) -> f32 {
        let level = level - self.middle;
        let confidence = 2.0 * self.deviation * level
            / self.variance.max(1e-4 * self.deviation * self.deviation).max(f32::MIN_POSITIVE);

        let decided = sign(level > 0.0);
        let error = level - decided * self.deviation;
        self.chips = MOST_CHIPS.min(self.chips + 1.0);
        self.middle += error / self.chips;
        self.deviation = (self.deviation + decided * error / self.chips).max(1e-30);
        self.variance += (error * error - self.variance) / self.chips;
        MOST_CONFIDENCE * (confidence / MOST_CONFIDENCE).tanh()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, random_chips};

    #[test]
    fn it_finds_the_levels_and_doubts_what_lies_between() {
        let mut slicer = Slicer::new(0.0, 0.8);
        for (chip, noise) in random_chips(600, 1).into_iter().zip(noise(600, 0.08, 2)) {
            assert_eq!(slicer.slice(0.2 + sign(chip) + noise.re) > 0.0, chip);
        }
        assert!((slicer.middle() - 0.2).abs() < 0.05 && (slicer.deviation() - 1.0).abs() < 0.05);
        assert!(slicer.slice(slicer.middle() + 0.01) < 1.0 && slicer.slice(-0.8) < -6.0);
    }
}
