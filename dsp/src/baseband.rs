//! One channel at a low sample rate, worked out only where somebody looks at it.
//!
//! ```text
//! input ─ blanker ─ tuner ─ spurs ─┬──────────────────── plain
//!                                  ├─ notcher ────────── notched
//!                                  ├─ less a stranger ── unkeyed
//!                                  └─ peeler ─────────── peeled
//! ```

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex32;

use crate::interference::{Blanker, Notcher, Overlap, Peeler, SURVEY_LEN, Spurs};
use crate::math::silence_non_numbers;
use crate::tape::{Difference, Samples, Tape};
use crate::tuner::Tuner;

/// Four samples for a chip of 10 µs, and room for a carrier that is 100 kHz off.
const LEAST_RATE: f64 = 400e3;
const PASS_HZ: f64 = 160e3;
/// What lies between here and half the rate folds onto the filter's slope, outside the passband.
const STOP_HZ: f64 = 260e3;
/// Samples worked out at a time.
const BLOCK_LEN: usize = 256;
/// Samples before the first that is asked for, in which the spurs' notches settle.
const LEAD_LEN: i64 = 512;
/// Samples before it that are kept if they have been worked out, since they show a neighbour by itself.
const KEPT_LEN: i64 = 2048;
/// An amplitude that differs by less than this factor is that of the same signal.
const SAME_AMPLITUDE: f32 = 1.15;

/// Which way round the input's spectrum is taken to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Upright,
    /// As if I and Q had been exchanged.
    Mirrored,
}

/// What has been taken out of the channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layer {
    /// Impulses, and what was there in the quiet before.
    Plain,
    /// Narrow signals too.
    Notched,
    /// FSK too that has been demodulated and not decoded: a stranger's, or that of frames which have failed.
    Unkeyed,
    /// The strongest signal too.
    Peeled,
}

pub(crate) struct Baseband {
    sample_rate: f64,
    plain: Plain,
    notched: Overlap<Notcher>,
    peeled: Overlap<Peeler>,
    unkeyed: Difference,
    survey: Vec<Complex32>,
}

struct Plain {
    front: Front,
    spurs: Spurs,
    tape: Tape,
}

/// The stages that work at the input's rate.
struct Front {
    blanker: Blanker,
    tuner: Tuner,
    side: Side,
}

impl Baseband {
    pub fn new(input_rate: f64, offset_hz: f64, side: Side) -> Self {
        let decimation = ((input_rate / LEAST_RATE) as usize).max(1);
        let mut tuner = Tuner::new(PASS_HZ / input_rate, STOP_HZ / input_rate, decimation);
        tuner.tune(TAU * offset_hz / input_rate);
        let sample_rate = input_rate / decimation as f64;
        let plain = Plain {
            front: Front { blanker: Blanker::new(input_rate), tuner, side },
            spurs: Spurs::new(sample_rate),
            tape: Tape::default(),
        };
        let (notched, peeled) = (Overlap::new(Notcher::new(sample_rate)), Overlap::new(Peeler::new()));
        Self {
            sample_rate,
            plain,
            notched,
            peeled,
            unkeyed: Difference::default(),
            survey: vec![Complex32::ZERO; SURVEY_LEN],
        }
    }

    pub fn sample_rate(&self) -> f64 {
        self.sample_rate
    }

    /// The index here of the input's sample `index`.
    pub fn index_of(&self, index: i64) -> i64 {
        index / self.plain.front.tuner.decimation()
    }

    /// The first input sample that is needed for a survey that ends at `index`, and for all that follows.
    pub fn input_needed_for(&self, index: i64) -> i64 {
        let Front { blanker, tuner, .. } = &self.plain.front;
        (index - SURVEY_LEN as i64) * tuner.decimation() - tuner.reach() - blanker.reach()
    }

    /// Looks for interference in the quiet stretch that ends at `index`.
    pub fn survey(&mut self, input: &mut impl Samples, index: i64) {
        self.plain.front.run(input, index - SURVEY_LEN as i64, &mut self.survey);
        self.plain.spurs.survey(&self.survey);
    }

    /// Stands in for a survey that would find nothing.
    pub fn forget_spurs(&mut self) {
        self.plain.spurs.forget();
    }

    /// Says that nothing before `index` will be asked for, so a gap up to there need not be worked out.
    pub fn skip_to(&mut self, index: i64) {
        let start = if self.plain.spurs.is_empty() { index } else { index - LEAD_LEN };
        if start > self.plain.tape.range().end {
            self.plain.tape.restart(start);
            self.plain.spurs.restart();
            self.notched.cleaner.restart();
        }
        self.plain.tape.release(index - KEPT_LEN);
        self.notched.release(index);
        self.peeled.release(index);
    }

    /// Takes `samples`, whose first has the index `start`, out of the channel.
    pub fn subtract(&mut self, start: i64, samples: &[Complex32]) {
        self.plain.tape.subtract(start, samples);
        self.notched.forget();
        self.peeled.forget();
    }

    /// Gives the copy that [`Layer::Unkeyed`] is to be without.
    pub fn unkey(&mut self, start: i64, copy: Vec<Complex32>) {
        self.unkeyed.copy = Tape::holding(start, copy);
    }

    /// Where that copy lies.
    pub fn unkeyed(&self) -> Range<i64> {
        self.unkeyed.copy.range()
    }

    /// Says how strong the signal is that [`Layer::Peeled`] is to be without.
    pub fn peel(&mut self, amplitude: f32) {
        if !(SAME_AMPLITUDE.recip()..SAME_AMPLITUDE).contains(&(amplitude / self.peeled.cleaner.amplitude)) {
            self.peeled.cleaner.amplitude = amplitude;
            self.peeled.forget();
        }
    }

    /// The samples of `layer`, drawn from `input` as they are needed.
    pub fn view<'a, I: Samples>(&'a mut self, input: &'a mut I, layer: Layer) -> impl Samples {
        let Self { plain, notched, peeled, unkeyed, .. } = self;
        View { plain: PlainView { plain, input }, notched, peeled, unkeyed, layer }
    }
}

impl Front {
    fn run(&mut self, input: &mut impl Samples, first: i64, output: &mut [Complex32]) {
        self.tuner.run(&mut self.blanker.view(input), first, output);
        silence_non_numbers(output);
        if self.side == Side::Mirrored {
            output.iter_mut().for_each(|sample| *sample = sample.conj());
        }
    }
}

impl Plain {
    fn extend(&mut self, input: &mut impl Samples) {
        let first = self.tape.range().end;
        self.tape.append(BLOCK_LEN, |block| {
            self.front.run(input, first, block);
            self.spurs.remove(block);
            BLOCK_LEN
        });
    }
}

struct PlainView<'a, I> {
    plain: &'a mut Plain,
    input: &'a mut I,
}

impl<I: Samples> Samples for PlainView<'_, I> {
    fn get(&mut self, range: Range<i64>) -> &[Complex32] {
        while self.plain.tape.range().end < range.end {
            self.plain.extend(self.input);
        }
        self.plain.tape.get(range)
    }
}

struct View<'a, I> {
    plain: PlainView<'a, I>,
    notched: &'a mut Overlap<Notcher>,
    peeled: &'a mut Overlap<Peeler>,
    unkeyed: &'a mut Difference,
    layer: Layer,
}

impl<I: Samples> Samples for View<'_, I> {
    fn get(&mut self, range: Range<i64>) -> &[Complex32] {
        match self.layer {
            Layer::Plain => self.plain.get(range),
            Layer::Notched => self.notched.get(&mut self.plain, range),
            Layer::Unkeyed => self.unkeyed.get(&mut self.plain, range),
            Layer::Peeled => self.peeled.get(&mut self.plain, range),
        }
    }
}
