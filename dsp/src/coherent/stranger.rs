//! Locks onto FSK of which nothing is known, such as a roller shutter's, so that it can be rebuilt and subtracted.
//!
//! Its frequency is read off as a discriminator would. The two tones give carrier and deviation. The frequency passes
//! the carrier only between two chips, so its distance from there has a spectral line that gives rate and timing.

use std::f32::consts::TAU;
use std::ops::RangeInclusive;

use num_complex::Complex32;

use super::course::{Course, Temper};
use super::model::STYLES;
use super::tracker::Tracker;
use crate::math::{angle, lesser, magnitude, mean_turn, phasor, sum};
use crate::spectrum::Transform;
use crate::tape::Samples;
use crate::waveform::{Grid, Sampled};

/// The samples that are looked at: about 4 ms.
pub(crate) const STRETCH_LEN: usize = 1536;
/// Padded, so that a line between two bins loses little.
const TRANSFORM_LEN: usize = 4096;
/// The samples per chip that are searched. What is faster is as wide as a burst, and the peeler takes what is slower.
const PERIODS: RangeInclusive<f32> = 5.5..=48.0;
/// Samples that are averaged before the frequency is read, which turns down the burst under the stranger.
const SMOOTHING: usize = 3;
/// The frequency is averaged for as long on each side as the deviation needs to gain this phase.
const BEAT_RADIANS: f32 = 0.7;
/// About the mean of the distance once it is cut to its usual size. Left in, it would leak into the lowest lines.
const USUAL_SHARE: f32 = 0.8;
/// The line must have this many times the mean power of the bins around it.
const LEAST_STRENGTH: f32 = 12.0;
const AROUND_BINS: usize = 60;
/// A line at a half or a third of the strongest is the true one if it has this share of its power.
const FUNDAMENTAL_SHARE: f32 = 0.4;
/// Chips that are sliced to start the tracker on.
const FIRST_CHIPS: usize = 15;
/// With less signal-to-noise ratio per chip, too many of the stranger's chips would be wrong.
const LEAST_SNR: f32 = 4.0;

pub(crate) struct StrangerSearch {
    transform: Transform,
    frequencies: Vec<f32>,
    bins: Vec<Complex32>,
}

impl StrangerSearch {
    pub fn new() -> Self {
        Self { transform: Transform::new(TRANSFORM_LEN), frequencies: Vec::new(), bins: Vec::new() }
    }

    /// A tracker on the FSK that fills the [`STRETCH_LEN`] samples from `start` on, if there is such.
    pub fn lock(&mut self, samples: &mut impl Samples, channel: &Sampled, start: i64) -> Option<Tracker> {
        let carrier = self.discriminate(samples.get(start..start + STRETCH_LEN as i64));
        let (period, middle) = self.clock()?;
        let level = |chip: i32| {
            let [from, to] = [-0.2, 0.2].map(|side| (middle + (chip as f32 + side) * period + 0.5) as usize);
            self.frequencies.get(from..=to).map(|inner| sum(inner) / inner.len() as f32)
        };
        let reach = (middle / period) as i32 - 1;
        let deviation = (-reach..reach).filter_map(level).map(f32::abs).sum::<f32>() / (2 * reach) as f32;
        let first = -(FIRST_CHIPS as i32) / 2;
        let chips =
            Vec::from_iter((first..).take(FIRST_CHIPS).map(|chip| level(chip).is_some_and(|level| level > 0.0)));

        // Nearly all radio chips round their edges, and a course expects the deviation that a preamble would show.
        let style = STYLES[1];
        let time = start as f64 + f64::from(middle) + SMOOTHING as f64 - 0.5;
        let grid = Grid { time, period, carrier, deviation: deviation * style.seeming_deviation() };
        let waveform = Sampled { period, deviation, ..channel.clone() };
        let course = Course::start(&waveform, grid.later(first as f32), chips[0], style, 3.0, Temper::USUAL);
        let mut tracker = Tracker::start(samples, course, &chips[1..4]);
        for chips in chips[1..].chunks(2) {
            tracker.follow(samples, chips);
        }
        (tracker.snr() > LEAST_SNR).then_some(tracker)
    }

    /// Returns the carrier, and keeps the frequency's distance from it.
    fn discriminate(&mut self, samples: &[Complex32]) -> f32 {
        let centre = angle(mean_turn(samples, 1));
        let (step, leap) = (phasor(centre), phasor(-centre * SMOOTHING as f32));
        self.bins.clear();
        self.bins
            .extend(samples.windows(SMOOTHING).map(|some| some.iter().fold(Complex32::ZERO, |sum, x| sum * step + x)));
        let turns = self.bins.iter().zip(&self.bins[SMOOTHING..]).map(|(earlier, later)| later * earlier.conj() * leap);
        self.frequencies.clear();
        self.frequencies.extend(turns.map(|turn| angle(turn) / SMOOTHING as f32));

        let tone = |is_upper: bool| {
            let side = self.frequencies.iter().filter(|frequency| (**frequency > 0.0) == is_upper);
            let (total, count) = side.fold((0.0, 1.0), |(total, count), frequency| (total + frequency, count + 1.0));
            total / count
        };
        let middle = (tone(true) + tone(false)) / 2.0;
        self.frequencies.iter_mut().for_each(|frequency| *frequency -= middle);
        centre + middle
    }

    /// The samples per chip, and the middle of a chip halfway through the frequencies.
    fn clock(&mut self) -> Option<(f32, f32)> {
        let len = self.frequencies.len();
        let usual = self.frequencies.iter().map(|frequency| frequency.abs()).sum::<f32>() / len as f32;
        // A burst under it beats with it, and that makes lines too. They are faster than its chips can be.
        let reach = (BEAT_RADIANS / usual).clamp(1.0, PERIODS.end() / 4.0) as usize;
        self.bins.clear();
        self.bins.resize(TRANSFORM_LEN, Complex32::ZERO);
        for (index, some) in (reach..).zip(self.frequencies.windows(2 * reach + 1)) {
            let distance = lesser(some.iter().sum::<f32>().abs() / some.len() as f32, usual);
            // With the middle at time zero, a line's phase does not depend on which bin catches it.
            self.bins[(index + TRANSFORM_LEN - len / 2) % TRANSFORM_LEN].re = distance - USUAL_SHARE * usual;
        }
        self.transform.forward(&mut self.bins);
        let [lowest, highest] = [PERIODS.end(), PERIODS.start()].map(|period| (TRANSFORM_LEN as f32 / period) as usize);
        let powers = Vec::from_iter(self.bins[..=highest + AROUND_BINS].iter().map(Complex32::norm_sqr));
        let top_of = |bins: RangeInclusive<usize>| bins.max_by(|&a, &b| powers[a].total_cmp(&powers[b]));
        let is_line = |bin: usize| {
            powers[bin] * (2 * AROUND_BINS) as f32 > LEAST_STRENGTH * sum(&powers[bin - AROUND_BINS..bin + AROUND_BINS])
        };
        let strongest = top_of(lowest..=highest).filter(|&bin| is_line(bin))?;
        let lower =
            [3, 2].into_iter().filter_map(|harmonic| top_of(strongest / harmonic - 1..=strongest / harmonic + 1));
        let mut lower = lower.filter(|&bin| bin >= lowest && powers[bin] > FUNDAMENTAL_SHARE * powers[strongest]);
        let bin = lower.find(|&bin| is_line(bin)).unwrap_or(strongest);

        let [below, at, above] = [bin - 1, bin, bin + 1].map(|bin| magnitude(self.bins[bin]));
        let peak = (above - below) / (2.0 * (2.0 * at - below - above));
        let period = TRANSFORM_LEN as f32 / (bin as f32 + peak);
        (peak.abs() <= 1.0).then(|| (period, (len / 2) as f32 - period * angle(self.bins[bin]) / TAU))
    }
}

#[cfg(test)]
mod tests {
    use super::super::rebuild::Rebuilt;
    use super::*;
    use crate::math::mean_power;
    use crate::modulator::{Noise, Shape, Transmitter};
    use crate::tape::Tape;
    use crate::testing::{RATE, add, noise, random_chips, sampled, tone};

    #[test]
    fn unknown_fsk_is_subtracted_without_what_lies_under_it() {
        // The slowest shows too few edges to be found unless it is alone at first.
        let kinds = [(38_400.0, 19_200.0, 0), (50e3, 25e3, 0), (19_200.0, 10e3, 2600)];
        for (chip_rate, deviation_hz, under_from) in kinds {
            let shape = Shape::Gaussian { bt: 0.5 };
            let stranger = Transmitter { shape, offset_hz: -12e3, ..Transmitter::ideal(chip_rate, deviation_hz) };
            let stranger = stranger.modulate(&random_chips(900, 1), RATE, &mut Noise::new(1));
            let under = Transmitter::ideal(100e3, 50e3).modulate(&random_chips(1600, 2), RATE, &mut Noise::new(2));
            let mut samples = noise(6000, 0.1, 3);
            add(&mut samples, 0, &stranger, 2.5);
            add(&mut samples, under_from, &under, 1.0);
            let mut tape = Tape::holding(0, samples);
            let tracker =
                StrangerSearch::new().lock(&mut tape, &sampled(), 1000).unwrap_or_else(|| panic!("{chip_rate}"));
            let copy = Rebuilt::unknown(&mut tape, &tracker, 0..6000);
            tape.subtract(copy.start, &copy.samples);
            tape.subtract(under_from as i64, &under);
            let left = mean_power(tape.get(300..5700));
            assert!(left < 0.3, "{left} at {chip_rate}");
        }
    }

    #[test]
    fn noise_and_a_tone_are_no_stranger() {
        for amplitude in [0.0, 5.0] {
            let mut samples = noise(STRETCH_LEN, 1.0, 1);
            add(&mut samples, 0, &tone(STRETCH_LEN, 0.3), amplitude);
            assert!(StrangerSearch::new().lock(&mut Tape::holding(0, samples), &sampled(), 0).is_none());
        }
    }
}
