//! One channel at a low sample rate, worked out only where somebody looks at it.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex32;

use crate::spurs::{SURVEY_LEN, Spurs};
use crate::tape::{Samples, Tape};
use crate::tuner::Tuner;
use crate::whitener::Whitener;

/// Four samples for a chip of 10 µs, and room for a carrier that is 100 kHz off.
const LEAST_RATE: f64 = 400e3;
const PASS_HZ: f64 = 160e3;
/// What lies between here and half the rate folds onto the filter's slope, outside the passband.
const STOP_HZ: f64 = 260e3;
/// Samples worked out at a time.
const BLOCK_LEN: usize = 256;
/// The power of a sample must leave room for sums of many.
const MAX_POWER: f32 = 1e30;

/// Which way round the input's spectrum is taken to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Upright,
    /// As if I and Q had been exchanged.
    Mirrored,
}

pub(crate) struct Baseband {
    sample_rate: f64,
    notched: Notched,
    whitener: Whitener,
    tape: Tape,
    survey: Vec<Complex32>,
}

/// The channel as far as the whitener, which needs samples on both sides of its own.
struct Notched {
    tuner: Tuner,
    side: Side,
    spurs: Spurs,
    tape: Tape,
}

impl Baseband {
    pub fn new(input_rate: f64, offset_hz: f64, side: Side) -> Self {
        let decimation = ((input_rate / LEAST_RATE) as usize).max(1);
        let mut tuner = Tuner::new(PASS_HZ / input_rate, STOP_HZ / input_rate, decimation);
        tuner.tune(TAU * offset_hz / input_rate);
        let sample_rate = input_rate / decimation as f64;
        let notched = Notched { tuner, side, spurs: Spurs::new(sample_rate), tape: Tape::default() };
        let survey = vec![Complex32::ZERO; SURVEY_LEN];
        Self { sample_rate, notched, whitener: Whitener::new(sample_rate), tape: Tape::default(), survey }
    }

    pub fn sample_rate(&self) -> f64 {
        self.sample_rate
    }

    /// The index here of the input's sample `index`.
    pub fn index_of(&self, index: i64) -> i64 {
        index / self.notched.tuner.decimation()
    }

    /// The first input sample that is needed for a survey that ends at `index`, and for all that follows.
    pub fn input_needed_for(&self, index: i64) -> i64 {
        (index - SURVEY_LEN as i64) * self.notched.tuner.decimation() - self.notched.tuner.reach()
    }

    /// Looks for interference in the quiet stretch that ends at `index`.
    pub fn survey(&mut self, input: &mut impl Samples, index: i64) {
        tune(&self.notched.tuner, self.notched.side, input, index - SURVEY_LEN as i64, &mut self.survey);
        self.notched.spurs.survey(&mut self.survey);
        self.whitener.survey(&self.survey);
    }

    /// Says that nothing before `index` will be asked for, so a gap up to there need not be worked out.
    pub fn skip_to(&mut self, index: i64) {
        // One block early, for the notches to settle.
        let start = index - BLOCK_LEN as i64;
        if start > self.tape.range().end {
            self.tape.restart(start);
        }
        if start > self.notched.tape.range().end {
            self.notched.tape.restart(start);
            self.notched.spurs.restart();
        }
        self.notched.tape.release(start);
        self.tape.release(start);
    }

    /// Its samples, drawn from `input` as they are needed.
    pub fn view<'a, I: Samples>(&'a mut self, input: &'a mut I) -> View<'a, I> {
        View { baseband: self, input }
    }
}

fn tune(tuner: &Tuner, side: Side, input: &mut impl Samples, first: i64, output: &mut [Complex32]) {
    tuner.run(input, first, output);
    silence_non_numbers(output);
    if side == Side::Mirrored {
        output.iter_mut().for_each(|sample| *sample = sample.conj());
    }
}

/// After this, no later stage has to check.
pub(crate) fn silence_non_numbers(samples: &mut [Complex32]) {
    for sample in samples {
        *sample = if sample.norm_sqr() < MAX_POWER { *sample } else { Complex32::ZERO };
    }
}

impl Notched {
    fn extend_to(&mut self, input: &mut impl Samples, end: i64) {
        while self.tape.range().end < end {
            let first = self.tape.range().end;
            self.tape.append(BLOCK_LEN, |block| {
                tune(&self.tuner, self.side, input, first, block);
                self.spurs.remove(block);
                BLOCK_LEN
            });
        }
    }
}

pub(crate) struct View<'a, I> {
    baseband: &'a mut Baseband,
    input: &'a mut I,
}

impl<I> View<'_, I> {
    pub fn sample_rate(&self) -> f64 {
        self.baseband.sample_rate
    }

    /// Takes `samples`, whose first has the index `start`, out of the channel.
    pub fn subtract(&mut self, start: i64, samples: &[Complex32]) {
        self.baseband.tape.subtract(start, samples);
    }
}

impl<I: Samples> Samples for View<'_, I> {
    fn get(&mut self, range: Range<i64>) -> &[Complex32] {
        let Baseband { notched, whitener, tape, .. } = self.baseband;
        while tape.range().end < range.end {
            let first = tape.range().end;
            notched.extend_to(self.input, first + BLOCK_LEN as i64 + whitener.reach());
            tape.append(BLOCK_LEN, |block| {
                whitener.run(&mut notched.tape, first, block);
                BLOCK_LEN
            });
        }
        tape.get(range)
    }
}
