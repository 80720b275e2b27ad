//! SPI over an FTDI adapter, one access at a time or many in one USB round trip.
//!
//! The HAL's `SpiDevice` takes four USB transfers for each access, in which the FIFO would overflow. It serves the
//! set-up; while receiving, accesses are batched.

use std::io;
use std::time::Duration;

use ftdi_embedded_hal::eh1::spi::SpiDevice as _;
use ftdi_embedded_hal::ftdi_mpsse::{ClockData, MpsseCmdBuilder, MpsseCmdExecutor, MpsseSettings};
use ftdi_embedded_hal::{FtHal, SpiDevice};

use super::Error;

/// The adapter rounds its clock up, and the next step, 6 MHz, is close to the chip's limit.
const CLOCK_HZ: u32 = 3_000_000;
/// AD3, after SCLK, SI and SO.
pub(super) const CHIP_SELECT_PIN: u8 = 3;
/// The pins as the HAL leaves them: SCLK, SI and CSn are outputs, and only CSn is ever high.
const OUTPUTS: u8 = 0b11 | DESELECTED;
const DESELECTED: u8 = 1 << CHIP_SELECT_PIN;

/// An MPSSE engine, with the clock that it runs by.
pub trait Adapter: MpsseCmdExecutor<Error = io::Error> {
    /// The time since some fixed moment.
    fn now(&self) -> Duration;

    /// Lets time pass.
    fn sleep(&mut self, duration: Duration);
}

pub(super) struct Bus<A: Adapter> {
    hal: FtHal<A>,
    spi: SpiDevice<A>,
}

impl<A: Adapter> Bus<A> {
    pub fn new(adapter: A) -> Result<Self, Error> {
        let hal = FtHal::init(adapter, &MpsseSettings { clock_frequency: Some(CLOCK_HZ), ..MpsseSettings::default() })?;
        let spi = hal.spi_device(CHIP_SELECT_PIN).map_err(|error| Error::Usb(error.to_string()))?;
        Ok(Self { hal, spi })
    }

    /// One access. Returns the chip's answer to each byte.
    pub fn access(&mut self, bytes: &[u8]) -> Result<Vec<u8>, Error> {
        let mut bytes = bytes.to_vec();
        self.spi.transfer_in_place(&mut bytes).map_err(|error| Error::Usb(error.to_string()))?;
        Ok(bytes)
    }

    /// Several accesses in one write and one read. Returns the answers to all of their bytes.
    pub fn batch(&mut self, accesses: &[&[u8]]) -> Result<Vec<u8>, Error> {
        let add = |commands: MpsseCmdBuilder, bytes: &&[u8]| {
            commands
                .set_gpio_lower(0, OUTPUTS)
                .clock_data(ClockData::MsbPosIn, bytes)
                .set_gpio_lower(DESELECTED, OUTPUTS)
        };
        let commands = accesses.iter().fold(MpsseCmdBuilder::new(), add).send_immediate();
        let mut answers = vec![0; accesses.iter().map(|bytes| bytes.len()).sum()];
        self.hal.with_device(|adapter| adapter.xfer(commands.as_slice(), &mut answers))?;
        Ok(answers)
    }

    pub fn now(&mut self) -> Duration {
        self.hal.with_device(|adapter| adapter.now())
    }

    pub fn sleep(&mut self, duration: Duration) {
        self.hal.with_device(|adapter| adapter.sleep(duration));
    }
}
