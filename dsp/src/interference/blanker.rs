//! Silences impulses: sparks, ignition, the edges of a switching supply.
//!
//! It works on the whole band, before a filter has smeared them out. A silent sample speaks for no chip, so the chips
//! under a spark count as unknown, and repair can fill them in.

use std::ops::Range;

use num_complex::Complex32;

use crate::math::{greater, lesser, magnitude, mean_power, mean_turn};
use crate::simd::vectorised;
use crate::tape::Samples;

/// The level is measured in slices of about this length.
const SLICE_S: f64 = 20e-6;
/// A level that lasts for this many slices more is a signal, and no impulse.
const LONGEST_SLICES: usize = 7;
/// An impulse is this many times the usual peak of I and Q. Noise gets there once in 5,000 samples.
const PEAK_RATIO: f32 = 1.9;
/// A slice whose peak is this many times their mean has impulses itself. Noise has 3.2, and is seldom above this.
const IMPULSIVE_RATIO: f32 = 4.6;
/// Where such slices lie on both sides, as near a switching supply, the limit is this many times the mean.
const MEAN_RATIO: f32 = 3.0;
/// Two bursts that beat have peaks between their fades. Unlike an impulse they are narrow, so their samples are this alike.
const BEAT_LIKENESS: f32 = 0.7;
/// A spark is noise, and has weak samples too. Gaps in it of up to this share of a slice are closed.
const GAP_SHARE: usize = 4;

pub(crate) struct Blanker {
    slice_len: usize,
    /// For each slice: its peak, and the limit that it would set.
    slices: Vec<(f32, f32)>,
    blanked: Vec<Complex32>,
}

impl Blanker {
    pub fn new(sample_rate: f64) -> Self {
        let slice_len = ((SLICE_S * sample_rate) as usize).next_multiple_of(16).max(16);
        Self { slice_len, slices: Vec::new(), blanked: Vec::new() }
    }

    /// How many samples it needs on either side of those asked for.
    pub fn reach(&self) -> i64 {
        ((LONGEST_SLICES + 1) * self.slice_len) as i64
    }

    pub fn view<'a, I: Samples>(&'a mut self, input: &'a mut I) -> impl Samples {
        View { blanker: self, input }
    }

    /// `samples` without the [`LONGEST_SLICES`] at each end, and without impulses.
    fn run<'a>(&'a mut self, samples: &'a [Complex32]) -> &'a [Complex32] {
        self.measure(samples);
        let (len, margin) = (self.slice_len, LONGEST_SLICES * self.slice_len);
        let samples = &samples[margin..samples.len() - margin];
        let mut last_hit = None;
        for (slice, around) in self.slices.windows(2 * LONGEST_SLICES + 1).enumerate() {
            // At the edge of a burst, the side that lies in the burst counts.
            let lowest = |side: &[(f32, f32)]| side.iter().fold(f32::INFINITY, |lowest, slice| lesser(slice.1, lowest));
            let limit = greater(lowest(&around[..LONGEST_SLICES]), lowest(&around[LONGEST_SLICES + 1..]));
            if around[LONGEST_SLICES].0 <= limit || is_narrow(&samples[slice * len..][..len]) {
                continue;
            }
            let is_hit = |&index: &usize| greater(samples[index].re.abs(), samples[index].im.abs()) > limit;
            for index in (slice * len..(slice + 1) * len).filter(is_hit) {
                if last_hit.is_none() {
                    samples.clone_into(&mut self.blanked);
                }
                let from = last_hit.replace(index).filter(|last| index - last <= len / GAP_SHARE).unwrap_or(index);
                self.blanked[from..=index].fill(Complex32::ZERO);
            }
        }
        if last_hit.is_some() { &self.blanked } else { samples }
    }

    fn measure(&mut self, samples: &[Complex32]) {
        let parts: &[f32] = pulp::bytemuck::cast_slice(samples);
        self.slices.resize(samples.len() / self.slice_len, (0.0, 0.0));
        vectorised(
            #[inline(always)]
            || {
                for (slice, parts) in self.slices.iter_mut().zip(parts.chunks_exact(2 * self.slice_len)) {
                    let (mut peaks, mut sums) = ([0.0; 8], [0.0; 8]);
                    for parts in parts.as_chunks::<8>().0 {
                        for lane in 0..8 {
                            peaks[lane] = greater(parts[lane].abs(), peaks[lane]);
                            sums[lane] += parts[lane].abs();
                        }
                    }
                    let peak = peaks.into_iter().fold(0.0, greater);
                    let mean = sums.into_iter().sum::<f32>() / parts.len() as f32;
                    *slice = (peak, if peak > IMPULSIVE_RATIO * mean { MEAN_RATIO * mean } else { PEAK_RATIO * peak });
                }
            },
        );
    }
}

fn is_narrow(slice: &[Complex32]) -> bool {
    magnitude(mean_turn(slice, 1)) > BEAT_LIKENESS * mean_power(slice)
}

struct View<'a, I> {
    blanker: &'a mut Blanker,
    input: &'a mut I,
}

impl<I: Samples> Samples for View<'_, I> {
    fn get(&mut self, range: Range<i64>) -> &[Complex32] {
        let len = self.blanker.slice_len as i64;
        let (start, end) = (range.start.div_euclid(len) * len, (range.end + len - 1).div_euclid(len) * len);
        let margin = LONGEST_SLICES as i64 * len;
        let blanked = self.blanker.run(self.input.get(start - margin..end + margin));
        &blanked[(range.start - start) as usize..(range.end - start) as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::mean_power;
    use crate::tape::Tape;
    use crate::testing::{add, noise, tone};

    fn blanked(samples: &[Complex32]) -> Vec<Complex32> {
        Blanker::new(1.6e6).view(&mut Tape::holding(0, samples.to_vec())).get(0..samples.len() as i64).to_vec()
    }

    #[test]
    fn a_spark_goes_and_a_burst_keeps_its_edges() {
        let mut samples = noise(6000, 1.0, 1);
        add(&mut samples, 1000, &noise(80, 1.0, 2), 10.0);
        add(&mut samples, 3001, &tone(1000, 0.4), 30.0);
        let blanked = blanked(&samples);
        assert!(mean_power(&blanked[1000..1080]) < 1.0 && blanked[3001..4001] == samples[3001..4001]);
        assert!(samples.iter().zip(&blanked).filter(|(before, after)| before != after).count() < 110);
    }

    #[test]
    fn two_signals_that_beat_keep_their_peaks() {
        let mut samples = noise(6000, 1.0, 1);
        add(&mut samples, 0, &tone(6000, 0.4), 30.0);
        add(&mut samples, 0, &tone(6000, 0.42), 30.0);
        assert!(blanked(&samples)[500..5500] == samples[500..5500]);
    }

    #[test]
    fn impulses_in_every_slice_go() {
        let mut samples = noise(6000, 1.0, 1);
        samples.iter_mut().step_by(23).for_each(|sample| *sample += 20.0);
        assert!(mean_power(&blanked(&samples)) < 1.1);
    }
}
