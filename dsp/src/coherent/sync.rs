//! From a window of preamble to a tracker that stands at the end of the sync word.
//!
//! A rough look at each chip's tone says where the sync word may lie. The tracker then follows the known chips there.
//! The preamble hardly shows skew or the style of the edges, and a wrong guess of either loses the phase within the sync word's
//! runs, so the tracker splits into several guesses and the best survive.

use super::course::{Course, Temper};
use super::model::{STYLES, Style, part};
use super::preamble::WINDOW_CHIPS;
use super::tones::Tones;
use super::tracker::Tracker;
use crate::tape::Samples;
use crate::waveform::{Grid, Sampled, sign};

/// Where a sync word may start, in chips from the middle of the window. Windows overlap, so most get two tries.
const STARTS: std::ops::Range<usize> = WINDOW_CHIPS / 2 - 10..WINDOW_CHIPS / 2 + 18;
/// Preamble chips that count in the rough look.
const ROUGH_CHIPS: usize = 6;
/// The share of a perfect rough match that is worth following. Preamble alone has a half.
const LEAST_ROUGH_MATCH: f32 = 0.62;
/// Preamble chips that the tracker follows.
const PREAMBLE_CHIPS: usize = 26;
/// The same after a discriminator's sync search, which is there for short preambles.
const SHORT_PREAMBLE_CHIPS: usize = 6;
/// Known chips per step. Few, so that the tracker corrects itself before it goes astray.
const STEP_CHIPS: usize = 2;
/// A sync word whose tones speak against it by more nats than this is a piece of some frame's data.
const MOST_MISFIT: f32 = 12.0;
/// A style that fits the preamble worse than the best by more nats than this is dropped.
const MOST_HANDICAP: f32 = 10.0;
/// In a strong signal, a difference of this share says more about the model than about the style.
const MODEL_ERROR: f32 = 0.03;
/// In standard deviations.
const SKEW_GUESSES: [f32; 3] = [0.0, -1.3, 1.3];
/// Below this signal-to-noise ratio per chip no frame can be decoded.
const LEAST_SNR: f32 = 1.1;
/// The share of the preamble's amplitude that the sync word must show.
const LEAST_SYNC_SHARE: f32 = 0.55;

/// Trackers at the end of one sync word.
#[derive(Clone, Debug)]
pub(crate) struct Lock {
    pub best: Tracker,
    /// The next best guess.
    pub second: Tracker,
    opening: Opening,
}

/// The chips before a sync word, and where they lie.
#[derive(Clone, Debug)]
struct Opening {
    first: Grid,
    chips: Vec<bool>,
    /// How far off the grid may be; at 1 it came from a whole window of preamble.
    looseness: f32,
}

pub(crate) struct SyncSearch {
    waveform: Sampled,
    tones: Tones,
}

impl Lock {
    /// Locks onto the same sync word anew, expecting a transmitter of this `temper`.
    pub fn again(&self, samples: &mut impl Samples, waveform: &Sampled, temper: Temper) -> Option<Self> {
        self.opening.clone().follow(samples, waveform, &[], temper)
    }
}

impl SyncSearch {
    pub fn new(waveform: &Sampled) -> Self {
        Self { waveform: waveform.clone(), tones: Tones::default() }
    }

    /// The chips at which a sync word seems to start, in order. Chip 0 is the zero that `preamble` is anchored on.
    ///
    /// A frame may repeat its sync word, so the best match does not rule out an earlier one.
    pub fn rough_starts(&mut self, samples: &mut impl Samples, preamble: Grid) -> [Option<usize>; 2] {
        let sync_word = &self.waveform.sync_word;
        let tones = self.tones.of(samples, preamble, STARTS.end + sync_word.len());
        let quality = |start: usize| {
            let expected = (start - ROUGH_CHIPS..start).map(|chip| chip % 2 == 1).chain(sync_word.iter().copied());
            let tones = &tones[start - ROUGH_CHIPS..start + sync_word.len()];
            let agreement: f32 = expected.zip(tones).map(|(chip, tone)| sign(chip) * tone).sum();
            agreement / tones.iter().map(|tone| tone.abs()).sum::<f32>()
        };
        let best_before = |end: usize| {
            let good =
                (STARTS.start..end).map(|start| (start, quality(start))).filter(|found| found.1 > LEAST_ROUGH_MATCH);
            good.max_by(|a, b| a.1.total_cmp(&b.1)).map(|found| found.0)
        };
        let best = best_before(STARTS.end);
        [best.and_then(|best| best_before(best.saturating_sub(sync_word.len()))), best]
    }

    /// Locks onto a sync word that [`Self::rough_starts`] has just found.
    pub fn lock(&mut self, samples: &mut impl Samples, preamble: Grid, start: usize) -> Option<Lock> {
        let first = start as i32 - PREAMBLE_CHIPS as i32;
        let (mut chips, tones) = (Vec::from_iter((first..start as i32).map(|chip| chip % 2 != 0)), self.tones.last());
        // The sync word is due at an even chip. Some meters slip in one more, of either kind.
        if start % 2 == 1 {
            chips[PREAMBLE_CHIPS - 1] = tones[start - 1] > 0.0;
        }
        let opening = Opening { first: preamble.later(first as f32), chips, looseness: 1.0 };
        opening.follow(samples, &self.waveform, &tones[start..], Temper::USUAL)
    }

    /// Locks onto a sync word whose last chip `sync` is anchored on, whatever comes before it.
    pub fn lock_at(&mut self, samples: &mut impl Samples, sync: Grid) -> Option<Lock> {
        let first = sync.later(1.0 - (SHORT_PREAMBLE_CHIPS + self.waveform.sync_word.len()) as f32);
        let chips = self.tones.of(samples, first, SHORT_PREAMBLE_CHIPS).iter().map(|tone| *tone > 0.0).collect();
        Opening { first, chips, looseness: 3.0 }.follow(samples, &self.waveform, &[], Temper::USUAL)
    }
}

impl Opening {
    /// `tones` are those of the sync word, if there was a rough look.
    fn follow(self, samples: &mut impl Samples, waveform: &Sampled, tones: &[f32], temper: Temper) -> Option<Lock> {
        // The last chip stays for the guesses of skew, since it may be a stray one.
        let (&last, preamble) = self.chips[1..].split_last()?;
        let mut after_preamble = |style: Style| {
            let course = Course::start(waveform, self.first, self.chips[0], style, self.looseness, temper);
            let tracker = Tracker::start(samples, course, &self.chips[1..]);
            Guess { tracker, weight: 0.0, share: 0.0 }.followed(samples, preamble)
        };
        let plain = after_preamble(STYLES[0]);
        let gain = plain.tracker.gain();
        let against = tones.iter().zip(&waveform.sync_word).map(|(tone, &chip)| (-sign(chip) * tone).max(0.0));
        if plain.tracker.snr() < LEAST_SNR || gain * against.sum::<f32>() > MOST_MISFIT {
            return None;
        }
        let styles = [plain, after_preamble(STYLES[1]), after_preamble(STYLES[2])];

        let most = styles.iter().map(|guess| guess.weight).fold(f32::MIN, f32::max);
        let least = most - (MOST_HANDICAP / gain).max(MODEL_ERROR * most);
        let chips = [&[last], &waveform.sync_word[..]].concat();
        let mut guesses = Vec::new();
        for style in styles.iter().filter(|guess| guess.weight >= least) {
            for sigmas in SKEW_GUESSES {
                let mut guess = Guess { weight: style.weight - 0.5 * sigmas * sigmas / gain, ..style.clone() };
                let sigma = guess.tracker.course.sigma(part::SKEW);
                guess.tracker.course.suppose(part::SKEW, sigmas * sigma, 0.8 * sigma);
                guesses.push(guess.followed(samples, &chips));
            }
        }
        guesses.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        let mut guesses = guesses.into_iter();
        let (best, second) = (guesses.next()?, guesses.next()?);
        (best.share > LEAST_SYNC_SHARE).then_some(Lock { best: best.tracker, second: second.tracker, opening: self })
    }
}

#[derive(Clone)]
struct Guess {
    tracker: Tracker,
    /// Of all the chips followed.
    weight: f32,
    /// Of those followed last.
    share: f32,
}

impl Guess {
    fn followed(mut self, samples: &mut impl Samples, chips: &[bool]) -> Self {
        self.share = 0.0;
        for step in chips.chunks(STEP_CHIPS) {
            let fit = self.tracker.follow(samples, step);
            self.weight += fit.weight;
            self.share += fit.share * step.len() as f32 / chips.len() as f32;
        }
        self
    }
}
