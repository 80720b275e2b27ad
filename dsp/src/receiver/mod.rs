//! The receiver: the stages joined, for any number of channels in one stream of samples.
//!
//! | Part | Decides |
//! |---|---|
//! | `listener` | When a channel is searched, and what can be forgotten |
//! | `search` | Where a sync word may be, with the quick looks in `site` |
//! | `layers` | Which neighbour is worth taking out first |
//! | `trial` | In which ways the frame after a sync word is tried, within the `budget` |
//! | `resume` | Where the search goes on after a frame |
//! | `collisions` | How a decoded frame is subtracted |
//! | `tangle` | How frames that have all failed are taken out of each other |
//! | `ledger` | What is reported, so that each transmission is once |
//! | `occupancy`, `mirror` | What else the caller is told |

mod budget;
mod collisions;
mod keyed;
mod layers;
mod ledger;
mod listener;
mod mirror;
mod occupancy;
mod packets;
mod resume;
mod search;
mod site;
mod tangle;
mod trial;

use crate::baseband::Side;
use crate::input::Input;
use crate::spectrum::Spectrum;
use crate::squelch::Squelch;
use crate::{Chips, Measurement, SampleSource, Waveform};
pub use keyed::{Keyed, receive_keyed};
use listener::Listener;
use mirror::Mirror;
use occupancy::{Look, Occupancy, Share};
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

/// What the receiver finds out besides frames.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Notice {
    /// How full a channel was. It comes for about every second of signal, and at the end for the rest.
    Occupancy {
        /// Which of the channels.
        channel: usize,
        /// The time since the last such notice.
        span_s: f64,
        /// The part of it in which the channel held something that is as loud as a weak frame, and is none.
        occupied_s: f64,
    },
    /// The first frame passed its checks only with I and Q exchanged. It is not reported. This comes at most once.
    Mirrored,
}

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
    receive_with_notices(source, sample_rate, channels, demodulator, report, &mut |_| {});
}

/// The same as [`receive`], and hands `notify` what else it finds out.
pub fn receive_with_notices<D: Decoder>(
    source: &mut dyn SampleSource,
    sample_rate: f64,
    mut channels: Vec<Channel<D>>,
    demodulator: Demodulator,
    report: &mut dyn FnMut(Heard<D>),
    notify: &mut dyn FnMut(Notice),
) {
    let mut input = Input::new(source);
    let mut spectrum = Spectrum::for_squelch(sample_rate);
    let listen = |channel| Listener::new(channel, Side::Upright, &spectrum, demodulator);
    let mut listeners = Vec::from_iter(channels.iter().map(listen));
    let mut mirror = Mirror::new(&channels, &spectrum, demodulator);
    let mut occupancies = Vec::from_iter(channels.iter().map(|_| Occupancy::default()));
    let occupied = |channel: usize, Share { span_s, occupied_s }| Notice::Occupancy { channel, span_s, occupied_s };

    let (mut now, hop) = (spectrum.len() as i64, spectrum.hop() as i64);
    while input.reaches(now) {
        // While every channel is calm, every other frame is enough.
        let squelches = || listeners.iter().chain(mirror.listeners()).map(Listener::squelch);
        let skips = squelches().all(Squelch::is_idle) && {
            let next = spectrum.ending_at(&mut input, now + hop);
            squelches().all(|squelch| squelch.is_calm(next))
        };
        now += i64::from(skips) * hop;
        let bins = spectrum.ending_at(&mut input, now);
        let (now_s, mut needed) = (now as f64 / sample_rate, now);
        for (index, (listener, occupancy)) in listeners.iter_mut().zip(&mut occupancies).enumerate() {
            needed = needed.min(listener.listen(&mut input, bins, now, &mut channels[index].decoder, &mut |heard| {
                if heard.1.is_ok() {
                    mirror.dismiss();
                }
                occupancy.note_meter(&heard.0, heard.1.is_ok());
                report(heard);
            }));
            let share = occupancy.note_look(Look {
                time_s: now_s,
                frames: 1 + u32::from(skips),
                is_loud: listener.squelch().is_loud(),
            });
            share.into_iter().for_each(|share| notify(occupied(index, share)));
        }
        needed = needed.min(mirror.listen(&mut input, bins, now, &mut channels));
        if mirror.is_proven(now_s) {
            notify(Notice::Mirrored);
        }
        input.release(needed);
        now += hop;
    }
    for (index, (listener, occupancy)) in listeners.iter_mut().zip(&mut occupancies).enumerate() {
        listener.finish(&mut |heard| {
            occupancy.note_meter(&heard.0, false);
            report(heard);
        });
        occupancy.finish().into_iter().for_each(|share| notify(occupied(index, share)));
    }
    if mirror.is_proven(f64::INFINITY) {
        notify(Notice::Mirrored);
    }
}
