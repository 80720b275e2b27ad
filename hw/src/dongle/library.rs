//! A dongle through the system's librtlsdr, for the tuners that the built-in driver lacks.
//!
//! The `rtlsdr` crate only reads synchronously, so a few samples are lost between two reads. Its `close` would free
//! the device twice, so the device is only ever dropped.

use std::panic;

use rtlsdr::{RTLSDRDevice, RTLSDRError};

use super::{Dongle, Error, Settings};

/// Long reads have few gaps between them; this is 82 ms at 1.6 MS/s.
const READ_LEN: usize = 16 * 16_384;

struct Library {
    device: RTLSDRDevice,
    serial: Option<String>,
}

/// `None` if the library sees no such dongle either.
pub(super) fn open(wanted: Option<&str>, settings: &Settings) -> Option<Result<Box<dyn Dongle>, Error>> {
    // The crate panics on a serial number that is not UTF-8.
    let serial_of =
        |index| panic::catch_unwind(|| rtlsdr::get_device_usb_strings(index)).ok()?.ok().map(|usb| usb.serial);
    let mut all = (0..rtlsdr::get_device_count()).map(|index| (index, serial_of(index)));
    let (index, serial) = all.find(|(_, serial)| wanted.is_none() || serial.as_deref() == wanted)?;
    if settings.bias_tee {
        return Some(Err(Error::Unsupported("librtlsdr's binding has no bias tee: switch it on with rtl_biast")));
    }
    let device = start(index, settings).map_err(explain);
    Some(device.map(|device| Box::new(Library { device, serial }) as Box<dyn Dongle>))
}

fn start(index: i32, settings: &Settings) -> Result<RTLSDRDevice, RTLSDRError> {
    let mut device = rtlsdr::open(index)?;
    device.set_sample_rate(settings.sample_rate)?;
    // The library takes an unchanged correction for an error.
    if settings.ppm != 0 {
        device.set_freq_correction(settings.ppm)?;
    }
    device.set_center_freq(settings.centre_hz)?;
    device.set_tuner_gain_mode(settings.gain_db.is_some())?;
    if let Some(tenths) = settings.gain_tenths() {
        // An E4000 refuses all but its own steps.
        let nearest = device.get_tuner_gains()?.into_iter().min_by_key(|step| step.abs_diff(tenths));
        device.set_tuner_gain(nearest.unwrap_or(tenths))?;
    }
    device.reset_buffer()?;
    Ok(device)
}

/// The crate shows libusb's code only in its text.
fn explain(error: RTLSDRError) -> Error {
    match error.to_string() {
        text if text.ends_with("(-3)") => Error::Permission,
        text if text.ends_with("(-6)") => Error::Busy,
        text => Error::Device(text),
    }
}

impl Dongle for Library {
    fn serial(&self) -> Option<&str> {
        self.serial.as_deref()
    }

    fn read(&mut self) -> Result<Vec<u8>, Error> {
        self.device.read_sync(READ_LEN).map_err(explain)
    }
}
