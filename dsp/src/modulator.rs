//! An FSK transmitter with the faults of real ones, and noise to go with it.

use std::f64::consts::TAU;

use num_complex::Complex32;

use crate::math::phasor;

/// How the frequency gets from one tone to the other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// At once.
    Square,
    /// Through a Gaussian filter.
    Gaussian {
        /// The filter's bandwidth times the chip time.
        bt: f64,
    },
    /// Through a synthesiser's loop that overshoots, and rings at about the chip rate.
    Ringing {
        /// The loop's damping factor, below 1.
        damping: f64,
    },
}

/// One transmitter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transmitter {
    /// Chips per second, in the middle of the burst.
    pub chip_rate: f64,
    /// The distance of each tone from the carrier.
    pub deviation_hz: f64,
    /// The carrier's distance from the centre of the samples.
    pub offset_hz: f64,
    /// The shape of its edges.
    pub shape: Shape,
    /// How late rising edges come, in chips.
    pub skew: f64,
    /// The share by which the chip rate grows from the first chip to the last.
    pub rate_drift: f64,
    /// How far the carrier rises in that time.
    pub carrier_drift_hz: f64,
    /// The width that phase noise gives the carrier.
    pub linewidth_hz: f64,
}

impl Transmitter {
    /// A faultless transmitter at the centre.
    pub fn ideal(chip_rate: f64, deviation_hz: f64) -> Self {
        Self {
            chip_rate,
            deviation_hz,
            offset_hz: 0.0,
            shape: Shape::Square,
            skew: 0.0,
            rate_drift: 0.0,
            carrier_drift_hz: 0.0,
            linewidth_hz: 0.0,
        }
    }

    /// The burst that carries `chips`, with the amplitude 1.
    pub fn modulate(&self, chips: &[bool], sample_rate: f64, noise: &mut Noise) -> Vec<Complex32> {
        // Shaped at 16 or more points per chip, so that it also holds at one sample per chip.
        let fine = (16.0 * self.chip_rate / sample_rate).ceil();
        let levels = self.shaped(self.levels(chips, fine * sample_rate), fine * sample_rate / self.chip_rate);
        let jitter = (TAU * self.linewidth_hz / sample_rate).sqrt();
        let (count, mut phase) = (levels.len() as f64 / fine, noise.phase());
        let sample = |(index, levels): (usize, &[f64])| {
            let drift_hz = self.carrier_drift_hz * (index as f64 / count - 0.5);
            let hz = self.offset_hz + drift_hz + self.deviation_hz * levels.iter().sum::<f64>() / fine;
            phase += TAU * hz / sample_rate + jitter * f64::from(noise.normal());
            phase -= TAU * f64::from((phase / TAU) as i32);
            phasor(phase as f32)
        };
        levels.chunks_exact(fine as usize).enumerate().map(sample).collect()
    }

    /// The mean of ±1 over each step of time.
    fn levels(&self, chips: &[bool], steps_per_s: f64) -> Vec<f64> {
        let (mut levels, mut on_time, mut from) = (Vec::new(), 0.0, 0.0);
        for (index, &chip) in chips.iter().enumerate() {
            let rate = self.chip_rate * (1.0 + self.rate_drift * (index as f64 / chips.len() as f64 - 0.5));
            on_time += steps_per_s / rate;
            let rises = !chip && chips.get(index + 1) == Some(&true);
            let to: f64 = on_time + if rises { self.skew * steps_per_s / rate } else { 0.0 };
            levels.resize(to.ceil() as usize, 0.0);
            for (step, level) in levels.iter_mut().enumerate().skip(from as usize) {
                let share = to.min(step as f64 + 1.0) - f64::max(from, step as f64);
                *level += if chip { share } else { -share };
            }
            from = to;
        }
        levels
    }

    fn shaped(&self, mut levels: Vec<f64>, steps_per_chip: f64) -> Vec<f64> {
        match self.shape {
            Shape::Square => levels,
            Shape::Gaussian { bt } => {
                let sigma = 2f64.ln().sqrt() / (TAU * bt) * steps_per_chip;
                let reach = (3.5 * sigma) as usize;
                let bell = |index: usize| (-0.5 * ((index as f64 - reach as f64) / sigma).powi(2)).exp();
                let taps: Vec<f64> = (0..=2 * reach).map(bell).collect();
                let gain: f64 = taps.iter().sum();
                let padded = [vec![0.0; reach], levels, vec![0.0; reach]].concat();
                let filtered = |window: &[f64]| window.iter().zip(&taps).map(|(x, tap)| x * tap).sum::<f64>() / gain;
                padded.windows(taps.len()).map(filtered).collect()
            }
            Shape::Ringing { damping } => {
                // A mass on a spring, pulled towards each level.
                let (natural, mut position, mut speed) = (TAU / steps_per_chip, 0.0, 0.0);
                for level in &mut levels {
                    speed += natural * (natural * (*level - position) - 2.0 * damping * speed);
                    position += speed;
                    *level = position;
                }
                levels
            }
        }
    }
}

/// White noise from a seed.
#[derive(Clone, Debug)]
pub struct Noise(fastrand::Rng);

impl Noise {
    /// The same seed gives the same noise.
    pub fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    /// Adds noise of this mean `power` to `samples`.
    pub fn add_to(&mut self, samples: &mut [Complex32], power: f32) {
        let sigma = (power / 2.0).sqrt();
        for sample in samples {
            *sample += Complex32::new(self.normal(), self.normal()) * sigma;
        }
    }

    /// A number with the mean 0 and the variance 1: the sum of eight bytes, which is Gaussian to nearly 5 σ.
    pub fn normal(&mut self) -> f32 {
        const EVEN_BYTES: u64 = 0x00ff_00ff_00ff_00ff;
        let bytes = self.0.u64(..);
        let pairs = (bytes & EVEN_BYTES) + (bytes >> 8 & EVEN_BYTES);
        let sum = pairs.wrapping_mul(0x0001_0001_0001_0001) >> 48;
        (sum as i32 as f32 - 1020.0) * (1.0 / 209.02)
    }

    fn phase(&mut self) -> f64 {
        TAU * self.0.f64()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, power};

    fn hertz(transmitter: Transmitter, chips: &[bool]) -> Vec<f32> {
        let samples = transmitter.modulate(chips, 1.6e6, &mut Noise::new(1));
        samples.windows(2).map(|pair| (pair[1] * pair[0].conj()).arg() * 1.6e6 / TAU as f32).collect()
    }

    #[test]
    fn every_shape_settles_on_the_two_tones() {
        let chips = [[false; 4], [true; 4]].concat().repeat(2);
        for shape in [Shape::Square, Shape::Gaussian { bt: 0.5 }, Shape::Ringing { damping: 0.4 }] {
            let hertz = hertz(Transmitter { shape, offset_hz: 10e3, ..Transmitter::ideal(100e3, 50e3) }, &chips);
            assert_eq!(hertz.len(), 16 * 16 - 1);
            assert!((hertz[6 * 16 + 8] - 60e3).abs() < 500.0 && (hertz[10 * 16 + 8] + 40e3).abs() < 500.0, "{shape:?}");
            let overshoots = hertz.iter().any(|hz| *hz > 70e3);
            assert_eq!(overshoots, matches!(shape, Shape::Ringing { .. }));
        }
    }

    #[test]
    fn skew_shortens_the_ones() {
        let hertz = hertz(Transmitter { skew: 0.25, ..Transmitter::ideal(100e3, 50e3) }, &[false, true, false]);
        assert_eq!(hertz.iter().filter(|hz| **hz > 0.0).count(), 12);
    }

    #[test]
    fn noise_has_the_power_asked_for() {
        assert!((power(&noise(100_000, 3.0, 1)) - 3.0).abs() < 0.04);
    }
}
