//! How a comparison is set up: its clock, and what each column listens to.

use jiff::Timestamp;

use super::modes::Modes;
use crate::packet::{CLOCKS_APART_MS, Moment, Reception};
use crate::radio::Tuning;
use crate::source::{Air, Losses, Pace, Spec};
use crate::wmbus::link::{Channel, Mode};

/// Each has a letter in the tables.
pub(crate) const MAX_SOURCES: usize = 26;

/// The clock by which receptions are matched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Align {
    /// The time of day
    Time,
    /// The time since each source started
    Offset,
}

impl Align {
    /// Recordings start together, whenever they were made, as do the readers of one pipe; everything else happened at
    /// its own time.
    pub(crate) fn suited_to(specs: &[Spec]) -> Self {
        let is_one_pipe = specs.iter().all(|spec| spec.pace() == Pace::Pipe && spec.shares_input_with(&specs[0]));
        if is_one_pipe || specs.iter().any(|spec| spec.pace() == Pace::Recording) { Self::Offset } else { Self::Time }
    }

    /// How far apart two receptions of one transmission can be: by a front end's delay, or by two machines' clocks.
    pub(crate) fn window_s(self) -> f64 {
        match self {
            Self::Time => CLOCKS_APART_MS as f64 / 1e3,
            Self::Offset => 0.25,
        }
    }

    pub(super) fn micros(self, moment: Moment) -> i64 {
        match self {
            Self::Time => moment.time.as_microsecond(),
            Self::Offset => micros(moment.offset_s),
        }
    }
}

/// Clamped so that sums and differences of a few cannot overflow.
pub(super) fn micros(seconds: f64) -> i64 {
    (seconds.clamp(-1e12, 1e12) * 1e6).round() as i64
}

/// What the user chose.
#[derive(Clone, Debug)]
pub(crate) struct Method {
    pub(crate) align: Align,
    pub(crate) window_s: f64,
    /// The verdict covers no others. Empty means all.
    pub(crate) modes: Vec<Mode>,
    /// What else bears on reception, in words.
    pub(crate) settings: Vec<String>,
}

/// What is known of one column.
#[derive(Clone, Debug, Default)]
pub(super) struct Receiver {
    pub(super) name: String,
    /// When it first ran, by its own clock.
    pub(super) start: Option<Timestamp>,
    pub(super) losses: Losses,
    pub(super) tuning: Option<Tuning>,
    /// What it says that it can hear. A log or a gateway does not say.
    pub(super) stated: Option<Modes>,
    /// What the kind of its receptions shows.
    inferred: Option<Modes>,
}

impl Receiver {
    pub(super) fn named(name: &str, start: Option<Timestamp>) -> Self {
        Self { name: name.to_owned(), start, ..Self::default() }
    }

    pub(super) fn modes(&self) -> Modes {
        self.stated.or(self.inferred).unwrap_or(Modes::ALL)
    }

    pub(super) fn reports(&mut self, losses: Losses, air: &Air) {
        (self.losses, self.tuning) = (losses, air.tuning);
        self.stated = air.modes.as_ref().map(|modes| Modes::heard_with(modes.iter().copied()));
    }

    pub(super) fn hears(&mut self, reception: &Reception, mode: Option<Mode>) {
        let is_cc1101 = reception.burst.signal.lqi.is_some();
        let can_hear = |each: &Mode| !is_cc1101 || each.channel() == Channel::TC || Some(*each) == mode;
        let modes = Modes::heard_with(Mode::ALL.into_iter().filter(can_hear));
        self.inferred = Some(self.inferred.map_or(modes, |before| before.or(modes)));
    }
}
