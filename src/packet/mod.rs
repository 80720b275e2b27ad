//! What a front end hands on: a packet that passed its checks, or a burst that did not.

pub(crate) mod entry;
pub(crate) mod identity;
pub(crate) mod json;
pub(crate) mod pasted;

use std::borrow::Cow;
use std::sync::Arc;

use jiff::Timestamp;

use crate::wmbus::link::{Address, Frame, FrameError, Mode};
use crate::wmbus::{Origin, Role};
use crate::{ble, ert};

/// How far two receivers' clocks may differ.
pub(crate) const CLOCKS_APART_MS: i64 = 2_000;
/// A repeater sends its copy within 25 s of the original. The rest is for two receivers' clocks.
pub(crate) const REPEATER_DELAY_MS: i64 = 30_000;

/// One thing a front end heard.
#[derive(Clone, Debug, PartialEq)]
pub struct Burst {
    /// When the sync word ended, in seconds since the front end's first sample.
    pub offset_s: f64,
    /// How long the burst was followed after its sync word.
    pub duration_s: f64,
    /// How it arrived.
    pub signal: Signal,
    /// What it said, or what is known of it if its checksums failed.
    pub content: Result<Message, Damaged>,
}

/// The content of a packet whose checksums passed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Message {
    /// A wireless M-Bus frame.
    Wmbus(Frame),
    /// An ERT message.
    Ert(ert::Packet),
    /// A BLE advertising packet.
    Ble(ble::Packet),
}

impl Message {
    /// The `protocol` field of the outputs.
    pub(crate) fn protocol(&self) -> &'static str {
        match self {
            Self::Wmbus(_) if self.role() == Role::Knx => "knx",
            Self::Wmbus(_) => "wmbus",
            Self::Ert(_) => "ert",
            Self::Ble(_) => "ble",
        }
    }

    /// Its mode, or its kind of message.
    pub(crate) fn kind(&self) -> &'static str {
        match self {
            Self::Wmbus(frame) => frame.mode.map_or("", Mode::name),
            Self::Ert(packet) => packet.kind.name(),
            Self::Ble(_) => "adv",
        }
    }

    /// What was sent, without the checksums of the link.
    pub(crate) fn bytes(&self) -> &[u8] {
        match self {
            Self::Wmbus(frame) => frame.telegram.bytes(),
            Self::Ert(packet) => &packet.bytes,
            Self::Ble(packet) => &packet.pdu,
        }
    }

    /// Its bytes without what repeaters change, so that a copy equals its original.
    pub(crate) fn canonical(&self) -> Cow<'_, [u8]> {
        self.origin().map_or(self.bytes().into(), Origin::into_canonical)
    }

    /// Whether it is a repeater's copy, which comes up to [`REPEATER_DELAY_MS`] after the original.
    pub(crate) fn is_repeated(&self) -> bool {
        self.origin().is_some_and(|origin| origin.is_repeated())
    }

    /// Whether its sender belongs in a list of meters, as far as that shows without a key.
    pub(crate) fn is_meter(&self) -> bool {
        self.role() == Role::FromMeter
    }

    fn role(&self) -> Role {
        self.origin().map_or(Role::FromMeter, |origin| origin.role)
    }

    fn origin(&self) -> Option<Origin<'_>> {
        if let Self::Wmbus(frame) = self { Some(Origin::of(&frame.telegram)) } else { None }
    }

    pub(crate) fn repaired(&self) -> u32 {
        match self {
            Self::Wmbus(frame) => frame.repaired,
            Self::Ert(packet) => packet.repaired,
            Self::Ble(_) => 0,
        }
    }
}

/// A burst that was clearly a frame, and failed a checksum.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Damaged {
    /// Its mode, if it got far enough to tell.
    pub mode: Option<Mode>,
    /// Its sender, if the header's own CRC passed.
    pub sender: Option<Address>,
}

impl Damaged {
    /// What is known of the frame, or `None` if the sync word was probably chance.
    pub(crate) fn of(error: FrameError) -> Option<Self> {
        match error {
            FrameError::Crc { mode, sender, .. } | FrameError::Truncated { mode, sender: sender @ Some(_) } => {
                Some(Self { mode: Some(mode), sender })
            }
            _ => None,
        }
    }
}

/// What a front end measured. It leaves out what it cannot know.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Signal {
    /// Signal power over the noise in 100 kHz.
    pub snr_db: Option<f32>,
    /// Signal power over that of a full-scale carrier.
    pub level_dbfs: Option<f32>,
    /// A CC1101's signal strength.
    pub rssi_dbm: Option<f32>,
    /// A CC1101's link quality indicator; lower is better.
    pub lqi: Option<u8>,
    /// The carrier's distance from the channel's nominal frequency.
    pub freq_offset_hz: Option<f32>,
    /// Chips per second.
    pub chip_rate: Option<f32>,
}

/// A burst, with who heard it and when.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Reception {
    /// The source's name or, if it was relayed, the name of the source that first heard it.
    pub(crate) source: Arc<str>,
    /// When its sync word ended.
    pub(crate) time: Timestamp,
    pub(crate) burst: Burst,
}

impl Reception {
    /// Of a packet that was given as text, and so has no source, time or signal.
    pub(crate) fn bare(message: Message) -> Self {
        let burst = Burst { offset_s: 0.0, duration_s: 0.0, signal: Signal::default(), content: Ok(message) };
        Self { source: "".into(), time: Timestamp::UNIX_EPOCH, burst }
    }

    pub(crate) fn moment(&self) -> Moment {
        Moment { offset_s: self.burst.offset_s, time: self.time }
    }
}

/// One instant on both of a source's clocks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Moment {
    /// Seconds of signal since the source started.
    pub(crate) offset_s: f64,
    pub(crate) time: Timestamp,
}
