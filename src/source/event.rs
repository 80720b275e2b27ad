//! What sources report.

use crate::packet::{Moment, Reception};
use crate::radio::Tuning;
use crate::wmbus::link::Mode;

/// What a source has lost since it started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub(crate) struct Losses {
    /// Samples that never reached the receiver.
    pub(crate) samples: u64,
    /// Frames that a device lost, or that were dropped because the outputs fell behind.
    pub(crate) frames: u64,
}

/// What a source makes of the air, apart from the frames in it.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize)]
pub(crate) struct Air {
    /// What its samples cover, if it has any.
    #[serde(skip)]
    pub(crate) tuning: Option<Tuning>,
    /// The modes that it can hear. `None` if it relays what others heard, or listens for another protocol.
    #[serde(skip)]
    pub(crate) modes: Option<Vec<Mode>>,
    /// It used to hear meters, and has heard none for unusually long.
    pub(crate) deaf: bool,
    /// Each channel that it listens to. Empty for a source that sees no samples.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) channels: Vec<Occupancy>,
}

/// How much of a channel is taken by something that is no meter.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub(crate) struct Occupancy {
    pub(crate) carrier_hz: u64,
    /// The share of the time, from 0 to 1, over about the last quarter of an hour.
    pub(crate) occupied: f64,
}

/// One report from a source. Everything that deserves a message has already been logged.
#[derive(Debug)]
pub(crate) enum Event {
    /// It is receiving from here on, for the first time or again.
    Running(Moment),
    /// It is deaf from here on, and is trying to recover.
    Down(Moment),
    /// It heard something. Receptions are at most half a second out of order.
    Heard(Reception),
    /// Another receiver's reception of a transmission that it has already reported.
    Copy(Reception),
    /// It has been given the signal up to `at`; `fraction` is the share of a recording that this is.
    Progress { at: Moment, fraction: Option<f64>, losses: Losses, air: Air },
    /// Its last event: its input ended, it was stopped, or it failed.
    Ended(anyhow::Result<()>),
}
