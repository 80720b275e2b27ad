//! A clean copy of a burst. Subtracted, it uncovers a weaker burst that was sent at the same time.
//!
//! The tracker goes over the whole burst once more, forwards and backwards, and notes each chip and its time.

use std::ops::Range;

use num_complex::Complex32;

use super::replica::{Replica, sliding_sums};
use super::tracker::Tracker;
use super::words::Alphabet;
use crate::tape::{Samples, Tape};
use crate::waveform::Code;

/// Known chips per step of the tracker.
const STEP_CHIPS: usize = 6;
/// How far a frame is followed beyond its known chips: back over the longest preamble, and on over a postamble.
const MOST_CHIPS_BEFORE: usize = 640;
const MOST_CHIPS_AFTER: usize = 16;
/// Chips on each side over which the tracker's times are averaged.
const SMOOTHING_CHIPS: usize = 16;
/// With less than this share of its amplitude, the burst has ended.
const END_SHARE: f32 = 0.55;
/// That must hold for so many words in a row, and for that many beside a rival, which can cancel it for a moment.
const END_WORDS: usize = 2;
const RIVAL_END_WORDS: usize = 4;
/// A pair of chips with more than this share of the amplitude speaks for a preamble. A bare carrier has a half.
const PREAMBLE_SHARE: f32 = 0.7;
/// It has ended once the sum of what they have beyond that share has fallen by this much.
const MOST_SETBACK: f32 = 4.0;

/// What is known of the chips on one side of the tracker, nearest first, and how many more there may be.
struct Side<'a> {
    known: &'a [bool],
    most: usize,
}

/// The copy of a burst.
pub(crate) struct Rebuilt {
    /// The index of its first sample.
    pub start: i64,
    pub samples: Vec<Complex32>,
    replica: Replica,
    /// Those of the samples that the burst is known to fill.
    sure: Range<usize>,
}

impl Rebuilt {
    /// Of a decoded burst. `at_sync` stands on the last chip of `sync_word`, which `frame` follows.
    pub fn frame(samples: &mut impl Samples, at_sync: &Tracker, sync_word: &[bool], frame: &[bool]) -> Self {
        let before = Side { known: &opening(samples, at_sync, sync_word), most: MOST_CHIPS_BEFORE };
        Self::between(samples, at_sync, before, Side { known: frame, most: MOST_CHIPS_AFTER })
    }

    /// Of the burst that `tracker` stands in, as far as it lies in `range`. Its chips are decided on the way.
    pub fn unknown(samples: &mut impl Samples, tracker: &Tracker, range: Range<i64>) -> Self {
        let grid = tracker.grid();
        let side = |samples: f64| Side { known: &[], most: (samples / f64::from(grid.period)) as usize };
        Self::between(samples, tracker, side(grid.time - range.start as f64), side(range.end as f64 - grid.time))
    }

    fn between(samples: &mut impl Samples, tracker: &Tracker, before: Side, after: Side) -> Self {
        let middle = tracker.grid();
        let mut past = mirrored(samples, tracker, before.most + 2 * before.known.len());
        let (earlier, _) = walk(&mut past, tracker.reversed(), &before);
        let (later, at_end) = walk(samples, tracker.clone(), &after);
        let sure = [earlier.len() - before.sure_of(earlier.len()), earlier.len() + after.sure_of(later.len())];

        let earlier = earlier.into_iter().rev().map(|(chip, time)| (chip, -time));
        let all = earlier.chain([(tracker.course.next.last_chip, middle.time)]).chain(later);
        let (chips, times): (Vec<bool>, Vec<f64>) = all.unzip();
        let (times, carrier) = (smoothed(&times), (middle.carrier + 3.0 * at_end.grid().carrier) / 4.0);
        let (start, replica) =
            (times[0].ceil() as i64, Replica::new(&chips, &times, at_end.course.next.habits, carrier));
        let [from, to] = sure.map(|chip| ((times[chip] - times[0]) as usize).min(replica.len()));
        let sure = from..to.max(from);
        let samples = replica.clone().fitted(samples.get(start..start + replica.len() as i64), sure.clone());
        Self { start, samples, replica, sure }
    }

    pub fn range(&self) -> Range<i64> {
        self.start..self.start + self.samples.len() as i64
    }

    /// Fits the copy anew, given what is `left` in its range without it. Returns what it has gained.
    pub fn refit(&mut self, mut left: Vec<Complex32>) -> Vec<Complex32> {
        left.iter_mut().zip(&self.samples).for_each(|(sample, copy)| *sample += copy);
        let mut old = std::mem::replace(&mut self.samples, self.replica.clone().fitted(&left, self.sure.clone()));
        old.iter_mut().zip(&self.samples).for_each(|(old, new)| *old = new - *old);
        old
    }
}

impl Side<'_> {
    /// How many of the chips `walked` are surely the burst's. If none is known, only the last few can be beyond it.
    fn sure_of(&self, walked: usize) -> usize {
        if self.known.is_empty() { walked.saturating_sub(MOST_CHIPS_AFTER) } else { self.known.len() }
    }
}

/// The samples of so many `chips` before `tracker`, as it needs them when it is reversed.
fn mirrored(samples: &mut impl Samples, tracker: &Tracker, chips: usize) -> Tape {
    let (first, last) = (tracker.grid().later(-(chips as f32)).time as i64, tracker.grid().later(1.0).time as i64);
    Tape::holding(-last, samples.get(first..last + 1).iter().rev().map(Complex32::conj).collect())
}

/// The chips before the last of the sync word, nearest first: the rest of that, and as much preamble as fits.
///
/// Under another burst, chips that were decided one by one would often be wrong.
fn opening(samples: &mut impl Samples, at_sync: &Tracker, sync_word: &[bool]) -> Vec<bool> {
    let mut chips = Vec::from_iter(sync_word.iter().rev().skip(1).copied());
    let (mut past, mut tracker) = (mirrored(samples, at_sync, MOST_CHIPS_BEFORE + sync_word.len()), at_sync.reversed());
    chips.chunks(STEP_CHIPS).for_each(|step| _ = tracker.follow(&mut past, step));
    // Some meters slip in one chip, of either kind, before the sync word.
    let guesses = [None, Some(false), Some(true)].map(|stray| preamble(&mut past, tracker.clone(), stray));
    chips.extend(guesses.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).into_iter().flat_map(|guess| guess.1));
    chips
}

/// Follows `1010…` after a `stray` chip. Returns the best score on the way, and the chips up to there.
fn preamble(past: &mut Tape, mut tracker: Tracker, stray: Option<bool>) -> (f32, Vec<bool>) {
    let mut chips = Vec::from_iter(stray.into_iter().chain([true, false].into_iter().cycle()).take(MOST_CHIPS_BEFORE));
    let (mut score, mut best, mut len) = (0.0, 0.0, 0);
    for (pair, count) in chips.chunks(2).zip(1..) {
        score += tracker.follow(past, pair).share - PREAMBLE_SHARE;
        if score > best {
            (best, len) = (score, 2 * count);
        } else if score < best - MOST_SETBACK {
            break;
        }
    }
    chips.truncate(len);
    (best, chips)
}

/// Follows the known chips of one `side`, and more until the burst has ended.
///
/// Returns each with its time, and the tracker after the last chip that was surely a part of it.
fn walk(samples: &mut impl Samples, mut tracker: Tracker, &Side { known, most }: &Side) -> (Vec<(bool, f64)>, Tracker) {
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
    let (end_words, mut misses) = (if tracker.has_rival() { RIVAL_END_WORDS } else { END_WORDS }, 0);
    for _ in 0..most / alphabet.len() {
        let (chips, fit) = beyond.decide(samples, &alphabet);
        note(&chips.map(|chip| chip.is_sign_positive())[..alphabet.len()], &beyond);
        misses = if fit.share < END_SHARE { misses + 1 } else { 0 };
        match misses {
            0 if known.is_empty() => tracker.clone_from(&beyond),
            _ if misses == end_words => break,
            _ => {}
        }
    }
    (path, tracker)
}

/// `times` without the tracker's jitter.
fn smoothed(times: &[f64]) -> Vec<f64> {
    let period = (times[times.len() - 1] - times[0]) / (times.len() - 1).max(1) as f64;
    let line = |index: usize| times[0] + period * index as f64;
    let offsets = times.iter().enumerate().map(|(index, time)| Complex32::new((time - line(index)) as f32, 1.0));
    let sums = sliding_sums(offsets.collect(), SMOOTHING_CHIPS);
    sums.iter().enumerate().map(|(index, sum)| line(index) + f64::from(sum.re / sum.im)).collect()
}
