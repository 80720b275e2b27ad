//! Where the search goes on after a decoded frame: past it, under it, or back to what it has covered.

use std::ops::Range;

use super::Decoder;
use super::trial::{OPENING_CHIPS, Trial};
use crate::baseband::Layer;
use crate::coherent::Tracker;
use crate::tape::Samples;

/// A burst is subtracted only if this many times the noise was left beside it: less could hide nothing decodable.
const SUBTRACTION_POWER: f32 = 2.2;
/// The notcher leaves less than this share of a narrow signal's beats, and more of a burst's.
const NOTCHED_BEATS: f32 = 0.3;
/// What is narrower than this is a neighbour, and a search under it would only cost time.
const METER_NARROWNESS: f32 = 0.45;

/// A frame was decoded, and the search goes on `at` another place.
pub(super) struct Resume {
    pub at: i64,
    pub frame_end: i64,
}

/// A new frame.
pub(super) struct Found {
    pub layer: Layer,
    /// From its sync word to its last chip.
    pub span: Range<i64>,
    pub chips: Vec<bool>,
}

impl<I: Samples, D: Decoder> Trial<'_, I, D> {
    /// After a frame that a tracker has followed from `start` to `end`.
    pub(super) fn resume_tracked(&mut self, found: Found, start: &Tracker, end: &Tracker) -> Resume {
        let was_hit = found.layer != Layer::Plain || start.has_rival();
        if self.may_hide_more(found.layer, end, found.span.clone()) {
            self.subtract(found, start)
        } else if was_hit && self.is_under_a_meter(found.span.clone()) {
            // The stronger frame needs no subtraction, but its sync word must not be skipped.
            Resume { at: found.span.start + self.site.waveform.samples(OPENING_CHIPS), frame_end: found.span.end }
        } else {
            self.past(found.span)
        }
    }

    /// After one of this `power` that the discriminator has read. It can be subtracted if a tracker can `lock` onto it.
    pub(super) fn resume_sliced(
        &mut self,
        found: Found,
        power: f32,
        lock: impl FnOnce(&mut Self) -> Option<Tracker>,
    ) -> Resume {
        let hides_more = !self.layers.has_neighbour(self.site.waveform)
            && self.site.has_beats(found.layer, found.span.clone(), power);
        match if hides_more { lock(self) } else { None } {
            Some(at_sync) => self.subtract(found, &at_sync),
            None => self.past(found.span),
        }
    }

    /// Whether another burst may lie under a decoded one. Two tests must agree, since each has its false alarms.
    fn may_hide_more(&mut self, layer: Layer, end: &Tracker, span: Range<i64>) -> bool {
        let covers_failure = self.ledger.first_failure_under(&span).is_some();
        if covers_failure && layer == Layer::Unkeyed && !self.tangle.is_empty() {
            return true;
        }
        // Its preamble alone may have spoilt the end of a frame.
        let lead = self.site.waveform.samples(OPENING_CHIPS);
        if self.ledger.has_failure_through(span.start - 2 * lead..span.start - lead) {
            return true;
        }
        // A neighbour would pass both, so beside one only a sync word that has failed counts.
        if !covers_failure && (layer == Layer::Notched || self.layers.has_neighbour(self.site.waveform)) {
            return false;
        }
        let has_residue = end.peak_noise() > SUBTRACTION_POWER * self.site.noise();
        !self.site.knows_noise
            || (has_residue && self.site.has_beats(layer, span.clone(), end.power()) && !self.is_notchable(layer, span))
    }

    /// Whether what is loudest in `span` is as wide as a meter.
    fn is_under_a_meter(&mut self, span: Range<i64>) -> bool {
        if self.layers.has_neighbour(self.site.waveform) {
            return false;
        }
        let hit = self.site.loudest(span);
        self.site.glance(Layer::Plain, hit).narrowness < METER_NARROWNESS
    }

    /// What the notcher can take out is no burst.
    fn is_notchable(&mut self, layer: Layer, span: Range<i64>) -> bool {
        let [with, without] =
            [layer, Layer::Notched].map(|layer| self.site.beats(layer, span.clone()) - self.site.noise());
        without < NOTCHED_BEATS * with
    }

    /// Takes a decoded frame out of the channel, and goes back to what it may have covered.
    fn subtract(&mut self, Found { layer, span, chips }: Found, at_sync: &Tracker) -> Resume {
        let start = self.collisions.subtract(&mut self.site, layer, at_sync, &chips);
        self.tangle.clear(&mut self.site);
        self.budget.spend(chips.len() as f64);
        let first = self.ledger.first_failure_under(&(start..span.end)).map_or(span.start, |at| at.min(span.start));
        Resume { at: first - self.site.waveform.samples(OPENING_CHIPS), frame_end: span.end }
    }

    /// Goes on after a frame, in time for a sync word that follows it at once.
    fn past(&self, span: Range<i64>) -> Resume {
        Resume { at: span.end - self.site.waveform.samples(OPENING_CHIPS / 2), frame_end: span.end }
    }
}
