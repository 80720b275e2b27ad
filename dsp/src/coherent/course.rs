//! Where one transmitter's phase is heading: the prediction, how unsure it is, and how errors correct it.

use std::f32::consts::TAU;

use num_complex::Complex32;

use super::cells::{Cells, PARTS, Prediction};
use super::kalman::{Kalman, Observation, STATES, Vector};
use super::model::{DEVIATION_PER_OVERSHOOT, DEVIATION_PER_ROUNDING, Habits, Style, form, part};
use crate::math::wrap;
use crate::waveform::{Grid, Sampled, sign};

/// The jitter of the chip clock per chip, as the phase that it moves.
const TIME_JITTER: f32 = 0.015;
/// How far the chip rate wanders per chip, as the phase that it moves per chip.
const RATE_WANDER: f32 = 0.0006;
/// How far meters differ from their [`Style`], as shares of the phase that a chip gains.
const STYLE_SPREAD: f32 = 0.05;
const SKEW_SPREAD: f32 = 0.08;
/// Noise must not pull the period further from the first estimate than this share.
const PULL_RANGE: f32 = 0.08;
/// A pool that counts for fewer samples is not worth a turn of the filter.
const LEAST_WEIGHT: f32 = 0.05;

/// How restless a transmitter is expected to be. Expecting more than there is lets more noise into the prediction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Temper {
    /// Its phase noise, as the width of its carrier.
    linewidth_hz: f32,
    /// How far its carrier wanders in one second, if it does so at random.
    wander_hz: f32,
    /// How many times the usual its chip clock jitters and wanders.
    clock: f32,
}

impl Temper {
    /// A cheap synthesiser.
    pub const USUAL: Self = Self { linewidth_hz: 80.0, wander_hz: 2e3, clock: 1.0 };
    pub const CALM: Self = Self { linewidth_hz: 30.0, wander_hz: 1.2e3, clock: 0.6 };
    pub const RESTLESS: Self = Self { linewidth_hz: 320.0, wander_hz: 4e3, clock: 2.0 };
    /// A carrier that is still settling, or that sags with the battery.
    pub const DRIFTING: Self = Self { linewidth_hz: 150.0, wander_hz: 60e3, clock: 1.0 };
    /// An oscillator with much phase noise.
    pub const NOISY: Self = Self { linewidth_hz: 2e3, wander_hz: 20e3, clock: 1.0 };
}

#[derive(Clone, Debug)]
pub(super) struct Course {
    pub next: Prediction,
    first_period: f32,
    sample_rate: f32,
    nominal_swing: f32,
    filter: Kalman,
    /// The variance that each part of the state gains per chip.
    drift: Vector,
}

/// Samples that say the same about the state, since they lie in the same part of cells of the same form.
///
/// The filter takes them as one measurement. All but `weight` are sums that are weighted with it.
#[derive(Clone, Copy, Default)]
struct Pool {
    weight: f32,
    error: f32,
    /// Since the first cell's start, and the cells before.
    time: f32,
    cell: f32,
    /// What the cells before have gained: steady chips as ±1, and edges.
    steady: f32,
    edges: f32,
}

impl Course {
    /// Starts on a `chip` whose middle is `grid.time`, at the phase zero.
    ///
    /// `looseness` scales how far off the grid may be; at 1 it came from a whole window of preamble.
    pub fn start(waveform: &Sampled, grid: Grid, chip: bool, style: Style, looseness: f32, temper: Temper) -> Self {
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

        let habits = Habits::new(period, deviation, style);
        let next = Prediction { time, last_chip: chip, phase: 0.0, carrier, habits };
        let (sample_rate, drift) = (waveform.sample_rate, [0.0; STATES]);
        let mut course = Self { next, first_period: period, sample_rate, nominal_swing, filter, drift };
        course.expect(temper);
        course
    }

    pub fn expect(&mut self, temper: Temper) {
        let (chip_s, clock) =
            (self.first_period / self.sample_rate, temper.clock * self.first_period / self.nominal_swing);
        self.drift[part::PHASE] = TAU * temper.linewidth_hz * chip_s;
        self.drift[part::CARRIER] = (TAU * temper.wander_hz / self.sample_rate).powi(2) * chip_s;
        self.drift[part::TIME] = (TIME_JITTER * clock).powi(2);
        self.drift[part::PERIOD] = (RATE_WANDER * clock).powi(2);
    }

    /// The grid at the last chip.
    pub fn grid(&self) -> Grid {
        let Prediction { time, carrier, habits, .. } = self.next;
        Grid { time, period: habits.period, carrier, deviation: habits.deviation }
    }

    pub fn sigma(&self, part: usize) -> f32 {
        self.filter.variance(part).max(0.0).sqrt()
    }

    /// One over the variance of the phase in the middle of the next `cells`.
    #[inline(always)]
    pub fn certainty(&self, cells: usize) -> f32 {
        (self.filter.variance(part::PHASE).max(0.0) + self.drift[part::PHASE] * cells as f32 / 2.0).recip()
    }

    /// The variance by which the phase wanders per chip.
    #[inline(always)]
    pub fn wander(&self) -> f32 {
        self.drift[part::PHASE]
    }

    /// Supposes that `part` is `change` away from its estimate, give or take `sigma`. What depends on it moves along.
    pub fn suppose(&mut self, part: usize, change: f32, sigma: f32) {
        let mut slopes = [0.0; STATES];
        slopes[part] = 1.0;
        let stretch = 1.0 + sigma * sigma / self.filter.variance(part);
        let correction =
            self.filter.observe(&[Observation { slopes, measured: change * stretch, variance: sigma * sigma }]);
        self.correct(&correction);
    }

    /// Turns it into the course of the same signal with its time reversed and its phase negated.
    pub fn reverse(&mut self) {
        (self.next.time, self.next.phase) = (-self.next.time, -self.next.phase);
        self.next.habits.direction = -self.next.habits.direction;
        [part::PHASE, part::TIME].into_iter().for_each(|part| self.filter.negate(part));
    }

    /// Learns from the `cells` on the way through `chips`, and moves on to their end.
    ///
    /// `phase_error` is given the match and length of each part. It returns for how many samples of this `variance`
    /// the part counts, and the sum of their errors.
    #[inline(always)]
    pub fn pass(
        &mut self,
        cells: &Cells,
        chips: &[bool],
        variance: f32,
        phase_error: impl Fn(Complex32, f32) -> (f32, f32),
    ) {
        let (mut pools, mut steady, mut edges) = ([[Pool::default(); PARTS]; 4], 0.0, 0.0);
        for (cell, step) in cells.along(chips).enumerate() {
            let is_edge = step.earlier != step.later;
            for (place, part) in step.parts.iter().enumerate() {
                let (weight, error) = phase_error(step.matched(part), part.len);
                // Without an edge, the parts of a cell are all alike.
                let pool = &mut pools[form(step.earlier, step.later)][if is_edge { place } else { 0 }];
                pool.weight += weight;
                pool.error += error;
                pool.time += weight * part.time();
                pool.cell += weight * cell as f32;
                pool.steady += weight * steady;
                pool.edges += weight * edges;
            }
            (steady, edges) = if is_edge { (steady, edges + 1.0) } else { (steady + sign(step.later), edges) };
            self.next.last_chip = step.later;
        }
        let count = chips.len() as f32;
        self.filter.widen(&self.drift, count / 2.0);
        let correction = self.observe(&pools, variance);
        self.correct(&correction);
        self.advance(count, steady, edges);
        self.filter.widen(&self.drift, count / 2.0);
    }

    #[inline(always)]
    fn observe(&mut self, pools: &[[Pool; PARTS]; 4], variance: f32) -> Vector {
        let (habits, mut observations, mut count) = (self.next.habits, [Observation::NONE; 2 * PARTS + 2], 0);
        let chip_rate = habits.period.recip();
        for (form, pools) in pools.iter().enumerate() {
            for pool in pools.iter().filter(|pool| pool.weight > LEAST_WEIGHT) {
                let share = pool.weight.recip();
                let time = pool.time * share;
                let mut slopes = habits.slopes(form >= 2, form % 2 == 1, time * chip_rate - pool.cell * share);
                slopes[part::PHASE] = 1.0;
                slopes[part::CARRIER] = time;
                slopes[part::DEVIATION] += pool.steady * share * habits.period;
                slopes[part::SKEW] += pool.edges * share;
                slopes[part::PERIOD] =
                    (slopes[part::TIME] * time + slopes[part::DEVIATION] * habits.deviation) * chip_rate;
                observations[count] = Observation { slopes, measured: pool.error * share, variance: variance * share };
                count += 1;
            }
        }
        self.filter.observe(&observations[..count])
    }

    #[inline(always)]
    fn correct(&mut self, correction: &Vector) {
        // No honest correction is this large, and the time must keep moving forward.
        if !correction.iter().all(|part| part.abs() < 4.0 * self.first_period) {
            return;
        }
        let (Prediction { time, phase, carrier, habits, .. }, pull) = (&mut self.next, PULL_RANGE * self.first_period);
        let delay = correction[part::TIME].clamp(-0.5 * habits.period, 0.5 * habits.period);
        *time += f64::from(delay);
        *phase += correction[part::PHASE] + *carrier * delay;
        *carrier += correction[part::CARRIER];
        habits.period =
            (habits.period + correction[part::PERIOD]).clamp(self.first_period - pull, self.first_period + pull);
        habits.deviation += correction[part::DEVIATION];
        habits.skew += correction[part::SKEW];
        habits.rounding += correction[part::ROUNDING];
        habits.overshoot += correction[part::OVERSHOOT];
    }

    /// Moves the state and its uncertainty on by `count` chips, which gain `steady` chips and `edges`.
    #[inline(always)]
    fn advance(&mut self, count: f32, steady: f32, edges: f32) {
        let Prediction { time, phase, carrier, habits: Habits { period, deviation, skew, .. }, .. } = self.next;
        let duration = count * period;
        self.next.time = time + f64::from(duration);
        self.next.phase = wrap(phase + carrier * duration + steady * deviation * period + edges * skew);
        let mut causes = [0.0; STATES];
        causes[part::CARRIER] = duration;
        causes[part::DEVIATION] = steady * period;
        causes[part::PERIOD] = steady * deviation;
        causes[part::SKEW] = edges;
        self.filter.couple_all(part::PHASE, &causes);
        self.filter.couple(part::TIME, part::PERIOD, count);
    }
}
