//! Follows one transmitter from word to word.
//!
//! Each step predicts the next cells from the model, takes their chips as known or decides them, and hands what is
//! left of each sample's phase to a Kalman filter, which corrects the model.

use std::f32::consts::TAU;
use std::ops::Range;

use num_complex::Complex32;

use super::kalman::{Kalman, STATES, Vector};
use super::model::{DEVIATION_PER_OVERSHOOT, DEVIATION_PER_ROUNDING, Habits, Style, form, part};
use super::words::{Alphabet, MAX_CELLS, Matches};
use crate::math::{limited, magnitude, mean_power, phasor, wrap};
use crate::simd::vectorised;
use crate::tape::Samples;
use crate::waveform::{Grid, Sampled, sign};

/// The phase noise of a cheap synthesiser, as the width of its carrier.
const LINEWIDTH_HZ: f32 = 80.0;
/// How far a carrier wanders in one second, if it does so at random.
const CARRIER_WANDER_HZ: f32 = 2_000.0;
/// The jitter of the chip clock per chip, as the phase that it moves.
const TIME_JITTER: f32 = 0.015;
/// How far the chip rate wanders per chip, as the phase that it moves per chip.
const RATE_WANDER: f32 = 0.0006;
/// How far meters differ from their [`Style`], as shares of the phase that a chip gains.
const STYLE_SPREAD: f32 = 0.05;
const SKEW_SPREAD: f32 = 0.08;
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
/// Noise must not pull the period further from the first estimate than this share.
const PULL_RANGE: f32 = 0.08;

#[derive(Clone, Debug)]
pub(crate) struct Tracker {
    /// The middle of the last chip, where the next cell starts.
    time: f64,
    last_chip: bool,
    phase: f32,
    carrier: f32,
    pub(super) habits: Habits,
    first_period: f32,
    filter: Kalman,
    /// The variance that each part of the state gains per chip.
    drift: Vector,
    amplitude: f32,
    /// Per sample, if it were white. It includes interference and the model's errors.
    noise: f32,
    cells_seen: f32,
    /// The same over the last few cells, and the most that this has been.
    recent_noise: f32,
    peak_noise: f32,
}

/// How well some cells fitted the prediction.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Fit {
    /// The amplitude that was found in step with the prediction, as a share of the expected one.
    pub share: f32,
    /// Times [`Tracker::gain`], the log-likelihood of the cells but for terms that depend on the samples alone.
    pub weight: f32,
}

/// The next cells' samples, matched against each form.
struct Cells {
    matches: [Matches; MAX_CELLS],
    lens: [f32; MAX_CELLS],
    /// Undoes the phase that each form gains.
    turns: Matches,
}

impl Cells {
    /// The match of each cell on the way through `chips`, with its length in samples.
    fn along(&self, mut last: bool, chips: &[bool]) -> impl Iterator<Item = (Complex32, f32)> {
        let mut turn = Complex32::ONE;
        chips.iter().zip(&self.matches).zip(self.lens).map(move |((&chip, matches), len)| {
            let form = form(std::mem::replace(&mut last, chip), chip);
            let matched = matches[form] * turn;
            turn *= self.turns[form];
            (matched, len)
        })
    }
}

impl Tracker {
    /// Starts on the first of `chips`, whose middle is `grid.time`, and takes phase and level from the next few.
    ///
    /// `looseness` scales how far off the grid may be; at 1 it came from a whole window of preamble.
    pub(super) fn start(
        samples: &mut impl Samples,
        waveform: &Sampled,
        grid: Grid,
        chips: &[bool],
        style: Style,
        looseness: f32,
    ) -> Self {
        let Grid { time, period, carrier, deviation } = grid;
        // The grid was fitted as if the edges were square.
        let (deviation, time) = (deviation / style.seeming_deviation(), time - f64::from(style.delay() * period));
        let (swing, nominal_swing) = (deviation * period, waveform.deviation * waveform.period);
        let mut sigmas = [0.0; STATES];
        sigmas[part::PHASE] = 0.4;
        sigmas[part::CARRIER] = 0.025 * looseness / period;
        sigmas[part::TIME] = 0.35 * period / nominal_swing;
        sigmas[part::PERIOD] = 0.025 * looseness * period / nominal_swing;
        sigmas[part::DEVIATION] = 0.5 / period;
        sigmas[part::SKEW] = SKEW_SPREAD * swing;
        sigmas[part::ROUNDING] = STYLE_SPREAD * swing;
        sigmas[part::OVERSHOOT] = STYLE_SPREAD * swing;
        let mut filter = Kalman::new(sigmas);
        // A preamble is all edges, so it shows skew as carrier, and rounding as less deviation.
        filter.couple(part::CARRIER, part::SKEW, -1.0 / period);
        filter.couple(part::DEVIATION, part::ROUNDING, -DEVIATION_PER_ROUNDING / period);
        filter.couple(part::DEVIATION, part::OVERSHOOT, -DEVIATION_PER_OVERSHOOT / period);

        let chip_s = period / waveform.sample_rate;
        let mut drift = [0.0; STATES];
        drift[part::PHASE] = TAU * LINEWIDTH_HZ * chip_s;
        drift[part::CARRIER] = (TAU * CARRIER_WANDER_HZ / waveform.sample_rate).powi(2) * chip_s;
        drift[part::TIME] = (TIME_JITTER * period / nominal_swing).powi(2);
        drift[part::PERIOD] = (RATE_WANDER * period / nominal_swing).powi(2);

        let habits = Habits::new(period, deviation, style);
        let mut tracker = Self {
            time,
            last_chip: chips[0],
            phase: 0.0,
            carrier,
            habits,
            first_period: period,
            filter,
            drift,
            amplitude: f32::INFINITY,
            noise: 0.0,
            cells_seen: 0.0,
            recent_noise: 0.0,
            peak_noise: 0.0,
        };
        tracker.take_first_levels(samples, &chips[1..chips.len().min(1 + MAX_CELLS)]);
        tracker
    }

    fn take_first_levels(&mut self, samples: &mut impl Samples, chips: &[bool]) {
        let samples = samples.get(self.span(0..chips.len()));
        let len = samples.len() as f32;
        let sum: Complex32 = self.match_cells(samples, chips.len()).along(self.last_chip, chips).map(|c| c.0).sum();
        let power = mean_power(samples);
        self.phase = sum.arg();
        self.amplitude = (magnitude(sum) / len).max(1e-17);
        self.noise = power - self.amplitude.powi(2);
        self.cells_seen = chips.len() as f32;
    }

    /// The grid at the last chip.
    pub fn grid(&self) -> Grid {
        Grid { time: self.time, period: self.habits.period, carrier: self.carrier, deviation: self.habits.deviation }
    }

    pub fn power(&self) -> f32 {
        self.amplitude * self.amplitude
    }

    /// The power per sample of all that is not this signal.
    pub fn noise(&self) -> f32 {
        self.noise.max(self.power() * self.habits.period / BEST_SNR)
    }

    /// The most power per sample that it has met beside this signal.
    pub fn peak_noise(&self) -> f32 {
        self.peak_noise
    }

    /// The energy of a chip over the density of the noise.
    pub fn snr(&self) -> f32 {
        self.power() * self.habits.period / self.noise()
    }

    pub(super) fn sigma(&self, part: usize) -> f32 {
        self.filter.variance(part).max(0.0).sqrt()
    }

    /// Supposes that `part` is `change` away from its estimate, give or take `sigma`. What depends on it moves along.
    pub(super) fn suppose(&mut self, part: usize, change: f32, sigma: f32) {
        let (mut slopes, mut correction) = ([0.0; STATES], [0.0; STATES]);
        slopes[part] = 1.0;
        let stretch = 1.0 + sigma * sigma / self.filter.variance(part);
        self.filter.observe(&slopes, change * stretch, sigma * sigma, &mut correction);
        self.correct(&correction);
    }

    /// The same tracker, expecting a transmitter that is `factor` times as restless.
    pub fn restless(&self, factor: f32) -> Self {
        Self { drift: self.drift.map(|variance| variance * factor * factor), ..self.clone() }
    }

    /// The tracker for the same signal with its time reversed and its phase negated.
    pub(super) fn reversed(&self) -> Self {
        let mut reversed = Self { time: -self.time, phase: -self.phase, ..self.clone() };
        reversed.habits.direction = -self.habits.direction;
        [part::PHASE, part::TIME].into_iter().for_each(|part| reversed.filter.negate(part));
        reversed
    }

    /// Moves on over `chips`, which are known and at most [`MAX_CELLS`].
    pub(super) fn follow(&mut self, samples: &mut impl Samples, chips: &[bool]) -> Fit {
        let samples = samples.get(self.span(0..chips.len()));
        vectorised(
            #[inline(always)]
            || self.learn(samples, &self.match_cells(samples, chips.len()), chips).0,
        )
    }

    /// Moves on over the likeliest word of `alphabet`, and returns its soft chips.
    pub(super) fn decide(&mut self, samples: &mut impl Samples, alphabet: &Alphabet) -> ([f32; MAX_CELLS], Fit) {
        let samples = samples.get(self.span(0..alphabet.cells()));
        vectorised(
            #[inline(always)]
            || {
                let cells = self.match_cells(samples, alphabet.cells());
                let (gain, certainty) = (self.gain(), self.certainty(alphabet.cells()));
                let matches = &cells.matches[..alphabet.cells()];
                let weights = alphabet.weigh(matches, &cells.turns, self.last_chip, gain, certainty);
                let best = alphabet.best(&weights);
                let (fit, trust) = self.learn(samples, &cells, &alphabet.chips(best)[..alphabet.len()]);
                (alphabet.soften(&weights, best).map(|chip| chip * trust), fit)
            },
        )
    }

    /// Turns a sum of matches into nats.
    pub(super) fn gain(&self) -> f32 {
        2.0 * self.amplitude / self.noise()
    }

    /// One over the variance of the phase in the middle of the next `cells`.
    fn certainty(&self, cells: usize) -> f32 {
        (self.filter.variance(part::PHASE).max(0.0) + self.drift[part::PHASE] * cells as f32 / 2.0).recip()
    }

    /// The samples of some of the next cells.
    #[inline(always)]
    fn span(&self, cells: Range<usize>) -> Range<i64> {
        let first_sample = |cell: usize| (self.time + f64::from(cell as f32 * self.habits.period)).ceil() as i64;
        first_sample(cells.start)..first_sample(cells.end)
    }

    /// The samples of the next cells' number `cell`, each with its time since the first cell's start.
    #[inline(always)]
    fn timed(&self, samples: &[Complex32], cell: usize) -> impl Iterator<Item = (f32, Complex32)> {
        let (origin, span) = (self.time.ceil(), self.span(cell..cell + 1));
        let (from, to) = ((span.start - origin as i64) as usize, (span.end - origin as i64) as usize);
        let (delay, limit) = ((origin - self.time) as f32, self.amplitude + LIMIT_SIGMAS * self.noise().sqrt());
        (from..to).map(move |index| (index as i32 as f32 + delay, limited(samples[index], limit)))
    }

    #[inline(always)]
    fn match_cells(&self, samples: &[Complex32], count: usize) -> Cells {
        let turns = self.habits.phases(1.0).map(|phase| phasor(-phase));
        let mut cells = Cells { matches: [[Complex32::ZERO; 4]; MAX_CELLS], lens: [0.0; MAX_CELLS], turns };
        let chip_rate = self.habits.period.recip();
        for cell in 0..count {
            let (mut re, mut im) = ([0.0; 4], [0.0; 4]);
            for (time, sample) in self.timed(samples, cell) {
                let (carrier, phases) =
                    (self.phase + self.carrier * time, self.habits.phases(time * chip_rate - cell as f32));
                for form in 0..4 {
                    let matched = sample * phasor(-carrier - phases[form]);
                    re[form] += matched.re;
                    im[form] += matched.im;
                }
                cells.lens[cell] += 1.0;
            }
            cells.matches[cell] = std::array::from_fn(|form| Complex32::new(re[form], im[form]));
        }
        cells
    }

    /// Corrects the model by the cells that lead through `chips`, and moves on. Also says how far it trusts them.
    #[inline(always)]
    fn learn(&mut self, samples: &[Complex32], cells: &Cells, chips: &[bool]) -> (Fit, f32) {
        let (mut sum, mut len, mut residue) = (Complex32::ZERO, 0.0, 0.0);
        for (matched, cell_len) in cells.along(self.last_chip, chips) {
            (sum, len) = (sum + matched, len + cell_len);
            residue += (matched - self.amplitude * cell_len).norm_sqr();
        }
        let (residue, count) = (residue / len, chips.len() as f32);
        let certainty = self.certainty(chips.len());
        let weight = (magnitude(sum * self.gain() + certainty) - certainty) / self.gain();
        let fit = Fit { share: sum.re / (len * self.amplitude), weight };
        let trust = (HIT_RATIO * self.noise() / residue).min(1.0);

        self.filter.widen(&self.drift, count / 2.0);
        let correction = self.observe(samples, chips, self.noise() / (2.0 * self.power() * trust));
        self.correct(&correction);
        self.advance(chips);
        self.filter.widen(&self.drift, count / 2.0);

        self.cells_seen = LEVEL_CELLS.min(self.cells_seen + count);
        let share = count / self.cells_seen;
        self.amplitude = (self.amplitude + (magnitude(sum) / len - self.amplitude) * share * trust).max(1e-17);
        self.noise += (residue * trust - self.noise) * share;
        self.recent_noise += (residue - self.recent_noise) * (count / RECENT_CELLS);
        self.peak_noise = self.peak_noise.max(self.recent_noise);
        (fit, trust)
    }

    /// Shows the filter each sample's phase error, which has the given `variance`.
    #[inline(always)]
    fn observe(&mut self, samples: &[Complex32], chips: &[bool], variance: f32) -> Vector {
        let (habits, mut filter, mut correction) = (self.habits, self.filter.clone(), [0.0; STATES]);
        let (chip_rate, scale) = (habits.period.recip(), self.amplitude.recip());
        // What the cells so far have gained: phase, steady chips as ±1, and edges.
        let (mut last, mut phase, mut steady, mut edges) = (self.last_chip, self.phase, 0.0, 0.0);
        for (cell, &chip) in chips.iter().enumerate() {
            let form = form(last, chip);
            for (time, sample) in self.timed(samples, cell) {
                let x = time * chip_rate - cell as f32;
                let error = (sample * phasor(-phase - self.carrier * time - habits.phases(x)[form])).im * scale;
                let mut slopes = habits.slopes(last, chip, x);
                slopes[part::PHASE] = 1.0;
                slopes[part::CARRIER] = time;
                slopes[part::DEVIATION] += steady * habits.period;
                slopes[part::SKEW] += edges;
                slopes[part::PERIOD] =
                    (slopes[part::TIME] * time + slopes[part::DEVIATION] * habits.deviation) * chip_rate;
                filter.observe(&slopes, error, variance, &mut correction);
            }
            phase += habits.phases(1.0)[form];
            if last == chip {
                steady += sign(chip)
            } else {
                edges += 1.0
            }
            last = chip;
        }
        self.filter = filter;
        correction
    }

    fn correct(&mut self, correction: &Vector) {
        // No honest correction is this large, and the time must keep moving forward.
        if !correction.iter().all(|part| part.abs() < 4.0 * self.first_period) {
            return;
        }
        let (habits, pull) = (&mut self.habits, PULL_RANGE * self.first_period);
        let delay = correction[part::TIME].clamp(-0.5 * habits.period, 0.5 * habits.period);
        self.time += f64::from(delay);
        self.phase += correction[part::PHASE] + self.carrier * delay;
        self.carrier += correction[part::CARRIER];
        habits.period =
            (habits.period + correction[part::PERIOD]).clamp(self.first_period - pull, self.first_period + pull);
        habits.deviation += correction[part::DEVIATION];
        habits.skew += correction[part::SKEW];
        habits.rounding += correction[part::ROUNDING];
        habits.overshoot += correction[part::OVERSHOOT];
    }

    /// Moves the state and its uncertainty to the end of `chips`.
    fn advance(&mut self, chips: &[bool]) {
        let (mut steady, mut edges) = (0.0, 0.0);
        for &chip in chips {
            if std::mem::replace(&mut self.last_chip, chip) == chip { steady += sign(chip) } else { edges += 1.0 }
        }
        let Habits { period, deviation, skew, .. } = self.habits;
        let duration = chips.len() as f32 * period;
        self.time += f64::from(duration);
        self.phase = wrap(self.phase + self.carrier * duration + steady * deviation * period + edges * skew);
        self.filter.couple(part::PHASE, part::CARRIER, duration);
        self.filter.couple(part::PHASE, part::DEVIATION, steady * period);
        self.filter.couple(part::PHASE, part::PERIOD, steady * deviation);
        self.filter.couple(part::PHASE, part::SKEW, edges);
        self.filter.couple(part::TIME, part::PERIOD, chips.len() as f32);
    }
}
