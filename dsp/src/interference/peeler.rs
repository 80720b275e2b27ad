//! Subtracts a strong signal with a steady envelope without decoding it: FSK at any rate, a chirp, another burst.
//!
//! Such a signal runs round a circle. Whatever is added moves each sample off the circle, and along it, and both by as
//! much and with the same spectrum. The first part can be read off. The second is mixed with the signal's own turning,
//! and a Wiener filter separates the two: it keeps each frequency as far as the first part has it too.

use std::f32::consts::TAU;

use num_complex::Complex32;

use super::overlap::Cleaner;
use crate::math::{angle, complex_sum, lesser, magnitude, phasor, sum};
use crate::simd::vectorised;
use crate::spectrum::Transform;

/// About 0.6 ms. The filter is fitted anew to each frame, so it is wide only around the jumps of a chirp.
const LEN: usize = 256;
/// The signal is off where the magnitude, averaged over so many samples, is less than this share of its amplitude.
const GATE_LEN: usize = 5;
const LEAST_SHARE: f32 = 0.65;
/// That must hold for so many such averages in a row, since a burst that beats with it makes short dips.
const GATE_COUNT: usize = 7;
/// So many samples on each side of where it switches are silenced, since its level there is unknown.
const EDGE_LEN: usize = 2;
/// Bins over which both spectra are averaged before they are compared.
const BLUR_BINS: usize = 7;
/// Such short averages scatter, so a frequency is kept whole up to this ratio between them.
const TOLERANCE: f32 = 1.5;
/// The amplitude itself may change as fast as the bins below this one, as it does on a filter's slope.
const FADING_BINS: usize = 3;
/// Keeps the window's ends from dividing by zero.
const LEAST_FADE: f32 = 0.02;

pub(crate) struct Peeler {
    /// About the amplitude of the signal. Where there is much less, it has ended and nothing is subtracted.
    pub amplitude: f32,
    transform: Transform,
    /// For each bin, what turns the spectrum of steps into that of their running sum.
    summing: Vec<Complex32>,
}

impl Peeler {
    pub fn new() -> Self {
        let summing = |bin: usize| match bin {
            0 => Complex32::ZERO,
            _ => (1.0 - Complex32::cis(-TAU * bin as f32 / LEN as f32)).inv(),
        };
        Self { amplitude: f32::INFINITY, transform: Transform::new(LEN), summing: (0..=LEN / 2).map(summing).collect() }
    }

    /// 1 where the signal is on, and 0 where it is off.
    #[inline(always)]
    fn gate(&self, magnitudes: &[f32; LEN]) -> [f32; LEN] {
        const LONG: usize = GATE_LEN * GATE_COUNT;
        let (short, least) = (blurred::<GATE_LEN, LEN>(magnitudes), LEAST_SHARE * GATE_LEN as f32 * self.amplitude);
        // The sums from each sample on. They start a little before the frame, so that each sample has one up to it too.
        let (mut long, mut gate) = ([0.0; LEN + LONG], [0.0; LEN]);
        for index in 0..=LEN - LONG {
            for step in 0..GATE_COUNT {
                long[LONG - 1 + index] += short[index + step * GATE_LEN + GATE_LEN / 2];
            }
        }
        let (first, last) = (long[LONG - 1], long[LEN - 1]);
        long[..LONG].fill(first);
        long[LEN..].fill(last);
        for (index, gate) in gate.iter_mut().enumerate() {
            let is_lasting = lesser(long[index], long[index + LONG - 1]) < least * GATE_COUNT as f32;
            *gate = f32::from(!(is_lasting & (short[index] < least)));
        }
        gate
    }

    /// Turns the spectrum of distances and steps into that of the amplitude's changes and the shifts along the circle.
    ///
    /// Both are pairs of real signals, held as the real and imaginary parts of one.
    #[inline(always)]
    fn separate(&self, bins: &mut [Complex32; LEN]) {
        const HALF: usize = LEN / 2 + 1;
        let (mut off, mut along) = ([Complex32::ZERO; HALF], [Complex32::ZERO; HALF]);
        let (mut off_powers, mut along_powers) = ([0.0; HALF], [0.0; HALF]);
        for bin in 0..HALF {
            let (upper, lower) = (bins[bin], bins[(LEN - bin) % LEN].conj());
            (off[bin], along[bin]) = (upper + lower, (upper - lower) * self.summing[bin]);
            (off_powers[bin], along_powers[bin]) = (off[bin].norm_sqr(), along[bin].norm_sqr());
        }
        let (off_powers, along_powers) =
            (blurred::<BLUR_BINS, HALF>(&off_powers), blurred::<BLUR_BINS, HALF>(&along_powers));
        off[FADING_BINS..].fill(Complex32::ZERO);
        for bin in 0..HALF {
            let kept = along[bin] * lesser(TOLERANCE * off_powers[bin] / along_powers[bin], 1.0);
            bins[(LEN - bin) % LEN] = (off[bin] - kept).conj() * (0.5 / LEN as f32);
            bins[bin] = (off[bin] + kept) * (0.5 / LEN as f32);
        }
    }
}

impl Cleaner for Peeler {
    const LEN: usize = LEN;

    fn find(&mut self, frame: &[Complex32], window: &[f32], unwanted: &mut [Complex32]) -> bool {
        let (Some(frame), Some(window), Some(bins)) =
            (frame.first_chunk::<LEN>(), window.first_chunk::<LEN>(), unwanted.first_chunk_mut::<LEN>())
        else {
            return false;
        };
        vectorised(
            #[inline(always)]
            || {
                let mut magnitudes = [0.0; LEN];
                magnitudes
                    .iter_mut()
                    .zip(frame)
                    .for_each(|(size, &sample)| *size = magnitude(sample) + f32::MIN_POSITIVE);
                let rough = self.gate(&magnitudes);
                let (mut gate, mut edges, reach) = (rough, [0.0; LEN], EDGE_LEN);
                for index in reach..LEN - reach {
                    edges[index] = (rough[index - reach] - rough[index + reach]).abs();
                    gate[index] *= 1.0 - edges[index];
                }
                let (mut weights, mut weighted, mut turns) = ([0.0; LEN], [0.0; LEN], [Complex32::ZERO; LEN]);
                for index in 1..LEN {
                    weights[index] = gate[index] * window[index];
                    weighted[index] = weights[index] * magnitudes[index];
                    turns[index] = frame[index] * frame[index - 1].conj() * weights[index];
                }
                let radius = sum(&weighted) / sum(&weights);
                if !radius.is_finite() {
                    return false;
                }
                // Steps are counted from the usual one, so that they do not wrap.
                let usual = phasor(-angle(complex_sum(&turns)));
                for index in 0..LEN {
                    let step = radius * angle(turns[index] * usual);
                    bins[index] = Complex32::new(magnitudes[index] - radius, step) * weights[index];
                }
                self.transform.forward(bins);
                self.separate(bins);
                self.transform.inverse(bins);
                for index in 0..LEN {
                    // Both parts have been faded, which is undone for the angle and made up for in the amplitude.
                    let shift = bins[index].im / (radius * (window[index] + LEAST_FADE));
                    let size = gate[index] * (radius * window[index] + bins[index].re);
                    bins[index] = frame[index] * phasor(-shift) * (size / magnitudes[index])
                        + frame[index] * (edges[index] * window[index]);
                }
                true
            },
        )
    }
}

/// The sum of the `COUNT` values around each. The first and last sums stand in for those beyond.
#[inline(always)]
fn blurred<const COUNT: usize, const LEN: usize>(values: &[f32; LEN]) -> [f32; LEN] {
    let (mut sums, reach) = ([0.0; LEN], COUNT / 2);
    for index in reach..LEN - reach {
        for step in 0..COUNT {
            sums[index] += values[index - reach + step];
        }
    }
    let (first, last) = (sums[reach], sums[LEN - reach - 1]);
    sums[..reach].fill(first);
    sums[LEN - reach..].fill(last);
    sums
}
