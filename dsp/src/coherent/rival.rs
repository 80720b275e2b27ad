//! Reading on under another signal that has a steady envelope: a second meter, a carrier, FSK or a chirp.
//!
//! Nothing need be known of it but its amplitude. If the prediction is right, what is left of each sample lies on a
//! circle of that radius, or near zero while the rival is off. So a word is weighed by how far the samples miss both.
//! That uses one of a sample's two dimensions and costs about 3 dB, however strong the rival is.

use num_complex::Complex32;

use super::cells::Cells;
use super::course::Course;
use super::words::{Alphabet, MAX_CELLS, MAX_PATHS, Weights};
use crate::math::{lesser, magnitude, mean_power};

/// A circle explains more by chance than a point does, so it costs this many nats per sample.
const CIRCLE_COST: f32 = 1.0;
/// No sample costs more nats, since a third signal may have hit it.
const MOST_COST: f32 = 8.0;
/// A word that costs more than this per sample has met another rival than the known one. The right one costs 1 to 1.5.
const MISFIT_COST: f32 = 1.9;
/// Filters bend a steady envelope, by this share of its power.
const RIPPLE: f32 = 0.008;
/// Samples over which the rival's amplitude is averaged.
const MEMORY: f32 = 128.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Rival {
    /// The amplitude of the signal that is followed.
    own: f32,
    /// The power per sample of all but the two signals.
    floor: f32,
    amplitude: f32,
    /// What the power of the coming samples says of `amplitude`.
    ahead: f32,
    samples_seen: f32,
}

impl Rival {
    pub fn unknown(own: f32, floor: f32) -> Self {
        Self { own, floor, amplitude: 0.0, ahead: 0.0, samples_seen: 0.0 }
    }

    pub fn look_ahead(&mut self, samples: &[Complex32]) {
        self.ahead = (mean_power(samples) - self.own * self.own - self.floor).max(0.0).sqrt();
    }

    /// The log-likelihood of each word. If none fits, it tries the amplitude that lies ahead.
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

    /// The same choice of amplitude for known `chips`.
    #[inline(always)]
    pub fn fit(&mut self, cells: &Cells, chips: &[bool]) {
        let cost = self.mean_cost(cells, chips);
        if cost > MISFIT_COST && self.newcomer().mean_cost(cells, chips) < cost {
            *self = self.newcomer();
        }
    }

    /// Takes `course` through `chips`, and corrects it and the rival's amplitude. Returns how far it trusts them.
    #[inline(always)]
    pub fn pass(&mut self, course: &mut Course, cells: &Cells, chips: &[bool]) -> f32 {
        let trust = (MISFIT_COST / self.mean_cost(cells, chips)).min(1.0).powi(2);
        let variance = self.noise() / (2.0 * self.own * self.own * trust);
        course.pass(cells, chips, variance, |matched, len| {
            let left = self.left(matched, len);
            let (miss, across) = self.miss(left).map_or((left.im, 1.0), |miss| (miss, left.im / magnitude(left)));
            let len = if miss * miss < MOST_COST * self.noise() { len } else { 0.0 };
            (len * across * across, len * across * miss / self.own)
        });
        let (mut misses, mut len) = (0.0, 0.0);
        for step in cells.along(chips) {
            for part in step.parts {
                if let Some(miss) = self.miss(self.left(step.matched(part), part.len)) {
                    (misses, len) = (misses + part.len * miss, len + part.len);
                }
            }
        }
        // A few samples on the circle are chance.
        if len > 2.0 * chips.len() as f32 {
            self.samples_seen = MEMORY.min(self.samples_seen) + len;
            self.amplitude += misses / self.samples_seen;
        }
        trust
    }

    #[inline(always)]
    fn newcomer(&self) -> Self {
        Self { amplitude: self.ahead, samples_seen: MEMORY / 8.0, ..*self }
    }

    #[inline(always)]
    fn noise(&self) -> f32 {
        self.floor + RIPPLE * self.amplitude * self.amplitude
    }

    /// What is left of the mean of `len` samples without the signal that is followed.
    #[inline(always)]
    fn left(&self, matched: Complex32, len: f32) -> Complex32 {
        matched / len.max(1.0) - self.own
    }

    /// By how much `left` misses the circle, unless it is likelier that the rival is off.
    #[inline(always)]
    fn miss(&self, left: Complex32) -> Option<f32> {
        let miss = magnitude(left) - self.amplitude;
        (miss * miss + CIRCLE_COST * self.noise() < left.norm_sqr()).then_some(miss)
    }

    /// In nats, for a sample that leaves the power `left`. `scale` is one over the noise.
    #[inline(always)]
    fn cost(&self, left: f32, scale: f32) -> f32 {
        let miss = left.sqrt() - self.amplitude;
        lesser(lesser(miss * miss * scale + CIRCLE_COST, left * scale), MOST_COST)
    }

    #[inline(always)]
    fn mean_cost(&self, cells: &Cells, chips: &[bool]) -> f32 {
        let (mut cost, mut len, scale) = (0.0, 0.0, self.noise().recip());
        for step in cells.along(chips) {
            for part in step.parts {
                cost += part.len * self.cost(self.left(step.matched(part), part.len).norm_sqr(), scale);
                len += part.len;
            }
        }
        cost / len
    }

    /// The log-likelihood of every run of chips, at the index that has its first chip in the highest bit.
    #[inline(always)]
    fn paths(&self, cells: &Cells) -> [f32; MAX_PATHS] {
        // The tree is grown with the newest chip in the highest bit, so that the paths of one form lie side by side.
        let (mut weights, mut re, mut im) = ([0.0; MAX_PATHS], [1.0; MAX_PATHS], [0.0; MAX_PATHS]);
        let scale = self.noise().recip();
        for (cell, parts) in cells.parts().iter().enumerate() {
            let (count, half) = (1 << cell, 1usize << cell >> 1);
            [&mut weights, &mut re, &mut im].into_iter().for_each(|all| all.copy_within(..count, count));
            for form in (0..4).filter(|form| cell > 0 || (form / 2 == 1) == cells.last_chip) {
                let paths = form % 2 * count + form / 2 * half..;
                let weights = &mut weights[paths.clone()][..half.max(1)];
                let (re, im) = (&mut re[paths.clone()][..weights.len()], &mut im[paths][..weights.len()]);
                for part in parts {
                    let mean = part.matches[form] / part.len.max(1.0);
                    for ((weight, &re), &im) in weights.iter_mut().zip(&*re).zip(&*im) {
                        *weight -= part.len * self.cost((mean * Complex32::new(re, im) - self.own).norm_sqr(), scale);
                    }
                }
                for (re, im) in re.iter_mut().zip(im) {
                    let turn = Complex32::new(*re, *im) * cells.turns[form];
                    (*re, *im) = (turn.re, turn.im);
                }
            }
        }
        std::array::from_fn(|path| weights[usize::from((path as u8).reverse_bits() >> (8 - MAX_CELLS))])
    }
}
