//! Steady tones in a channel, such as a dongle's DC spike or a clock's harmonic: found while it is quiet, and
//! subtracted while it is busy.

use std::f32::consts::{PI, TAU};

use num_complex::Complex32;

use crate::math::{magnitude, median, phasor, wrap};
use crate::spectrum::Spectrum;

/// Samples in a survey: about 2.5 ms.
pub(crate) const SURVEY_LEN: usize = 1024;
/// Bounds the work. Any more are left to the notcher.
const MAX_SPURS: usize = 8;
/// A tone stands this far above the median bin. Noise does so once in 10⁹ bins; a weaker tone does no harm.
const PEAK_RATIO: f32 = 30.0;
/// A tone's own bins on each side, and those among which it must hold this share of the power above the noise.
const LOBE_BINS: usize = 2;
const NEAR_BINS: usize = 12;
const PURITY: f32 = 0.95;
/// Samples over which a tone's phase is followed. That makes a notch 250 Hz wide, which takes little from a burst.
const MEMORY: f32 = 512.0;

pub(crate) struct Spurs {
    spectrum: Spectrum,
    notches: Vec<Notch>,
}

/// Follows one tone and subtracts it.
struct Notch {
    /// The tone's turn per sample.
    step: Complex32,
    /// Its expected next sample.
    tone: Complex32,
    seen: f32,
}

impl Spurs {
    pub fn new(sample_rate: f64) -> Self {
        let spectrum = Spectrum::new(sample_rate, SURVEY_LEN);
        Self { spectrum, notches: Vec::new() }
    }

    /// Replaces the known tones by those in `quiet`, which has [`SURVEY_LEN`] samples.
    pub fn survey(&mut self, quiet: &[Complex32]) {
        let mut powers = [0.0; SURVEY_LEN];
        powers.iter_mut().zip(self.spectrum.of(quiet)).for_each(|(power, bin)| *power = bin.norm_sqr());
        // Every seventh bin is enough to know the noise.
        let least =
            PEAK_RATIO * median(&mut std::array::from_fn::<_, { SURVEY_LEN / 7 }, _>(|index| powers[7 * index]));
        let around = |bin: usize, reach: usize| {
            (SURVEY_LEN - reach..=SURVEY_LEN + reach).map(move |step| powers[(bin + step) % SURVEY_LEN])
        };
        let is_tone = |&bin: &usize| {
            powers[bin] > least
                && around(bin, NEAR_BINS).all(|power| power <= powers[bin])
                && around(bin, LOBE_BINS).sum::<f32>() > PURITY * (around(bin, NEAR_BINS).sum::<f32>() - 2.0 * least)
        };
        self.notches.clear();
        for bin in (0..SURVEY_LEN).filter(is_tone).take(MAX_SPURS) {
            let frequency = exact_frequency(quiet, TAU * bin as f32 / SURVEY_LEN as f32 - PI);
            self.notches.push(Notch { step: Complex32::cis(frequency), tone: Complex32::ZERO, seen: 0.0 });
        }
    }

    pub fn forget(&mut self) {
        self.notches.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.notches.is_empty()
    }

    /// Says that the next samples do not follow the last, so the tones' phases are unknown.
    pub fn restart(&mut self) {
        self.notches.iter_mut().for_each(|notch| notch.seen = 0.0);
    }

    pub fn remove(&mut self, samples: &mut [Complex32]) {
        for notch in &mut self.notches {
            for sample in samples.iter_mut() {
                notch.seen = MEMORY.min(notch.seen + 1.0);
                *sample -= notch.tone;
                notch.tone = (notch.tone + *sample / notch.seen) * notch.step;
            }
        }
    }
}

/// The frequency of the tone in `quiet` that lies near `frequency`.
fn exact_frequency(quiet: &[Complex32], frequency: f32) -> f32 {
    let mean = |samples: &[Complex32], frequency: f32| {
        let turned = samples.iter().enumerate().map(|(index, x)| x * phasor(-frequency * index as f32));
        turned.sum::<Complex32>() / samples.len() as f32
    };
    // The phase that it gains from one half to the other is its distance from the guess.
    let half = SURVEY_LEN / 2;
    let (early, late) = (mean(&quiet[..half], frequency), mean(&quiet[half..], frequency));
    let gained = (late / magnitude(late).max(f32::MIN_POSITIVE) * early.conj()).arg();
    frequency + wrap(gained - frequency * half as f32) / half as f32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{add, noise, power, tone};

    #[test]
    fn old_tones_go_and_a_new_one_stays() {
        let mut samples = noise(6000, 1.0, 1);
        add(&mut samples, 0, &tone(6000, 0.0), 10.0);
        add(&mut samples, 0, &tone(6000, -1.2345), 3.0);
        add(&mut samples, 4000, &tone(2000, 0.7), 2.0);
        let mut spurs = Spurs::new(400e3);
        spurs.survey(&samples[..SURVEY_LEN]);
        assert_eq!(spurs.notches.len(), 2);
        spurs.remove(&mut samples);
        assert!(power(&samples[1000..4000]) < 1.1);
        assert!((power(&samples[4000..]) - 5.0).abs() < 0.3);
    }

    #[test]
    fn noise_and_silence_have_none() {
        let mut spurs = Spurs::new(400e3);
        for quiet in [noise(SURVEY_LEN, 1.0, 1), vec![Complex32::ZERO; SURVEY_LEN]] {
            spurs.survey(&quiet);
            assert!(spurs.notches.is_empty());
        }
    }
}
