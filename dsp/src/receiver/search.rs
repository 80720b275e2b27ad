//! Searching a busy stretch of one channel for sync words, with both demodulators and in every layer.

use std::ops::Range;

use super::budget::{LOCK_WORK, PREAMBLE_WORK};
use super::resume::Resume;
use super::trial::Trial;
use super::{Decoder, Demodulator};
use crate::baseband::Layer;
use crate::coherent::{HOP_CHIPS, Lock, PreambleSearch, SyncSearch, WINDOW_CHIPS};
use crate::discriminator::Discriminator;
use crate::tape::Samples;
use crate::waveform::{Grid, Sampled};

/// A window with less than this many times the power of the noise holds no preamble. The weakest has 1.4.
const PREAMBLE_LOUDNESS: f32 = 1.12;
/// The same where a neighbour has been taken out, which always leaves a little.
const CLEANED_LOUDNESS: f32 = 1.5;
/// The same for the discriminator, which would hear nothing.
const DISCRIMINATOR_LOUDNESS: f32 = 1.8;
/// What is narrower is a neighbour. A preamble has at most 0.8, and a sync word that the discriminator can read 0.6.
const PREAMBLE_NARROWNESS: f32 = 0.85;
const DISCRIMINATOR_NARROWNESS: f32 = 0.68;
/// Even the shortest frame that is found in a stride goes on for so many chips after it.
const AHEAD_CHIPS: usize = 48;

/// Indices are those of the baseband.
pub(super) struct Search {
    demodulator: Demodulator,
    preamble: PreambleSearch,
    sync: SyncSearch,
    discriminator: Discriminator,
    /// The sync word that the tracker last failed on.
    last_lock: Option<(Layer, Grid)>,
}

impl Search {
    pub fn new(waveform: &Sampled, demodulator: Demodulator) -> Self {
        Self {
            demodulator,
            preamble: PreambleSearch::new(waveform),
            sync: SyncSearch::new(waveform),
            discriminator: Discriminator::new(waveform),
            last_lock: None,
        }
    }

    /// Searches `stride`, and tries every sync word until one gives a frame.
    pub fn stride(&mut self, trial: &mut Trial<impl Samples, impl Decoder>, stride: Range<i64>) -> Option<Resume> {
        let ahead = stride.end..stride.end + trial.site.waveform.samples(AHEAD_CHIPS);
        if trial.site.knows_noise && trial.site.power(Layer::Plain, ahead) < PREAMBLE_LOUDNESS * trial.site.noise() {
            trial.layers.note_fruitless(&mut trial.site, stride);
            return None;
        }
        let is_hidden = trial.layers.is_plain_hidden(&mut trial.site, stride.clone());
        let resume = if is_hidden { None } else { self.in_layer(trial, Layer::Plain, stride.clone()) }.or_else(|| {
            let layers = trial.layers.cleaner(&mut trial.site, stride.clone());
            layers.into_iter().find_map(|layer| self.in_layer(trial, layer, stride.clone()))
        });
        match resume {
            // Without the frame, an old sync word deserves new tries.
            Some(_) => self.last_lock = None,
            None => trial.layers.note_fruitless(&mut trial.site, stride),
        }
        resume
    }

    fn in_layer(
        &mut self,
        trial: &mut Trial<impl Samples, impl Decoder>,
        layer: Layer,
        stride: Range<i64>,
    ) -> Option<Resume> {
        if self.demodulator != Demodulator::Discriminator {
            let hop = trial.site.waveform.samples(HOP_CHIPS) as usize;
            let resume = stride.clone().step_by(hop).find_map(|middle| self.in_window(trial, layer, middle));
            // What peeling leaves of a burst is too bent for the discriminator.
            if resume.is_some() || layer == Layer::Peeled {
                return resume;
            }
        }
        // Windows of preamble reach further ahead than this, so the tracker has had its turn.
        self.by_discriminator(trial, layer, stride)
    }

    /// Tries the sync words after the window around `middle`, if that holds a preamble.
    fn in_window(
        &mut self,
        trial: &mut Trial<impl Samples, impl Decoder>,
        layer: Layer,
        middle: i64,
    ) -> Option<Resume> {
        let half = trial.site.waveform.samples(WINDOW_CHIPS / 2);
        let glance = trial.site.glance(layer, middle - half..middle + half);
        let least = if layer == Layer::Plain { PREAMBLE_LOUDNESS } else { CLEANED_LOUDNESS };
        if trial.budget.is_spent() || glance.loudness < least || glance.narrowness > PREAMBLE_NARROWNESS {
            return None;
        }
        let preamble = self.preamble.find(&mut trial.site.samples(layer), middle)?;
        trial.budget.spend(PREAMBLE_WORK);
        let starts = self.sync.rough_starts(&mut trial.site.samples(layer), preamble);
        starts.into_iter().flatten().find_map(|start| {
            trial.budget.spend(LOCK_WORK);
            let lock = self.sync.lock(&mut trial.site.samples(layer), preamble, start)?;
            self.track(trial, layer, &lock)
        })
    }

    fn by_discriminator(
        &mut self,
        trial: &mut Trial<impl Samples, impl Decoder>,
        layer: Layer,
        mut stride: Range<i64>,
    ) -> Option<Resume> {
        let is_loud = trial.site.glance(layer, stride.clone()).loudness > DISCRIMINATOR_LOUDNESS;
        // A sync word that ends in the stride fills much of one of these halves.
        let half = (stride.end - stride.start) / 2;
        let mut halves = (-1..3).map(|index| stride.start + index * half / 2).map(|start| start..start + half);
        let is_promising =
            is_loud && halves.any(|half| trial.site.glance(layer, half).narrowness < DISCRIMINATOR_NARROWNESS);
        while is_promising && !trial.budget.is_spent() {
            let sync = self.discriminator.find_next(&mut trial.site.samples(layer), &mut stride)?;
            if self.demodulator != Demodulator::Discriminator && !self.has_tried(layer, sync) {
                trial.budget.spend(LOCK_WORK);
                let lock = self.sync.lock_at(&mut trial.site.samples(layer), sync);
                if let Some(resume) = lock.and_then(|lock| self.track(trial, layer, &lock)) {
                    return Some(resume);
                }
            }
            let search = (self.demodulator == Demodulator::Auto).then_some(&mut self.sync);
            if self.demodulator != Demodulator::Coherent
                && let Some(resume) = trial.slice(layer, &mut self.discriminator, sync, search)
            {
                return Some(resume);
            }
        }
        None
    }

    fn has_tried(&self, layer: Layer, sync: Grid) -> bool {
        self.last_lock.is_some_and(|last| last.0 == layer && (last.1.time - sync.time).abs() < f64::from(sync.period))
    }

    /// A sync word that the next window finds again gets only one more try.
    fn track(&mut self, trial: &mut Trial<impl Samples, impl Decoder>, layer: Layer, lock: &Lock) -> Option<Resume> {
        let is_new = !self.has_tried(layer, lock.best.grid());
        self.last_lock = Some((layer, lock.best.grid()));
        if is_new { trial.track(layer, lock) } else { trial.retry(layer, &lock.best) }
    }
}
