//! One channel: decides from the squelch where it is searched, and what can be forgotten.

use num_complex::Complex32;

use super::budget::Budget;
use super::collisions::Collisions;
use super::layers::Layers;
use super::ledger::Ledger;
use super::resume::Resume;
use super::search::Search;
use super::site::Site;
use super::tangle::Tangle;
use super::trial::{OPENING_CHIPS, Trial};
use super::{Channel, Decoder, Demodulator, Heard};
use crate::baseband::{Baseband, Side};
use crate::coherent::HOP_CHIPS;
use crate::interference::SURVEY_LEN;
use crate::spectrum::Spectrum;
use crate::squelch::Squelch;
use crate::tape::Samples;
use crate::waveform::Sampled;

/// The squelch watches this far to each side of the carrier.
const SQUELCH_HZ: f64 = 150e3;
/// It sums the power over about the shortest frame. Slow chips can be read at a lower level, and so get more time.
const SQUELCH_CHIPS: f64 = 192.0;
/// How long it may take to open for a weak burst.
const LOOK_BACK_CHIPS: usize = 240;
/// Windows of preamble that are searched in one go.
const STRIDE_WINDOWS: i64 = 4;
/// A burst that spoilt a frame has had its own sync word within this many chips after the damage.
const HOLD_CHIPS: usize = 256;

/// Indices are those of the baseband.
pub(super) struct Listener<D: Decoder> {
    waveform: Sampled,
    squelch: Squelch,
    baseband: Baseband,
    ledger: Ledger<D::Damage>,
    search: Search,
    layers: Layers,
    collisions: Collisions,
    tangle: Tangle,
    budget: Budget,
    /// Where the search goes on.
    position: i64,
    /// When the squelch was last open.
    busy_at: i64,
    /// Up to here the squelch is not asked, so that a long train of frames is not taken for the noise.
    held_until: i64,
}

impl<D: Decoder> Listener<D> {
    pub fn new(channel: &Channel<D>, side: Side, spectrum: &Spectrum, demodulator: Demodulator) -> Self {
        let offset_hz = if side == Side::Mirrored { -channel.offset_hz } else { channel.offset_hz };
        let window_s = SQUELCH_CHIPS / f64::from(channel.waveform.chip_rate);
        let squelch = Squelch::new(spectrum, offset_hz - SQUELCH_HZ..offset_hz + SQUELCH_HZ, window_s);
        let baseband = Baseband::new(spectrum.sample_rate, offset_hz, side);
        let waveform = channel.waveform.sampled_at(baseband.sample_rate());
        let (ledger, search) = (Ledger::new(waveform.samples(4)), Search::new(&waveform, demodulator));
        Self {
            waveform,
            squelch,
            baseband,
            ledger,
            search,
            layers: Layers::new(),
            collisions: Collisions::default(),
            tangle: Tangle::default(),
            budget: Budget::full(),
            position: 0,
            busy_at: 0,
            held_until: 0,
        }
    }

    /// Takes the spectrum that ends at the input's sample `now`. Returns the first input sample that it still needs.
    pub fn listen(
        &mut self,
        input: &mut impl Samples,
        bins: &[Complex32],
        now: i64,
        decoder: &mut D,
        report: &mut dyn FnMut(Heard<D>),
    ) -> i64 {
        let now = self.baseband.index_of(now);
        let earliest = now - self.waveform.samples(LOOK_BACK_CHIPS);
        let is_held = now < self.held_until;
        if is_held {
            self.squelch.skip();
        }
        if is_held || self.squelch.is_busy(bins) {
            if earliest - self.busy_at >= SURVEY_LEN as i64 {
                self.look_for_spurs(input, earliest);
            }
            let passed = now - std::mem::replace(&mut self.busy_at, now);
            self.budget.earn(passed as f64 / f64::from(self.waveform.period));
            self.position = self.position.max(earliest);
            self.search_past(input, now, decoder, report);
        } else if self.ledger.first_failure().is_some() {
            self.settle(earliest, report);
        }
        // No more than that, so that the input stays in the processor's cache.
        let chips = if self.ledger.first_failure().is_some() { HOLD_CHIPS } else { 2 * OPENING_CHIPS };
        self.baseband.input_needed_for(earliest - self.waveform.samples(chips))
    }

    pub fn squelch(&self) -> &Squelch {
        &self.squelch
    }

    /// Reports the failures that are still held.
    pub fn finish(&mut self, report: &mut dyn FnMut(Heard<D>)) {
        self.ledger.settle(i64::MAX, report);
    }

    fn look_for_spurs(&mut self, input: &mut impl Samples, quiet_until: i64) {
        if self.squelch.is_flat() { self.baseband.forget_spurs() } else { self.baseband.survey(input, quiet_until) }
    }

    fn search_past(&mut self, input: &mut impl Samples, now: i64, decoder: &mut D, report: &mut dyn FnMut(Heard<D>)) {
        let len = STRIDE_WINDOWS * self.waveform.samples(HOP_CHIPS);
        while self.position < now + len {
            self.settle(self.position, report);
            let site = Site {
                waveform: &self.waveform,
                baseband: &mut self.baseband,
                input,
                noise_density: self.squelch.noise_density(),
                knows_noise: self.squelch.is_settled(),
            };
            let mut trial = Trial {
                site,
                layers: &mut self.layers,
                collisions: &mut self.collisions,
                tangle: &mut self.tangle,
                decoder,
                budget: &mut self.budget,
                ledger: &mut self.ledger,
                report,
            };
            let stride = self.position..self.position + len;
            self.position = stride.end;
            if let Some(Resume { at, frame_end }) = self.search.stride(&mut trial, stride) {
                (self.position, self.held_until) = (at, self.held_until.max(frame_end + len));
            }
        }
    }

    /// Lets go of what a search from `index` on cannot need.
    fn settle(&mut self, index: i64, report: &mut dyn FnMut(Heard<D>)) {
        let Self { waveform, baseband, ledger, collisions, .. } = self;
        ledger.settle(index - waveform.samples(HOLD_CHIPS), report);
        let first = ledger.first_failure().map_or(index, |start| start.min(index));
        collisions.release(first);
        baseband.skip_to(first - waveform.samples(2 * OPENING_CHIPS));
    }
}
