//! Tuning and channel filter: moves one frequency to zero and removes what lies far from it.
//!
//! Shifting the filter up to the signal is the same as shifting the signal down to the filter, and leaves the
//! oscillator to run at the lower, output rate.

use std::f64::consts::{PI, TAU};

use num_complex::Complex32;

use crate::math::phasor;
use crate::simd::{TAP_MULTIPLE, Taps, convolve, vectorised};
use crate::tape::Samples;

#[derive(Clone, Debug)]
pub(crate) struct Tuner {
    low_pass: Vec<f32>,
    taps: Taps,
    decimation: usize,
    /// In radians per input sample.
    frequency: f64,
}

impl Tuner {
    /// Passes up to `pass` and is 53 dB down from `stop`, both in cycles per input sample. It starts tuned to zero.
    pub fn new(pass: f64, stop: f64, decimation: usize) -> Self {
        // A sinc under a Hamming window, whose slope is 3.3 / taps wide.
        let len = ((3.3 / (stop - pass)) as usize).next_multiple_of(TAP_MULTIPLE);
        // At the lowest rates the whole band is wanted, and the filter does nothing.
        let width = (pass + stop).min(1.0);
        let tap = |index: usize| {
            let x = index as f64 - (len / 2) as f64;
            let sinc = if x == 0.0 { width } else { (PI * width * x).sin() / (PI * x) };
            sinc * (0.54 + 0.46 * (TAU * x / len as f64).cos())
        };
        let gain: f64 = (0..len).map(tap).sum();
        let low_pass: Vec<f32> = (0..len).map(|index| (tap(index) / gain) as f32).collect();
        let mut tuner = Self { taps: Taps::default(), low_pass, decimation, frequency: 0.0 };
        tuner.tune(0.0);
        tuner
    }

    /// `frequency` is in radians per input sample.
    pub fn tune(&mut self, frequency: f64) {
        self.frequency = frequency;
        let places = (-self.reach()..).zip(&self.low_pass);
        self.taps.set(places.map(|(x, &weight)| phasor((-frequency * x as f64) as f32) * weight));
    }

    /// How many input samples it needs on either side of an output.
    pub fn reach(&self) -> i64 {
        self.low_pass.len() as i64 / 2
    }

    pub fn decimation(&self) -> i64 {
        self.decimation as i64
    }

    /// Fills `output` from index `first` on. Output n lies at input n × decimation: there is no delay to allow for.
    pub fn run(&self, input: &mut impl Samples, first: i64, output: &mut [Complex32]) {
        let start = first * self.decimation() - self.reach();
        let len = output.len() * self.decimation + self.taps.len();
        convolve(input.get(start..start + len as i64), &self.taps, self.decimation, output);

        let step = (-self.frequency * self.decimation as f64) % TAU;
        let (phase, step) = (((step * first as f64) % TAU) as f32, step as f32);
        vectorised(
            #[inline(always)]
            || {
                for (index, sample) in output.iter_mut().enumerate() {
                    *sample *= phasor(phase + step * index as i32 as f32);
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tape::Tape;
    use crate::testing::tone;

    fn output_for(cycles_per_sample: f64) -> [Complex32; 50] {
        let mut tuner = Tuner::new(0.1, 0.16, 4);
        tuner.tune(0.2 * TAU);
        let mut output = [Complex32::ZERO; 50];
        tuner.run(&mut Tape::holding(0, tone(1000, cycles_per_sample * TAU)), 20, &mut output);
        output
    }

    #[test]
    fn a_tone_in_the_channel_keeps_its_level_and_phase() {
        let expected = &tone(70, 4.0 * 0.09 * TAU)[20..];
        assert!(output_for(0.29).iter().zip(expected).all(|(found, expected)| (found - expected).norm() < 0.01));
    }

    #[test]
    fn a_tone_outside_is_50_db_down() {
        for frequency in [0.365, 0.4, 0.0, -0.2] {
            assert!(output_for(frequency).iter().all(|sample| sample.norm() < 0.003), "{frequency}");
        }
    }
}
