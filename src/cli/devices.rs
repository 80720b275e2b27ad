//! `devices`: list dongles and FTDI adapters, try each that no program uses, and say what to fix.

use std::time::{Duration, Instant};

use wmbus_hw::cc1101::{Cc1101, Ftdi, Settings};
use wmbus_hw::{UsbDevice, dongle};

use super::Reported;
use crate::radio::Protocol;
use crate::source;
use crate::text::terminal::{self, printable};

/// Far longer than a working dongle takes to give its first samples.
const PATIENCE: Duration = Duration::from_secs(2);

const NO_DONGLE: &str = "No RTL-SDR dongle found. Plug one in; `lsusb` should then list 0bda:2838 or 0bda:2832.\n";
const NO_ADAPTER: &str = "No FTDI adapter found. A CC1101 needs an FT232H (0403:6014) or FT2232H (0403:6010).\n";

/// Fails if a device is there and does not work, or is in use and so cannot be tried.
pub(super) fn run() -> anyhow::Result<()> {
    let dongles = section("rtlsdr", &dongle::list(), NO_DONGLE, check_dongle);
    let adapters = section("cc1101", &Ftdi::list(), NO_ADAPTER, check_adapter);
    terminal::print(&(dongles.0 + &adapters.0))?;
    if dongles.1 && adapters.1 { Ok(()) } else { Err(Reported.into()) }
}

/// The lines for one kind of device, and whether all of them work.
fn section(
    source: &str,
    devices: &[UsbDevice],
    none: &str,
    check: fn(&UsbDevice) -> anyhow::Result<String>,
) -> (String, bool) {
    let (mut text, mut all_work) = (if devices.is_empty() { none.to_owned() } else { String::new() }, true);
    for device in devices {
        let result = check(device);
        all_work &= result.is_ok();
        let verdict = result.unwrap_or_else(|error| format!("{error:#}"));
        let name = format!("{source}:{}", device.serial);
        text += &(printable(&format!("{}  {}: {verdict}", name.trim_end_matches(':'), device.product)) + "\n");
    }
    if (1..devices.len()).any(|index| devices[..index].iter().any(|other| other.serial == devices[index].serial)) {
        text +=
            "Some share a serial number. To choose between them, give each its own with rtl_eeprom or ftdi_eeprom.\n";
    }
    (text, all_work)
}

fn check_dongle(device: &UsbDevice) -> anyhow::Result<String> {
    let settings = source::Args::default().dongle.settings(Protocol::Wmbus.usual_tuning());
    let (mut dongle, start) = (dongle::open_device(device, &settings)?, Instant::now());
    while dongle.read()?.is_empty() {
        anyhow::ensure!(start.elapsed() < PATIENCE, "it opens but gives no samples: try another port or supply");
    }
    Ok("works".into())
}

fn check_adapter(device: &UsbDevice) -> anyhow::Result<String> {
    let chip = Cc1101::open(Ftdi::open_device(device)?, Settings::default())?;
    Ok(format!("the CC1101 (version {:#04x}) is wired right and locks", chip.version()))
}
