//! A busy channel as the search sees it, and the quick looks that say what is worth trying there.

use std::f32::consts::FRAC_PI_2;
use std::ops::Range;

use num_complex::Complex32;

use crate::Measurement;
use crate::baseband::{Baseband, Layer};
use crate::math::{magnitude, mean_magnitude, mean_power, mean_turn};
use crate::tape::Samples;
use crate::waveform::{Grid, Sampled};

/// With less than this many times the power of the noise, a neighbour is too weak to be worth taking out.
const NEIGHBOUR_POWER: f32 = 1.6;
/// The same for peeling, which needs room for a decodable burst under it.
const PEELING_POWER: f32 = 5.0;
/// The notched layer differs enough from the plain one if it has less than this share of its power above the noise.
const NOTCHED_SHARE: f32 = 0.85;
/// With less than this share, the notcher has done what the peeler would.
const WELL_NOTCHED_SHARE: f32 = 0.1;
/// Mean power over the square of the mean magnitude: 1 for FSK, 1.27 for noise, and more for impulses.
const MOST_UNSTEADINESS: f32 = 1.23;
/// A second signal shows as this many times the noise in the envelope of so many chips.
const BEAT_POWER: f32 = 1.5;
const BEAT_CHIPS: usize = 32;
/// Subtraction is not exact enough to uncover less than this share of a burst's power.
const WEAKEST_SHARE: f32 = 0.006;

/// Indices are those of the baseband.
pub(super) struct Site<'a, I> {
    pub waveform: &'a Sampled,
    pub baseband: &'a mut Baseband,
    pub input: &'a mut I,
    /// What the squelch says of the noise, and whether that can be trusted yet.
    pub noise_density: f32,
    pub knows_noise: bool,
}

/// The power and width of what is in some samples.
#[derive(Clone, Copy)]
pub(super) struct Glance {
    /// Over that of the noise.
    pub loudness: f32,
    /// 1 for a tone, and near 0 for FSK at the usual deviation.
    pub narrowness: f32,
}

impl<I: Samples> Site<'_, I> {
    pub fn samples(&mut self, layer: Layer) -> impl Samples {
        self.baseband.view(self.input, layer)
    }

    /// The power of the noise per sample, if it were white.
    pub fn noise(&self) -> f32 {
        self.noise_density * self.waveform.sample_rate
    }

    pub fn power(&mut self, layer: Layer, range: Range<i64>) -> f32 {
        mean_power(self.samples(layer).get(range))
    }

    /// While the noise is unknown, everything looks like a burst.
    pub fn glance(&mut self, layer: Layer, range: Range<i64>) -> Glance {
        if !self.knows_noise {
            return Glance { loudness: f32::INFINITY, narrowness: 0.0 };
        }
        // Over this lag the two tones turn in opposite directions, and cancel.
        let (noise, lag) = (self.noise(), (FRAC_PI_2 / self.waveform.deviation).round().max(1.0) as usize);
        let mut samples = self.samples(layer);
        let samples = samples.get(range);
        let power = mean_power(samples);
        Glance { loudness: power / noise, narrowness: magnitude(mean_turn(samples, lag) / power) }
    }

    /// The layers that may show in `range` what the plain one hides.
    pub fn cleaner_layers(&mut self, range: Range<i64>) -> impl Iterator<Item = Layer> + use<I> {
        let (noise, power) = (self.noise(), self.power(Layer::Plain, range.clone()));
        let (mut notched, mut peeled) = (false, false);
        if power > NEIGHBOUR_POWER * noise {
            let share = (self.power(Layer::Notched, range.clone()) - noise) / (power - noise);
            let amplitude = mean_magnitude(self.samples(Layer::Plain).get(range));
            notched = share < NOTCHED_SHARE;
            peeled = share > WELL_NOTCHED_SHARE && power > PEELING_POWER * noise;
            if peeled {
                self.baseband.peel(amplitude);
            }
        }
        [notched.then_some(Layer::Notched), peeled.then_some(Layer::Peeled)].into_iter().flatten()
    }

    /// Whether `range` has the constant envelope of FSK, as far as noise lets that show.
    pub fn is_steady(&mut self, layer: Layer, range: Range<i64>) -> bool {
        let mut samples = self.samples(layer);
        let samples = samples.get(range);
        mean_power(samples) < MOST_UNSTEADINESS * mean_magnitude(samples).powi(2)
    }

    /// Whether a second signal lies in some part of `span`, beside a burst of this `power`.
    pub fn has_beats(&mut self, layer: Layer, span: Range<i64>, power: f32) -> bool {
        let (most, len) = ((BEAT_POWER * self.noise()).max(WEAKEST_SHARE * power), self.waveform.samples(BEAT_CHIPS));
        // FSK has a steady envelope however its edges are shaped, and whatever is added puts half of its power there.
        let beats = |block: &[Complex32]| 2.0 * (mean_power(block) - mean_magnitude(block).powi(2)) > most;
        self.samples(layer).get(span).rchunks_exact(len as usize).any(beats)
    }

    /// `noise` is the demodulator's own estimate per sample. It counts only if the squelch's is out of date.
    pub fn measure(&self, sync: Grid, end: Grid, power: f32, noise: f32) -> Measurement {
        let rate = self.baseband.sample_rate();
        Measurement::between(sync, end, rate, power, self.noise_density.min(2.0 * noise / rate as f32))
    }
}
