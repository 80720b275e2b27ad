//! The real adapter, through libftdi.

use std::io::{self, Read, Write};
use std::time::{Duration, Instant};

use ftdi_embedded_hal::ftdi::{self, BitMode, Device, Interface};
use ftdi_embedded_hal::ftdi_mpsse::{MpsseCmdExecutor, MpsseSettings};

use super::{Adapter, Error};
use crate::usb::{self, Lease, UsbDevice};

const VENDOR: u16 = 0x0403;
/// FT232H and FT2232H.
const PRODUCTS: [u16; 2] = [0x6014, 0x6010];
/// The device version of the FT2232C and D, which share the FT2232H's product id.
const FT2232D: u16 = 0x0500;
/// The vendor request that reads the latency timer, and its index for interface A.
const GET_LATENCY: u8 = 0x0A;
const INTERFACE_A: u16 = 1;
/// An answer takes a millisecond. This long without one, the adapter has stalled.
const READ_PATIENCE: Duration = Duration::from_millis(500);
/// No MPSSE command, so the engine answers with [`BAD_COMMAND`] and this.
const NONSENSE: u8 = 0xAA;
const BAD_COMMAND: u8 = 0xFA;
/// More than an adapter's buffer holds.
const MOST_STALE_BYTES: usize = 8192;

/// An FT232H, or interface A of an FT2232H. Dropping it makes it the serial port again that it was.
pub struct Ftdi {
    /// Before the lease, so that it is closed before the kernel gets it back.
    device: Device,
    _lease: Lease,
    serial_latency_ms: u8,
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
        Self::find(serial, Ok)
    }

    /// Like [`Self::open`], but goes on to the next adapter if `start` fails, as it does on one without a chip.
    pub fn find<T>(serial: Option<&str>, mut start: impl FnMut(Self) -> Result<T, Error>) -> Result<T, Error> {
        let devices = Self::list();
        usb::open_first(&devices, serial, |device| start(Self::open_device(device)?)).map_err(|mut failures| {
            if failures.len() > 1 {
                let each =
                    failures.iter().map(|(device, error)| format!("{} {}: {error}", device.product, device.serial));
                return Error::NoneWorks(each.collect::<Vec<_>>().join(". "));
            }
            failures.pop().map_or_else(|| Error::NotFound(usb::not_found(&devices, serial)), |(_, error)| error)
        })
    }

    /// Opens one of [`Self::list`], unless a program uses it or has its serial port open.
    pub fn open_device(usb: &UsbDevice) -> Result<Self, Error> {
        if usb.version == FT2232D {
            return Err(Error::OldAdapter);
        }
        // The `ftdi` crate leaks two descriptors each time it fails to open, so it gets only an adapter that may be
        // opened, is free and answers.
        let lease = Lease::take(usb)?;
        let [serial_latency_ms] = lease.read(GET_LATENCY, 0, INTERFACE_A)?;
        // By address, because the crate frees a serial number before it searches for it.
        let device = ftdi::find_by_bus_address(usb.bus, usb.address).interface(Interface::A).open();
        let device = device.map_err(|error| match error {
            ftdi::Error::AccessFailed => Error::Permission,
            ftdi::Error::ClaimFailed => Error::Busy,
            other => Error::Usb(other.to_string()),
        })?;
        Ok(Self { device, _lease: lease, serial_latency_ms, serial: usb.serial.clone(), opened: Instant::now() })
    }

    /// Empty if it has none.
    pub fn serial(&self) -> &str {
        &self.serial
    }
}

impl Drop for Ftdi {
    fn drop(&mut self) {
        // The kernel's driver would leave the pins driven. If this fails, the adapter is gone.
        if self.device.set_bitmode(0, BitMode::Reset).is_ok() {
            let _ = self.device.set_latency_timer(self.serial_latency_ms);
        }
    }
}

impl MpsseCmdExecutor for Ftdi {
    type Error = io::Error;

    fn init(&mut self, settings: &MpsseSettings) -> io::Result<()> {
        self.device.init(settings)?;
        self.send(&[NONSENSE])?;
        skip_stale_bytes(&mut self.device, READ_PATIENCE)
    }

    /// Without the crate's purge, which costs a transfer. Every answer is read, so none is left to purge.
    fn send(&mut self, data: &[u8]) -> io::Result<()> {
        self.device.write_all(data)
    }

    fn recv(&mut self, data: &mut [u8]) -> io::Result<()> {
        read_patiently(&mut self.device, data, READ_PATIENCE)
    }
}

/// Reads up to the answer to [`NONSENSE`]. Whatever waits before it would shift every later answer.
fn skip_stale_bytes(device: &mut impl Read, patience: Duration) -> io::Result<()> {
    let mut last = [0; 2];
    for _ in 0..MOST_STALE_BYTES {
        last[0] = last[1];
        read_patiently(device, &mut last[1..], patience)?;
        if last == [BAD_COMMAND, NONSENSE] {
            return Ok(());
        }
    }
    Err(io::Error::other("it does not enter MPSSE mode"))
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

    #[test]
    fn stale_bytes_are_skipped_but_not_for_ever() {
        let mut bytes = &[BAD_COMMAND, 0x8B, BAD_COMMAND, BAD_COMMAND, NONSENSE, 7][..];
        skip_stale_bytes(&mut bytes, Duration::ZERO).unwrap();
        assert_eq!(bytes, [7]);
        assert!(skip_stale_bytes(&mut io::repeat(0), Duration::ZERO).is_err());
    }
}
