//! Finding `0101…` in noise.
//!
//! It repeats every two chips, so all of its power lies in lines at the carrier and at multiples of half the chip rate
//! beside it. A comb laid over the spectrum finds the lines, and `templates` reads them.

use std::f32::consts::{PI, TAU};
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::templates::{Match, Templates};
use crate::math::{greater, limited, mean_magnitude, mean_power};
use crate::simd::vectorised;
use crate::tape::Samples;
use crate::waveform::{Grid, Sampled};

/// The shortest preamble that the standard allows, about.
pub(crate) const WINDOW_CHIPS: usize = 32;
/// Chips from one window to the next.
pub(crate) const HOP_CHIPS: usize = 16;
/// The lines must hold this many times the mean power of a bin. Noise reaches 15, and a preamble at 4 dB over 50.
const LEAST_STRENGTH: f32 = 24.0;
/// The same against the bins beside the lines, which a neighbour's spectrum fills too.
const LEAST_CONTRAST: f32 = 14.0;
/// The share of their power that the lines must hold besides the strongest. A tone has none, and a preamble a third.
const LEAST_SIDE_SHARE: f32 = 0.12;
/// The share of the comb's power that a template must gather. A preamble gives 0.6 and more.
const LEAST_MATCH_SHARE: f32 = 0.45;
/// Samples are cut to this many times their mean magnitude, so that an impulse does not drown a window.
const LIMIT_RATIO: f32 = 3.0;

pub(crate) struct PreambleSearch {
    waveform: Sampled,
    fft: Arc<dyn Fft<f32>>,
    /// Lines on each side of the carrier.
    side_lines: i32,
    /// The distances between lines that are tried, in bins.
    spacings: Vec<f32>,
    templates: Templates,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
    /// Twice over, so that a comb can run past either end.
    powers: Vec<f32>,
    combed: Vec<f32>,
}

/// Where the lines lie, in bins.
#[derive(Clone, Copy)]
struct Comb {
    carrier: f32,
    spacing: f32,
}

impl Comb {
    fn bin(self, line: i32, len: usize) -> usize {
        ((self.carrier + line as f32 * self.spacing + 4.0 * len as i32 as f32 + 0.5) as i32 as usize) & (len - 1)
    }
}

impl PreambleSearch {
    pub fn new(waveform: &Sampled) -> Self {
        // Padded to twice the window or more, so that a line between two bins loses little.
        let len = (2 * waveform.samples(WINDOW_CHIPS) as usize - 1).next_power_of_two();
        let fft = FftPlanner::new().plan_fft_forward(len);
        let swing = |deviation: &f32| deviation * waveform.period;
        let side_lines = (swing(waveform.deviation_range.end()) / PI).ceil() as i32;

        let spacing = len as f32 / (2.0 * waveform.period);
        let step = PI / swing(&waveform.deviation) * spacing / WINDOW_CHIPS as f32;
        let steps = (spacing * waveform.rate_tolerance / step).round() as i32;
        Self {
            waveform: waveform.clone(),
            side_lines,
            spacings: (-steps..=steps).map(|index| spacing + index as f32 * step).collect(),
            templates: Templates::new(waveform, side_lines),
            bins: vec![Complex32::ZERO; len],
            scratch: vec![Complex32::ZERO; fft.get_inplace_scratch_len()],
            powers: vec![0.0; 2 * len],
            combed: vec![0.0; 2 * (waveform.max_offset / TAU * len as f32) as usize + 1],
            fft,
        }
    }

    /// Looks at the window around `middle`. The grid is anchored on a zero near it.
    pub fn find(&mut self, samples: &mut impl Samples, middle: i64) -> Option<Grid> {
        let half = self.waveform.samples(WINDOW_CHIPS / 2);
        let mean = self.transform(samples.get(middle - half..middle + half));
        let least = LEAST_STRENGTH * mean;
        // A comb gathers what the template will, and hardly ever less than half of the other lines' noise.
        let comb = self.comb(least + self.side_lines as f32 * mean).filter(|comb| self.has_lines(*comb))?;
        let (comb, Match { swing, timing, .. }) = self.match_lines(self.sharpen(comb), least)?;
        let len = self.bins.len() as f32;
        let period = len / (2.0 * comb.spacing);
        let time = middle as f64 + f64::from(2.0 * period * timing);
        Some(Grid { time, period, carrier: TAU * comb.carrier / len, deviation: swing / period })
    }

    /// Takes the spectrum of `window`, and returns the mean power of its bins.
    fn transform(&mut self, window: &[Complex32]) -> f32 {
        let limit = LIMIT_RATIO * mean_magnitude(window);
        // With the middle of the window at time zero, a line's phase does not depend on which bin catches it.
        let (len, (early, late)) = (self.bins.len(), window.split_at(window.len() / 2));
        self.bins.fill(Complex32::ZERO);
        for (start, half) in [(0, late), (len - early.len(), early)] {
            self.bins[start..].iter_mut().zip(half).for_each(|(bin, &sample)| *bin = limited(sample, limit));
        }
        let energy = mean_power(&self.bins) * len as f32;
        self.fft.process_with_scratch(&mut self.bins, &mut self.scratch);
        self.powers.iter_mut().zip(&self.bins).for_each(|(power, bin)| *power = bin.norm_sqr());
        self.powers.copy_within(..len, len);
        energy
    }

    /// The comb that gathers the most power, if that is more than `least`.
    fn comb(&mut self, mut least: f32) -> Option<Comb> {
        let (lowest, mut best) = (-((self.combed.len() / 2) as f32), None);
        vectorised(
            #[inline(always)]
            || {
                for &spacing in &self.spacings {
                    let (comb, len) = (Comb { carrier: lowest, spacing }, self.bins.len());
                    let line = |line: i32| &self.powers[comb.bin(line, len)..];
                    self.combed.iter_mut().zip(line(0)).for_each(|(sum, power)| *sum = *power);
                    for side in 1..=self.side_lines {
                        let pairs = line(-side).iter().zip(line(side));
                        self.combed.iter_mut().zip(pairs).for_each(|(sum, (lower, upper))| *sum += lower + upper);
                    }
                    // Powers are not negative, so their bits compare as they do, and that is vectorised.
                    let most = self.combed.iter().fold(0, |most, sum| sum.to_bits().max(most));
                    if f32::from_bits(most) > least {
                        least = f32::from_bits(most);
                        let index = self.combed.iter().position(|sum| sum.to_bits() == most).unwrap_or(0);
                        best = Some(Comb { carrier: lowest + index as f32, spacing });
                    }
                }
            },
        );
        best
    }

    /// Whether `comb` lies on several true lines, and not on a tone or on the hump of some wide signal.
    fn has_lines(&self, comb: Comb) -> bool {
        let len = self.bins.len();
        let beside = (comb.spacing / 8.0).ceil() as usize + 1..(comb.spacing / 2.0) as usize;
        let (mut total, mut strongest, mut floor) = (0.0, 0.0f32, 0.0);
        let scale = self.powers[..len].iter().fold(f32::MIN_POSITIVE, |most, &power| greater(power, most)).recip();
        for line in -self.side_lines..=self.side_lines {
            let bin = comb.bin(line, len);
            let around: f32 = beside.clone().map(|step| self.powers[bin + step] + self.powers[bin + len - step]).sum();
            let power = self.powers[bin] * scale;
            (total, strongest) = (total + power, strongest.max(power));
            floor += power * around * scale / (2 * beside.len().max(1)) as f32;
        }
        total * total > LEAST_CONTRAST * floor && total - strongest > LEAST_SIDE_SHARE * total
    }

    /// Moves `comb` between the bins: a parabola through each line's peak, and a straight line through those.
    fn sharpen(&self, comb: Comb) -> Comb {
        let len = self.bins.len();
        let [mut weights, mut lines, mut squares, mut misses, mut moments] = [0.0; 5];
        let strongest = (-self.side_lines..=self.side_lines).map(|line| self.powers[comb.bin(line, len)]);
        let strongest = strongest.fold(0.0, f32::max);
        for line in -self.side_lines..=self.side_lines {
            let bin = comb.bin(line, len);
            let [below, at, above] = [bin + len - 1, bin, bin + 1].map(|bin| self.powers[bin].sqrt());
            let peak = ((above - below) / (2.0 * (2.0 * at - below - above).max(0.1 * at + 1e-30))).clamp(-1.0, 1.0);
            let (weight, line) = (at * at / strongest, line as f32);
            let place = comb.carrier + line * comb.spacing;
            let miss = (place + 0.5).floor() + peak - place;
            weights += weight;
            lines += weight * line;
            squares += weight * line * line;
            misses += weight * miss;
            moments += weight * line * miss;
        }
        // The small term keeps the spacing where a single line says nothing about it.
        let stretch = (weights * moments - lines * misses) / (weights * squares - lines * lines + 0.02);
        Comb { carrier: comb.carrier + (misses - stretch * lines) / weights, spacing: comb.spacing + stretch }
    }

    /// The comb whose lines match a template with the most power, if that is more than `least`.
    ///
    /// The comb's middle may have landed on any strong line, so its neighbours are tried as the carrier too.
    fn match_lines(&mut self, found: Comb, least: f32) -> Option<(Comb, Match)> {
        let (len, side_lines, mut best) = (self.bins.len(), self.side_lines, None);
        let lines = |comb: Comb| (-side_lines..=side_lines).map(move |line| comb.bin(line, len));
        let mut least = least.max(LEAST_MATCH_SHARE * lines(found).map(|bin| self.powers[bin]).sum::<f32>());
        // Nearest first: a good match early spares the others their timing search.
        for shift in (0..=2 * side_lines).map(|index| if index % 2 == 0 { index / 2 } else { -(index + 1) / 2 }) {
            let comb = Comb { carrier: found.carrier + shift as f32 * found.spacing, ..found };
            if comb.carrier.abs() <= (self.combed.len() / 2) as f32
                && let Some(matched) = self.templates.best(lines(comb).map(|bin| self.bins[bin]), least)
            {
                (least, best) = (matched.power, Some((comb, matched)));
            }
        }
        best
    }
}
