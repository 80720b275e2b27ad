//! The receiver: the stages joined, for any number of channels in one stream of samples.

mod keyed;
mod ledger;
mod listener;
mod packets;
mod search;

use crate::spectrum::Spectrum;
use crate::tape::{Input, Samples};
use crate::{Chips, Measurement, SampleSource, Waveform};
pub use keyed::{Keyed, receive_keyed};
use listener::Listener;
pub use packets::receive_packets;

/// Where to listen, and for what.
#[derive(Clone, Debug, PartialEq)]
pub struct Channel<D> {
    /// The nominal carrier's distance from the centre of the samples.
    pub offset_hz: f64,
    /// What is sent there.
    pub waveform: Waveform,
    /// What makes sense of the chips.
    pub decoder: D,
}

/// Which demodulator turns a burst into chips.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Demodulator {
    /// The coherent one, and the discriminator where that fails.
    #[default]
    Auto,
    /// The textbook one, which looks at frequency alone.
    Discriminator,
    /// The sensitive one, which follows the phase and untangles collisions.
    Coherent,
}

/// The protocol's side of the join. It pulls chips until its frame is complete.
pub trait Decoder {
    /// A frame that passed its checks.
    type Frame;
    /// What is known of one that did not.
    type Damage;

    /// Reads the frame that follows a sync word.
    fn decode(&mut self, chips: &mut dyn Chips) -> Decoded<Self::Frame, Self::Damage>;
}

/// A frame with the chips that were sent for it, or why there is none.
pub type Decoded<F, D> = Result<(F, Vec<bool>), Rejection<D>>;

/// Why a sync word gave no frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejection<D> {
    /// No frame follows.
    Noise,
    /// It looks like a frame, but nothing proves that.
    Likely(D),
    /// A part of it passed a check.
    Certain(D),
}

/// One transmission: how it arrived, and its frame or damage.
pub type Heard<D> = (Measurement, Result<<D as Decoder>::Frame, <D as Decoder>::Damage>);

/// Listens to `channels` until `source` ends, and reports each transmission once.
///
/// A report comes at most half a second of signal after its sync word. Memory is bounded, and so is the work per
/// second of signal. No sample value makes it panic.
pub fn receive<D: Decoder>(
    source: &mut dyn SampleSource,
    sample_rate: f64,
    channels: Vec<Channel<D>>,
    demodulator: Demodulator,
    report: &mut dyn FnMut(Heard<D>),
) {
    let mut input = Input::new(source);
    let mut spectrum = Spectrum::for_squelch(sample_rate);
    let listen = |channel: Channel<D>| Listener::new(channel, sample_rate, &spectrum, demodulator);
    let mut listeners: Vec<Listener<D>> = channels.into_iter().map(listen).collect();

    let mut now = spectrum.len() as i64;
    while input.reaches(now) {
        let bins = spectrum.of(input.get(now - spectrum.len() as i64..now));
        let needed = listeners.iter_mut().map(|listener| listener.listen(&mut input, bins, now, report)).min();
        input.release(needed.unwrap_or(now));
        now += spectrum.hop() as i64;
    }
    listeners.iter_mut().for_each(|listener| listener.finish(report));
}
