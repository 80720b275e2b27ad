//! A dongle through `rs-rtl`, which needs no C library and keeps transfers queued.

use std::thread;
use std::time::{Duration, Instant};

use rs_rtl::rtlsdr::TryRecv;
use rs_rtl::{AsyncReadHandle, BoardVariant, DeviceDescriptors, DeviceId, RtlSdr};

use super::board::Board;
use super::{Dongle, Error, READ_PATIENCE, Settings};
use crate::usb::{Lease, UsbDevice};

/// The crate's blocking read has no timeout, so its queue is polled.
const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// 20 ms at 1.6 MS/s. librtlsdr's are four times as long, which delays every telegram.
const TRANSFER_LEN: usize = 64 * 1024;
/// The kernel fills these while the program does not run: 1.2 s, as with librtlsdr. It allows 16 MB for all programs.
const TRANSFERS: usize = 60;
/// Finished transfers that wait for the next poll.
const QUEUE_LEN: usize = 8;
/// A dongle that was waited for this long in vain has hung.
const HUNG: Duration = Duration::from_millis(1500);

/// The fields are dropped in this order: streaming stops, the power goes, and the device is given back.
pub(super) struct BuiltIn {
    stream: AsyncReadHandle,
    _sdr: RtlSdr,
    board: Board,
    serial: String,
    silence: Duration,
}

impl BuiltIn {
    pub fn open(usb: &UsbDevice, settings: &Settings) -> Result<Self, Error> {
        if usb.maker.eq_ignore_ascii_case("RTLSDRBlog") && usb.product.eq_ignore_ascii_case("Blog V4L") {
            return Err(Error::BlogV4Lite);
        }
        // The crate would evict whoever has the dongle, so the lease comes first.
        let mut board = Board::new(Lease::take(usb)?);
        let mut sdr = match initialise(usb) {
            Err(rs_rtl::Error::ControlTransfer(cause)) => {
                tracing::debug!("the dongle does not answer ({cause}), and is reset");
                board.reset();
                initialise(usb)
            }
            other => other,
        }
        .map_err(explain)?;
        tune(&mut sdr, settings).map_err(explain)?;
        if !board.is_locked(sdr.tuner_type())? {
            return Err(Error::NoLock(settings.centre_hz));
        }
        if sdr.board_variant() == BoardVariant::RtlSdrBlogV4 {
            board.route_v4(settings.centre_hz)?;
        }
        // Also off, since a crash may have left it on.
        board.set_bias_tee(settings.bias_tee)?;
        let stream = sdr.start_streaming_with(QUEUE_LEN, TRANSFER_LEN, TRANSFERS).map_err(explain)?;
        Ok(Self { stream, _sdr: sdr, board, serial: usb.serial.clone(), silence: Duration::ZERO })
    }
}

fn initialise(usb: &UsbDevice) -> rs_rtl::Result<RtlSdr> {
    let all = DeviceDescriptors::new()?;
    let found = all.iter().find(|found| found.bus.parse() == Ok(usb.bus) && found.address == usb.address);
    all.open(DeviceId::Index(found.ok_or(rs_rtl::Error::DeviceNotFound)?.index))
}

fn tune(sdr: &mut RtlSdr, settings: &Settings) -> rs_rtl::Result<()> {
    sdr.set_sample_rate(settings.sample_rate)?;
    sdr.set_center_freq(corrected_hz(settings))?;
    match settings.gain_tenths() {
        Some(tenths) => sdr.set_gain_manual(tenths),
        None => sdr.set_gain_auto(),
    }
}

/// The crate has no ppm setting. A crystal that runs fast tunes high, so less is asked for.
fn corrected_hz(settings: &Settings) -> u32 {
    (f64::from(settings.centre_hz) / (1.0 + f64::from(settings.ppm) / 1e6)).round() as u32
}

fn explain(error: rs_rtl::Error) -> Error {
    use rs_rtl::Error::{ClaimFailed, DeviceNotFound, OpenFailed, PllLockFailed, TunerNotFound};
    match error {
        OpenFailed(cause) | ClaimFailed(cause) if cause.kind() == nusb::ErrorKind::PermissionDenied => {
            Error::Permission
        }
        OpenFailed(cause) | ClaimFailed(cause) if cause.kind() == nusb::ErrorKind::Busy => Error::Busy,
        DeviceNotFound => Error::Device("it was unplugged".into()),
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
                TryRecv::Item(bytes) => {
                    self.silence = Duration::ZERO;
                    return Ok(bytes);
                }
                TryRecv::Empty => thread::sleep(POLL_INTERVAL),
                TryRecv::End => return Err(Error::Device("it stopped streaming".into())),
            }
        }
        self.silence += start.elapsed();
        Ok(Vec::new())
    }
}

impl Drop for BuiltIn {
    fn drop(&mut self) {
        if self.silence >= HUNG {
            self.board.reset_when_dropped();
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
