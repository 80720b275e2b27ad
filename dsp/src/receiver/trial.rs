//! Trying to read the frame after a sync word, in as many ways as the first failure makes worthwhile.

use std::ops::Range;

use super::budget::{Budget, LOCK_WORK};
use super::collisions::Collisions;
use super::layers::Layers;
use super::ledger::Ledger;
use super::resume::{Found, Resume};
use super::site::Site;
use super::tangle::Tangle;
use super::{Decoded, Decoder, Heard, Rejection};
use crate::Measurement;
use crate::baseband::Layer;
use crate::coherent::{Lock, SyncSearch, Temper, Tracked, Tracker};
use crate::discriminator::Discriminator;
use crate::tape::Samples;
use crate::waveform::Grid;

/// Chips before the end of a sync word in which the search must start to find it.
pub(super) const OPENING_CHIPS: usize = 64;
/// Below this signal-to-noise ratio per chip, a sync word that no frame follows was noise, and a copy is of no use.
const LEAST_RETRY_SNR: f32 = 2.0;
/// Below this, a burst whose carrier is unsteady cannot be followed anyway.
const LEAST_UNSTEADY_SNR: f32 = 4.5;
/// Above this, noise spoils no frame.
const STRONG_SNR: f32 = 12.0;
/// Reading beside a rival needs this many times the power of the noise per sample.
const LEAST_RIVAL_POWER: f32 = 3.0;
/// Turns that a tangle gets beyond one for each of the earlier bursts. More gain little.
const MORE_TURNS: usize = 6;
/// Where a rough copy was taken away, wrong chips confirm each other. So chips keep only this share of their confidence.
const FED_BACK_CREDIT: f32 = 0.6;

/// All that a try needs, and where its outcome goes.
pub(super) struct Trial<'a, I, D: Decoder> {
    pub site: Site<'a, I>,
    pub layers: &'a mut Layers,
    pub collisions: &'a mut Collisions,
    pub tangle: &'a mut Tangle,
    pub decoder: &'a mut D,
    pub budget: &'a mut Budget,
    pub ledger: &'a mut Ledger<D::Damage>,
    pub report: &'a mut dyn FnMut(Heard<D>),
}

/// A try that gave no new frame.
struct Miss {
    /// From the sync word to the last chip pulled.
    span: Range<i64>,
    is_noise: bool,
    /// It seems to lie in the data of a frame that has failed.
    is_inside: bool,
}

impl<I: Samples, D: Decoder> Trial<'_, I, D> {
    /// Tries the coherent demodulator on a sync word that was found in `layer`, until one way gives a frame.
    pub fn track(&mut self, layer: Layer, lock: &Lock) -> Option<Resume> {
        let miss = match self.attempt(layer, &lock.best, layer != Layer::Peeled) {
            Ok(resume) => return Some(resume),
            Err(miss) if miss.is_noise && lock.best.snr() < LEAST_RETRY_SNR => return None,
            Err(miss) => miss,
        };
        let mut ways = Vec::from_iter(self.after_refit(layer, lock, &miss).map(|start| (layer, start)));
        let was_hit = layer != Layer::Plain || self.site.has_beats(layer, miss.span.clone(), lock.best.power());
        if was_hit {
            ways.extend(self.around_a_hit(layer, &lock.best, miss.span.clone()));
        } else if miss.is_inside {
            return None;
        }
        // Another temper does not save a strong burst from a hit, and each try may pass a CRC by chance.
        if !was_hit || self.site.snr(layer, opening(lock.best.grid())) < STRONG_SNR {
            ways.extend([(layer, lock.second.expecting(Temper::CALM)), (layer, lock.best.expecting(Temper::RESTLESS))]);
        }
        let resume = ways.iter().find_map(|(layer, start)| self.retry(*layer, start));
        resume.or_else(|| match (was_hit, miss.is_noise) {
            (false, _) => self.as_unsteady(layer, lock),
            (true, false) => self.in_turns(&lock.best, &miss),
            (true, true) => None,
        })
    }

    /// Subtracts the frames that lay on a miss more exactly, if there were any, and locks onto it anew.
    fn after_refit(&mut self, layer: Layer, lock: &Lock, miss: &Miss) -> Option<Tracker> {
        if layer != Layer::Plain || miss.is_noise {
            return None;
        }
        self.budget.spend(self.collisions.refit(&mut self.site, &lock.best, miss.span.clone())?);
        self.again(layer, lock, Temper::USUAL)
    }

    /// The ways to read on under whatever has hit a burst in `span`: in the other layers, and beside it as a rival.
    fn around_a_hit(&mut self, layer: Layer, start: &Tracker, span: Range<i64>) -> Vec<(Layer, Tracker)> {
        let (noise, hit) = (self.site.noise(), self.site.loudest(span));
        let others = self.layers.cleaner(&mut self.site, hit).into_iter().chain([Layer::Plain]);
        let rival = (start.power() > LEAST_RIVAL_POWER * noise).then(|| (Layer::Plain, start.beside_rival(noise)));
        others.filter(|other| *other != layer).map(|other| (other, start.clone())).chain(rival).collect()
    }

    /// Tries a carrier that drifts, and one that is wide. Either has misled the first lock too.
    fn as_unsteady(&mut self, layer: Layer, lock: &Lock) -> Option<Resume> {
        if self.site.snr(layer, opening(lock.best.grid())) < LEAST_UNSTEADY_SNR {
            return None;
        }
        [Temper::DRIFTING, Temper::NOISY].into_iter().find_map(|temper| {
            let start = self.again(layer, lock, temper)?;
            self.retry(layer, &start)
        })
    }

    /// Tries a burst without the failed ones that it overlaps, then each of those, and so on in turns.
    fn in_turns(&mut self, at_sync: &Tracker, miss: &Miss) -> Option<Resume> {
        if at_sync.snr() < LEAST_RETRY_SNR || self.layers.has_neighbour(self.site.waveform) {
            return None;
        }
        // The first of them is only copied, so that the search can find the next under it.
        let others = self.tangle.add(at_sync, miss.span.end - miss.span.start, self.site.waveform.sample_rate)?;
        for _ in 0..if others == 0 { 1 } else { others + MORE_TURNS } {
            let start = self.tangle.single_out(&mut self.site);
            let ways = [&start, &start.beside_rival(self.site.noise())];
            if others > 0
                && let Some(resume) = ways.into_iter().find_map(|start| self.retry(Layer::Unkeyed, start))
            {
                return Some(resume);
            }
            self.budget.spend(self.tangle.copy(&mut self.site));
        }
        self.tangle.uncover(&mut self.site);
        None
    }

    /// Locks onto the same sync word anew.
    fn again(&mut self, layer: Layer, lock: &Lock, temper: Temper) -> Option<Tracker> {
        let waveform = self.site.waveform;
        self.budget.spend(LOCK_WORK);
        Some(lock.again(&mut self.site.samples(layer), waveform, temper)?.best)
    }

    /// Tries the coherent demodulator once more on a sync word, whose last chip `start` stands on.
    pub fn retry(&mut self, layer: Layer, start: &Tracker) -> Option<Resume> {
        self.attempt(layer, start, false).ok()
    }

    /// With enough tries, anything looks like a frame once. So that counts only in a try that `is_telling`.
    fn attempt(&mut self, layer: Layer, start: &Tracker, is_telling: bool) -> Result<Resume, Miss> {
        let is_fed_back = (layer == Layer::Unkeyed && !self.tangle.is_empty())
            || self.collisions.has_refitted(start.grid().time as i64);
        let (result, end) = {
            let samples = &mut self.site.samples(layer);
            let mut chips = Tracked::new(samples, start).with_credit(if is_fed_back { FED_BACK_CREDIT } else { 1.0 });
            (self.decoder.decode(&mut chips), chips.into_tracker())
        };
        let (sync, is_noise) = (start.grid(), matches!(result, Err(Rejection::Noise)));
        let result = match result {
            Err(Rejection::Likely(_)) if !is_telling => Err(Rejection::Noise),
            other => other,
        };
        // After a failure, the tracker may have followed noise or another burst.
        let known = if result.is_ok() { &end } else { start };
        let measurement =
            self.site.measure(sync, Grid { time: end.grid().time, ..known.grid() }, known.power(), known.noise());
        let Some(found) = self.conclude(layer, sync, end.grid(), measurement, result) else {
            let span = sync.time as i64..end.grid().time as i64;
            return Err(Miss { is_inside: self.ledger.is_inside(span.start, &measurement), span, is_noise });
        };
        Ok(self.resume_tracked(found, start, &end))
    }

    /// Tries the discriminator on a sync word that it found. With a `search` for trackers, its frame can be subtracted.
    pub fn slice(
        &mut self,
        layer: Layer,
        discriminator: &mut Discriminator,
        sync: Grid,
        search: Option<&mut SyncSearch>,
    ) -> Option<Resume> {
        let (result, end) = {
            let samples = &mut self.site.samples(layer);
            let mut chips = discriminator.chips(samples, sync);
            (self.decoder.decode(&mut chips), chips.grid())
        };
        let end = if result.is_ok() { end } else { Grid { time: end.time, ..sync } };
        let (power, noise) = (self.site.power(layer, opening(sync)), self.site.noise());
        let measurement = self.site.measure(sync, end, (power - noise).max(power / 4.0), noise);
        let found = self.conclude(layer, sync, end, measurement, result)?;
        let lock = |trial: &mut Self| Some(search?.lock_at(&mut trial.site.samples(layer), sync)?.best);
        Some(self.resume_sliced(found, measurement.power, lock))
    }

    /// Books one try.
    fn conclude(
        &mut self,
        layer: Layer,
        sync: Grid,
        end: Grid,
        measurement: Measurement,
        result: Decoded<D::Frame, D::Damage>,
    ) -> Option<Found> {
        self.budget.spend((end.time - sync.time) / f64::from(sync.period));
        let result = match result {
            Err(Rejection::Likely(_)) if !self.site.is_steady(layer, opening(sync)) => Err(Rejection::Noise),
            other => other,
        };
        let (span, chips) = self.ledger.conclude(sync, end, measurement, result, self.report)?;
        Some(Found { layer, span, chips })
    }
}

/// The first chips after a sync word.
fn opening(sync: Grid) -> Range<i64> {
    sync.time as i64..sync.later(OPENING_CHIPS as f32).time as i64
}
