//! Follows one transmitter from word to word.
//!
//! Each step matches the next cells against the prediction, takes their chips as known or decides them, and corrects
//! the course by what is left of their phase. The tracker also keeps the levels that turn matches into odds.

use num_complex::Complex32;

use super::cells::Cells;
use super::course::{Course, Temper};
use super::paths::with_phase_noise;
use super::rival::Rival;
use super::words::{Alphabet, MAX_CELLS};
use crate::math::{magnitude, mean_power};
use crate::simd::vectorised;
use crate::tape::Samples;
use crate::waveform::Grid;

/// Cells over which amplitude and noise are averaged.
const LEVEL_CELLS: f32 = 96.0;
/// About as many cells as another burst must share with this one to be hidden by it.
const RECENT_CELLS: f32 = 32.0;
/// The model's own errors cap the signal-to-noise ratio per chip that it may believe.
const BEST_SNR: f32 = 100.0;
/// A word whose residue is this many times the usual has been hit by something, and counts for less.
const HIT_RATIO: f32 = 2.5;
/// Samples are cut to the amplitude plus this many deviations of the noise, which blunts impulses.
const LIMIT_SIGMAS: f32 = 2.0;
/// If the phase wanders by more than this variance per chip, a word is no longer coherent from end to end.
const MOST_WANDER: f32 = 0.05;
/// The cells ahead whose power says how strong a new rival is.
const AHEAD_CELLS: usize = 48;

#[derive(Clone, Debug)]
pub(crate) struct Tracker {
    pub(super) course: Course,
    amplitude: f32,
    /// Per sample, if it were white. It includes interference and the model's errors.
    noise: f32,
    cells_seen: f32,
    /// The same over the last few cells, and the most that this has been.
    recent_noise: f32,
    peak_noise: f32,
    /// If there is one, the levels stay as they are.
    rival: Option<Rival>,
}

/// How well some cells fitted the prediction.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Fit {
    /// The amplitude that was found in step with the prediction, as a share of the expected one.
    pub share: f32,
    /// Times [`Tracker::gain`], the log-likelihood of the cells but for terms that depend on the samples alone.
    pub weight: f32,
}

impl Tracker {
    /// Takes phase and level from the first few of the `chips` that `course` is about to meet.
    pub(super) fn start(samples: &mut impl Samples, mut course: Course, chips: &[bool]) -> Self {
        let chips = &chips[..chips.len().min(MAX_CELLS)];
        let samples = course.next.samples(samples, chips.len());
        let cells = vectorised(
            #[inline(always)]
            || Cells::of(samples, &course.next, chips.len(), f32::INFINITY),
        );
        let (sum, len) =
            cells.along(chips).map(|step| step.total()).fold((Complex32::ZERO, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
        course.next.phase = sum.arg();
        let amplitude = (magnitude(sum) / len).max(1e-17);
        let noise = mean_power(&samples[..len as usize]) - amplitude * amplitude;
        Self {
            course,
            amplitude,
            noise,
            cells_seen: chips.len() as f32,
            recent_noise: 0.0,
            peak_noise: 0.0,
            rival: None,
        }
    }

    /// The grid at the last chip.
    pub fn grid(&self) -> Grid {
        self.course.grid()
    }

    pub fn power(&self) -> f32 {
        self.amplitude * self.amplitude
    }

    /// The power per sample of all that is not this signal.
    pub fn noise(&self) -> f32 {
        self.noise.max(self.power() * self.course.next.habits.period / BEST_SNR)
    }

    /// The most power per sample that it has met beside this signal.
    pub fn peak_noise(&self) -> f32 {
        self.peak_noise
    }

    /// The energy of a chip over the density of the noise.
    pub fn snr(&self) -> f32 {
        self.power() * self.course.next.habits.period / self.noise()
    }

    /// The same tracker, expecting a transmitter of another temper.
    pub fn expecting(&self, temper: Temper) -> Self {
        let mut tracker = self.clone();
        tracker.course.expect(temper);
        tracker
    }

    /// The same tracker, expecting that all but this `noise` per sample is another signal with a steady envelope.
    pub fn beside_rival(&self, noise: f32) -> Self {
        Self { rival: Some(Rival::unknown(self.amplitude, noise)), ..self.clone() }
    }

    pub fn has_rival(&self) -> bool {
        self.rival.is_some()
    }

    /// The tracker for the same signal with its time reversed and its phase negated.
    pub(super) fn reversed(&self) -> Self {
        let mut reversed = self.clone();
        reversed.course.reverse();
        reversed
    }

    /// Turns a sum of matches into nats.
    pub(super) fn gain(&self) -> f32 {
        2.0 * self.amplitude / self.noise()
    }

    /// Moves on over `chips`, which are known and at most [`MAX_CELLS`].
    pub(super) fn follow(&mut self, samples: &mut impl Samples, chips: &[bool]) -> Fit {
        let samples = self.samples(samples, chips.len());
        self.follow_in(samples, chips)
    }

    /// Moves on over the likeliest word of `alphabet`, and returns its soft chips.
    pub(super) fn decide(&mut self, samples: &mut impl Samples, alphabet: &Alphabet) -> ([f32; MAX_CELLS], Fit) {
        let samples = self.samples(samples, alphabet.cells());
        self.decide_in(samples, alphabet)
    }

    /// The samples of the next `cells`. Beside a rival, it first looks further ahead.
    fn samples<'a>(&mut self, samples: &'a mut impl Samples, cells: usize) -> &'a [Complex32] {
        if let Some(rival) = &mut self.rival {
            rival.look_ahead(self.course.next.samples(samples, AHEAD_CELLS), self.course.grid());
        }
        self.course.next.samples(samples, cells)
    }

    fn follow_in(&mut self, samples: &[Complex32], chips: &[bool]) -> Fit {
        vectorised(
            #[inline(always)]
            || {
                let cells = Cells::of(samples, &self.course.next, chips.len(), self.limit());
                if let Some(rival) = &mut self.rival {
                    rival.fit(&cells, chips);
                }
                self.learn(&cells, chips).0
            },
        )
    }

    fn decide_in(&mut self, samples: &[Complex32], alphabet: &Alphabet) -> ([f32; MAX_CELLS], Fit) {
        vectorised(
            #[inline(always)]
            || {
                let cells = Cells::of(samples, &self.course.next, alphabet.cells(), self.limit());
                let weights = if let Some(rival) = &mut self.rival {
                    rival.weigh(&cells, alphabet)
                } else if self.course.wander() > MOST_WANDER {
                    let (gain, certainty, wander) = (self.gain(), self.course.certainty(1), self.course.wander());
                    alphabet.weights(&with_phase_noise(
                        &cells.matches(),
                        &cells.turns,
                        cells.last_chip,
                        gain,
                        certainty,
                        wander,
                    ))
                } else {
                    let (gain, certainty) = (self.gain(), self.course.certainty(alphabet.cells()));
                    alphabet.weigh(&cells.matches(), &cells.turns, cells.last_chip, gain, certainty)
                };
                let best = alphabet.best(&weights);
                let (fit, trust) = self.learn(&cells, &alphabet.chips(best)[..alphabet.len()]);
                (alphabet.soften(&weights, best, trust), fit)
            },
        )
    }

    #[inline(always)]
    fn limit(&self) -> f32 {
        if self.rival.is_some() { f32::INFINITY } else { self.amplitude + LIMIT_SIGMAS * self.noise().sqrt() }
    }

    /// Corrects course and levels by the cells that lead through `chips`. Also says how far it trusts them.
    #[inline(always)]
    fn learn(&mut self, cells: &Cells, chips: &[bool]) -> (Fit, f32) {
        let (mut sum, mut len, mut residue) = (Complex32::ZERO, 0.0, 0.0);
        let (is_noisy, mut magnitudes) = (self.course.wander() > MOST_WANDER, 0.0);
        for step in cells.along(chips) {
            let (matched, cell_len) = step.total();
            (sum, len) = (sum + matched, len + cell_len);
            if is_noisy {
                // Only the magnitude tells the levels then, and it has half of the noise.
                magnitudes += magnitude(matched);
                residue += 2.0 * (magnitude(matched) - self.amplitude * cell_len).powi(2);
            } else {
                residue += (matched - self.amplitude * cell_len).norm_sqr();
            }
        }
        let (residue, count) = (residue / len, chips.len() as f32);
        let certainty = self.course.certainty(chips.len());
        let weight = (magnitude(sum * self.gain() + certainty) - certainty) / self.gain();
        let fit = Fit { share: sum.re / (len * self.amplitude), weight };
        self.recent_noise += (residue - self.recent_noise) * (count / RECENT_CELLS);
        self.peak_noise = self.peak_noise.max(self.recent_noise);
        if let Some(rival) = &mut self.rival {
            return (fit, rival.pass(&mut self.course, cells, chips));
        }

        let (trust, scale) = ((HIT_RATIO * self.noise() / residue).min(1.0), self.amplitude.recip());
        // To the filter, the phase's wander within the word is noise.
        let wander = if is_noisy { self.course.wander() * len / 3.0 } else { 0.0 };
        let variance = self.noise() / (2.0 * self.power() * trust) + wander;
        self.course.pass(cells, chips, variance, |matched, len| (len, matched.im * scale));
        self.cells_seen = LEVEL_CELLS.min(self.cells_seen + count);
        let share = count / self.cells_seen;
        let found = if is_noisy { magnitudes } else { magnitude(sum) };
        self.amplitude = (self.amplitude + (found / len - self.amplitude) * share * trust).max(1e-17);
        self.noise += (residue * trust - self.noise) * share;
        (fit, trust)
    }
}
