//! Takes decoded frames out of a channel, so that those under them can be read.
//!
//! A frame's copy is fitted while the other burst is still there, and so takes a little of that one with it. If the
//! other then fails, the two are subtracted in turns: with a rough copy of the other gone, the first is fitted anew.

use std::ops::Range;

use super::site::Site;
use crate::baseband::Layer;
use crate::coherent::{Rebuilt, Tracker};
use crate::tape::{Samples, Tape};

/// Real air does not overlap more.
const MAX_KEPT: usize = 4;
/// How far a burst that is not decoded is copied: back over the usual preamble, and on over the longest frame.
pub(super) const CHIPS_BEFORE: usize = 96;
pub(super) const CHIPS_AFTER: usize = 3_600;
/// Only this share of a rough copy is taken away. In full, its wrong chips would push the other burst's to agree.
pub(super) const ROUGH_SHARE: f32 = 0.7;

#[derive(Default)]
pub(super) struct Collisions {
    /// The frames that were subtracted last, oldest first.
    subtracted: Vec<Rebuilt>,
    /// Where the rough copy lay that they were last fitted without.
    refitted: Range<i64>,
}

impl Collisions {
    /// Subtracts the frame whose `chips` follow the sync word that `at_sync` stands on. Returns where it began.
    pub fn subtract(&mut self, site: &mut Site<impl Samples>, layer: Layer, at_sync: &Tracker, chips: &[bool]) -> i64 {
        let waveform = site.waveform;
        let frame = Rebuilt::frame(&mut site.samples(layer), at_sync, &waveform.sync_word, chips);
        let start = frame.start;
        site.baseband.subtract(start, &frame.samples);
        // A neighbour would spoil a new fit, which is made in the plain layer.
        if layer == Layer::Plain {
            self.subtracted.drain(..(self.subtracted.len() + 1).saturating_sub(MAX_KEPT));
            self.subtracted.push(frame);
        }
        start
    }

    /// Fits anew the frames that lay on a burst which failed in `span`. Returns the chips that this took, if any.
    pub fn refit(&mut self, site: &mut Site<impl Samples>, failed: &Tracker, span: Range<i64>) -> Option<f64> {
        let lay_on_it = |frame: &Rebuilt| frame.range().start < span.end && span.start < frame.range().end;
        let end = self.subtracted.iter().filter(|frame| lay_on_it(frame)).map(|frame| frame.range().end).max()?;
        let range = span.start - site.waveform.samples(CHIPS_BEFORE)..end;
        let rough = Rebuilt::unknown(&mut site.samples(Layer::Plain), failed, range);
        self.refitted = rough.range();
        let (mut len, mut rough) = (rough.samples.len(), Tape::holding(rough.start, rough.samples));
        for frame in self.subtracted.iter_mut().filter(|frame| lay_on_it(frame)) {
            let mut left = site.samples(Layer::Plain).get(frame.range()).to_vec();
            left.iter_mut().zip(rough.get(frame.range())).for_each(|(sample, rough)| *sample -= ROUGH_SHARE * rough);
            len += left.len();
            let more = frame.refit(left);
            site.baseband.subtract(frame.start, &more);
        }
        Some(len as f64 / f64::from(site.waveform.period))
    }

    /// Whether the samples at `index` have been shaped by a rough copy.
    pub fn has_refitted(&self, index: i64) -> bool {
        self.refitted.contains(&index)
    }

    /// Forgets the frames that ended before `index`.
    pub fn release(&mut self, index: i64) {
        self.subtracted.retain(|frame| frame.range().end >= index);
    }
}
