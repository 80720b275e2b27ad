//! Reading on under another signal that has a steady envelope: a second meter, a carrier, FSK or a chirp.
//!
//! Its chips need not be known. If the prediction is right, what is left of each sample lies on a circle, or near zero
//! while the rival is off. So a word is weighed by how far the samples miss both. That uses one of a sample's two
//! dimensions and costs about 3 dB, however strong the rival is. The other dimension still says a little: a wrong word
//! makes what is left jump round the circle faster than the rival's frequency allows.

use std::f32::consts::PI;

use num_complex::Complex32;

use super::cells::{Cells, PARTS};
use super::course::Course;
use super::model::form;
use super::paths::{Branches, grow};
use super::words::{Alphabet, MAX_CELLS, MAX_PATHS, Matches, Weights};
use crate::math::{angle, greater, lesser, magnitude, mean_power, mean_turn, phasor};
use crate::waveform::Grid;

/// Misses are far from Gaussian, and repair needs honest odds. So the noise is taken to be this many times the true
/// one, and to hold these shares of the two signals' powers, for the model's errors and for what filters do.
const NOISE_FACTOR: f32 = 1.5;
const OWN_ERROR: f32 = 0.2;
const RIVAL_ERROR: f32 = 0.008;
/// No sample costs more nats, since a third signal may have hit it.
const MOST_COST: f32 = 20.0;
/// A word that costs more than this per sample has met another rival than the known one.
const MISFIT_COST: f32 = 1.4;
/// Samples over which the rival's amplitude and turn are averaged, and for how many a first guess counts.
const MEMORY: f32 = 128.0;
const FIRST_MEMORY: f32 = 16.0;
/// Fewer samples per chip on the circle are chance.
const LEAST_PRESENCE: f32 = 2.0;
/// The rival may turn by this many radians per sample more than it usually does.
const TURN_MARGIN: f32 = 0.15;
/// What a jump round the circle costs against a miss of the same size, since it has the noise of two samples and more.
const JUMP_WEIGHT: f32 = 0.3;

#[derive(Clone, Copy, Debug)]
pub(super) struct Rival {
    /// The amplitude of the signal that is followed.
    own: f32,
    /// The power per sample of all but the two signals.
    floor: f32,
    known: Traits,
    /// What the coming samples say.
    ahead: Traits,
}

#[derive(Clone, Copy, Debug, Default)]
struct Traits {
    amplitude: f32,
    /// Its mean turn per sample, seen from the own carrier. The angle is its carrier, and the length the cosine of its
    /// deviation.
    turn: Complex32,
    samples_seen: f32,
}

/// What all paths share on the way into one part of a cell.
#[derive(Clone, Copy, Default)]
struct Stride {
    /// The own signal, in each form.
    expected: Matches,
    /// How far the rival's carrier turns, and the cosine of the most that its deviation can add.
    turn: Complex32,
    least_cos: f32,
    /// Turns the square of a shortfall of that cosine, times the rival's power, into a miss's.
    jump_weight: f32,
}

impl Rival {
    pub fn unknown(own: f32, floor: f32) -> Self {
        Self { own, floor, known: Traits::default(), ahead: Traits::default() }
    }

    /// Takes all that the signal on the grid `own` does not explain in `samples` for the next rival.
    pub fn look_ahead(&mut self, samples: &[Complex32], own: Grid) {
        let power = (mean_power(samples) - self.own * self.own - self.floor).max(0.0);
        let turn = mean_turn(samples, 1) * phasor(-own.carrier) - self.own * self.own * phasor(own.deviation).re;
        self.ahead =
            Traits { amplitude: power.sqrt(), turn: turn / (power + self.noise()), samples_seen: FIRST_MEMORY };
    }

    /// The log-likelihood of each word. If none fits, it tries the rival that lies ahead.
    #[inline(always)]
    pub fn weigh(&mut self, cells: &Cells, alphabet: &Alphabet) -> Weights {
        let len: f32 = cells.parts().as_flattened().iter().map(|part| part.len).sum();
        let (mut best, mut most) = (Weights::default(), f32::NEG_INFINITY);
        for rival in [*self, self.newcomer()] {
            let weights = alphabet.weights(&rival.paths(cells));
            let weight = weights.of(alphabet.best(&weights));
            if weight > most {
                (*self, best, most) = (rival, weights, weight);
            }
            if most > -MISFIT_COST * len {
                break;
            }
        }
        best
    }

    /// The same choice of rival for known `chips`.
    #[inline(always)]
    pub fn fit(&mut self, cells: &Cells, chips: &[bool]) {
        let cost = self.mean_cost(cells, chips);
        if cost > MISFIT_COST && self.newcomer().mean_cost(cells, chips) < cost {
            *self = self.newcomer();
        }
    }

    /// Takes `course` through `chips`, and corrects it and the rival's traits. Returns how far it trusts them.
    #[inline(always)]
    pub fn pass(&mut self, course: &mut Course, cells: &Cells, chips: &[bool]) -> f32 {
        let trust = (MISFIT_COST / self.mean_cost(cells, chips)).min(1.0).powi(2);
        let variance = self.noise() / (2.0 * self.own * self.own * trust);
        course.pass(cells, chips, variance, |matched, len| {
            // An error of phase shows only as far as it points across the circle.
            let left = self.left(matched, len);
            let (miss, across) = self.miss(left).map_or((left.im, 1.0), |miss| (miss, left.im / magnitude(left)));
            let len = if miss * miss < MOST_COST * self.noise() { len } else { 0.0 };
            (len * across * across, len * across * miss / self.own)
        });
        self.learn(cells, chips);
        trust
    }

    #[inline(always)]
    fn learn(&mut self, cells: &Cells, chips: &[bool]) {
        let (mut misses, mut turns, mut len) = (0.0, Complex32::ZERO, 0.0);
        let mut last: Option<(f32, Complex32)> = None;
        for (cell, step) in cells.along(chips).enumerate() {
            for part in step.parts.iter().filter(|part| part.len > 0.0) {
                let left = self.left(step.matched(part), part.len);
                let Some(miss) = self.miss(left) else {
                    last = None;
                    continue;
                };
                let own = cells.expected(cell, part)[form(step.earlier, step.later)] * step.turn.conj();
                let rival = left * own / magnitude(left);
                if let Some((time, earlier)) = last.replace((part.time(), rival)) {
                    turns +=
                        (phasor(angle(rival * earlier.conj()) / (part.time() - time)) - self.known.turn) * part.len;
                }
                (misses, len) = (misses + part.len * miss, len + part.len);
            }
        }
        if len > LEAST_PRESENCE * chips.len() as f32 {
            self.known.samples_seen = MEMORY.min(self.known.samples_seen) + len;
            self.known.amplitude += misses / self.known.samples_seen;
            self.known.turn += turns / (2.0 * self.known.samples_seen);
        }
    }

    #[inline(always)]
    fn newcomer(&self) -> Self {
        Self { known: self.ahead, ..*self }
    }

    #[inline(always)]
    fn noise(&self) -> f32 {
        NOISE_FACTOR * self.floor + OWN_ERROR * self.own.powi(2) + RIVAL_ERROR * self.known.amplitude.powi(2)
    }

    /// What is left of the mean of `len` samples without the signal that is followed.
    #[inline(always)]
    fn left(&self, matched: Complex32, len: f32) -> Complex32 {
        matched / len.max(1.0) - self.own
    }

    /// By how much `left` misses the circle, unless it is likelier that the rival is off.
    #[inline(always)]
    fn miss(&self, left: Complex32) -> Option<f32> {
        let miss = magnitude(left) - self.known.amplitude;
        (miss * miss < left.norm_sqr()).then_some(miss)
    }

    /// In nats per sample, by the misses alone.
    #[inline(always)]
    fn mean_cost(&self, cells: &Cells, chips: &[bool]) -> f32 {
        let (mut cost, mut len, scale) = (0.0, 0.0, self.noise().recip());
        for step in cells.along(chips) {
            for part in step.parts {
                let left = self.left(step.matched(part), part.len);
                cost +=
                    part.len * lesser(self.miss(left).map_or(left.norm_sqr(), |miss| miss * miss) * scale, MOST_COST);
                len += part.len;
            }
        }
        cost / len
    }

    /// The log-likelihood of every run of chips. Each carries the own signal at the start of its cell, and what it
    /// last left.
    #[inline(always)]
    fn paths(&self, cells: &Cells) -> [f32; MAX_PATHS] {
        let (scale, strides, radius) = (self.noise().recip(), self.strides(cells), self.known.amplitude);
        let per_radius = (radius + self.own / 8.0).recip();
        grow(
            cells.last_chip,
            [Complex32::from(self.own), Complex32::ZERO],
            #[inline(always)]
            |Branches { cell, form, weights, carried: [own_re, own_im, last_re, last_im] }| {
                for (part, stride) in cells.parts()[cell].iter().zip(&strides[cell]).filter(|(part, _)| part.len > 0.0)
                {
                    let heard = part.matches[form] * stride.expected[form] / part.len;
                    for path in 0..weights.len() {
                        let left = heard - stride.expected[form] * Complex32::new(own_re[path], own_im[path]);
                        let (last, distance) = (Complex32::new(last_re[path], last_im[path]), magnitude(left));
                        let along = (left * (last * stride.turn).conj()).re;
                        let jump = greater(stride.least_cos * distance * magnitude(last) - along, 0.0) * per_radius;
                        let on_circle = (distance - radius).powi(2) + stride.jump_weight * jump * jump;
                        weights[path] -= part.len * lesser(lesser(on_circle, left.norm_sqr()) * scale, MOST_COST);
                        (last_re[path], last_im[path]) = (left.re, left.im);
                    }
                }
                for (re, im) in own_re.iter_mut().zip(own_im) {
                    let own = Complex32::new(*re, *im) * cells.turns[form].conj();
                    (*re, *im) = (own.re, own.im);
                }
            },
        )
    }

    #[inline(always)]
    fn strides(&self, cells: &Cells) -> [[Stride; PARTS]; MAX_CELLS] {
        let (mut strides, mut last_time) = ([[Stride::default(); PARTS]; MAX_CELLS], 0.0);
        let (carrier, deviation) = (angle(self.known.turn), lesser(magnitude(self.known.turn), 1.0).acos());
        for (cell, (parts, strides)) in cells.parts().iter().zip(&mut strides).enumerate() {
            for (part, stride) in parts.iter().zip(strides).filter(|(part, _)| part.len > 0.0) {
                let time = part.time() - std::mem::replace(&mut last_time, part.time());
                let widest = phasor(lesser((deviation + TURN_MARGIN) * time, PI));
                // A cosine changes by the sine times the angle, as long as the sine is not small.
                let jump_weight = JUMP_WEIGHT / greater(widest.im * widest.im, JUMP_WEIGHT);
                *stride = Stride {
                    expected: cells.expected(cell, part),
                    turn: phasor(carrier * time),
                    least_cos: widest.re,
                    jump_weight,
                };
            }
        }
        strides
    }
}
