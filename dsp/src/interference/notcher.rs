//! Cuts narrow signals out of the spectrum for as long as they last: carriers, slow FSK, keyed carriers, harmonics.
//!
//! A *peak* is a run of bins that stand out from the rest. A burst has peaks too, which must stay. But they stand on a
//! wide pedestal that holds more power than any of them, and none has half of the burst's power. So a peak is foreign
//! if it has most of the power, or if it has stood without such a pedestal for longer than a preamble. It then stays
//! foreign while it lasts, also when a stronger burst comes.

use std::ops::Range;

use num_complex::Complex32;

use super::overlap::Cleaner;
use crate::math::{lesser, sum};
use crate::simd::vectorised;
use crate::spectrum::Transform;

/// About 1.3 ms, in which a steady tone takes 5 kHz with it. Longer frames would follow keying less well.
const LEN: usize = 512;
/// Bins that are averaged to find the levels of noise and pedestal.
const GROUP_LEN: usize = 8;
const GROUPS: usize = LEN / GROUP_LEN;
/// The shares of the groups that are quieter than those which show the noise, and a burst's pedestal.
const NOISE_RANK: f32 = 0.2;
const PEDESTAL_RANK: f32 = 0.65;
/// The noise is this many times the group that shows it, since that is among the quieter ones.
const NOISE_RATIO: f32 = 1.9;
/// The bins of a peak have this many times the pedestal's power, and its highest that many. A lower skirt
/// would take more of a burst than of the neighbour.
const SKIRT_RATIO: f32 = 13.0;
const TOP_RATIO: f32 = 40.0;
/// A peak may have dips of so many bins, as between the two tones of slow FSK.
const DIP_BINS: usize = 4;
/// Of the band, the share that a notch may take. A burst would not survive a wider one.
const WIDEST_BINS: usize = LEN / 8;
/// Hardly any burst has a tone further from the middle of the channel, so any peak out there is foreign.
const BURST_HZ: f64 = 120e3;
/// The share of all the signals' power that makes a peak foreign at once.
const MOST_SHARE: f32 = 0.55;
/// A little more than the longest preamble.
const PATIENCE_S: f64 = 20e-3;
/// How long a foreign peak may be off and still be known again, as a keyed carrier is between its pulses.
const MEMORY_S: f64 = 6e-3;

pub(crate) struct Notcher {
    transform: Transform,
    powers: Vec<f32>,
    /// The mean of each group of them.
    groups: [f32; GROUPS],
    peaks: Vec<Range<usize>>,
    /// The bins within [`BURST_HZ`].
    inner: Range<usize>,
    /// How foreign each bin has been of late. From 1 up it is cut out, and it goes up to 2.
    suspicions: Vec<f32>,
    /// What a frame adds to a suspicion, or takes from it.
    rise: f32,
    fall: f32,
}

impl Notcher {
    pub fn new(sample_rate: f64) -> Self {
        let reach = ((BURST_HZ / sample_rate * LEN as f64) as usize).clamp(GROUP_LEN, LEN / 2);
        let hop_s = (LEN / 2) as f64 / sample_rate;
        Self {
            transform: Transform::new(LEN),
            powers: vec![0.0; LEN],
            groups: [0.0; GROUPS],
            peaks: Vec::new(),
            inner: LEN / 2 - reach..LEN / 2 + reach,
            suspicions: vec![0.0; LEN],
            rise: (hop_s / PATIENCE_S) as f32,
            fall: (hop_s / MEMORY_S) as f32,
        }
    }

    /// Forgets what was foreign, since the next frame does not follow the last.
    pub fn restart(&mut self) {
        self.suspicions.fill(0.0);
    }

    fn measure(&mut self, bins: &[Complex32]) {
        vectorised(
            #[inline(always)]
            || {
                self.powers.iter_mut().zip(bins).for_each(|(power, bin)| *power = bin.norm_sqr());
                for (group, powers) in self.groups.iter_mut().zip(self.powers.as_chunks::<GROUP_LEN>().0) {
                    *group = sum(powers) / GROUP_LEN as f32;
                }
            },
        );
    }

    /// The power per bin of the noise, and of the pedestal with the noise.
    fn levels(&self) -> (f32, f32) {
        let groups = &self.groups;
        // A peak fills one or two groups, and the lower of its neighbours shows what it stands on.
        let mut levels = [0.0; GROUPS];
        for (index, level) in levels.iter_mut().enumerate() {
            *level = lesser(groups[(index + 1) % GROUPS], groups[(index + GROUPS - 1) % GROUPS]);
        }
        let ranked = |levels: &mut [f32], share: f32| {
            *levels.select_nth_unstable_by((share * levels.len() as f32) as usize, f32::total_cmp).1
        };
        let pedestal = ranked(&mut levels[self.inner.start / GROUP_LEN..self.inner.end / GROUP_LEN], PEDESTAL_RANK);
        (NOISE_RATIO * ranked(&mut levels, NOISE_RANK), pedestal)
    }

    fn find_peaks(&mut self, pedestal: f32) {
        self.peaks.clear();
        let least = SKIRT_RATIO * pedestal;
        // Most groups have less than that in all their bins together.
        let groups = (0..GROUPS).filter(|&group| self.groups[group] * GROUP_LEN as f32 > least);
        let bins = groups.flat_map(|group| group * GROUP_LEN..(group + 1) * GROUP_LEN);
        for bin in bins.filter(|&bin| self.powers[bin] > least) {
            match self.peaks.last_mut() {
                Some(peak) if bin <= peak.end + DIP_BINS => peak.end = bin + 1,
                _ => self.peaks.push(bin..bin + 1),
            }
        }
        self.peaks.retain(|peak| self.powers[peak.clone()].iter().any(|&power| power > TOP_RATIO * pedestal));
    }

    /// Keeps only the peaks that are foreign.
    fn judge_peaks(&mut self, noise: f32) {
        let power_of = |peak: &Range<usize>| sum(&self.powers[peak.clone()]) - noise * peak.len() as f32;
        let total = power_of(&(0..LEN));
        let pedestal = total - self.peaks.iter().map(power_of).sum::<f32>();
        self.peaks.retain(|peak| {
            let (power, suspicions) = (power_of(peak), &mut self.suspicions[peak.clone()]);
            let before = suspicions.iter().fold(0.0, |most, suspicion| suspicion.max(most));
            let now = match before {
                _ if peak.end <= self.inner.start || peak.start >= self.inner.end => return true,
                _ if peak.len() > WIDEST_BINS => return false,
                _ if before >= 1.0 || power > MOST_SHARE * total => 2.0,
                _ if power > pedestal => before + self.rise,
                _ => before,
            };
            // Only the top is marked, so that the mark does not creep along a burst's pedestal.
            let top = self.powers[peak.clone()].iter().fold(0.0, |top, power| power.max(top));
            let marked = suspicions.iter_mut().zip(&self.powers[peak.clone()]).filter(|(_, power)| **power > top / 8.0);
            marked.for_each(|(suspicion, _)| *suspicion = now + self.fall);
            now >= 1.0
        });
        self.suspicions.iter_mut().for_each(|suspicion| *suspicion -= lesser(self.fall, *suspicion));
    }
}

impl Cleaner for Notcher {
    const LEN: usize = LEN;

    fn find(&mut self, frame: &[Complex32], window: &[f32], unwanted: &mut [Complex32]) -> bool {
        vectorised(
            #[inline(always)]
            || unwanted.iter_mut().zip(frame).zip(window).for_each(|((bin, sample), weight)| *bin = sample * weight),
        );
        self.transform.forward(unwanted);
        // From the lowest frequency up, so that no peak in the channel is cut in two.
        unwanted.rotate_left(LEN / 2);
        self.measure(unwanted);
        let (noise, pedestal) = self.levels();
        self.find_peaks(pedestal);
        self.judge_peaks(noise);
        if self.peaks.is_empty() {
            return false;
        }
        let mut wanted = 0;
        for peak in &self.peaks {
            unwanted[wanted..peak.start].fill(Complex32::ZERO);
            unwanted[peak.clone()].iter_mut().for_each(|bin| *bin /= LEN as f32);
            wanted = peak.end;
        }
        unwanted[wanted..].fill(Complex32::ZERO);
        unwanted.rotate_left(LEN / 2);
        self.transform.inverse(unwanted);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::super::Overlap;
    use super::*;
    use crate::math::mean_power;
    use crate::modulator::{Noise, Transmitter};
    use crate::tape::Tape;
    use crate::testing::{RATE, add, noise, random_chips, tone};

    /// The power of what is wrong in a burst of the power 1 that begins 30 ms after these tones.
    fn error_beside(tones: &[(f64, f32)]) -> f32 {
        let burst = Transmitter::ideal(100e3, 50e3).modulate(&random_chips(1000, 1), RATE, &mut Noise::new(1));
        let mut samples = noise(17_000, 0.05, 2);
        add(&mut samples, 12_000, &burst, 1.0);
        tones.iter().for_each(|&(frequency, amplitude)| add(&mut samples, 0, &tone(17_000, frequency), amplitude));
        let mut notched = Overlap::new(Notcher::new(RATE));
        let left = &notched.get(&mut Tape::holding(0, samples), 0..16_000)[12_000..];
        mean_power(&Vec::from_iter(left.iter().zip(&burst).map(|(left, sent)| left - sent)))
    }

    #[test]
    fn tones_go_and_the_lines_of_a_burst_stay() {
        // None, a strong one, one that is weaker than the burst, and three of which none has most of the power.
        for tones in [&[][..], &[(0.3, 5.0)], &[(-1.2, 0.7)], &[(-1.3, 2.0), (0.2, 2.0), (1.4, 2.0)]] {
            assert!(error_beside(tones) < 0.12, "{} beside {tones:?}", error_beside(tones));
        }
    }
}
