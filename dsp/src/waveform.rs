//! What the demodulators are told about a signal, and what they hand on.

use std::f32::consts::TAU;
use std::ops::RangeInclusive;

/// Two-level FSK that opens with `0101…` and a sync word. A one is the higher frequency.
#[derive(Clone, Debug, PartialEq)]
pub struct Waveform {
    /// The nominal number of chips per second.
    pub chip_rate: f32,
    /// How far the chip rate may be off, as a share of it.
    pub rate_tolerance: f32,
    /// The usual distance of each tone from the carrier.
    pub deviation_hz: f32,
    /// The deviations that are searched.
    pub deviation_range_hz: RangeInclusive<f32>,
    /// How far the carrier may be off.
    pub max_offset_hz: f32,
    /// The chips that end the preamble.
    pub sync_word: Vec<bool>,
}

impl Waveform {
    /// The same in units of samples.
    pub(crate) fn sampled_at(&self, sample_rate: f64) -> Sampled {
        let radians = |hz: f32| TAU * hz / sample_rate as f32;
        Sampled {
            sample_rate: sample_rate as f32,
            period: sample_rate as f32 / self.chip_rate,
            rate_tolerance: self.rate_tolerance,
            deviation: radians(self.deviation_hz),
            deviation_range: radians(*self.deviation_range_hz.start())..=radians(*self.deviation_range_hz.end()),
            max_offset: radians(self.max_offset_hz),
            sync_word: self.sync_word.clone(),
        }
    }
}

/// A [`Waveform`] with times in samples and frequencies in radians per sample.
#[derive(Clone, Debug)]
pub(crate) struct Sampled {
    pub sample_rate: f32,
    pub period: f32,
    pub rate_tolerance: f32,
    pub deviation: f32,
    pub deviation_range: RangeInclusive<f32>,
    pub max_offset: f32,
    pub sync_word: Vec<bool>,
}

impl Sampled {
    /// A carrier that is switched on and off, and so has no deviation.
    pub fn keyed(sample_rate: f64, chip_rate: f64, rate_tolerance: f32, sync_word: &[bool]) -> Self {
        let (chip_rate, sync_word) = (chip_rate as f32, sync_word.to_vec());
        Waveform {
            chip_rate,
            rate_tolerance,
            deviation_hz: 0.0,
            deviation_range_hz: 0.0..=0.0,
            max_offset_hz: 0.0,
            sync_word,
        }
        .sampled_at(sample_rate)
    }

    /// The samples in so many nominal chips.
    pub fn samples(&self, chips: usize) -> i64 {
        (chips as f32 * self.period + 0.5) as i64
    }
}

/// Where one transmitter's chips lie, in the units of [`Sampled`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    /// The middle of some chip.
    pub time: f64,
    pub period: f32,
    pub carrier: f32,
    pub deviation: f32,
}

impl Grid {
    /// The same grid, anchored so many chips later.
    pub fn later(self, chips: f32) -> Self {
        Self { time: self.time + f64::from(chips * self.period), ..self }
    }
}

/// The words that a line code may send. A demodulator that knows them makes fewer errors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    /// Chips in a word, from 1 to 6.
    pub chips: usize,
    /// Every word, first chip in the highest bit.
    pub words: &'static [u8],
}

impl Code {
    /// Any chip may follow any other.
    pub const NONE: Self = Self { chips: 1, words: &[0, 1] };
}

/// The chips after a sync word, for as long as they are pulled.
///
/// Each is the natural logarithm of the odds that it is a one.
pub trait Chips: Iterator<Item = f32> {
    /// Goes back to the first chip, and from there expects `code`.
    fn restart(&mut self, code: Code);
}

/// How a burst arrived.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measurement {
    /// When the sync word ended, in seconds since the first sample.
    pub offset_s: f64,
    /// How long the burst was followed from there.
    pub duration_s: f64,
    /// Its power, where a full-scale carrier has 1.
    pub power: f32,
    /// The power of the noise in one hertz, or no number if that is unknown.
    pub noise_density: f32,
    /// The carrier's distance from the middle of the channel.
    pub freq_offset_hz: f32,
    /// Chips per second.
    pub chip_rate: f32,
}

impl Measurement {
    /// Of a burst that was followed from the last chip of its `sync` word to `end`.
    pub(crate) fn between(sync: Grid, end: Grid, sample_rate: f64, power: f32, noise_density: f32) -> Self {
        Self {
            offset_s: sync.later(0.5).time.max(0.0) / sample_rate,
            duration_s: (end.time - sync.time) / sample_rate,
            power,
            noise_density,
            freq_offset_hz: end.carrier / TAU * sample_rate as f32,
            chip_rate: 2.0 * sample_rate as f32 / (sync.period + end.period),
        }
    }
}

/// +1 for a one and −1 for a zero.
pub(crate) fn sign(chip: bool) -> f32 {
    if chip { 1.0 } else { -1.0 }
}
