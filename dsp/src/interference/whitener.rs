//! A filter against interference that is no pure tone, such as a neighbour at the channel's edge.
//!
//! It turns down each frequency at which the quiet channel was much louder than its noise. That also bends a burst
//! which lies there, so it is used only while there is such a frequency.

use std::f32::consts::TAU;

use num_complex::Complex32;

use crate::math::{hann, median, phasor};
use crate::simd::convolve;
use crate::spectrum::Spectrum;
use crate::tape::Samples;

/// Bins and taps. The narrowest stop band is then about 15 kHz wide.
const LEN: usize = 128;
/// A bin this far above the median holds interference. A weak burst that slipped into the survey stays below it.
const LEAST_RATIO: f32 = 12.0;
/// It is turned down by its ratio to the median, to this power: a little more than makes it level.
const STEEPNESS: f32 = 0.6;
/// The taps' window blurs the gains by this many bins, so a stop band is widened as much.
const BLUR_BINS: usize = 1;

pub(crate) struct Whitener {
    spectrum: Spectrum,
    /// Empty while there is nothing to turn down.
    taps: Vec<Complex32>,
}

impl Whitener {
    pub fn new(sample_rate: f64) -> Self {
        Self { spectrum: Spectrum::new(sample_rate, LEN), taps: Vec::new() }
    }

    /// Fits the filter to the interference in `quiet`.
    pub fn survey(&mut self, quiet: &[Complex32]) {
        let mut powers = [0.0; LEN];
        let frames = quiet.windows(LEN).step_by(LEN / 2);
        frames.for_each(|frame| {
            powers.iter_mut().zip(self.spectrum.of(frame)).for_each(|(power, bin)| *power += bin.norm_sqr())
        });
        let noise = median(&mut powers.clone());
        self.taps.clear();
        if powers.iter().all(|power| *power <= LEAST_RATIO * noise) {
            return;
        }
        let gains: [f32; LEN] = std::array::from_fn(|bin| {
            let loudest =
                (LEN - BLUR_BINS..=LEN + BLUR_BINS).map(|step| powers[(bin + step) % LEN]).fold(0.0, f32::max);
            if loudest > LEAST_RATIO * noise { (noise / loudest).powf(STEEPNESS) } else { 1.0 }
        });
        // The inverse transform of the gains, centred so that there is no delay.
        let middle = (LEN / 2) as f32;
        self.taps.extend((0..LEN).map(|tap| {
            let turn = |bin: usize| phasor(-TAU * (bin as f32 - middle) * (tap as f32 - middle) / LEN as f32);
            gains.iter().enumerate().map(|(bin, gain)| turn(bin) * gain).sum::<Complex32>() * hann(tap, LEN)
                / LEN as f32
        }));
    }

    /// How many samples it needs on either side of an output.
    pub fn reach(&self) -> i64 {
        self.taps.len() as i64 / 2
    }

    /// Fills `output` from index `first` on.
    pub fn run(&self, input: &mut impl Samples, first: i64, output: &mut [Complex32]) {
        let input = input.get(first - self.reach()..first + output.len() as i64 + self.reach());
        if self.taps.is_empty() { output.copy_from_slice(input) } else { convolve(input, &self.taps, 1, output) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modulator::{Noise, Transmitter};
    use crate::tape::Tape;
    use crate::testing::{RATE, add, noise, power, random_chips, tone};

    #[test]
    fn a_neighbour_goes_and_a_tone_elsewhere_stays_as_it_is() {
        let neighbour = Transmitter { offset_hz: 150e3, ..Transmitter::ideal(9600.0, 10e3) };
        let mut samples = noise(4000, 1.0, 1);
        add(&mut samples, 0, &neighbour.modulate(&random_chips(100, 1), RATE, &mut Noise::new(1)), 15.0);
        let (mut whitener, mut output) = (Whitener::new(RATE), [Complex32::ZERO; 1000]);
        whitener.survey(&samples[..1024]);
        whitener.run(&mut Tape::holding(0, samples), 2000, &mut output);
        assert!(power(&output) < 2.0, "{}", power(&output));
        whitener.run(&mut Tape::holding(0, tone(4000, -0.7)), 2000, &mut output);
        assert!(output.iter().zip(&tone(3000, -0.7)[2000..]).all(|(found, sent)| (found - sent).norm() < 0.03));
    }

    #[test]
    fn noise_alone_is_left_alone() {
        let mut whitener = Whitener::new(RATE);
        whitener.survey(&noise(1024, 1.0, 1));
        assert_eq!(whitener.reach(), 0);
    }
}
