//! Subtracts a strong signal with a steady envelope without decoding it: FSK at any rate, a chirp, another burst.
//!
//! Such a signal runs round a circle. Whatever is added moves each sample off the circle, and along it, and both by as
//! much and with the same spectrum. The first part can be read off. The second is mixed with the signal's own turning,
//! and a Wiener filter separates the two: it keeps each frequency as far as the first part has it too.

use std::f32::consts::TAU;

use num_complex::Complex32;

use super::gate::Gate;
use super::overlap::Cleaner;
use crate::math::{angle, blurred, complex_sum, lesser, magnitude, phasor, sum};
use crate::simd::vectorised;
use crate::spectrum::Transform;

/// About 0.6 ms. The filter is fitted anew to each frame, so it is wide only around the jumps of a chirp.
const LEN: usize = 256;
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

    /// Writes the signal in `frame` to `signal`, faded by `window`, unless it is off throughout.
    #[inline(always)]
    fn estimate(&mut self, frame: &[Complex32; LEN], window: &[f32; LEN], signal: &mut [Complex32; LEN]) -> Option<()> {
        let mut magnitudes = [0.0; LEN];
        magnitudes.iter_mut().zip(frame).for_each(|(size, &sample)| *size = magnitude(sample) + f32::MIN_POSITIVE);
        let gate = Gate::of(&magnitudes, self.amplitude);
        let radius = split(frame, &magnitudes, &gate.on, window, signal)?;
        self.transform.forward(signal);
        self.separate(signal);
        self.transform.inverse(signal);
        for index in 0..LEN {
            // Both parts have been faded, which is undone for the angle and kept for the amplitude.
            let shift = signal[index].im / (radius * (window[index] + LEAST_FADE));
            let size = gate.on[index] * (radius * window[index] + signal[index].re);
            // Where it switches, the whole sample is taken out.
            let silenced = frame[index] * (gate.switching[index] * window[index]);
            signal[index] = frame[index] * magnitudes[index].recip() * phasor(-shift) * size + silenced;
        }
        Some(())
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
        match (frame.first_chunk(), window.first_chunk(), unwanted.first_chunk_mut()) {
            (Some(frame), Some(window), Some(unwanted)) => vectorised(
                #[inline(always)]
                || self.estimate(frame, window, unwanted).is_some(),
            ),
            _ => false,
        }
    }
}

/// Writes each sample's distance from the circle and its step along it to `parts`, faded by `window`.
///
/// Returns the circle's radius, unless the signal is off throughout.
#[inline(always)]
fn split(
    frame: &[Complex32; LEN],
    magnitudes: &[f32; LEN],
    on: &[f32; LEN],
    window: &[f32; LEN],
    parts: &mut [Complex32; LEN],
) -> Option<f32> {
    let (mut weights, mut weighted, mut turns) = ([0.0; LEN], [0.0; LEN], [Complex32::ZERO; LEN]);
    for index in 1..LEN {
        weights[index] = on[index] * window[index];
        weighted[index] = weights[index] * magnitudes[index];
        turns[index] = frame[index] * frame[index - 1].conj() * weights[index];
    }
    let radius = Some(sum(&weighted) / sum(&weights)).filter(|radius| radius.is_finite())?;
    // Steps are counted from the usual one, so that they do not wrap.
    let usual = phasor(-angle(complex_sum(&turns)));
    for index in 0..LEN {
        parts[index] =
            Complex32::new(magnitudes[index] - radius, radius * angle(turns[index] * usual)) * weights[index];
    }
    Some(radius)
}

#[cfg(test)]
mod tests {
    use super::super::Overlap;
    use super::*;
    use crate::math::mean_power;
    use crate::modulator::{Noise, Transmitter};
    use crate::tape::Tape;
    use crate::testing::{RATE, add, noise, random_chips};

    #[test]
    fn a_chirp_goes_and_the_burst_under_it_stays_also_after_its_end() {
        let burst = Transmitter::ideal(100e3, 50e3).modulate(&random_chips(1000, 1), RATE, &mut Noise::new(1));
        let chirp = Vec::from_iter((-1000..1000).map(|time| Complex32::cis(0.0005 * (time * time) as f32)));
        let mut samples = noise(4000, 0.01, 2);
        add(&mut samples, 0, &burst, 1.0);
        add(&mut samples, 0, &chirp, 5.0);
        let mut peeled = Overlap::new(Peeler { amplitude: 5.0, ..Peeler::new() });
        let left = peeled.get(&mut Tape::holding(0, samples), 0..4000);
        let errors = Vec::from_iter(left.iter().zip(&burst).map(|(left, sent)| left - sent));
        let (under, after) = (mean_power(&errors[200..1900]), mean_power(&errors[2020..3900]));
        assert!(under < 0.25 && after < 0.012, "{under} {after}");
    }
}
