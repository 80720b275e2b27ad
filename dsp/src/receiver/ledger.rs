//! Remembers what was tried lately, so that a transmission is reported once, however often it is found.

use std::ops::Range;

use super::{Decoded, Rejection};
use crate::Measurement;
use crate::waveform::Grid;

/// Real air does not overlap more; the rest is interference that looks like frames.
const MAX_ENTRIES: usize = 64;

/// A failure this soon after another, on the same carrier and at the same level, is a part of it.
pub(super) const LONGEST_FRAME_CHIPS: f64 = 4_700.0;
const SAME_CARRIER_HZ: f32 = 5e3;

/// With less signal-to-noise ratio per chip, a failure that nothing proves is more likely noise than a frame.
const LEAST_SNR: f32 = 1.6;

/// A long preamble, in units of the distance within which two sync words are one.
const PREAMBLE_OF_SYNC: i64 = 32;

pub(super) struct Ledger<D> {
    /// Two sync words that end within this many samples are the same one.
    same_sync: i64,
    decoded: Vec<(Range<i64>, Vec<bool>)>,
    /// Held back, since subtracting a stronger burst may yet save them.
    failed: Vec<Failure<D>>,
    last_reported: Option<Measurement>,
}

struct Failure<D> {
    /// From the end of the sync word to the last chip pulled.
    span: Range<i64>,
    measurement: Measurement,
    rejection: Rejection<D>,
}

impl<D> Ledger<D> {
    pub fn new(same_sync: i64) -> Self {
        Self { same_sync, decoded: Vec::new(), failed: Vec::new(), last_reported: None }
    }

    /// Books one try, and reports a frame that is new. Returns that one's span and chips.
    pub fn conclude<F>(
        &mut self,
        sync: Grid,
        end: Grid,
        measurement: Measurement,
        result: Decoded<F, D>,
        report: &mut dyn FnMut((Measurement, Result<F, D>)),
    ) -> Option<(Range<i64>, Vec<bool>)> {
        let span = sync.time as i64..end.time as i64 + 1;
        match result {
            Ok((frame, chips)) => self.note_frame(span.clone(), &chips).then(|| {
                report((measurement, Ok(frame)));
                (span, chips)
            }),
            Err(rejection) => {
                self.note_failure(Failure { span, measurement, rejection });
                None
            }
        }
    }

    /// Notes a frame, and returns whether it is new.
    fn note_frame(&mut self, span: Range<i64>, chips: &[bool]) -> bool {
        self.failed.retain(|failure| (failure.span.start - span.start).abs() > self.same_sync);
        let known = self.decoded.iter().any(|(other, same)| overlap(other, &span) && same == chips);
        if !known {
            self.decoded.push((span, chips.to_vec()));
        }
        !known
    }

    /// Notes a failure. Of several tries on one sync word, the one that got furthest stays.
    fn note_failure(&mut self, failure: Failure<D>) {
        let same = |start: i64| (start - failure.span.start).abs() <= self.same_sync;
        if self.decoded.iter().any(|(span, _)| same(span.start)) {
            return;
        }
        if !matches!(failure.rejection, Rejection::Certain(_))
            && self.is_inside(failure.span.start, &failure.measurement)
        {
            return;
        }
        let has_room = self.failed.len() < MAX_ENTRIES;
        match self.failed.iter_mut().find(|other| same(other.span.start)) {
            Some(other) if other.rank() < failure.rank() => *other = failure,
            // The first try was made in the plainest way, so its level is the truest.
            Some(other) if other.rank() == failure.rank() && other.span.end < failure.span.end => {
                other.measurement.duration_s = failure.measurement.duration_s;
                (other.span, other.rejection) = (failure.span, failure.rejection);
            }
            None if has_room => self.failed.push(failure),
            _ => {}
        }
    }

    /// Whether the sync word that ends at `start` seems to be a piece of a frame that has failed.
    pub fn is_inside(&self, start: i64, measurement: &Measurement) -> bool {
        self.failed.iter().any(|other| {
            !matches!(other.rejection, Rejection::Noise)
                && (other.span.start + self.same_sync + 1..other.span.end).contains(&start)
                && same_burst(&other.measurement, measurement)
        })
    }

    /// Where the earliest failure starts that `span` may have caused.
    pub fn first_failure_under(&self, span: &Range<i64>) -> Option<i64> {
        self.failed.iter().filter(|failure| overlap(&failure.span, span)).map(|failure| failure.span.start).min()
    }

    /// Whether what seems to be a frame has failed after it went through all of `range`.
    pub fn has_failure_through(&self, range: Range<i64>) -> bool {
        let covers = |span: &Range<i64>| span.start < range.start && range.end < span.end;
        self.failed.iter().any(|failure| !matches!(failure.rejection, Rejection::Noise) && covers(&failure.span))
    }

    /// Where the earliest failure starts that is still held.
    pub fn first_failure(&self) -> Option<i64> {
        self.failed.iter().map(|failure| failure.span.start).min()
    }

    /// Gives up on the failures that ended before `index`, and reports those that were frames.
    pub fn settle<F>(&mut self, index: i64, report: &mut dyn FnMut((Measurement, Result<F, D>))) {
        for failure in self.failed.extract_if(.., |failure| failure.span.end < index) {
            // A frame's preamble, or what subtraction leaves of it, can look like another frame.
            let whole = |span: &Range<i64>| span.start - PREAMBLE_OF_SYNC * self.same_sync..span.end;
            let is_echo = self.decoded.iter().any(|(span, _)| whole(span).contains(&failure.span.start));
            let Measurement { power, noise_density, chip_rate, .. } = failure.measurement;
            let is_faint = noise_density.is_nan() || power < LEAST_SNR * noise_density * chip_rate;
            let is_sequel = self.last_reported.is_some_and(|last| same_burst(&last, &failure.measurement));
            let damage = match failure.rejection {
                Rejection::Certain(damage) => damage,
                Rejection::Likely(damage) if !is_echo && !is_sequel && !is_faint => damage,
                _ => continue,
            };
            self.last_reported = Some(failure.measurement);
            report((failure.measurement, Err(damage)));
        }
        let wanted = self.first_failure().map_or(index, |start| start.min(index));
        self.decoded.retain(|(span, _)| span.end >= wanted);
    }
}

impl<D> Failure<D> {
    fn rank(&self) -> u8 {
        match self.rejection {
            Rejection::Noise => 0,
            Rejection::Likely(_) => 1,
            Rejection::Certain(_) => 2,
        }
    }
}

/// Whether `later` is a false sync word in the data of a frame that has failed.
fn same_burst(earlier: &Measurement, later: &Measurement) -> bool {
    (later.offset_s - earlier.offset_s) * f64::from(earlier.chip_rate) < LONGEST_FRAME_CHIPS
        && (later.freq_offset_hz - earlier.freq_offset_hz).abs() < SAME_CARRIER_HZ
        && (0.5..2.0).contains(&(later.power / earlier.power))
}

fn overlap(a: &Range<i64>, b: &Range<i64>) -> bool {
    a.start < b.end && b.start < a.end
}
