//! Frames that overlap so evenly that none can be read.
//!
//! Each still gives a rough copy, in which most chips are right. Without the others' copies a frame is clearer, and so
//! is its own next copy. So they are tried in turns, until one passes its CRCs and can be subtracted exactly.

use std::f32::consts::TAU;

use num_complex::Complex32;

use super::collisions::{CHIPS_AFTER, CHIPS_BEFORE, ROUGH_SHARE};
use super::site::Site;
use crate::baseband::Layer;
use crate::coherent::{Rebuilt, Tracker};
use crate::tape::Samples;

/// With more at once, no copy is good enough to help.
const MAX_BURSTS: usize = 4;
/// Sync words that end within so many chips are the same one.
const SAME_SYNC_CHIPS: f32 = 4.0;
/// Those whose carriers and chip rates differ by less than this lie in one burst.
const SAME_CARRIER_HZ: f32 = 4e3;
const SAME_RATE: f32 = 0.01;

#[derive(Default)]
pub(super) struct Tangle {
    /// The one whose turn it is comes first.
    bursts: Vec<Burst>,
}

struct Burst {
    at_sync: Tracker,
    /// The true sync word fits better than a false one, and its frame goes further.
    merit: f32,
    copy: Option<Rebuilt>,
}

impl Tangle {
    pub fn is_empty(&self) -> bool {
        self.bursts.is_empty()
    }

    /// Gives the turn to a burst that has failed after so many samples of `reach`, unless it has had one. Returns how
    /// many others it overlaps.
    pub fn add(&mut self, at_sync: &Tracker, reach: i64, sample_rate: f32) -> Option<usize> {
        let (sync, merit) = (at_sync.grid(), reach as f32 * at_sync.snr());
        self.bursts.retain(|burst| burst.copy.as_ref().is_some_and(|copy| copy.range().end > sync.time as i64));
        let grids = || self.bursts.iter().map(|burst| burst.at_sync.grid());
        if grids().any(|other| (other.time - sync.time).abs() < f64::from(SAME_SYNC_CHIPS * sync.period)) {
            return None;
        }
        // A burst may seem to have several sync words. Two copies of it would take each other away.
        let same_burst = grids().position(|other| {
            (other.carrier - sync.carrier).abs() < TAU * SAME_CARRIER_HZ / sample_rate
                && (other.period / sync.period - 1.0).abs() < SAME_RATE
        });
        match same_burst {
            Some(index) if self.bursts[index].merit < merit => drop(self.bursts.remove(index)),
            None if self.bursts.len() < MAX_BURSTS => {}
            _ => return None,
        }
        self.bursts.insert(0, Burst { at_sync: at_sync.clone(), merit, copy: None });
        Some(self.bursts.len() - 1)
    }

    /// Has [`Layer::Unkeyed`] show the burst whose turn it is without the others, and returns its tracker.
    pub fn single_out(&self, site: &mut Site<impl Samples>) -> Tracker {
        show_without(site, &self.bursts[1..]);
        self.bursts[0].at_sync.clone()
    }

    /// Copies the burst that is singled out, and ends its turn. Returns the chips that this took.
    pub fn copy(&mut self, site: &mut Site<impl Samples>) -> f64 {
        let (burst, waveform) = (&mut self.bursts[0], site.waveform);
        let (sync, tracker) = (burst.at_sync.grid().time as i64, burst.at_sync.beside_rival(site.noise()));
        let range = sync - waveform.samples(CHIPS_BEFORE)..sync + waveform.samples(CHIPS_AFTER);
        let len = burst.copy.insert(Rebuilt::unknown(&mut site.samples(Layer::Unkeyed), &tracker, range)).samples.len();
        self.bursts.rotate_left(1);
        len as f64 / f64::from(waveform.period)
    }

    /// Has that layer show what lies under all of them.
    pub fn uncover(&self, site: &mut Site<impl Samples>) {
        show_without(site, &self.bursts);
    }

    /// Forgets the copies, which a subtraction has outdated.
    pub fn clear(&mut self, site: &mut Site<impl Samples>) {
        if !self.is_empty() {
            self.bursts.clear();
            self.uncover(site);
        }
    }
}

fn show_without(site: &mut Site<impl Samples>, bursts: &[Burst]) {
    let copies = || bursts.iter().filter_map(|burst| burst.copy.as_ref());
    let start = copies().map(|copy| copy.start).min().unwrap_or(0);
    let end = copies().map(|copy| copy.range().end).max().unwrap_or(0);
    let mut sum = vec![Complex32::ZERO; (end - start) as usize];
    for copy in copies() {
        let sums = sum[(copy.start - start) as usize..].iter_mut();
        sums.zip(&copy.samples).for_each(|(sum, sample)| *sum += ROUGH_SHARE * sample);
    }
    site.baseband.unkey(start, sum);
}
