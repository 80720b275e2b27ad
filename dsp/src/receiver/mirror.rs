//! Notices a spectrum that is mirrored, as it is when I and Q have been exchanged.
//!
//! Until the first frame shows which way round it is, each channel is also listened to in the mirror.

use num_complex::Complex32;

use super::listener::Listener;
use super::{Channel, Decoder, Demodulator, Heard};
use crate::baseband::Side;
use crate::spectrum::Spectrum;
use crate::tape::Samples;

/// How long it looks if no frame comes either way. Meters send more often than this.
const WATCH_S: f64 = 900.0;
/// An unbalanced mixer gives a strong frame a weak mirror image. The frame itself is reported within this time.
const DOUBT_S: f64 = 0.5;

pub(super) struct Mirror<D: Decoder> {
    /// Empty once the question is settled.
    listeners: Vec<Listener<D>>,
    /// When a frame was heard in the mirror, as long as that has not been told.
    heard_s: Option<f64>,
    sample_rate: f64,
}

impl<D: Decoder> Mirror<D> {
    pub fn new(channels: &[Channel<D>], spectrum: &Spectrum, demodulator: Demodulator) -> Self {
        let listeners = channels.iter().map(|channel| Listener::new(channel, Side::Mirrored, spectrum, demodulator));
        Self { listeners: listeners.collect(), heard_s: None, sample_rate: spectrum.sample_rate }
    }

    /// Says that a frame was heard the right way round.
    pub fn dismiss(&mut self) {
        (self.listeners, self.heard_s) = (Vec::new(), None);
    }

    pub fn listeners(&self) -> &[Listener<D>] {
        &self.listeners
    }

    /// The same as [`Listener::listen`], for all `channels`.
    pub fn listen(
        &mut self,
        input: &mut impl Samples,
        bins: &[Complex32],
        now: i64,
        channels: &mut [Channel<D>],
    ) -> i64 {
        let (now_s, mut needed) = (now as f64 / self.sample_rate, now);
        for (listener, Channel { decoder, .. }) in self.listeners.iter_mut().zip(channels) {
            let note = &mut |(_, content): Heard<D>| self.heard_s = self.heard_s.or(content.ok().map(|_| now_s));
            needed = needed.min(listener.listen(input, bins, now, decoder, note));
        }
        if self.heard_s.is_some() || now_s > WATCH_S {
            self.listeners.clear();
        }
        needed
    }

    /// Whether the spectrum has just turned out to be mirrored.
    pub fn is_proven(&mut self, now_s: f64) -> bool {
        self.heard_s.take_if(|heard_s| now_s > *heard_s + DOUBT_S).is_some()
    }
}
