//! Whether samples look like those of a working receiver.

use std::fmt;

use crate::radio::Complex32;

/// One sample in so many is looked at: enough for a verdict, at no cost that shows. A prime, so that no tone hides.
const STRIDE: usize = 251;
/// Samples that vary less than this do not vary at all.
const FLAT_DBFS: f64 = -100.0;
/// Noise below this hardly moves the last bit of an 8-bit converter.
const LOW_DBFS: f64 = -45.0;
/// What an 8-bit converter's highest and lowest codes reach.
const FULL_SCALE: f32 = 0.99;
/// A near meter clips for a moment, and is heard all the same. More than this share is too much gain.
const CLIPPED_SHARE: f64 = 0.05;

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::source) struct Level {
    count: u64,
    clipped: u64,
    sum: [f64; 2],
    sum_of_squares: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::source) enum Verdict {
    Flat,
    Low { dbfs: f64 },
    Normal { dbfs: f64 },
    Clipped { share: f64 },
}

impl Level {
    pub(in crate::source) fn add<T: Copy>(&mut self, samples: &[T], value: impl Fn(T) -> Complex32) {
        for sample in samples.iter().step_by(STRIDE).copied().map(value).filter(|sample| sample.is_finite()) {
            let [re, im] = [sample.re, sample.im].map(f64::from);
            self.count += 1;
            self.clipped += u64::from(sample.re.abs().max(sample.im.abs()) >= FULL_SCALE);
            self.sum = [self.sum[0] + re, self.sum[1] + im];
            self.sum_of_squares += re * re + im * im;
        }
    }

    /// A constant offset does not count: every dongle has one.
    pub(in crate::source) fn verdict(&self) -> Verdict {
        let count = self.count.max(1) as f64;
        let variance = self.sum_of_squares / count - self.sum.iter().map(|sum| (sum / count).powi(2)).sum::<f64>();
        match (10.0 * variance.max(0.0).log10(), self.clipped as f64 / count) {
            (..FLAT_DBFS, _) => Verdict::Flat,
            (_, share @ CLIPPED_SHARE..) => Verdict::Clipped { share },
            (dbfs @ ..LOW_DBFS, _) => Verdict::Low { dbfs },
            (dbfs, _) => Verdict::Normal { dbfs },
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Flat => write!(f, "the level is flat"),
            Self::Low { dbfs } => write!(f, "the level is low ({dbfs:.0} dBFS)"),
            Self::Normal { dbfs } => write!(f, "the level is normal ({dbfs:.0} dBFS)"),
            Self::Clipped { share } => write!(f, "the level is clipped ({:.0}% of the samples)", 100.0 * share),
        }
    }
}

#[cfg(test)]
mod tests {
    use wmbus_dsp::modulator::Noise;

    use super::*;

    fn verdict(offset: f32, power: f32) -> Verdict {
        let (mut level, mut samples) = (Level::default(), vec![Complex32::new(offset, offset); 200_000]);
        Noise::new(1).add_to(&mut samples, power);
        level.add(&samples, |sample| sample);
        level.verdict()
    }

    #[test]
    fn each_kind_of_level_is_told_apart_whatever_the_offset() {
        for offset in [0.0, -1.0, 0.004, f32::NAN] {
            assert_eq!(verdict(offset, 0.0), Verdict::Flat);
        }
        assert!(matches!(verdict(0.1, 1e-5), Verdict::Low { dbfs: -50.5..-49.5 }));
        assert!(matches!(verdict(0.1, 1e-3), Verdict::Normal { dbfs: -30.5..-29.5 }));
        assert!(matches!(verdict(0.0, 1.0), Verdict::Clipped { .. }));
    }
}
