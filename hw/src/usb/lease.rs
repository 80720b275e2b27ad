//! Borrowing a device: only if nobody uses it, and giving it back to the kernel's driver afterwards.

use std::fs::{File, TryLockError};
use std::io;
use std::time::Duration;

use nusb::MaybeFuture;
use nusb::transfer::{ControlIn, ControlOut, ControlType, Recipient};

use super::UsbDevice;
use super::users::{self, Usage};

/// A device that works answers within milliseconds.
const REQUEST_PATIENCE: Duration = Duration::from_millis(500);

/// Why a device cannot be had.
#[derive(Debug)]
pub(crate) enum Refusal {
    Permission,
    /// A program drives it directly.
    Claimed,
    /// A program uses it through the kernel's driver, by this node in `/dev`.
    NodeOpen(String),
    Failed(String),
}

/// The right to a device's first interface. It does not claim the interface: the driver's library does.
pub(crate) struct Lease {
    device: nusb::Device,
    had_kernel_driver: bool,
    /// Locked, so that two of our sources that start together do not both find the device free.
    _node: File,
}

impl Lease {
    pub fn take(usb: &UsbDevice) -> Result<Self, Refusal> {
        let path = format!("/dev/bus/usb/{:03}/{:03}", usb.bus, usb.address);
        let failed = |error: io::Error| match error.kind() {
            io::ErrorKind::PermissionDenied => Refusal::Permission,
            _ => Refusal::Failed(format!("{path}: {error}")),
        };
        let open = || File::options().read(true).write(true).open(&path).map_err(failed);
        let node = open()?;
        node.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Refusal::Claimed,
            TryLockError::Error(error) => failed(error),
        })?;
        let had_kernel_driver = match users::usage(&usb.sysfs) {
            Usage::Claimed => return Err(Refusal::Claimed),
            Usage::NodeOpen(name) => return Err(Refusal::NodeOpen(name)),
            Usage::Idle => true,
            Usage::Unbound => false,
        };
        // Opened anew, since nusb may close its copy later than the lock should end.
        let device = nusb::Device::from_fd(open()?.into()).wait().map_err(|error| failed(error.into()))?;
        Ok(Self { device, had_kernel_driver, _node: node })
    }

    /// A vendor request that reads. Like [`Self::write`], it needs no claim.
    pub fn read<const LEN: usize>(&self, request: u8, value: u16, index: u16) -> Result<[u8; LEN], Refusal> {
        let (control_type, recipient) = (ControlType::Vendor, Recipient::Device);
        let control = ControlIn { control_type, recipient, request, value, index, length: LEN as u16 };
        let bytes = self.device.control_in(control, REQUEST_PATIENCE).wait();
        let bytes = bytes.map_err(|error| Refusal::Failed(error.to_string()))?;
        bytes.try_into().map_err(|_| Refusal::Failed("its answer is too short".into()))
    }

    pub fn write(&self, request: u8, value: u16, index: u16, data: &[u8]) -> Result<(), Refusal> {
        let (control_type, recipient) = (ControlType::Vendor, Recipient::Device);
        let control = ControlOut { control_type, recipient, request, value, index, data };
        self.device.control_out(control, REQUEST_PATIENCE).wait().map_err(|error| Refusal::Failed(error.to_string()))
    }

    /// Resets its port, which is as near to plugging it in again as software gets.
    pub fn reset(&self) {
        if let Err(error) = self.device.reset().wait() {
            tracing::debug!("the USB reset failed: {error}");
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if self.had_kernel_driver {
            // This fails if the device is gone, or was never taken from its driver.
            let _ = self.device.attach_kernel_driver(0);
        }
    }
}
