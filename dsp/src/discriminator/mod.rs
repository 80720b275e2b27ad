//! The textbook FSK receiver, and the reference for the coherent one.
//!
//! ```text
//! tune and filter → discriminator → matched filter → sync search → clock recovery → slicer
//! ```
//!
//! It looks at frequency alone, so it needs no model of the transmitter, and some 6 dB more signal.

mod clock;
mod frequency;
mod matched;
mod slicer;
mod sync;

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex32;

use crate::tape::Samples;
use crate::tuner::Tuner;
use crate::waveform::{Chips, Code, Grid, Sampled};
use clock::Clock;
use slicer::Slicer;
use sync::SyncSearch;

/// Preamble chips that are matched along with the sync word. Some meters send hardly more.
const PREAMBLE_CHIPS: usize = 8;
/// Levels worked out at a time while chips are pulled.
const BLOCK_LEN: i64 = 256;

pub(crate) struct Discriminator {
    levels: Levels,
    search: SyncSearch,
    waveform: Sampled,
}

/// The stages up to the matched filter.
struct Levels {
    tuner: Tuner,
    chip_len: usize,
    /// Clicks reach far beyond any deviation, and are cut down to this.
    limit: f32,
    tuned: Vec<Complex32>,
    frequencies: Vec<f32>,
    levels: Vec<f32>,
}

impl Discriminator {
    pub fn new(waveform: &Sampled) -> Self {
        // Carson's rule: nearly all of the power lies within the deviation plus half the chip rate.
        let edge = f64::from(waveform.deviation) / TAU + f64::from(0.5 / waveform.period);
        let levels = Levels {
            tuner: Tuner::new(0.65 * edge, 1.45 * edge, 1),
            chip_len: (waveform.period / 2.0).round().max(1.0) as usize * 2,
            limit: 2.0 * waveform.deviation,
            tuned: Vec::new(),
            frequencies: Vec::new(),
            levels: Vec::new(),
        };
        let preamble = [false, true].repeat(PREAMBLE_CHIPS / 2);
        Self { levels, search: SyncSearch::new(waveform, &preamble), waveform: waveform.clone() }
    }

    /// Looks for the first sync word that ends in `range`. The grid is anchored on its last chip.
    pub fn find(&mut self, samples: &mut impl Samples, range: Range<i64>) -> Option<Grid> {
        let seen = range.start - self.search.reach() as i64..range.end;
        let carrier = frequency::mean(samples.get(seen.clone()));
        let mut rough = self.find_at(samples, range.clone(), carrier)?;
        // A frame may repeat its sync word, so the best match does not rule out an earlier one.
        let earlier = range.start..rough.time as i64 - self.waveform.samples(self.waveform.sync_word.len());
        if !earlier.is_empty() {
            rough = self.find_at(samples, earlier, carrier).unwrap_or(rough);
        }
        // The first guess of the carrier took in whatever surrounded the sync word.
        let near = self.waveform.samples(1);
        self.find_at(samples, rough.time as i64 - near..rough.time as i64 + near + 1, rough.carrier)
    }

    fn find_at(&mut self, samples: &mut impl Samples, range: Range<i64>, carrier: f32) -> Option<Grid> {
        let start = range.start - self.search.reach() as i64;
        self.levels.tuner.tune(carrier.into());
        let found = self.search.best(self.levels.of(samples, start..range.end))?;
        Some(Grid { time: start as f64 + found.time, carrier: carrier + found.carrier, ..found })
    }

    /// The chips after the sync word that [`Self::find`] returned.
    pub fn chips<'a, S: Samples>(&'a mut self, samples: &'a mut S, sync: Grid) -> Sliced<'a, S> {
        self.levels.tuner.tune(sync.carrier.into());
        let (clock, slicer) = (Clock::new(sync), Slicer::new(sync.deviation));
        Sliced { levels: &mut self.levels, samples, sync, held: 0..0, clock, slicer }
    }
}

impl Levels {
    /// The mean frequency over one chip's time around each sample of `range`.
    fn of(&mut self, samples: &mut impl Samples, range: Range<i64>) -> &[f32] {
        self.tuned.resize((range.end - range.start) as usize + self.chip_len, Complex32::ZERO);
        self.tuner.run(samples, range.start - self.chip_len as i64 / 2, &mut self.tuned);
        frequency::discriminate(&self.tuned, self.limit, &mut self.frequencies);
        matched::filter(&self.frequencies, self.chip_len, &mut self.levels);
        &self.levels
    }
}

/// The chips of one burst.
pub(crate) struct Sliced<'a, S> {
    levels: &'a mut Levels,
    samples: &'a mut S,
    sync: Grid,
    /// The samples whose levels are at hand.
    held: Range<i64>,
    clock: Clock,
    slicer: Slicer,
}

impl<S: Samples> Sliced<'_, S> {
    /// The grid at the last chip pulled.
    pub fn grid(&self) -> Grid {
        let (carrier, deviation) = (self.sync.carrier + self.slicer.middle(), self.slicer.deviation());
        Grid { time: self.clock.time(), period: self.clock.period(), carrier, deviation }
    }

    fn level_at(&mut self, time: f64) -> f32 {
        let index = time.floor() as i64;
        if index < self.held.start || index + 1 >= self.held.end {
            self.held = index..index + BLOCK_LEN;
            self.levels.of(self.samples, self.held.clone());
        }
        let pair = &self.levels.levels[(index - self.held.start) as usize..];
        pair[0] + (pair[1] - pair[0]) * (time - index as f64) as f32
    }
}

impl<S: Samples> Iterator for Sliced<'_, S> {
    type Item = f32;

    fn next(&mut self) -> Option<f32> {
        let [edge, middle] = self.clock.next_times().map(|time| self.level_at(time));
        self.clock.step(self.slicer.scaled(edge), self.slicer.scaled(middle));
        Some(self.slicer.slice(middle))
    }
}

impl<S: Samples> Chips for Sliced<'_, S> {
    /// Its chips are independent of each other, so the decoder can apply the code by itself.
    fn restart(&mut self, _: Code) {
        (self.clock, self.slicer) = (Clock::new(self.sync), Slicer::new(self.sync.deviation));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{LEAD, OPENING, RATE, awkward, burst, errors, random_chips, sampled};

    #[test]
    fn it_reads_awkward_transmitters() {
        let sent = random_chips(1000, 1);
        for transmitter in awkward() {
            let mut samples = burst(transmitter, &sent, 22.0);
            let end = LEAD as i64 + (OPENING as f64 * RATE / transmitter.chip_rate) as i64;
            let mut discriminator = Discriminator::new(&sampled());
            let sync = discriminator.find(&mut samples, end - 100..end + 100).unwrap();
            assert_eq!(errors(discriminator.chips(&mut samples, sync), &sent), 0, "{transmitter:?}");
        }
    }
}
