//! The hardware: RTL-SDR dongles, which give samples, and a CC1101 on an FTDI adapter, which gives chips.
//!
//! Nothing here knows a line code or a frame. Every error is one line that says what to do.

pub mod cc1101;
pub mod dongle;
mod usb;

pub use usb::UsbDevice;
