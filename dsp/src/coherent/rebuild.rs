//! A clean copy of a decoded burst. Subtracted, it uncovers a weaker burst that was sent at the same time.
//!
//! The copy has to be right to about one part in twenty, which is more than the tracker's model gives. So it is only
//! the start, and three kinds of error are then fitted away, each too slow or too regular to be the other burst.

use std::ops::{Add, Sub};

use num_complex::Complex32;

use super::model::{Habits, form, part};
use super::tracker::Tracker;
use super::words::Alphabet;
use crate::math::{phasor, wrap};
use crate::tape::{Samples, Tape};
use crate::waveform::Code;

/// Known chips per step of the tracker.
const STEP_CHIPS: usize = 6;
/// How far the burst is followed beyond its known chips: back over the longest preamble, and on over a postamble.
const MOST_CHIPS_BEFORE: usize = 640;
const MOST_CHIPS_AFTER: usize = 16;
/// With less than this share of its amplitude, the burst has ended.
const END_SHARE: f32 = 0.55;
/// Chips on each side over which timing, and gain and phase, are averaged.
const TIMING_CHIPS: usize = 24;
const GAIN_CHIPS: usize = 10;
/// Places within a cell for which the edges' true shape is learnt.
const PLACES: usize = 8;

/// The index of the burst's first sample, and the copy.
///
/// `at_sync` stands on the last chip of `sync_word`, which `frame` follows.
pub(crate) fn rebuild(
    samples: &mut impl Samples,
    at_sync: &Tracker,
    sync_word: &[bool],
    frame: &[bool],
) -> (i64, Vec<Complex32>) {
    let (chips, times, tracker) = trace(samples, at_sync, sync_word, frame);
    let carrier = (at_sync.grid().carrier + 3.0 * tracker.grid().carrier) / 4.0;
    let start = times[0].ceil() as i64;
    let mut copy = Replica::new(&chips, &times, tracker.course.next.habits, carrier);
    let heard = samples.get(start..start + copy.samples.len() as i64);
    copy.fit_gain(heard);
    copy.fit_shape(heard);
    copy.fit_timing(heard);
    copy.fit_gain(heard);
    copy.trim(heard);
    (start, copy.samples)
}

/// Every chip of the burst, the time of its middle, and the tracker at the end of the frame.
fn trace(
    samples: &mut impl Samples,
    at_sync: &Tracker,
    sync_word: &[bool],
    frame: &[bool],
) -> (Vec<bool>, Vec<f64>, Tracker) {
    let sync = at_sync.grid();
    let (first, last) = (sync.later(-((MOST_CHIPS_BEFORE + 2 * sync_word.len()) as f32)).time, sync.later(1.0).time);
    let mirrored = samples.get(first as i64..last as i64 + 1).iter().rev().map(Complex32::conj).collect();
    let earlier: Vec<bool> = sync_word.iter().rev().skip(1).copied().collect();
    let mut mirrored = Tape::holding(-(last as i64), mirrored);
    let (before, _) = walk(&mut mirrored, at_sync.reversed(), &earlier, MOST_CHIPS_BEFORE);
    let (after, tracker) = walk(samples, at_sync.clone(), frame, MOST_CHIPS_AFTER);

    let before = before.into_iter().rev().map(|(chip, time)| (chip, -time));
    let middle = sync_word.last().map(|&chip| (chip, sync.time));
    let (chips, times): (Vec<bool>, Vec<f64>) = before.chain(middle).chain(after).unzip();
    (chips, smoothed(&times), tracker)
}

/// Follows the `known` chips, and up to `most` more until the burst has ended. Returns each with its time.
fn walk(samples: &mut impl Samples, mut tracker: Tracker, known: &[bool], most: usize) -> (Vec<(bool, f64)>, Tracker) {
    let mut path = Vec::with_capacity(known.len() + most);
    let mut note = |chips: &[bool], tracker: &Tracker| {
        let time = |index: usize| tracker.grid().later((index + 1) as f32 - chips.len() as f32).time;
        path.extend(chips.iter().enumerate().map(|(index, &chip)| (chip, time(index))));
    };
    for chips in known.chunks(STEP_CHIPS) {
        tracker.follow(samples, chips);
        note(chips, &tracker);
    }
    let (mut beyond, alphabet) = (tracker.clone(), Alphabet::of(Code::NONE));
    let mut misses = 0;
    for _ in 0..most / alphabet.len() {
        let (chips, fit) = beyond.decide(samples, &alphabet);
        note(&chips.map(|chip| chip.is_sign_positive())[..alphabet.len()], &beyond);
        misses = if fit.share < END_SHARE { misses + 1 } else { 0 };
        if misses == 2 {
            break;
        }
    }
    (path, tracker)
}

/// `times` without the tracker's jitter.
fn smoothed(times: &[f64]) -> Vec<f64> {
    let period = (times[times.len() - 1] - times[0]) / (times.len() - 1) as f64;
    let line = |index: usize| times[0] + period * index as f64;
    let offsets = times.iter().enumerate().map(|(index, time)| Complex32::new((time - line(index)) as f32, 1.0));
    let sums = sliding_sums(offsets.collect(), TIMING_CHIPS / 3);
    sums.iter().enumerate().map(|(index, sum)| line(index) + f64::from(sum.re / sum.im)).collect()
}

/// The sum of `values` within `reach` of each.
fn sliding_sums<T>(values: Vec<T>, reach: usize) -> Vec<T>
where
    T: Copy + Default + Add<Output = T> + Sub<Output = T>,
{
    let at = |index: Option<usize>| index.and_then(|index| values.get(index)).copied().unwrap_or_default();
    let mut sum = values.iter().take(reach).fold(T::default(), |sum, &value| sum + value);
    let slide = |index: usize| {
        sum = sum + (at(Some(index + reach)) - at(index.checked_sub(reach + 1)));
        sum
    };
    (0..values.len()).map(slide).collect()
}

struct Replica {
    samples: Vec<Complex32>,
    /// For each sample: its three nearest chips and its place in the cell, as one number.
    contexts: Vec<u8>,
    /// For each sample: how its phase changes if the chips come one sample later.
    slopes: Vec<f32>,
    period: f32,
}

impl Replica {
    /// What the model says, at the amplitude 1.
    fn new(chips: &[bool], times: &[f64], habits: Habits, carrier: f32) -> Self {
        let mut copy = Self { samples: Vec::new(), contexts: Vec::new(), slopes: Vec::new(), period: habits.period };
        let (mut phase, mut index) = (0.0, times[0].ceil());
        for cell in 1..chips.len() {
            let (earlier, later) = (chips[cell - 1], chips[cell]);
            let habits = Habits { period: (times[cell] - times[cell - 1]) as f32, ..habits };
            let (form, chip_rate) = (form(earlier, later), habits.period.recip());
            let context = (usize::from(chips[cell.saturating_sub(2)]) << 2 | form) * PLACES;
            while index < times[cell] {
                let time = (index - times[cell - 1]) as f32;
                let x = time * chip_rate;
                copy.samples.push(phasor(phase + carrier * time + habits.phases(x)[form]));
                copy.contexts.push((context + ((x * PLACES as f32) as usize).min(PLACES - 1)) as u8);
                copy.slopes.push(habits.slopes(earlier, later, x)[part::TIME]);
                index += 1.0;
            }
            phase = wrap(phase + carrier * habits.period + habits.phases(1.0)[form]);
        }
        copy
    }

    fn reach(&self, chips: usize) -> usize {
        (chips as f32 * self.period) as usize
    }

    /// Fading, phase noise and a drifting carrier: one slowly changing factor.
    fn fit_gain(&mut self, heard: &[Complex32]) {
        let reach = self.reach(GAIN_CHIPS);
        let shared = sliding_sums(heard.iter().zip(&self.samples).map(|(x, copy)| x * copy.conj()).collect(), reach);
        let own = sliding_sums(self.samples.iter().map(Complex32::norm_sqr).collect(), reach);
        for ((sample, shared), own) in self.samples.iter_mut().zip(shared).zip(own) {
            *sample *= shared / own.max(f32::MIN_POSITIVE);
        }
    }

    /// The true shape of the edges, and what filters did to it: one factor for each context.
    fn fit_shape(&mut self, heard: &[Complex32]) {
        // Starting from a few samples that agree keeps a rare context from following the noise.
        let prior = 4.0 * self.samples[self.samples.len() / 2].norm_sqr() + f32::MIN_POSITIVE;
        let mut sums = [(Complex32::from(prior), prior); 8 * PLACES];
        for ((x, copy), &context) in heard.iter().zip(&self.samples).zip(&self.contexts) {
            sums[usize::from(context)].0 += x * copy.conj();
            sums[usize::from(context)].1 += copy.norm_sqr();
        }
        let factors = sums.map(|(shared, own)| shared / own);
        self.samples.iter_mut().zip(&self.contexts).for_each(|(x, &context)| *x *= factors[usize::from(context)]);
    }

    /// What the tracker missed of the chip clock: one slowly changing delay.
    fn fit_timing(&mut self, heard: &[Complex32]) {
        let terms = heard.iter().zip(&self.samples).zip(&self.slopes);
        let terms =
            terms.map(|((x, copy), slope)| Complex32::new((x * copy.conj()).im, copy.norm_sqr() * slope) * slope);
        let sums = sliding_sums(terms.collect(), self.reach(TIMING_CHIPS));
        for ((sample, slope), sum) in self.samples.iter_mut().zip(&self.slopes).zip(sums) {
            *sample *= phasor(slope * (sum.re / sum.im.max(f32::MIN_POSITIVE)).clamp(-1.0, 1.0));
        }
    }

    /// Silences both ends, as far as subtracting them would add power.
    fn trim(&mut self, heard: &[Complex32]) {
        let gain = |index: usize| heard[index].norm_sqr() - (heard[index] - self.samples[index]).norm_sqr();
        let worst = |indices: &mut dyn Iterator<Item = usize>| {
            let sums = indices.scan(0.0, |sum, index| {
                *sum += gain(index);
                Some(*sum)
            });
            sums.zip(1..).fold((0.0, 0), |worst, next| if next.0 < worst.0 { next } else { worst }).1
        };
        let (len, reach) = (heard.len(), self.reach(MOST_CHIPS_AFTER).min(heard.len()));
        let (head, tail) = (worst(&mut (0..reach)), worst(&mut (len - reach..len).rev()));
        self.samples[..head].fill(Complex32::ZERO);
        self.samples[len - tail..].fill(Complex32::ZERO);
    }
}
