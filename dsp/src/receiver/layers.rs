//! Which layers of a channel may show a burst that a neighbour hides in the plain one.

use std::ops::Range;

use super::collisions::CHIPS_AFTER;
use super::site::Site;
use crate::baseband::Layer;
use crate::coherent::{Rebuilt, STRETCH_LEN, StrangerSearch};
use crate::math::mean_magnitude;
use crate::tape::Samples;
use crate::waveform::Sampled;

/// With less than this many times the power of the noise, a neighbour is too weak to be worth taking out.
const NEIGHBOUR_LOUDNESS: f32 = 1.6;
/// The same for subtracting one, which needs room for a decodable burst under it.
const SUBTRACTION_LOUDNESS: f32 = 5.0;
/// What the notcher leaves holds no burst if it has less than this many times the power of the noise.
const BURST_LOUDNESS: f32 = 1.15;
/// A layer differs enough from the plain one if it has less than this share of its power above the noise.
const MOST_SHARE: f32 = 0.85;
/// With less than this share left by the notcher, the plain layer shows nothing but a neighbour.
const HIDDEN_SHARE: f32 = 0.3;
/// What is loud for longer than this without giving a frame is a neighbour, since no preamble lasts as long.
const NEIGHBOUR_S: f32 = 20e-3;
/// A preamble that is searched for in some range may reach this many chips beyond it.
const MARGIN_CHIPS: usize = 16;
/// A neighbour's amplitude is the highest of the means over so many samples, since it may be keyed on and off.
const LEVEL_LEN: usize = 96;
const LEVEL_COUNT: usize = 8;

pub(super) struct Layers {
    strangers: StrangerSearch,
    /// Where a stranger was last looked for.
    searched: Range<i64>,
    /// The strides up to now that have been loud, and have given no frame.
    fruitless: Range<i64>,
}

impl Layers {
    pub fn new() -> Self {
        Self { strangers: StrangerSearch::new(), searched: 0..0, fruitless: 0..0 }
    }

    /// Notes that `stride` has given no frame.
    pub fn note_fruitless(&mut self, site: &mut Site<impl Samples>, stride: Range<i64>) {
        let is_loud = site.power(Layer::Plain, stride.clone()) > NEIGHBOUR_LOUDNESS * site.noise();
        let goes_on = is_loud && site.knows_noise && stride.start == self.fruitless.end;
        self.fruitless = if goes_on { self.fruitless.start } else { stride.end }..stride.end;
    }

    /// Whether a neighbour has been on for long, up to the stride that is being searched.
    pub fn has_neighbour(&self, waveform: &Sampled) -> bool {
        (self.fruitless.end - self.fruitless.start) as f32 > NEIGHBOUR_S * waveform.sample_rate
    }

    /// Whether it is no use to search `stride` in the plain layer.
    pub fn is_plain_hidden(&self, site: &mut Site<impl Samples>, stride: Range<i64>) -> bool {
        self.has_neighbour(site.waveform)
            && site.power(Layer::Notched, stride.clone()) < HIDDEN_SHARE * site.power(Layer::Plain, stride)
    }

    /// Prepares the layers that are worth a search in `range`, and returns them, the most promising first.
    pub fn cleaner(&mut self, site: &mut Site<impl Samples>, range: Range<i64>) -> Vec<Layer> {
        let (noise, power) = (site.noise(), site.power(Layer::Plain, range.clone()));
        let mut layers = Vec::new();
        // What has only just begun is a burst, as far as anybody can tell.
        let before = site.power(Layer::Plain, 2 * range.start - range.end..range.start);
        if power.min(before) < NEIGHBOUR_LOUDNESS * noise {
            return layers;
        }
        // The notcher comes first, since it has to see a neighbour by itself to know it again under a burst.
        let (notched, margin) = (site.power(Layer::Notched, range.clone()), site.waveform.samples(MARGIN_CHIPS));
        let around = range.start - margin..range.end + margin;
        if notched < BURST_LOUDNESS * noise || !site.has_beats(Layer::Plain, around, power) {
            return layers;
        }
        let is_cleaner = |left: f32| left - noise < MOST_SHARE * (power - noise);
        layers.extend(is_cleaner(notched).then_some(Layer::Notched));
        if power > SUBTRACTION_LOUDNESS * noise && !site.is_off_channel(range.clone()) {
            if self.unkey(site, &range) && is_cleaner(site.power(Layer::Unkeyed, range.clone())) {
                layers.push(Layer::Unkeyed);
            }
            peel(site, range.start);
            layers.push(Layer::Peeled);
        }
        layers
    }

    /// Rebuilds the stranger that sends in `range`, and returns whether there is one.
    fn unkey(&mut self, site: &mut Site<impl Samples>, range: &Range<i64>) -> bool {
        if !site.baseband.unkeyed().contains(&range.end) && !self.searched.contains(&range.start) {
            let (waveform, len) = (site.waveform, STRETCH_LEN as i64);
            self.searched = range.start..range.start + len;
            let wanted = range.start - len..range.end + waveform.samples(CHIPS_AFTER);
            // It is likelier to be alone just before.
            let copy = [range.start - len, range.start].into_iter().find_map(|start| {
                let samples = &mut site.samples(Layer::Plain);
                let tracker = self.strangers.lock(samples, waveform, start)?;
                Some(Rebuilt::unknown(samples, &tracker, wanted.clone())).filter(|copy| copy.range().end > range.end)
            });
            copy.into_iter().for_each(|copy| site.baseband.unkey(copy.start, copy.samples));
        }
        site.baseband.unkeyed().contains(&range.end)
    }
}

/// Has the strongest signal from `start` on peeled off.
fn peel(site: &mut Site<impl Samples>, start: i64) {
    let range = start..start + (LEVEL_LEN * LEVEL_COUNT) as i64;
    let amplitude = site.samples(Layer::Plain).get(range).chunks(LEVEL_LEN).map(mean_magnitude).fold(0.0, f32::max);
    site.baseband.peel(amplitude);
}
