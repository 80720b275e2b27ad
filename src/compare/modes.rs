//! Which modes a source can hear.

use std::fmt;

use serde::{Serialize, Serializer};

use crate::wmbus::link::Mode;

/// Counts are kept for each mode, and in a last slot for what has none: ERT, BLE and bare lines of a log.
pub(super) const SLOTS: usize = Mode::ALL.len() + 1;

pub(super) fn slot(mode: Option<Mode>) -> usize {
    Mode::ALL.iter().position(|each| Some(*each) == mode).unwrap_or(SLOTS - 1)
}

/// A set of slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Modes(u8);

impl Modes {
    pub(super) const ALL: Self = Self((1 << SLOTS) - 1);

    /// These modes, and what has none, since no source is known to miss that.
    pub(super) fn heard_with(modes: impl IntoIterator<Item = Mode>) -> Self {
        modes.into_iter().map(Self::only).fold(Self(1 << slot(None)), Self::or)
    }

    pub(super) fn only(mode: Mode) -> Self {
        Self(1 << slot(Some(mode)))
    }

    pub(super) fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(super) fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub(super) fn others(self) -> Self {
        Self(Self::ALL.0 & !self.0)
    }

    pub(super) fn has(self, mode: Mode) -> bool {
        self.slots().any(|each| each == slot(Some(mode)))
    }

    pub(super) fn slots(self) -> impl Iterator<Item = usize> {
        (0..SLOTS).filter(move |slot| self.0 >> slot & 1 == 1)
    }

    pub(super) fn named(self) -> impl Iterator<Item = Mode> {
        Mode::ALL.into_iter().filter(move |mode| self.has(*mode))
    }
}

impl fmt::Display for Modes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &Vec::from_iter(self.named().map(Mode::name))[..] {
            [] => f.write_str("no mode"),
            [only] => write!(f, "mode {only}"),
            [first @ .., last] => write!(f, "modes {} and {last}", first.join(", ")),
        }
    }
}

impl Serialize for Modes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.named().map(Mode::name))
    }
}
