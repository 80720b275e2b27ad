//! The burst search that runs all the time: is there more in a channel than usual?
//!
//! One short FFT serves every channel. Each bin is divided by its own noise floor, so DC, a spur or a sloping passband
//! neither opens the squelch nor hides a burst.

use std::ops::Range;

use num_complex::Complex32;

use crate::math::{median, sum, weighted_sum};
use crate::simd::vectorised;
use crate::spectrum::Spectrum;

/// How many standard deviations of the noise open it, and keep it open. A false alarm costs only a search.
const OPENING_SIGMAS: f32 = 4.4;
const CLOSING_SIGMAS: f32 = 1.5;
/// One frame within so many of its own standard deviations is calm. Noise is in 93% of frames, a weak burst in few.
const CALM_SIGMAS: f32 = 1.5;
/// A floor without a bin this far above the usual one holds no tone that is worth a notch.
const FLAT_RATIO: f32 = 1.6;
/// One frame can do this much of the opening, so that an impulse alone does not.
const MOST_SHARE: f32 = 0.7;
/// A window has at least this many, so that two of them can open it.
const LEAST_FRAMES: usize = 2;
/// Frames after which the floor is trusted. Until then the channel counts as busy.
const SETTLING_FRAMES: u32 = 24;
/// Frames over which the floor is averaged.
const FLOOR_FRAMES: u32 = 128;
/// Where the few frames before or after one are this far above the floor, a burst may be too weak to open it. The floor
/// then waits, or each missed burst would raise it and hide the next. After the longest burst it follows at that pace.
const RECENT_FRAMES: f32 = 4.0;
const RAISED_RATIO: f32 = 1.13;
const RAISED_PACE: f32 = 1.0 / 16.0;
/// A little more than the longest frame. If the whole channel has risen for longer, so has the floor.
const LONGEST_BURST_S: f64 = 0.18;
/// As long as the slowest LoRa packet. Whatever stays longer is part of the floor.
const LONGEST_NEIGHBOUR_S: f64 = 3.0;
/// The whole channel has risen if less than this share of the bins stays below the floor. In noise it is 0.63.
const RISEN_SHARE: f32 = 0.2;
/// Power this far below the floor shows that the floor is stale.
const STALE_RATIO: f32 = 0.4;
/// While it settles, a frame with this much more power than those before is left out.
const BURST_RATIO: f32 = 2.0;
/// A floor this far above the usual one is interference.
const LOUD_RATIO: f32 = 2.0;
/// A frame with this many times the power of the noise is loud: 6 dB in 100 kHz, which noise reaches once in a million.
const LOUD_FRAME_RATIO: f32 = 2.3;
/// A dongle's DC spike is nobody's signal. It fills this many bins on each side of the centre.
const DC_BINS: usize = 2;
/// The floor moves slowly, so the weights follow it only every so many frames.
const WEIGHING_FRAMES: u32 = 48;
/// Keeps digital silence from dividing by zero.
const LEAST_POWER: f32 = 1e-35;

/// Watches one channel.
pub(crate) struct Squelch {
    bins: Range<usize>,
    sample_rate: f32,
    floor: Vec<f32>,
    /// What turns the powers of a frame into their mean ratio to the floor.
    weights: Vec<f32>,
    frames_since_weighed: u32,
    /// The bins of the DC spike, counted from the first of the channel.
    dc: Range<usize>,
    /// What the other bins add up to in a loud frame.
    loud_power: f32,
    is_loud: bool,
    /// The powers of the frames in the window, and the mean of each over the floor. `oldest` goes round both.
    powers: Vec<f32>,
    ratios: Vec<f32>,
    oldest: usize,
    /// The mean ratio of the frames that have last left the window.
    recent: f32,
    /// The quiet frames in a row that may have held a weak burst.
    raised_frames: u32,
    /// Of the mean of `ratios` in noise.
    sigma: f32,
    /// The ratios of a calm frame, and whether the last was one in a quiet channel.
    calm: Range<f32>,
    is_idle: bool,
    quiet_frames: usize,
    learnt_frames: u32,
    busy_frames: u32,
    /// Of the busy ones, those since a stretch in which not all of the channel had risen.
    risen_frames: u32,
    longest_burst_frames: u32,
    longest_neighbour_frames: u32,
}

impl Squelch {
    /// Power is summed over `window_s`.
    pub fn new(spectrum: &Spectrum, band_hz: Range<f64>, window_s: f64) -> Self {
        let bins = spectrum.bin(band_hz.start)..spectrum.bin(band_hz.end);
        let hop_s = spectrum.hop() as f64 / spectrum.sample_rate;
        let frames = ((window_s / hop_s).round() as usize).max(LEAST_FRAMES);
        // Under a Hann window, neighbouring bins share their noise: it takes 1.94 of them to count as one.
        let sigma = (1.94 / (bins.len() * frames) as f32).sqrt();
        let own = |bin: usize| bin.clamp(bins.start, bins.end) - bins.start;
        Self {
            sample_rate: spectrum.sample_rate as f32,
            floor: vec![LEAST_POWER; bins.len()],
            weights: vec![0.0; bins.len()],
            frames_since_weighed: 0,
            dc: own((spectrum.len() / 2).saturating_sub(DC_BINS))..own(spectrum.len() / 2 + DC_BINS + 1),
            loud_power: f32::INFINITY,
            is_loud: false,
            powers: vec![LEAST_POWER; bins.len() * frames],
            ratios: vec![1.0; frames],
            oldest: 0,
            recent: 1.0,
            raised_frames: 0,
            sigma,
            calm: STALE_RATIO..1.0 + CALM_SIGMAS * sigma * (frames as f32).sqrt(),
            is_idle: false,
            quiet_frames: 0,
            learnt_frames: 0,
            busy_frames: 0,
            risen_frames: 0,
            longest_neighbour_frames: (LONGEST_NEIGHBOUR_S / hop_s) as u32,
            longest_burst_frames: (LONGEST_BURST_S / hop_s) as u32,
            bins,
        }
    }

    /// Takes the next frame's bins, and returns whether the channel is busy.
    pub fn is_busy(&mut self, bins: &[Complex32]) -> bool {
        let newest = self.oldest;
        self.oldest = if newest + 1 < self.ratios.len() { newest + 1 } else { 0 };
        let most = 1.0 + MOST_SHARE * OPENING_SIGMAS * self.sigma * self.ratios.len() as f32;
        self.recent += (self.ratios[newest] - self.recent) / RECENT_FRAMES;
        self.ratios[newest] = self.measure(&bins[self.bins.clone()], newest).min(most);
        if !self.is_settled() {
            (self.ratios[newest], self.is_idle) = (1.0, false);
            self.settle(newest);
            return true;
        }

        let total: f32 = self.ratios.iter().sum();
        let ratio = total / self.ratios.len() as f32;
        let sigmas = if self.busy_frames > 0 { CLOSING_SIGMAS } else { OPENING_SIGMAS };
        let quiet = (STALE_RATIO..1.0 + sigmas * self.sigma).contains(&ratio);
        self.quiet_frames = if quiet { self.quiet_frames.saturating_add(1) } else { 0 };
        self.is_idle = quiet && self.calm.contains(&self.ratios[newest]);
        if quiet {
            (self.busy_frames, self.risen_frames) = (0, 0);
            // Only a frame that every window found quiet, or the edges of weak bursts would raise the floor.
            if self.quiet_frames >= self.ratios.len() && self.ratios[self.oldest] < most {
                self.learn_oldest(total);
            }
        } else if ratio < STALE_RATIO || self.has_lasted() {
            (self.learnt_frames, self.busy_frames, self.risen_frames) = (0, 0, 0);
        } else {
            self.busy_frames += 1;
            self.risen_frames = if self.has_risen() { self.risen_frames + 1 } else { 0 };
        }
        !quiet
    }

    /// Takes the place of a frame that is known to hold a burst, and so says nothing of the floor.
    pub fn skip(&mut self) {
        (self.busy_frames, self.quiet_frames, self.is_loud) = (self.busy_frames.max(1), 0, false);
        (self.is_idle, self.recent) = (false, 1.0);
        self.ratios.fill(1.0);
    }

    /// Whether the channel is quiet, and its last frame was calm.
    pub fn is_idle(&self) -> bool {
        self.is_idle
    }

    /// Whether a frame that it has not taken is calm. One between two calm ones could not open it, and may be left out.
    pub fn is_calm(&self, bins: &[Complex32]) -> bool {
        let (bins, weights) = (&bins[self.bins.clone()], &self.weights);
        self.calm.contains(&vectorised(
            #[inline(always)]
            || weighted_sum(bins, weights, |bin| bin.norm_sqr()),
        ))
    }

    /// Whether the floor shows no spur.
    pub fn is_flat(&self) -> bool {
        let most = FLAT_RATIO * median(&mut self.some_floors());
        self.is_settled() && self.floor.iter().all(|floor| *floor < most)
    }

    fn has_lasted(&self) -> bool {
        self.risen_frames >= self.longest_burst_frames || self.busy_frames >= self.longest_neighbour_frames
    }

    /// Whether the window is above the floor all over the channel, as after a change of gain.
    fn has_risen(&self) -> bool {
        let below = |frame: &[f32]| frame.iter().zip(&self.floor).filter(|(power, floor)| power < floor).count();
        let count: usize = self.powers.chunks_exact(self.floor.len()).map(below).sum();
        (count as f32) < RISEN_SHARE * self.powers.len() as f32
    }

    /// Whether the last frame was loud. Unlike [`Self::is_busy`], this never gets used to a signal.
    pub fn is_loud(&self) -> bool {
        self.is_loud
    }

    /// Whether it has seen enough to know the noise.
    pub fn is_settled(&self) -> bool {
        self.learnt_frames >= SETTLING_FRAMES
    }

    /// The power of the noise in one hertz.
    pub fn noise_density(&self) -> f32 {
        median(&mut self.some_floors()) / self.sample_rate
    }

    /// A sample of the bins is enough, and needs no allocation.
    fn some_floors(&self) -> [f32; 15] {
        std::array::from_fn(|index| self.floor[(index + 1) * self.floor.len() / 16])
    }

    /// Stores the powers of `bins` as frame `slot`, and returns their mean ratio to the floor.
    fn measure(&mut self, bins: &[Complex32], slot: usize) -> f32 {
        let powers = &mut self.powers[slot * bins.len()..][..bins.len()];
        let (weights, dc) = (&self.weights, self.dc.clone());
        let (ratio, power) = vectorised(
            #[inline(always)]
            || {
                for (power, bin) in powers.iter_mut().zip(bins) {
                    *power = bin.norm_sqr() + LEAST_POWER;
                }
                (weighted_sum(powers, weights, |power| power), sum(powers) - powers[dc].iter().sum::<f32>())
            },
        );
        self.is_loud = power > self.loud_power;
        ratio
    }

    /// Learns the floor from the quietest stretch that it meets, since bursts go on meanwhile.
    fn settle(&mut self, slot: usize) {
        // Without the edges, where a neighbour swings in and out of the band.
        let inner = |bins: &[f32]| bins[self.floor.len() / 5..self.floor.len() * 4 / 5].iter().sum::<f32>();
        let ratio = inner(&self.powers[slot * self.floor.len()..]) / inner(&self.floor);
        if ratio < STALE_RATIO || self.busy_frames >= self.longest_burst_frames {
            (self.learnt_frames, self.busy_frames) = (0, 0);
        }
        if self.learnt_frames == 0 || ratio < BURST_RATIO { self.learn(slot, 1.0) } else { self.busy_frames += 1 }
    }

    /// It is judged by the frames around it alone, or the floor would come out too low. `total` is that of `ratios`.
    fn learn_oldest(&mut self, total: f32) {
        let later = (total - self.ratios[self.oldest]) / (self.ratios.len() - 1) as f32;
        let is_raised = self.recent.max(later) > RAISED_RATIO;
        self.raised_frames = if is_raised { self.raised_frames.saturating_add(1) } else { 0 };
        if !is_raised {
            self.learn(self.oldest, 1.0);
        } else if self.raised_frames > self.longest_burst_frames {
            self.learn(self.oldest, RAISED_PACE);
        }
    }

    fn learn(&mut self, slot: usize, pace: f32) {
        let powers = &self.powers[slot * self.floor.len()..][..self.floor.len()];
        // One sample that is no number spoils every bin, so one bin tells.
        if powers[0].is_finite() {
            self.learnt_frames = FLOOR_FRAMES.min(self.learnt_frames + 1);
            let share = pace / self.learnt_frames as f32;
            for (floor, power) in self.floor.iter_mut().zip(powers) {
                *floor = floor.min(f32::MAX) * (1.0 - share) + power * share;
            }
            self.frames_since_weighed += 1;
            if self.frames_since_weighed >= WEIGHING_FRAMES || self.learnt_frames == SETTLING_FRAMES {
                self.weigh();
            }
        }
    }

    /// A bin that holds interference counts for less, since that comes and goes more wildly than noise.
    fn weigh(&mut self) {
        let loud = LOUD_RATIO * self.noise_density() * self.sample_rate;
        let count = |floor: &f32| (loud / floor).min(1.0);
        let total: f32 = self.floor.iter().map(count).sum();
        self.weights.iter_mut().zip(&self.floor).for_each(|(weight, floor)| *weight = count(floor) / total / floor);
        self.frames_since_weighed = 0;
        // A wide neighbour may fill half of the bins, so the noise is what the quieter half shows.
        let mut floors = self.some_floors();
        let noise = *floors.select_nth_unstable_by(3, f32::total_cmp).1;
        self.loud_power = LOUD_FRAME_RATIO * noise * (self.floor.len() - self.dc.len()) as f32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{add, noise, tone};

    const RATE: f64 = 1.6e6;

    /// For each frame of 640 µs, whether it was busy.
    fn busy(samples: &[Complex32]) -> Vec<bool> {
        let mut spectrum = Spectrum::for_squelch(RATE);
        let mut squelch = Squelch::new(&spectrum, -150e3..150e3, 1.92e-3);
        samples.chunks_exact(spectrum.hop()).map(|frame| squelch.is_busy(spectrum.of(frame))).collect()
    }

    fn share(frames: &[bool]) -> f32 {
        frames.iter().filter(|busy| **busy).count() as f32 / frames.len() as f32
    }

    #[test]
    fn a_weak_burst_opens_it_beside_a_strong_spur_that_does_not() {
        // The noise in 100 kHz has the power 1.
        let mut samples = noise(1024 * 1000, 16.0, 1);
        add(&mut samples, 0, &tone(1024 * 1000, 0.0), 10.0);
        add(&mut samples, 1024 * 500, &tone(1024 * 20, 0.3), 1.6);
        let busy = busy(&samples);
        assert!(share(&busy[40..500]) < 0.01 && share(&busy[525..]) < 0.01);
        assert!(share(&busy[503..520]) > 0.9);
    }

    #[test]
    fn most_frames_of_noise_are_calm_and_few_of_a_weak_burst() {
        let mut samples = noise(1024 * 1500, 16.0, 1);
        add(&mut samples, 1024 * 1000, &tone(1024 * 500, 0.3), 1.6);
        let mut spectrum = Spectrum::for_squelch(RATE);
        let (mut squelch, mut frames) = (Squelch::new(&spectrum, -150e3..150e3, 1.92e-3), samples.chunks_exact(1024));
        frames.by_ref().take(500).for_each(|frame| _ = squelch.is_busy(spectrum.of(frame)));
        let calm = Vec::from_iter(frames.map(|frame| squelch.is_calm(spectrum.of(frame))));
        assert!(squelch.is_flat() && share(&calm[..500]) > 0.88 && share(&calm[500..]) < 0.04);
    }

    #[test]
    fn bursts_that_are_too_weak_to_open_it_hardly_raise_the_floor() {
        let mut samples = noise(1024 * 2500, 1.0, 1);
        (500..2500)
            .step_by(80)
            .for_each(|frame| add(&mut samples, 1024 * frame, &noise(1024 * 60, 0.4, frame as u64), 1.0));
        let mut spectrum = Spectrum::for_squelch(RATE);
        let mut squelch = Squelch::new(&spectrum, -150e3..150e3, 1.92e-3);
        samples.chunks_exact(1024).for_each(|frame| _ = squelch.is_busy(spectrum.of(frame)));
        let floor = squelch.noise_density() * RATE as f32;
        assert!((0.95..1.1).contains(&floor), "{floor}");
    }

    #[test]
    fn it_gets_used_to_a_new_gain_and_forgets_samples_that_are_no_numbers() {
        let mut samples =
            [noise(1024 * 200, 1.0, 1), noise(1024 * 1300, 100.0, 2), noise(1024 * 300, 0.01, 3)].concat();
        samples[10] = Complex32::new(f32::NAN, 0.0);
        samples[1024 * 100] = Complex32::new(f32::INFINITY, 0.0);
        add(&mut samples, 1024 * 1700, &tone(1024 * 20, 0.3), 0.1);
        let busy = busy(&samples);
        assert!([110..200, 900..1500, 1560..1700].into_iter().all(|quiet| share(&busy[quiet]) < 0.03));
        assert!(share(&busy[1703..1720]) > 0.9);
    }
}
