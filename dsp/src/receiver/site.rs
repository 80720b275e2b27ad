//! A busy channel as the search sees it, and the quick looks that say what is worth trying there.

use std::f32::consts::FRAC_PI_2;
use std::ops::Range;

use num_complex::Complex32;

use crate::Measurement;
use crate::baseband::{Baseband, Layer};
use crate::math::{angle, magnitude, mean_magnitude, mean_power, mean_turn};
use crate::tape::Samples;
use crate::waveform::{Grid, Sampled};

/// Mean power over the square of the mean magnitude: 1 for FSK, 1.27 for noise, and more for impulses.
const MOST_UNSTEADINESS: f32 = 1.23;
/// A second signal shows as this many times the noise in the envelope of so many chips.
const BEAT_POWER: f32 = 1.5;
const BEAT_CHIPS: usize = 32;
/// Width is judged over about so many samples, in which a chirp is still a tone.
const PIECE_LEN: usize = 96;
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

    /// The energy of a chip over the density of the noise. Unlike a tracker's, it does not need a steady phase.
    pub fn snr(&mut self, layer: Layer, range: Range<i64>) -> f32 {
        (self.power(layer, range) / self.noise() - 1.0) * self.waveform.period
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
        let pieces = samples.chunks(samples.len().div_ceil((samples.len() / PIECE_LEN).max(1)).max(1));
        let turn: f32 = pieces.map(|piece| magnitude(mean_turn(piece, lag) / power) * piece.len() as f32).sum();
        Glance { loudness: power / noise, narrowness: turn / samples.len() as f32 }
    }

    /// Whether what is strongest in `range` lies beyond any burst's carrier, so that a filter can take it out.
    pub fn is_off_channel(&mut self, range: Range<i64>) -> bool {
        let max_offset = self.waveform.max_offset;
        let mut samples = self.samples(Layer::Plain);
        angle(mean_turn(samples.get(range), 1)).abs() > max_offset
    }

    /// The loudest few chips in `span` of the plain layer.
    pub fn loudest(&mut self, span: Range<i64>) -> Range<i64> {
        let len = self.waveform.samples(BEAT_CHIPS);
        let blocks =
            span.clone().step_by(len as usize).map(|start| (self.power(Layer::Plain, start..start + len), start));
        let start = blocks.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(span.start, |block| block.1);
        start..start + len
    }

    /// Whether `range` has the constant envelope of FSK, as far as noise lets that show.
    pub fn is_steady(&mut self, layer: Layer, range: Range<i64>) -> bool {
        let mut samples = self.samples(layer);
        let samples = samples.get(range);
        mean_power(samples) < MOST_UNSTEADINESS * mean_magnitude(samples).powi(2)
    }

    /// Whether a second signal lies in some part of `span`, beside a burst of this `power`.
    pub fn has_beats(&mut self, layer: Layer, span: Range<i64>, power: f32) -> bool {
        self.beats(layer, span) > (BEAT_POWER * self.noise()).max(WEAKEST_SHARE * power)
    }

    /// The most power that the envelope shows beside the strongest signal, in some part of `span`.
    pub fn beats(&mut self, layer: Layer, span: Range<i64>) -> f32 {
        let len = self.waveform.samples(BEAT_CHIPS) as usize;
        // FSK has a steady envelope however its edges are shaped, and whatever is added puts half of its power there.
        let beats = |block: &[Complex32]| 2.0 * (mean_power(block) - mean_magnitude(block).powi(2));
        self.samples(layer).get(span).rchunks_exact(len).map(beats).fold(0.0, f32::max)
    }

    /// `noise` is the demodulator's own estimate per sample. It counts only if the squelch's is out of date.
    pub fn measure(&self, sync: Grid, end: Grid, power: f32, noise: f32) -> Measurement {
        let rate = self.baseband.sample_rate();
        Measurement::between(sync, end, rate, power, self.noise_density.min(2.0 * noise / rate as f32))
    }
}
