//! RTL-SDR dongles: on USB, or behind rtl_tcp.

mod board;
mod built_in;
#[cfg(feature = "librtlsdr")]
mod library;
mod tcp;

use std::time::Duration;

use crate::usb::{self, PERMISSION_ADVICE, Refusal, UsbDevice};

/// How long a read waits, and so how soon its caller can give up.
const READ_PATIENCE: Duration = Duration::from_millis(100);

/// How to set a dongle up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// Complex samples per second.
    pub sample_rate: u32,
    /// The frequency to tune to.
    pub centre_hz: u32,
    /// The tuner takes its nearest step. `None` lets it choose.
    pub gain_db: Option<f32>,
    /// How fast its crystal runs, in parts per million.
    pub ppm: i32,
    /// Whether to power an amplifier through the antenna socket.
    pub bias_tee: bool,
}

/// A dongle that is streaming. Dropping it releases the device.
pub trait Dongle {
    /// Its serial number, if that is known.
    fn serial(&self) -> Option<&str>;

    /// The next bytes: I and Q in turn, unsigned, in whole pairs. None if none came for a moment.
    fn read(&mut self) -> Result<Vec<u8>, Error>;
}

/// Why a dongle gives no samples.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is none, or none with the serial number.
    #[error("no RTL-SDR dongle found{0}")]
    NotFound(String),
    /// The user may not open it.
    #[error("no permission to open the dongle: {PERMISSION_ADVICE}")]
    Permission,
    /// Something else has it open.
    #[error("the dongle is in use: stop the other program, which may be the service wmbus-rx")]
    Busy,
    /// The built-in driver does not know its tuner.
    #[error("the dongle's tuner is no R820T or R828D: serve it with rtl_tcp, or build with `--features librtlsdr`")]
    Tuner,
    /// Its tuner passes for an R820T, but the built-in driver would tune it wrongly.
    #[error(
        "the built-in driver cannot tune an RTL-SDR Blog V4L: install a librtlsdr that knows it, and serve it with \
         rtl_tcp or build with `--features librtlsdr`"
    )]
    BlogV4Lite,
    /// Its tuner's oscillator does not reach the frequency, so it would hear nothing.
    #[error("the dongle's tuner does not lock at {:.3} MHz: check --freq, its power supply and its cooling", f64::from(*.0) / 1e6)]
    NoLock(u32),
    /// The chip has no such rate.
    #[error("a dongle cannot sample at {0} S/s: choose a --rate from 1M to 3.2M")]
    SampleRate(u32),
    /// It failed while being set up or read.
    #[error("the dongle failed ({0}): check its plug and the power supply")]
    Device(String),
    /// The driver cannot do what was asked.
    #[error("{0}")]
    Unsupported(&'static str),
    /// The server cannot be reached.
    #[error("cannot connect ({0}): check the address, and that rtl_tcp runs there with `-a 0.0.0.0`")]
    Connect(std::io::Error),
    /// The server accepted the connection and said nothing, or something else.
    #[error("no greeting from rtl_tcp: check the port, and that no other client is connected")]
    Greeting,
    /// The connection broke.
    #[error("the connection was lost ({0})")]
    Lost(std::io::Error),
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Permission => Self::Permission,
            Refusal::Claimed | Refusal::NodeOpen(_) => Self::Busy,
            Refusal::Failed(why) => Self::Device(why),
        }
    }
}

impl Settings {
    fn check(&self) -> Result<(), Error> {
        if (900_001..=3_200_000).contains(&self.sample_rate) {
            Ok(())
        } else {
            Err(Error::SampleRate(self.sample_rate))
        }
    }

    /// The gain in the unit that every driver takes.
    fn gain_tenths(&self) -> Option<i32> {
        self.gain_db.map(|gain_db| (gain_db * 10.0).round() as i32)
    }
}

/// The dongles on USB.
pub fn list() -> Vec<UsbDevice> {
    usb::list(rs_rtl::RTL_USB_VID, rs_rtl::RTL_USB_PIDS)
}

/// Opens the dongle with this serial number, or the first that is free.
pub fn open(serial: Option<&str>, settings: &Settings) -> Result<Box<dyn Dongle>, Error> {
    settings.check()?;
    let devices = list();
    let opened = usb::open_first(&devices, serial, |device| open_device(device, settings)).map_err(|failures| {
        // That one is in use is no news if its twin is free and broken.
        let most_telling =
            failures.into_iter().map(|(_, error)| error).min_by_key(|error| matches!(error, Error::Busy));
        most_telling.unwrap_or_else(|| Error::NotFound(usb::not_found(&devices, serial)))
    });
    // The built-in driver goes first, since only it queues transfers.
    #[cfg(feature = "librtlsdr")]
    if matches!(opened, Err(Error::NotFound(_) | Error::Tuner | Error::BlogV4Lite)) {
        return library::open(serial, settings).unwrap_or(opened);
    }
    opened
}

/// Opens one of [`list`] with the built-in driver, unless another program uses it.
pub fn open_device(device: &UsbDevice, settings: &Settings) -> Result<Box<dyn Dongle>, Error> {
    Ok(Box::new(built_in::BuiltIn::open(device, settings)?))
}

/// Connects to rtl_tcp at `HOST` or `HOST:PORT`, and sets it up.
///
/// A `ppm` of zero and a `bias_tee` that is off leave what the server was started with.
pub fn connect(address: &str, settings: &Settings) -> Result<Box<dyn Dongle>, Error> {
    settings.check()?;
    Ok(Box::new(tcp::Client::connect(address, settings, settings.ppm != 0)?))
}

/// Like [`connect`], but even a `ppm` of zero replaces the server's own correction.
pub fn connect_overriding_ppm(address: &str, settings: &Settings) -> Result<Box<dyn Dongle>, Error> {
    settings.check()?;
    Ok(Box::new(tcp::Client::connect(address, settings, true)?))
}
