//! The real adapter, through libftdi.

use std::io::{self, Read, Write};
use std::time::{Duration, Instant};

use ftdi_embedded_hal::ftdi::{self, Device, Interface};
use ftdi_embedded_hal::ftdi_mpsse::{MpsseCmdExecutor, MpsseSettings};

use super::{Adapter, Error};
use crate::usb::{self, UsbDevice};

const VENDOR: u16 = 0x0403;
/// FT232H and FT2232H.
const PRODUCTS: [u16; 2] = [0x6014, 0x6010];
/// An answer takes a millisecond. This long without one, the adapter has stalled.
const READ_PATIENCE: Duration = Duration::from_millis(500);

/// An FT232H, or interface A of an FT2232H.
pub struct Ftdi {
    device: Device,
    serial: String,
    opened: Instant,
}

impl Ftdi {
    /// The adapters on USB.
    pub fn list() -> Vec<UsbDevice> {
        usb::list(VENDOR, &PRODUCTS)
    }

    /// Opens the adapter with this serial number, or the first that is free.
    pub fn open(serial: Option<&str>) -> Result<Self, Error> {
        let devices = Self::list();
        let opened = usb::open_first(&devices, serial, Self::open_device);
        opened.unwrap_or_else(|| Err(Error::NotFound(usb::not_found(&devices, serial))))
    }

    /// Opens one of [`Self::list`].
    pub fn open_device(usb: &UsbDevice) -> Result<Self, Error> {
        // By address, because the `ftdi` crate frees a serial number before it searches for it.
        let bus = usb.bus.parse().map_err(|_| Error::Usb(format!("its bus {} has no number", usb.bus)))?;
        match ftdi::find_by_bus_address(bus, usb.address).interface(Interface::A).open() {
            Ok(device) => Ok(Self { device, serial: usb.serial.clone(), opened: Instant::now() }),
            Err(ftdi::Error::AccessFailed) => Err(Error::Permission),
            Err(ftdi::Error::ClaimFailed) => Err(Error::Busy),
            Err(other) => Err(Error::Usb(other.to_string())),
        }
    }

    /// Empty if it has none.
    pub fn serial(&self) -> &str {
        &self.serial
    }
}

impl MpsseCmdExecutor for Ftdi {
    type Error = io::Error;

    fn init(&mut self, settings: &MpsseSettings) -> io::Result<()> {
        self.device.init(settings)
    }

    /// Without the crate's purge, which costs a transfer. Every answer is read, so none is left to purge.
    fn send(&mut self, data: &[u8]) -> io::Result<()> {
        self.device.write_all(data)
    }

    fn recv(&mut self, data: &mut [u8]) -> io::Result<()> {
        read_patiently(&mut self.device, data, READ_PATIENCE)
    }
}

/// libftdi gives no bytes when the adapter sent only its status, which `read_exact` would take for the end.
fn read_patiently(device: &mut impl Read, mut data: &mut [u8], patience: Duration) -> io::Result<()> {
    let start = Instant::now();
    while !data.is_empty() {
        match device.read(data)? {
            0 if start.elapsed() >= patience => return Err(io::Error::other("it does not answer")),
            count => data = &mut data[count..],
        }
    }
    Ok(())
}

impl Adapter for Ftdi {
    fn now(&self) -> Duration {
        self.opened.elapsed()
    }

    fn sleep(&mut self, duration: Duration) {
        std::thread::sleep(duration);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives nothing twice, and then one byte.
    struct Hesitant(u8);

    impl Read for Hesitant {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0 += 1;
            buffer[0] = self.0;
            Ok(usize::from(self.0.is_multiple_of(3)))
        }
    }

    #[test]
    fn an_empty_read_is_tried_again_but_not_for_ever() {
        let mut data = [0; 2];
        read_patiently(&mut Hesitant(0), &mut data, Duration::MAX).unwrap();
        assert_eq!(data, [3, 6]);
        assert!(read_patiently(&mut io::empty(), &mut data, Duration::ZERO).is_err());
    }
}
