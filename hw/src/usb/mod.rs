//! What is plugged in, who uses it, and how to borrow it.

mod lease;
mod users;

use std::path::PathBuf;

use nusb::MaybeFuture;

pub(crate) use lease::{Lease, Refusal};

/// What to do when a device may not be opened.
pub(crate) const PERMISSION_ADVICE: &str =
    "install the udev rules in packaging/60-wmbus-rx.rules, join the group plugdev, and plug it in again";

/// A device on the bus, which has not been opened.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UsbDevice {
    /// What it calls itself.
    pub product: String,
    /// Empty if it has none. Many dongles share `00000001`.
    pub serial: String,
    pub(crate) maker: String,
    /// `bcdDevice`, which tells FTDI's chips apart.
    pub(crate) version: u16,
    pub(crate) bus: u8,
    pub(crate) address: u8,
    pub(crate) sysfs: PathBuf,
}

/// The devices of one vendor. A machine without a USB bus has none.
pub(crate) fn list(vendor: u16, products: &[u16]) -> Vec<UsbDevice> {
    let all = nusb::list_devices().wait().into_iter().flatten();
    let wanted = all.filter(|device| device.vendor_id() == vendor && products.contains(&device.product_id()));
    let describe = |device: nusb::DeviceInfo| UsbDevice {
        product: device.product_string().unwrap_or("unnamed").to_owned(),
        serial: device.serial_number().unwrap_or_default().to_owned(),
        maker: device.manufacturer_string().unwrap_or_default().to_owned(),
        version: device.device_version(),
        bus: device.busnum(),
        address: device.device_address(),
        sysfs: device.sysfs_path().to_owned(),
    };
    let mut devices: Vec<UsbDevice> = wanted.map(describe).collect();
    // By socket, so that "the first" is the same one after a reboot.
    devices.sort_by(|a, b| a.sysfs.cmp(&b.sysfs));
    devices
}

/// Opens the first of `devices` that has `serial` and works, since several may share a serial number.
///
/// Fails with each one that was tried, and its error.
pub(crate) fn open_first<'a, T, E>(
    devices: &'a [UsbDevice],
    serial: Option<&str>,
    mut open: impl FnMut(&UsbDevice) -> Result<T, E>,
) -> Result<T, Vec<(&'a UsbDevice, E)>> {
    let mut failures = Vec::new();
    for device in devices.iter().filter(|device| serial.is_none_or(|serial| device.serial == serial)) {
        match open(device) {
            Ok(opened) => return Ok(opened),
            Err(error) => failures.push((device, error)),
        }
    }
    Err(failures)
}

/// Completes "no … found" for a search that failed.
pub(crate) fn not_found(devices: &[UsbDevice], serial: Option<&str>) -> String {
    let serials: Vec<&str> = devices.iter().map(|device| device.serial.as_str()).collect();
    match serial {
        Some(serial) if !serials.is_empty() => format!(" with the serial {serial}: use one of {}", serials.join(", ")),
        _ => ": plug one in and check it with `wmbus-rx devices`, or try the source `demo`".to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_busy_device_gives_way_to_its_twin_and_a_wrong_serial_names_the_right_ones() {
        let device = |(serial, address): (&str, u8)| UsbDevice {
            product: String::new(),
            serial: serial.into(),
            maker: String::new(),
            version: 0,
            bus: 1,
            address,
            sysfs: PathBuf::new(),
        };
        let devices = [("7", 1), ("1", 2), ("1", 3)].map(device);
        let open = |device: &UsbDevice| if device.address == 3 { Ok(3) } else { Err(device.address) };
        assert_eq!(open_first(&devices, Some("1"), open), Ok(3));
        assert_eq!(open_first(&devices, Some("7"), open), Err(vec![(&devices[0], 1)]));
        assert_eq!(open_first(&devices, Some("9"), open), Err(vec![]));
        assert!(not_found(&devices, Some("9")).ends_with("use one of 7, 1, 1"));
    }
}
