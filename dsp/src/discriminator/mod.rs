//! The textbook FSK receiver, and the reference for the coherent one.
//!
//! ```text
//! tune and filter → discriminator → matched filter → sync search → clock recovery → slicer
//! ```
//!
//! It looks at frequency alone, so it needs no model of the transmitter, and some 3 dB more signal. With an envelope
//! detector in the discriminator's place, the same stages receive on-off keying.

mod chips;
mod clock;
mod equaliser;
mod frequency;
mod levels;
mod matched;
mod slicer;
mod sync;

use std::f64::consts::TAU;
use std::ops::Range;

use crate::tape::Samples;
use crate::waveform::{Grid, Sampled};
use chips::{Equalised, Sliced};
use levels::{Detector, Levels};
use sync::SyncSearch;

/// Preamble chips that are matched along with the sync word. Some meters send hardly more, since radio chips ask for no more.
const PREAMBLE: [bool; 6] = [false, true, false, true, false, true];
/// One wrong chip in 16 still passes; noise does so about once in 5,000 chips.
const LEAST_CORRELATION: f32 = 0.8;
/// On-off sync words are longer, so noise reaches this about as seldom.
const LEAST_KEYED_CORRELATION: f32 = 0.73;
/// Levels taken halfway between the chips reach 0.7 at best, and an equaliser can read even those.
const LEAST_EQUALISED_CORRELATION: f32 = 0.62;

pub(crate) struct Discriminator {
    levels: Levels,
    search: SyncSearch,
    waveform: Sampled,
}

impl Discriminator {
    pub fn new(waveform: &Sampled) -> Self {
        // Carson's rule: nearly all of the power lies within the deviation plus half the chip rate.
        let edge = f64::from(waveform.deviation) / TAU + f64::from(0.5 / waveform.period);
        let levels = Levels::new(Detector::Frequency { limit: 2.0 * waveform.deviation }, edge, waveform.period);
        Self { levels, search: SyncSearch::new(waveform, &PREAMBLE, LEAST_CORRELATION), waveform: waveform.clone() }
    }

    /// For use with [`Self::equalised`].
    pub fn for_equaliser(waveform: &Sampled) -> Self {
        Self { search: SyncSearch::new(waveform, &PREAMBLE, LEAST_EQUALISED_CORRELATION), ..Self::new(waveform) }
    }

    /// For on-off keying, behind a filter that ends at `edge` cycles per sample.
    pub fn for_envelope(waveform: &Sampled, edge: f64) -> Self {
        let levels = Levels::new(Detector::Envelope, edge, waveform.period);
        Self { levels, search: SyncSearch::new(waveform, &[], LEAST_KEYED_CORRELATION), waveform: waveform.clone() }
    }

    /// Looks for the first sync word that ends in `range`, and moves the start of `range` past it.
    ///
    /// The grid is anchored on the word's last chip.
    pub fn find_next(&mut self, samples: &mut impl Samples, range: &mut Range<i64>) -> Option<Grid> {
        let carrier = frequency::mean(samples.get(range.start - self.search.reach() as i64..range.end));
        let mut rough = self.best(samples, range.clone(), carrier)?;
        // A frame may repeat its sync word, so the best match does not rule out an earlier one.
        let earlier = range.start..rough.time as i64 - self.waveform.samples(self.waveform.sync_word.len());
        rough = self.best(samples, earlier, carrier).unwrap_or(rough);
        range.start = rough.time as i64 + self.waveform.samples(2);
        // The first guess of the carrier took in whatever surrounded the sync word.
        let near = self.waveform.samples(1);
        self.best(samples, rough.time as i64 - near..rough.time as i64 + near + 1, rough.carrier).or(Some(rough))
    }

    fn best(&mut self, samples: &mut impl Samples, range: Range<i64>, carrier: f32) -> Option<Grid> {
        if range.is_empty() {
            return None;
        }
        let start = range.start - self.search.reach() as i64;
        self.levels.tune(carrier);
        let found = self.search.best(self.levels.of(samples, start..range.end))?;
        let carrier = carrier + self.levels.as_frequency(found.carrier);
        Some(Grid { time: start as f64 + found.time, carrier, ..found })
    }

    /// The chips after a sync word that [`Self::find_next`] returned.
    pub fn chips<'a, S: Samples>(&'a mut self, samples: &'a mut S, sync: Grid) -> Sliced<'a, S> {
        Sliced::new(self.levels.reader(samples, sync.carrier), sync, &self.waveform.sync_word)
    }

    /// The same through an equaliser, for a chip clock that needs no tracking.
    pub fn equalised<'a, S: Samples>(&'a mut self, samples: &'a mut S, sync: Grid) -> Equalised<'a, S> {
        Equalised::new(self.levels.reader(samples, sync.carrier), sync, &self.waveform.sync_word)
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
            let sync = discriminator.find_next(&mut samples, &mut (end - 100..end + 100)).unwrap();
            assert_eq!(errors(discriminator.chips(&mut samples, sync), &sent), 0, "{transmitter:?}");
        }
    }
}
