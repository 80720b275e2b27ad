//! A CC1101 on an FTDI adapter, receiving at 100 kchip/s on 868.95 MHz after the sync word 0x543D.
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

use crate::usb::PERMISSION_ADVICE;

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
    #[error("the adapter is in use: stop the other program")]
    Busy,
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

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Usb(error.to_string())
    }
}
