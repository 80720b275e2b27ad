//! The modes in which meters transmit, and the channels they share.

use std::fmt;

use super::Format;
use super::line_code::{LineCode, MANCHESTER, NRZ, THREE_OF_SIX};
use crate::bits::bits_of;

/// Chips between the sync word and the L-field in mode C.
pub(super) const MARKER_CHIPS: usize = 16;
/// Mode C's markers. They open with `010101`, which no mode T frame can.
pub(super) const MARKERS: [(Format, u32); 2] = [(Format::A, 0x54CD), (Format::B, 0x543D)];

/// A wireless M-Bus mode: a carrier, a chip rate and a line code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Mode {
    /// Frequent transmit: 3-of-6 at 100 kchip/s on 868.95 MHz.
    T,
    /// Compact: plain bits at 100 kchip/s on 868.95 MHz.
    C,
    /// Stationary: Manchester at 32.768 kchip/s on 868.3 MHz. Mode T2 talks to the meter this way too.
    S,
}

/// A carrier, a chip rate and a sync word: all that a front end needs to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    /// Modes T and C, which differ only after the sync word.
    TC,
    /// Mode S.
    S,
}

impl Mode {
    #[doc(hidden)]
    pub const ALL: [Self; 3] = [Self::T, Self::C, Self::S];

    /// The mode with this letter, in either case.
    #[doc(hidden)]
    pub fn named(letter: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|mode| mode.name().eq_ignore_ascii_case(letter))
    }

    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            Self::T => "T",
            Self::C => "C",
            Self::S => "S",
        }
    }

    /// The nominal carrier frequency.
    pub fn carrier_hz(self) -> f64 {
        match self.channel() {
            Channel::TC => 868.95e6,
            Channel::S => 868.3e6,
        }
    }

    #[doc(hidden)]
    pub fn channel(self) -> Channel {
        match self {
            Self::T | Self::C => Channel::TC,
            Self::S => Channel::S,
        }
    }

    #[doc(hidden)]
    pub fn line_code(self) -> &'static LineCode {
        match self {
            Self::T => &THREE_OF_SIX,
            Self::C => &NRZ,
            Self::S => &MANCHESTER,
        }
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Channel {
    /// The nominal number of chips per second.
    pub fn chip_rate(self) -> f64 {
        match self {
            Self::TC => 100_000.0,
            Self::S => 32_768.0,
        }
    }

    /// The chips that end the preamble's `0101…`.
    pub fn sync_word(self) -> Vec<bool> {
        match self {
            Self::TC => bits_of(0b00_0011_1101, 10).collect(),
            Self::S => bits_of(0b00_0111_0110_1001_0110, 18).collect(),
        }
    }
}
