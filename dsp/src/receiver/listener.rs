//! One channel: searches it wherever the squelch finds it busy, and tries every sync word.

use std::ops::Range;

use num_complex::Complex32;

use super::ledger::Ledger;
use super::{Channel, Decoder, Demodulator, Heard, Rejection};
use crate::Measurement;
use crate::baseband::Baseband;
use crate::coherent::{self, HOP_CHIPS, Lock, PreambleSearch, SyncSearch, Tracked, Tracker};
use crate::discriminator::Discriminator;
use crate::math::mean_power;
use crate::spurs::SURVEY_LEN;
use crate::squelch::{Spectrum, Squelch};
use crate::tape::Samples;
use crate::waveform::{Grid, Sampled};

/// The squelch watches this far to each side of the carrier.
const SQUELCH_HZ: f64 = 150e3;
/// How long the squelch may take to open for a weak burst.
const LOOK_BACK_S: f64 = 2e-3;
/// Spurs change slowly, so a survey is good for this long.
const SURVEY_INTERVAL_S: f64 = 0.05;
/// Chips that are searched in one go.
const STRIDE_CHIPS: usize = 64;
/// Chips before the end of a sync word in which the search must start to find it.
const OPENING_CHIPS: usize = 64;
/// A burst that spoilt a frame has had its own sync word within this many chips after the damage.
const HOLD_CHIPS: usize = 256;
/// The discriminator is not run on less than this many times the power of the noise: it would hear nothing.
const DISCRIMINATOR_POWER: f32 = 1.8;
/// A burst is subtracted only if this many times the noise was left beside it: less could hide nothing decodable.
const SUBTRACTION_POWER: f32 = 2.2;
/// The chips that may be demodulated per chip of signal, and how many can be saved up. This bounds the work that
/// interference can cause; a channel that is full of colliding frames needs half of it.
const WORK_PER_CHIP: f64 = 8.0;
const MOST_WORK: f64 = 100_000.0;
/// What locking onto a sync word costs, in chips.
const LOCK_WORK: f64 = 150.0;

/// Indices are those of the baseband.
pub(super) struct Listener<D: Decoder> {
    demodulator: Demodulator,
    decoder: D,
    waveform: Sampled,
    squelch: Squelch,
    baseband: Baseband,
    preamble: PreambleSearch,
    sync: SyncSearch,
    discriminator: Discriminator,
    ledger: Ledger<D::Damage>,
    /// Where the search goes on.
    position: i64,
    /// When the squelch was last open, and when spurs were last looked for.
    busy_at: i64,
    surveyed_at: i64,
    /// The sync word that the tracker last failed on.
    last_lock: Option<Grid>,
    work_left: f64,
}

/// A frame that was decoded: where the search goes on.
struct Resume(i64);

impl<D: Decoder> Listener<D> {
    pub fn new(channel: Channel<D>, input_rate: f64, spectrum: &Spectrum, demodulator: Demodulator) -> Self {
        let baseband = Baseband::new(input_rate, channel.offset_hz);
        let waveform = channel.waveform.sampled_at(baseband.sample_rate());
        Self {
            demodulator,
            decoder: channel.decoder,
            squelch: Squelch::new(spectrum, channel.offset_hz - SQUELCH_HZ..channel.offset_hz + SQUELCH_HZ),
            preamble: PreambleSearch::new(&waveform),
            sync: SyncSearch::new(&waveform),
            discriminator: Discriminator::new(&waveform),
            ledger: Ledger::new(waveform.samples(4)),
            position: 0,
            busy_at: 0,
            surveyed_at: i64::MIN / 2,
            last_lock: None,
            work_left: MOST_WORK,
            baseband,
            waveform,
        }
    }

    /// Takes the spectrum that ends at the input's sample `now`. Returns the first input sample that it still needs.
    pub fn listen(
        &mut self,
        input: &mut impl Samples,
        bins: &[Complex32],
        now: i64,
        report: &mut dyn FnMut(Heard<D>),
    ) -> i64 {
        let now = self.baseband.index_of(now);
        let earliest = now - self.samples_in(LOOK_BACK_S);
        if self.squelch.is_busy(bins) {
            let was_quiet = earliest - self.busy_at >= SURVEY_LEN as i64;
            if was_quiet && now - self.surveyed_at >= self.samples_in(SURVEY_INTERVAL_S) {
                self.baseband.survey(input, earliest);
                self.surveyed_at = now;
            }
            self.work_left += WORK_PER_CHIP * (now - self.busy_at) as f64 / f64::from(self.waveform.period);
            (self.work_left, self.busy_at) = (self.work_left.min(MOST_WORK), now);
            self.position = self.position.max(earliest);
            // A little further, since the discriminator searches behind the position.
            while self.position < now + self.waveform.samples(STRIDE_CHIPS) {
                self.settle(self.position, report);
                let stride = self.position..self.position + self.waveform.samples(STRIDE_CHIPS);
                self.position = self.search(input, stride.clone(), report).map_or(stride.end, |resume| resume.0);
            }
        } else if self.ledger.first_failure().is_some() {
            self.settle(earliest, report);
        }
        self.baseband.input_needed_for(earliest - self.waveform.samples(HOLD_CHIPS))
    }

    /// Reports the failures that are still held.
    pub fn finish(&mut self, report: &mut dyn FnMut(Heard<D>)) {
        self.ledger.settle(i64::MAX, |measurement, damage| report((measurement, Err(damage))));
    }

    /// Lets go of what a search from `index` on cannot need.
    fn settle(&mut self, index: i64, report: &mut dyn FnMut(Heard<D>)) {
        let hold = self.waveform.samples(HOLD_CHIPS);
        self.ledger.settle(index - hold, |measurement, damage| report((measurement, Err(damage))));
        let first = self.ledger.first_failure().map_or(index, |start| start.min(index));
        self.baseband.skip_to(first - self.waveform.samples(2 * OPENING_CHIPS));
    }

    fn search(
        &mut self,
        input: &mut impl Samples,
        mut stride: Range<i64>,
        report: &mut dyn FnMut(Heard<D>),
    ) -> Option<Resume> {
        if self.demodulator != Demodulator::Discriminator {
            for middle in stride.clone().step_by(self.waveform.samples(HOP_CHIPS) as usize) {
                if let Some(resume) = self.search_window(input, middle, report) {
                    return Some(resume);
                }
            }
        }
        // Windows of preamble reach further ahead than this, so the tracker has had its turn.
        if !self.is_loud(input, stride.clone()) {
            return None;
        }
        while self.work_left >= 0.0 {
            let sync = self.discriminator.find_next(&mut self.baseband.view(input), &mut stride)?;
            if self.demodulator != Demodulator::Discriminator && !self.has_tried(sync) {
                self.work_left -= LOCK_WORK;
                let lock = self.sync.lock_at(&mut self.baseband.view(input), sync);
                if let Some(resume) = lock.and_then(|lock| self.track(input, &lock, report)) {
                    return Some(resume);
                }
            }
            if self.demodulator != Demodulator::Coherent
                && let Some(resume) = self.slice(input, sync, report)
            {
                return Some(resume);
            }
        }
        None
    }

    /// Tries the sync words after the window around `middle`, if that holds a preamble.
    fn search_window(
        &mut self,
        input: &mut impl Samples,
        middle: i64,
        report: &mut dyn FnMut(Heard<D>),
    ) -> Option<Resume> {
        if self.work_left < 0.0 {
            return None;
        }
        let preamble = self.preamble.find(&mut self.baseband.view(input), middle)?;
        let starts = self.sync.rough_starts(&mut self.baseband.view(input), preamble);
        starts.into_iter().flatten().find_map(|start| {
            self.work_left -= LOCK_WORK;
            let lock = self.sync.lock(&mut self.baseband.view(input), preamble, start)?;
            self.track(input, &lock, report)
        })
    }

    fn is_loud(&mut self, input: &mut impl Samples, stride: Range<i64>) -> bool {
        let least = DISCRIMINATOR_POWER * self.noise();
        !self.squelch.is_settled() || mean_power(self.baseband.view(input).get(stride)) > least
    }

    fn has_tried(&self, sync: Grid) -> bool {
        self.last_lock.is_some_and(|last| (last.time - sync.time).abs() < f64::from(sync.period))
    }

    /// Tries the coherent demodulator on a sync word, in several ways if a frame seems to follow.
    fn track(&mut self, input: &mut impl Samples, lock: &Lock, report: &mut dyn FnMut(Heard<D>)) -> Option<Resume> {
        let tries = if self.has_tried(lock.best.grid()) { 1 } else { 3 };
        self.last_lock = Some(lock.best.grid());
        for (tracker, restlessness) in
            [(&lock.best, 1.0), (&lock.second, 0.6), (&lock.best, 2.0)].into_iter().take(tries)
        {
            let start = tracker.restless(restlessness);
            let (result, end) = {
                let samples = &mut self.baseband.view(input);
                let mut chips = Tracked::new(samples, &start);
                (self.decoder.decode(&mut chips), chips.into_tracker())
            };
            let is_noise = matches!(result, Err(Rejection::Noise));
            let measurement = self.measure(start.grid(), end.grid(), end.power(), end.noise());
            if let Some((span, chips)) = self.conclude(start.grid(), end.grid(), measurement, result, report) {
                let hides_more = end.peak_noise() > SUBTRACTION_POWER * self.noise() || !self.squelch.is_settled();
                return Some(if hides_more { self.subtract(input, &start, span, &chips) } else { self.past(span) });
            }
            if is_noise && start.snr() < 2.0 {
                break;
            }
        }
        None
    }

    /// Tries the discriminator on a sync word.
    fn slice(&mut self, input: &mut impl Samples, sync: Grid, report: &mut dyn FnMut(Heard<D>)) -> Option<Resume> {
        let noise = self.noise();
        let (result, end, power) = {
            let samples = &mut self.baseband.view(input);
            let mut chips = self.discriminator.chips(samples, sync);
            let (result, end) = (self.decoder.decode(&mut chips), chips.grid());
            (result, end, mean_power(samples.get(sync.time as i64..end.time as i64 + 1)))
        };
        let measurement = self.measure(sync, end, (power - noise).max(power / 4.0), noise);
        let (span, _) = self.conclude(sync, end, measurement, result, report)?;
        Some(self.past(span))
    }

    /// Books one try. Returns the span and chips of a new frame.
    fn conclude(
        &mut self,
        sync: Grid,
        end: Grid,
        measurement: Measurement,
        result: Result<(D::Frame, Vec<bool>), Rejection<D::Damage>>,
        report: &mut dyn FnMut(Heard<D>),
    ) -> Option<(Range<i64>, Vec<bool>)> {
        self.work_left -= (end.time - sync.time) / f64::from(sync.period);
        self.ledger.conclude(sync, end, measurement, result, report)
    }

    /// Takes a decoded frame out of the channel, and goes back to what it may have covered.
    fn subtract(&mut self, input: &mut impl Samples, at_sync: &Tracker, span: Range<i64>, chips: &[bool]) -> Resume {
        let (start, copy) = coherent::rebuild(&mut self.baseband.view(input), at_sync, &self.waveform.sync_word, chips);
        self.baseband.subtract(start, &copy);
        self.work_left -= chips.len() as f64;
        self.last_lock = None;
        let first = self.ledger.first_failure_under(&(start..span.end)).map_or(span.start, |at| at.min(span.start));
        Resume(first - self.waveform.samples(OPENING_CHIPS))
    }

    /// Goes on after a frame, in time for a sync word that follows it at once.
    fn past(&self, span: Range<i64>) -> Resume {
        Resume(span.end - self.waveform.samples(OPENING_CHIPS / 2))
    }

    /// `noise` is the demodulator's own estimate per sample. It counts only if the squelch's is out of date.
    fn measure(&self, sync: Grid, end: Grid, power: f32, noise: f32) -> Measurement {
        let rate = self.baseband.sample_rate();
        Measurement::between(sync, end, rate, power, self.squelch.noise_density().min(2.0 * noise / rate as f32))
    }

    /// The power of the noise per sample, if it were white.
    fn noise(&self) -> f32 {
        self.squelch.noise_density() * self.waveform.sample_rate
    }

    fn samples_in(&self, seconds: f64) -> i64 {
        (seconds * self.baseband.sample_rate()) as i64
    }
}
