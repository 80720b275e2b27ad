//! The coherent demodulator: it predicts the signal's phase, and asks which chips fit the prediction best.
//!
//! | Step | Job |
//! |---|---|
//! | `preamble` | Finds `0101…` by its spectral lines, and with `templates` its carrier, chip rate and timing |
//! | `sync` | Finds where it ends, by `tones`, and learns the transmitter's habits from the known chips |
//! | `tracker` | Follows the transmitter from word to word, with the next four |
//! | `course` | Predicts the phase, by the model in `model` and the filter in `kalman` |
//! | `cells` | Matches the next samples against the prediction |
//! | `words` | Weighs every word that could come next, and turns the weights into soft chips |
//! | `rival`, `paths` | Weigh them in other ways, under a second signal or with much phase noise |
//! | `stranger` | Starts a tracker on a neighbour's FSK, of which nothing is known |
//! | `rebuild`, `replica` | Make a clean copy of a burst, to be subtracted |

mod cells;
mod course;
mod kalman;
mod model;
mod paths;
mod preamble;
mod rebuild;
mod replica;
mod rival;
mod stranger;
mod sync;
mod templates;
mod tones;
mod tracker;
mod words;

pub(crate) use course::Temper;
pub(crate) use preamble::{HOP_CHIPS, PreambleSearch, WINDOW_CHIPS};
pub(crate) use rebuild::Rebuilt;
pub(crate) use stranger::{STRETCH_LEN, StrangerSearch};
pub(crate) use sync::{Lock, SyncSearch};
pub(crate) use tracker::Tracker;

use crate::tape::Samples;
use crate::waveform::{Chips, Code};
use words::{Alphabet, MAX_CELLS};

/// The chips of one burst.
pub(crate) struct Tracked<'a, S> {
    samples: &'a mut S,
    /// At the last chip of the sync word.
    start: &'a Tracker,
    tracker: Tracker,
    alphabet: Alphabet,
    /// The last word's chips, and how many of them have been pulled.
    word: [f32; MAX_CELLS],
    pulled: usize,
    /// The share of their confidence that the chips keep.
    credit: f32,
}

impl<'a, S: Samples> Tracked<'a, S> {
    pub fn new(samples: &'a mut S, start: &'a Tracker) -> Self {
        let alphabet = Alphabet::of(Code::NONE);
        let (tracker, pulled) = (start.clone(), alphabet.len());
        Self { samples, start, tracker, alphabet, word: [0.0; MAX_CELLS], pulled, credit: 1.0 }
    }

    /// The same chips, with only this share of their confidence.
    pub fn with_credit(self, credit: f32) -> Self {
        Self { credit, ..self }
    }

    /// The tracker after the last word pulled.
    pub fn into_tracker(self) -> Tracker {
        self.tracker
    }
}

impl<S: Samples> Iterator for Tracked<'_, S> {
    type Item = f32;

    fn next(&mut self) -> Option<f32> {
        if self.pulled == self.alphabet.len() {
            (self.word, self.pulled) = (self.tracker.decide(self.samples, &self.alphabet).0, 0);
        }
        self.pulled += 1;
        Some(self.credit * self.word[self.pulled - 1])
    }
}

impl<S: Samples> Chips for Tracked<'_, S> {
    fn restart(&mut self, code: Code) {
        self.alphabet = Alphabet::of(code);
        (self.tracker, self.pulled) = (self.start.clone(), self.alphabet.len());
    }
}

#[cfg(test)]
mod tests;
