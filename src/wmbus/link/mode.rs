//! The modes in which meters transmit.

use std::fmt;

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

impl Mode {
    /// The nominal carrier frequency.
    pub fn carrier_hz(self) -> f64 {
        match self {
            Self::T | Self::C => 868.95e6,
            Self::S => 868.3e6,
        }
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}
