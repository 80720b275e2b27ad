//! Searching a busy stretch of one channel with both demodulators, and trying every sync word.

use std::ops::Range;

use num_complex::Complex32;

use super::ledger::Ledger;
use super::{Decoded, Decoder, Demodulator, Heard, Rejection};
use crate::Measurement;
use crate::baseband::View;
use crate::coherent::{self, HOP_CHIPS, Lock, PreambleSearch, SyncSearch, Temper, Tracked, Tracker};
use crate::discriminator::Discriminator;
use crate::math::{mean_magnitude, mean_power};
use crate::tape::Samples;
use crate::waveform::{Grid, Sampled};

/// Chips before the end of a sync word in which the search must start to find it.
pub(super) const OPENING_CHIPS: usize = 64;
/// The discriminator is not run on less than this many times the power of the noise: it would hear nothing.
const DISCRIMINATOR_POWER: f32 = 1.8;
/// A burst is subtracted only if this many times the noise was left beside it: less could hide nothing decodable.
const SUBTRACTION_POWER: f32 = 2.2;
/// The same for its envelope, over so many chips. Subtraction is not exact enough to uncover less than this share.
const ENVELOPE_POWER: f32 = 1.5;
const ENVELOPE_CHIPS: usize = 32;
const WEAKEST_SHARE: f32 = 0.006;
/// Mean power over the square of the mean magnitude: 1 for FSK, 1.27 for noise, and more for impulses.
const MOST_UNSTEADINESS: f32 = 1.23;
/// The chips that may be demodulated per chip of signal, and how many can be saved up. This bounds the work that
/// interference can cause; a channel that is full of colliding frames needs about four.
const WORK_PER_CHIP: f64 = 5.0;
const MOST_WORK: f64 = 200_000.0;
/// What matching a preamble and locking onto a sync word cost, in chips.
const PREAMBLE_WORK: f64 = 16.0;
const LOCK_WORK: f64 = 200.0;

/// What is searched, and where the findings go.
pub(super) struct Site<'a, I, D: Decoder> {
    pub samples: View<'a, I>,
    /// What the squelch says of the noise, and whether that can be trusted yet.
    pub noise_density: f32,
    pub knows_noise: bool,
    pub decoder: &'a mut D,
    pub ledger: &'a mut Ledger<D::Damage>,
    pub report: &'a mut dyn FnMut(Heard<D>),
}

/// Indices are those of the baseband.
pub(super) struct Search {
    waveform: Sampled,
    demodulator: Demodulator,
    preamble: PreambleSearch,
    sync: SyncSearch,
    discriminator: Discriminator,
    /// The sync word that the tracker last failed on.
    last_lock: Option<Grid>,
    work_left: f64,
}

/// A frame was decoded, and the search goes on here.
pub(super) struct Resume(pub i64);

impl Search {
    pub fn new(waveform: &Sampled, demodulator: Demodulator) -> Self {
        Self {
            waveform: waveform.clone(),
            demodulator,
            preamble: PreambleSearch::new(waveform),
            sync: SyncSearch::new(waveform),
            discriminator: Discriminator::new(waveform),
            last_lock: None,
            work_left: MOST_WORK,
        }
    }

    /// Grants the work that so many samples of signal pay for.
    pub fn earn(&mut self, samples: i64) {
        self.work_left =
            MOST_WORK.min(self.work_left + WORK_PER_CHIP * samples as f64 / f64::from(self.waveform.period));
    }

    /// Searches `stride`, and tries every sync word until one gives a frame.
    pub fn stride<D: Decoder>(&mut self, site: &mut Site<impl Samples, D>, mut stride: Range<i64>) -> Option<Resume> {
        if self.demodulator != Demodulator::Discriminator {
            for middle in stride.clone().step_by(self.waveform.samples(HOP_CHIPS) as usize) {
                if let Some(resume) = self.search_window(site, middle) {
                    return Some(resume);
                }
            }
        }
        // Windows of preamble reach further ahead than this, so the tracker has had its turn.
        if !self.is_loud(site, stride.clone()) {
            return None;
        }
        while self.work_left >= 0.0 {
            let sync = self.discriminator.find_next(&mut site.samples, &mut stride)?;
            if self.demodulator != Demodulator::Discriminator && !self.has_tried(sync) {
                self.work_left -= LOCK_WORK;
                let lock = self.sync.lock_at(&mut site.samples, sync);
                if let Some(resume) = lock.and_then(|lock| self.track(site, &lock)) {
                    return Some(resume);
                }
            }
            if self.demodulator != Demodulator::Coherent
                && let Some(resume) = self.slice(site, sync)
            {
                return Some(resume);
            }
        }
        None
    }

    /// Tries the sync words after the window around `middle`, if that holds a preamble.
    fn search_window<D: Decoder>(&mut self, site: &mut Site<impl Samples, D>, middle: i64) -> Option<Resume> {
        if self.work_left < 0.0 {
            return None;
        }
        let preamble = self.preamble.find(&mut site.samples, middle)?;
        self.work_left -= PREAMBLE_WORK;
        let starts = self.sync.rough_starts(&mut site.samples, preamble);
        starts.into_iter().flatten().find_map(|start| {
            self.work_left -= LOCK_WORK;
            let lock = self.sync.lock(&mut site.samples, preamble, start)?;
            self.track(site, &lock)
        })
    }

    fn is_loud<D: Decoder>(&self, site: &mut Site<impl Samples, D>, stride: Range<i64>) -> bool {
        let least = DISCRIMINATOR_POWER * self.noise(site);
        !site.knows_noise || mean_power(site.samples.get(stride)) > least
    }

    fn has_tried(&self, sync: Grid) -> bool {
        self.last_lock.is_some_and(|last| (last.time - sync.time).abs() < f64::from(sync.period))
    }

    /// Tries the coherent demodulator on a sync word, in several ways if a frame seems to follow.
    fn track<D: Decoder>(&mut self, site: &mut Site<impl Samples, D>, lock: &Lock) -> Option<Resume> {
        let tries = if self.has_tried(lock.best.grid()) { 1 } else { 6 };
        self.last_lock = Some(lock.best.grid());
        let mut peak_noise = 0.0;
        for turn in 0..tries {
            let start = match turn {
                0 => lock.best.clone(),
                1 if peak_noise > 3.0 * self.noise(site) && lock.best.power() > 3.0 * self.noise(site) => lock.best.beside_rival(self.noise(site)),
                2 => lock.second.expecting(Temper::CALM),
                3 => lock.best.expecting(Temper::RESTLESS),
                4 => lock.best.expecting(Temper::DRIFTING),
                5 => lock.best.expecting(Temper::NOISY),
                _ => continue,
            };
            let (result, end) = {
                let samples = &mut site.samples;
                let mut chips = Tracked::new(samples, &start);
                (site.decoder.decode(&mut chips), chips.into_tracker())
            };
            peak_noise = end.peak_noise();
            let is_noise = matches!(result, Err(Rejection::Noise));
            // After a failure, the tracker may have followed noise or another burst.
            let known = if result.is_ok() { &end } else { &start };
            let last = Grid { time: end.grid().time, ..known.grid() };
            let measurement = self.measure(site, start.grid(), last, known.power(), known.noise());
            if let Some((span, chips)) = self.conclude(site, start.grid(), end.grid(), measurement, result) {
                let hides_more = self.may_hide_more(site, &end, span.clone());
                return Some(if hides_more { self.subtract(site, &start, span, &chips) } else { self.past(span) });
            }
            if is_noise && start.snr() < 2.0 {
                break;
            }
        }
        None
    }

    /// Tries the discriminator on a sync word.
    fn slice<D: Decoder>(&mut self, site: &mut Site<impl Samples, D>, sync: Grid) -> Option<Resume> {
        let noise = self.noise(site);
        let (result, end, power) = {
            let samples = &mut site.samples;
            let mut chips = self.discriminator.chips(samples, sync);
            let (result, end) = (site.decoder.decode(&mut chips), chips.grid());
            let opening = sync.time as i64..sync.later(OPENING_CHIPS as f32).time as i64;
            let end = if result.is_ok() { end } else { Grid { time: end.time, ..sync } };
            (result, end, mean_power(samples.get(opening)))
        };
        let measurement = self.measure(site, sync, end, (power - noise).max(power / 4.0), noise);
        let (span, _) = self.conclude(site, sync, end, measurement, result)?;
        Some(self.past(span))
    }

    /// Books one try. Returns the span and chips of a new frame.
    fn conclude<D: Decoder>(
        &mut self,
        site: &mut Site<impl Samples, D>,
        sync: Grid,
        end: Grid,
        measurement: Measurement,
        result: Decoded<D::Frame, D::Damage>,
    ) -> Option<(Range<i64>, Vec<bool>)> {
        self.work_left -= (end.time - sync.time) / f64::from(sync.period);
        let opening = sync.time as i64..sync.later(OPENING_CHIPS as f32).time as i64;
        let result = match result {
            Err(Rejection::Likely(_)) if !is_steady(site.samples.get(opening)) => Err(Rejection::Noise),
            other => other,
        };
        site.ledger.conclude(sync, end, measurement, result, site.report)
    }

    /// Whether another burst may lie under a decoded one. Two tests must agree, since each has its false alarms.
    fn may_hide_more<D: Decoder>(&self, site: &mut Site<impl Samples, D>, end: &Tracker, span: Range<i64>) -> bool {
        let (noise, block) = (self.noise(site), self.waveform.samples(ENVELOPE_CHIPS) as usize);
        let most = (ENVELOPE_POWER * noise).max(WEAKEST_SHARE * end.power());
        // FSK has a steady envelope however its edges are shaped, and whatever is added puts half of its power there.
        let beats = |block: &[Complex32]| 2.0 * (mean_power(block) - mean_magnitude(block).powi(2)) > most;
        let has_residue = end.peak_noise() > SUBTRACTION_POWER * noise;
        !site.knows_noise || (has_residue && site.samples.get(span).rchunks_exact(block).any(beats))
    }

    /// Takes a decoded frame out of the channel, and goes back to what it may have covered.
    fn subtract<D: Decoder>(
        &mut self,
        site: &mut Site<impl Samples, D>,
        at_sync: &Tracker,
        span: Range<i64>,
        chips: &[bool],
    ) -> Resume {
        let (start, copy) = coherent::rebuild(&mut site.samples, at_sync, &self.waveform.sync_word, chips);
        site.samples.subtract(start, &copy);
        self.work_left -= chips.len() as f64;
        self.last_lock = None;
        let first = site.ledger.first_failure_under(&(start..span.end)).map_or(span.start, |at| at.min(span.start));
        Resume(first - self.waveform.samples(OPENING_CHIPS))
    }

    /// Goes on after a frame, in time for a sync word that follows it at once.
    fn past(&self, span: Range<i64>) -> Resume {
        Resume(span.end - self.waveform.samples(OPENING_CHIPS / 2))
    }

    /// `noise` is the demodulator's own estimate per sample. It counts only if the squelch's is out of date.
    fn measure<I, D: Decoder>(&self, site: &Site<I, D>, sync: Grid, end: Grid, power: f32, noise: f32) -> Measurement {
        let rate = site.samples.sample_rate();
        Measurement::between(sync, end, rate, power, site.noise_density.min(2.0 * noise / rate as f32))
    }

    /// The power of the noise per sample, if it were white.
    fn noise<I, D: Decoder>(&self, site: &Site<I, D>) -> f32 {
        site.noise_density * self.waveform.sample_rate
    }
}

/// Whether `samples` have the constant envelope of FSK, as far as noise lets that show.
fn is_steady(samples: &[Complex32]) -> bool {
    mean_power(samples) < MOST_UNSTEADINESS * mean_magnitude(samples).powi(2)
}
