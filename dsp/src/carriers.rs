//! Finds the carriers that are on anywhere in the band, for signals that hop.

use crate::math::median;
use crate::spectrum::Spectrum;
use crate::tape::Samples;

/// Bins about as wide as an on-off signal's main line.
const BIN_HZ: f64 = 20e3;
/// Spectra per window.
const FRAMES: usize = 8;
/// A carrier stands this far above the floor. Noise does so in one bin of 100,000.
const LEAST_RATIO: f32 = 3.2;
/// A carrier is the highest of this many bins on each side.
const NEIGHBOURS: usize = 2;
/// More at once are one strong burst's sidebands. The limit bounds the work.
const MAX_CARRIERS: usize = 8;
/// How fast a bin's own floor may rise and fall per window: a steady tone is ignored after a second or so.
const RISE: f32 = 1.02;
const FALL: f32 = 0.3;

pub(crate) struct Carriers {
    sample_rate: f64,
    spectrum: Spectrum,
    powers: Vec<f32>,
    floors: Vec<f32>,
    sorted: Vec<f32>,
    noise: f32,
    found: Vec<(f32, f64)>,
}

impl Carriers {
    pub fn new(sample_rate: f64) -> Self {
        let spectrum = Spectrum::new(sample_rate, 1 << (sample_rate / BIN_HZ).log2().round() as u32);
        let bins = vec![0.0; spectrum.len()];
        Self {
            sample_rate,
            spectrum,
            powers: bins.clone(),
            floors: bins.clone(),
            sorted: bins,
            noise: 0.0,
            found: Vec::new(),
        }
    }

    /// The frequencies of the carriers in the `len` samples from `start` on, strongest first.
    pub fn find(&mut self, input: &mut impl Samples, start: i64, len: i64) -> impl Iterator<Item = f64> {
        let bins = self.spectrum.len();
        self.powers.fill(0.0);
        for frame in 0..FRAMES as i64 {
            let first = start + frame * len / FRAMES as i64;
            let spectrum = self.spectrum.of(input.get(first..first + bins as i64));
            if spectrum[0].norm_sqr().is_finite() {
                self.powers.iter_mut().zip(spectrum).for_each(|(power, bin)| *power += bin.norm_sqr() / FRAMES as f32);
            }
        }
        self.sorted.copy_from_slice(&self.powers);
        self.noise = median(&mut self.sorted);

        self.found.clear();
        for (bin, (&power, floor)) in self.powers.iter().zip(&mut self.floors).enumerate() {
            // The band wraps round: a carrier at one edge shows at the other too.
            let is_top =
                || (bins - NEIGHBOURS..=bins + NEIGHBOURS).all(|step| self.powers[(bin + step) % bins] <= power);
            if power > LEAST_RATIO * floor.max(self.noise) && is_top() {
                self.found.push((power, (bin as f64 / bins as f64 - 0.5) * self.sample_rate));
            }
            let risen = (*floor * RISE).max(self.noise).min(power);
            *floor = if power > *floor { risen } else { *floor + FALL * (power - *floor) }.min(f32::MAX);
        }
        self.found.sort_by(|a, b| b.0.total_cmp(&a.0));
        self.found.iter().take(MAX_CARRIERS).map(|carrier| carrier.1)
    }

    /// The power of the noise in one hertz, in the last window.
    pub fn noise_density(&self) -> f32 {
        self.noise / self.sample_rate as f32
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::tape::Tape;
    use crate::testing::{add, noise, tone};

    #[test]
    fn bursts_are_found_strongest_first_and_a_steady_tone_is_forgotten() {
        let mut samples = noise(2_000_000, 1.0, 1);
        add(&mut samples, 0, &tone(2_000_000, 0.0), 2.0);
        add(&mut samples, 1_996_000, &tone(4000, TAU * -0.25), 0.5);
        add(&mut samples, 1_996_000, &tone(4000, TAU * 0.125), 1.0);
        let (mut tape, mut carriers) = (Tape::holding(0, samples), Carriers::new(2.4e6));
        let windows: Vec<Vec<f64>> =
            (0..500).map(|window| carriers.find(&mut tape, window * 4000, 4000).collect()).collect();
        assert_eq!((&windows[0][..], &windows[499][..]), (&[0.0][..], &[300e3, -600e3][..]));
    }
}
