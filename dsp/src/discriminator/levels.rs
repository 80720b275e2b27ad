//! The stages from samples to levels: tuner, detector and matched filter.

use std::ops::Range;

use num_complex::Complex32;

use super::{frequency, matched};
use crate::math::magnitude;
use crate::tape::Samples;
use crate::tuner::Tuner;

/// Levels worked out at a time while chips are pulled.
const BLOCK_LEN: i64 = 256;

/// What carries the chips.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Detector {
    /// Clicks reach far beyond any deviation, and are cut down to `limit`.
    Frequency {
        limit: f32,
    },
    Envelope,
}

pub(super) struct Levels {
    tuner: Tuner,
    detector: Detector,
    chip_len: usize,
    tuned: Vec<Complex32>,
    detected: Vec<f32>,
    levels: Vec<f32>,
}

impl Levels {
    /// The filter ends at `edge` cycles per sample, and a chip has `period` samples.
    pub fn new(detector: Detector, edge: f64, period: f32) -> Self {
        let (tuner, chip_len) = (Tuner::new(0.65 * edge, 1.45 * edge, 1), (period / 2.0).round().max(1.0) as usize * 2);
        Self { tuner, detector, chip_len, tuned: Vec::new(), detected: Vec::new(), levels: Vec::new() }
    }

    pub fn tune(&mut self, carrier: f32) {
        self.tuner.tune(carrier.into());
    }

    /// What a mean level says about the carrier.
    pub fn as_frequency(&self, level: f32) -> f32 {
        if self.detector == Detector::Envelope { 0.0 } else { level }
    }

    /// The detector's mean over one chip's time around each sample of `range`.
    pub fn of(&mut self, samples: &mut impl Samples, range: Range<i64>) -> &[f32] {
        self.tuned.resize((range.end - range.start) as usize + self.chip_len, Complex32::ZERO);
        self.tuner.run(samples, range.start - self.chip_len as i64 / 2, &mut self.tuned);
        match self.detector {
            Detector::Frequency { limit } => frequency::discriminate(&self.tuned, limit, &mut self.detected),
            Detector::Envelope => {
                self.detected.clear();
                self.detected.extend(self.tuned.windows(2).map(|pair| magnitude(pair[0] + pair[1]) / 2.0));
            }
        }
        matched::filter(&self.detected, self.chip_len, &mut self.levels);
        &self.levels
    }

    pub fn reader<'a, S: Samples>(&'a mut self, samples: &'a mut S, carrier: f32) -> Reader<'a, S> {
        self.tune(carrier);
        Reader { levels: self, samples, held: 0..0 }
    }
}

/// The level at any instant of one burst.
pub(super) struct Reader<'a, S> {
    pub levels: &'a mut Levels,
    samples: &'a mut S,
    /// The samples whose levels are at hand.
    held: Range<i64>,
}

impl<S: Samples> Reader<'_, S> {
    pub fn at(&mut self, time: f64) -> f32 {
        let index = time.floor() as i64;
        if index < self.held.start || index + 1 >= self.held.end {
            self.held = index..index + BLOCK_LEN;
            self.levels.of(self.samples, self.held.clone());
        }
        let pair = &self.levels.levels[(index - self.held.start) as usize..];
        pair[0] + (pair[1] - pair[0]) * (time - index as f64) as f32
    }
}
