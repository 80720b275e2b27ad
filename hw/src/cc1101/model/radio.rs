//! The modelled chip's radio: a fixed channel filter, a discriminator, an offset loop and a clock loop.

use std::f64::consts::{PI, TAU};

use num_complex::Complex32;

/// At least five samples for each chip.
const LEAST_RATE: f64 = 500e3;
/// The filter's length, in cycles of its bandwidth.
const FILTER_CYCLES: f64 = 4.0;
/// How far the loops can pull, as the register table sets them.
const OFFSET_RANGE_OF_BANDWIDTH: f64 = 0.25;
const RATE_RANGE: f32 = 0.125;
/// The loops start afresh when the power jumps by this factor, as the chip's wait for a carrier.
const ONSET_RATIO: f32 = 3.0;
/// They then narrow, until they average over this many chips and edges.
const MOST_CHIPS: f32 = 64.0;
const MOST_EDGES: f32 = 24.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Tuned {
    pub carrier_hz: f64,
    pub bandwidth_hz: f64,
    pub chip_rate: f64,
}

/// What the loops for offset and clock do.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Loops {
    Frozen,
    /// Before the sync word.
    Acquiring,
    Tracking,
}

#[derive(Default)]
pub(super) struct Radio {
    input_rate: f64,
    centre_hz: f64,
    decimation: usize,
    tuned: Tuned,
    /// A band-pass filter on the carrier; all zero if that lies outside the samples.
    taps: Vec<Complex32>,
    /// Undoes the carrier's turn from one output to the next.
    unturn: Complex32,
    window: Vec<Complex32>,
    last_output: Complex32,
    /// The discriminator's outputs over one chip, newest last.
    turns: Vec<Complex32>,
    power: f32,
    /// In radians per output, as is the next.
    offset: f32,
    deviation: f32,
    last_level: f32,
    /// From 0 to 1 between two decisions, with edges at a half.
    clock: f32,
    rate_error: f32,
    /// Since the loops last started, and the power then.
    chips: f32,
    edges: f32,
    recent_power: f32,
}

impl Radio {
    pub fn new(input_rate: f64, centre_hz: f64) -> Self {
        Self { input_rate, centre_hz, decimation: ((input_rate / LEAST_RATE) as usize).max(1), ..Self::default() }
    }

    fn rate(&self) -> f64 {
        self.input_rate / self.decimation as f64
    }

    /// Starts afresh.
    pub fn tune(&mut self, tuned: Tuned) {
        (self.power, self.recent_power) = (0.0, 0.0);
        if tuned == self.tuned {
            return;
        }
        let (shift, width) =
            ((tuned.carrier_hz - self.centre_hz) / self.input_rate, tuned.bandwidth_hz / self.input_rate);
        let len = (FILTER_CYCLES / width) as usize | 1;
        let tap = |index: usize| {
            let x = index as f64 - (len / 2) as f64;
            let sinc = if x == 0.0 { width } else { (PI * width * x).sin() / (PI * x) };
            let weight = if shift.abs() < 0.5 { sinc * (0.54 + 0.46 * (TAU * x / len as f64).cos()) } else { 0.0 };
            Complex32::from_polar(weight as f32, (-TAU * shift * x) as f32)
        };
        self.taps = (0..len).map(tap).collect();
        self.unturn = Complex32::cis((-TAU * shift * self.decimation as f64) as f32);
        self.turns = vec![Complex32::ZERO; ((self.rate() / tuned.chip_rate).round() as usize).clamp(1, 64)];
        self.window.clear();
        self.tuned = tuned;
    }

    /// Of the last few chips, where full scale is 1.
    pub fn power(&self) -> f32 {
        self.power
    }

    pub fn offset_hz(&self) -> f64 {
        f64::from(self.offset) / TAU * self.rate()
    }

    /// Takes samples until it decides a chip, and returns its level: about +1 for a one and −1 for a zero.
    pub fn next_chip(&mut self, samples: &mut &[Complex32], loops: Loops) -> Option<f32> {
        let (synced, is_frozen) = (loops == Loops::Tracking, loops == Loops::Frozen);
        let nominal_step = (self.tuned.chip_rate / self.rate()) as f32;
        loop {
            let level = self.next_frequency(samples)? - self.offset;
            let (last_level, step) =
                (std::mem::replace(&mut self.last_level, level), nominal_step * (1.0 + self.rate_error));
            self.clock += step;
            if level * last_level < 0.0 && !is_frozen {
                let late = self.clock - step * level / (level - last_level) - 0.5;
                self.edges = MOST_EDGES.min(self.edges + 1.0);
                self.clock -= late * (4.0 / (self.edges + 2.0)).min(1.0);
                // The first edges are spent on the offset and the time.
                let rate_gain = if self.edges > 6.0 { 3.0 / self.edges.powi(2) } else { 0.0 };
                self.rate_error = (self.rate_error - rate_gain * late).clamp(-RATE_RANGE, RATE_RANGE);
            }
            if self.clock < 1.0 {
                continue;
            }
            self.clock -= 1.0;
            let level = level + (last_level - level) * (self.clock / step).min(1.0);
            if !synced && self.power > ONSET_RATIO * self.recent_power {
                (self.chips, self.edges, self.rate_error, self.recent_power) = (0.0, 0.0, 0.0, self.power);
            }
            self.recent_power += (self.power - self.recent_power) / MOST_CHIPS;
            self.chips = MOST_CHIPS.min(self.chips + 1.0);
            // A preamble's mean is the offset. Data has to be decided first.
            let error = if synced { level - level.signum() * self.deviation } else { level };
            let range = (TAU * OFFSET_RANGE_OF_BANDWIDTH * self.tuned.bandwidth_hz / self.rate()) as f32;
            if !is_frozen {
                self.offset = (self.offset + error / self.chips).clamp(-range, range);
            }
            self.deviation = (self.deviation + (level.abs() - self.deviation) / self.chips.min(16.0)).max(0.1);
            return Some(level / self.deviation);
        }
    }

    /// The mean frequency over the last chip, after one more output of the filter.
    fn next_frequency(&mut self, samples: &mut &[Complex32]) -> Option<f32> {
        let len = self.taps.len().max(self.decimation);
        let (taken, rest) = samples.split_at((len - self.window.len()).min(samples.len()));
        self.window.extend(taken);
        *samples = rest;
        if self.window.len() < len {
            return None;
        }
        let output: Complex32 = self.window.iter().zip(&self.taps).map(|(sample, tap)| sample * tap).sum();
        let output = if output.norm_sqr().is_finite() { output } else { Complex32::ZERO };
        self.window.drain(..self.decimation);
        self.power += (output.norm_sqr() + 1e-20 - self.power) / (4.0 * self.turns.len() as f32);
        self.turns.remove(0);
        self.turns.push(output * std::mem::replace(&mut self.last_output, output).conj());
        Some((self.turns.iter().sum::<Complex32>() * self.unturn).arg())
    }
}
