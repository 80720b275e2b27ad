//! A CC1101 on an FTDI adapter, receiving at 100 kchip/s after the sync word 0x543D, as a rule on 868.95 MHz.
//!
//! [`Cc1101`] drives any [`Adapter`]: the real [`Ftdi`], or the one in [`model`].

mod bus;
mod driver;
mod ftdi;
pub mod model;
mod registers;
mod settings;
#[cfg(test)]
mod tests;

pub use bus::Adapter;
pub use driver::{Capture, Cc1101, Event};
pub use ftdi::Ftdi;
pub use settings::Settings;

use crate::usb::{PERMISSION_ADVICE, Refusal};

/// Why a CC1101 cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is no adapter, or none with the serial number.
    #[error("no FT232H or FT2232H adapter found{0}")]
    NotFound(String),
    /// The user may not open the adapter.
    #[error("no permission to open the adapter: {PERMISSION_ADVICE}")]
    Permission,
    /// Something else has it open.
    #[error("the adapter is in use: stop the other program, which may be the service wmbus-rx")]
    Busy,
    /// A program has its serial port open, so it most likely belongs to another device.
    #[error("the adapter is in use as the serial port {0}, and is left alone: if the CC1101 is on it, close that port")]
    PortOpen(String),
    /// It has the FT2232H's product id, but is the older chip.
    #[error("the adapter is an FT2232C or FT2232D, whose full-speed USB is too slow: use an FT232H or FT2232H")]
    OldAdapter,
    /// Several adapters were tried. Holds each one's serial number and error.
    #[error("no adapter has a CC1101 that works. {0}")]
    NoneWorks(String),
    /// The chip cannot tune to the carrier.
    #[error("a CC1101 tunes from 300 to 348, 387 to 464 and 779 to 928 MHz: check --carrier")]
    Carrier,
    /// A transfer failed.
    #[error("the adapter failed ({0}): check its plug")]
    Usb(String),
    /// Every bit read was a one.
    #[error("no CC1101 answers (SO stays high): check its 3.3 V supply, and the wires AD2 to SO and AD3 to CSn")]
    StuckHigh,
    /// Every bit read was a zero.
    #[error("no CC1101 answers (SO stays low): check its supply, and the wires AD0 to SCLK, AD1 to SI and AD2 to SO")]
    StuckLow,
    /// The chip answers, but not with what was written.
    #[error(
        "the CC1101's register {address:#04x} reads {found:#04x} in place of {written:#04x}: shorten the wires, and \
         check ground and AD1 to SI"
    )]
    ReadBack {
        /// The first register that differs.
        address: u8,
        /// What was written to it.
        written: u8,
        /// What it holds.
        found: u8,
    },
    /// Calibration fails again and again.
    #[error("the CC1101's synthesiser does not lock: check its supply and --cc1101-crystal")]
    NoLock,
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Permission => Self::Permission,
            Refusal::Claimed => Self::Busy,
            Refusal::NodeOpen(port) => Self::PortOpen(port),
            Refusal::Failed(why) => Self::Usb(why),
        }
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Usb(error.to_string())
    }
}
