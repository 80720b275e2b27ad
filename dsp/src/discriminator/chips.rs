//! The stages from levels to chips, run as the decoder pulls.

use super::clock::Clock;
use super::equaliser::{DELAY, Equaliser};
use super::levels::Reader;
use super::slicer::Slicer;
use crate::tape::Samples;
use crate::waveform::{Chips, Code, Grid, sign};

/// The levels of the `count` chips up to the one that `sync` is anchored on.
fn levels_up_to<S: Samples>(levels: &mut Reader<'_, S>, sync: Grid, count: usize) -> Vec<f32> {
    (0..count).rev().map(|back| levels.at(sync.later(-(back as f32)).time)).collect()
}

/// Chips through clock recovery and slicer.
pub(crate) struct Sliced<'a, S> {
    levels: Reader<'a, S>,
    sync: Grid,
    /// Halfway between a one and a zero, in the sync word.
    middle: f32,
    clock: Clock,
    slicer: Slicer,
}

impl<'a, S: Samples> Sliced<'a, S> {
    pub(super) fn new(mut levels: Reader<'a, S>, sync: Grid, sync_word: &[bool]) -> Self {
        let known = levels_up_to(&mut levels, sync, sync_word.len()).into_iter().zip(sync_word);
        let middle =
            known.map(|(level, &chip)| level - sign(chip) * sync.deviation).sum::<f32>() / sync_word.len() as f32;
        Self { levels, sync, middle, clock: Clock::new(sync), slicer: Slicer::new(middle, sync.deviation) }
    }

    /// The grid at the last chip pulled.
    pub fn grid(&self) -> Grid {
        let carrier = self.sync.carrier + self.levels.levels.as_frequency(self.slicer.middle());
        Grid { time: self.clock.time(), period: self.clock.period(), carrier, deviation: self.slicer.deviation() }
    }
}

impl<S: Samples> Iterator for Sliced<'_, S> {
    type Item = f32;

    fn next(&mut self) -> Option<f32> {
        let [edge, middle] = self.clock.next_times().map(|time| self.levels.at(time));
        self.clock.step(self.slicer.scaled(edge), self.slicer.scaled(middle));
        Some(self.slicer.slice(middle))
    }
}

impl<S: Samples> Chips for Sliced<'_, S> {
    /// Its chips are independent of each other, so the decoder can apply the code by itself.
    fn restart(&mut self, _: Code) {
        (self.clock, self.slicer) = (Clock::new(self.sync), Slicer::new(self.middle, self.sync.deviation));
    }
}

/// Chips through the equaliser. They are ±1, since it gives no confidence.
pub(crate) struct Equalised<'a, S> {
    levels: Reader<'a, S>,
    sync: Grid,
    trained: Equaliser,
    equaliser: Equaliser,
    steps: u32,
}

impl<'a, S: Samples> Equalised<'a, S> {
    pub(super) fn new(mut levels: Reader<'a, S>, sync: Grid, sync_word: &[bool]) -> Self {
        let trained = Equaliser::trained(sync_word, &levels_up_to(&mut levels, sync, sync_word.len()));
        Self { levels, sync, equaliser: trained.clone(), trained, steps: 0 }
    }

    /// The grid at the last chip pulled.
    pub fn grid(&self) -> Grid {
        self.sync.later(self.steps.saturating_sub(DELAY) as f32)
    }
}

impl<S: Samples> Iterator for Equalised<'_, S> {
    type Item = f32;

    fn next(&mut self) -> Option<f32> {
        loop {
            let chip = self.equaliser.step(self.levels.at(self.sync.later(self.steps as f32).time));
            self.steps += 1;
            if self.steps > DELAY {
                return Some(sign(chip));
            }
        }
    }
}

impl<S: Samples> Chips for Equalised<'_, S> {
    fn restart(&mut self, _: Code) {
        (self.equaliser, self.steps) = (self.trained.clone(), 0);
    }
}
