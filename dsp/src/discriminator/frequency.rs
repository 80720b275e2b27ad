//! The FSK discriminator: frequency is the angle that the signal turns from one sample to the next.

use num_complex::Complex32;

use crate::math::angle;
use crate::simd::vectorised;

/// The frequency between each two `samples` in radians per sample, cut to ±`limit`.
pub(super) fn discriminate(samples: &[Complex32], limit: f32, frequencies: &mut Vec<f32>) {
    frequencies.resize(samples.len() - 1, 0.0);
    vectorised(
        #[inline(always)]
        || {
            for ((frequency, earlier), later) in frequencies.iter_mut().zip(samples).zip(&samples[1..]) {
                *frequency = angle(later * earlier.conj()).max(-limit).min(limit);
            }
        },
    );
}

/// The middle of the spectrum of `samples`. Stronger samples count for more, so silence around a burst does not.
pub(super) fn mean(samples: &[Complex32]) -> f32 {
    angle(samples.windows(2).map(|pair| pair[1] * pair[0].conj()).sum())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::tone;

    #[test]
    fn a_tone_gives_its_frequency_up_to_the_limit() {
        let mut frequencies = Vec::new();
        for (sent, expected) in [(0.4, 0.4), (-0.9, -0.9), (2.5, 1.0)] {
            discriminate(&tone(40, sent), 1.0, &mut frequencies);
            assert!(frequencies.len() == 39 && frequencies.iter().all(|found| (found - expected).abs() < 0.005));
            assert!((mean(&tone(40, sent)) - sent as f32).abs() < 0.005);
        }
    }
}
