//! A dongle through `rs-rtl`, which needs no C library and keeps 15 transfers queued.

use std::thread;
use std::time::{Duration, Instant};

use rs_rtl::rtlsdr::TryRecv;
use rs_rtl::{AsyncReadHandle, DeviceDescriptors, DeviceId, RtlSdr};

use super::{Dongle, Error, READ_PATIENCE, Settings};
use crate::UsbDevice;

/// The crate's blocking read has no timeout, so its queue is polled. That holds 160 ms.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

pub(super) struct BuiltIn {
    /// First, so that streaming stops before the device is powered down.
    stream: AsyncReadHandle,
    _device: Powered,
    serial: String,
}

/// Switches the bias tee off again, which the crate leaves on.
struct Powered {
    sdr: RtlSdr,
    bias_tee: bool,
}

impl BuiltIn {
    pub fn open(usb: &UsbDevice, settings: &Settings) -> Result<Self, Error> {
        let all = DeviceDescriptors::new().map_err(explain)?;
        let found = all.iter().find(|found| found.bus == usb.bus && found.address == usb.address);
        let index = found.ok_or_else(|| Error::Device("it was unplugged".into()))?.index;
        let mut device =
            Powered { sdr: all.open(DeviceId::Index(index)).map_err(explain)?, bias_tee: settings.bias_tee };
        let stream = start(&mut device.sdr, settings).map_err(explain)?;
        Ok(Self { stream, _device: device, serial: usb.serial.clone() })
    }
}

fn start(sdr: &mut RtlSdr, settings: &Settings) -> rs_rtl::Result<AsyncReadHandle> {
    sdr.set_sample_rate(settings.sample_rate)?;
    sdr.set_center_freq(corrected_hz(settings))?;
    match settings.gain_tenths() {
        Some(tenths) => sdr.set_gain_manual(tenths)?,
        None => sdr.set_gain_auto()?,
    }
    // Never to switch it off: a flag in the EEPROM turns that into on.
    if settings.bias_tee {
        sdr.set_bias_t(true)?;
    }
    sdr.start_streaming()
}

/// The crate has no ppm setting. A crystal that runs fast tunes high, so less is asked for.
fn corrected_hz(settings: &Settings) -> u32 {
    (f64::from(settings.centre_hz) / (1.0 + f64::from(settings.ppm) / 1e6)).round() as u32
}

fn explain(error: rs_rtl::Error) -> Error {
    use rs_rtl::Error::{ClaimFailed, OpenFailed, PllLockFailed, TunerNotFound};
    match error {
        OpenFailed(cause) | ClaimFailed(cause) if cause.kind() == nusb::ErrorKind::PermissionDenied => {
            Error::Permission
        }
        OpenFailed(cause) | ClaimFailed(cause) if cause.kind() == nusb::ErrorKind::Busy => Error::Busy,
        TunerNotFound => Error::Tuner,
        PllLockFailed { .. } => Error::Unsupported("the dongle cannot tune there: its range is 24 to 1766 MHz"),
        other => Error::Device(other.to_string()),
    }
}

impl Dongle for BuiltIn {
    fn serial(&self) -> Option<&str> {
        Some(&self.serial)
    }

    fn read(&mut self) -> Result<Vec<u8>, Error> {
        let start = Instant::now();
        while start.elapsed() < READ_PATIENCE {
            match self.stream.try_recv().map_err(explain)? {
                TryRecv::Item(bytes) => return Ok(bytes),
                TryRecv::Empty => thread::sleep(POLL_INTERVAL),
                TryRecv::End => return Err(Error::Device("it stopped streaming".into())),
            }
        }
        Ok(Vec::new())
    }
}

impl Drop for Powered {
    fn drop(&mut self) {
        if self.bias_tee {
            // If this fails, the dongle is gone and so is the power.
            let _ = self.sdr.set_bias_t(false);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fast_crystal_is_asked_for_a_lower_frequency() {
        let settings =
            Settings { sample_rate: 1_600_000, centre_hz: 868_625_000, gain_db: None, ppm: 50, bias_tee: false };
        assert_eq!(corrected_hz(&settings), 868_581_571);
    }
}
