//! What `rs-rtl` leaves out: the dongle's pins, whether its tuner has locked, and resetting it.

use rs_rtl::TunerType;
use rs_rtl::device::{GPD, GPO, GPOE};
use rs_rtl::tuner::{R820T_I2C_ADDR, R828D_I2C_ADDR};

use crate::usb::{Lease, Refusal};

/// The RTL2832U has one vendor request. Its index chooses a block of registers, and its value the address.
const REQUEST: u8 = 0;
const SYSTEM_BLOCK: u16 = 0x0200;
const I2C_BLOCK: u16 = 0x0600;
const WRITE: u16 = 0x10;
/// The demodulator's register that opens its I²C bus to the tuner, as value and index, and what to write to it.
const REPEATER: (u16, u16) = (0x0120, 1);
const REPEATER_ON: u8 = 0x18;
const REPEATER_OFF: u8 = 0x10;
/// The demodulator wants this register read after each write.
const DUMMY: (u16, u16) = (0x0120, 0x0A);
/// Bit 6 of the tuner's register 2, which it sends lowest bit first.
const LOCKED: u8 = 0x40u8.reverse_bits();

const BIAS_TEE_PIN: u8 = 0;
/// On later batches of the Blog V4, high leads the antenna past the converter for short wave.
const V4_BYPASS_PIN: u8 = 5;
const V4_CONVERTS_UP_TO_HZ: u32 = 28_800_000;

/// Dropping it switches the bias tee off.
pub(super) struct Board {
    lease: Lease,
    bias_tee: bool,
    has_hung: bool,
}

impl Board {
    pub fn new(lease: Lease) -> Self {
        Self { lease, bias_tee: false, has_hung: false }
    }

    /// The crate only logs a missing lock.
    pub fn is_locked(&self, tuner: TunerType) -> Result<bool, Refusal> {
        let address = u16::from(if tuner == TunerType::R828D { R828D_I2C_ADDR } else { R820T_I2C_ADDR });
        self.set_repeater(REPEATER_ON)?;
        self.lease.write(REQUEST, address, I2C_BLOCK | WRITE, &[0])?;
        let [_, _, status] = self.lease.read(REQUEST, address, I2C_BLOCK)?;
        self.set_repeater(REPEATER_OFF)?;
        Ok(status & LOCKED != 0)
    }

    /// The crate's own switch turns off into on if a flag in the EEPROM is clear, as it is on many a TV stick.
    pub fn set_bias_tee(&mut self, on: bool) -> Result<(), Refusal> {
        self.bias_tee = on;
        // Other boards may use the pin otherwise, so it becomes an output only to be switched on.
        if on { self.drive(BIAS_TEE_PIN, true) } else { self.set_bit(GPO, BIAS_TEE_PIN, false) }
    }

    pub fn route_v4(&self, centre_hz: u32) -> Result<(), Refusal> {
        self.drive(V4_BYPASS_PIN, centre_hz > V4_CONVERTS_UP_TO_HZ)
    }

    pub fn reset(&self) {
        self.lease.reset();
    }

    /// By then the crate has released the interface.
    pub fn reset_when_dropped(&mut self) {
        self.has_hung = true;
    }

    fn set_repeater(&self, value: u8) -> Result<(), Refusal> {
        self.lease.write(REQUEST, REPEATER.0, REPEATER.1 | WRITE, &[value])?;
        self.lease.read::<1>(REQUEST, DUMMY.0, DUMMY.1).map(drop)
    }

    fn drive(&self, pin: u8, high: bool) -> Result<(), Refusal> {
        self.set_bit(GPD, pin, false)?;
        self.set_bit(GPOE, pin, true)?;
        self.set_bit(GPO, pin, high)
    }

    fn set_bit(&self, register: u16, bit: u8, set: bool) -> Result<(), Refusal> {
        let [old] = self.lease.read(REQUEST, register, SYSTEM_BLOCK)?;
        self.lease.write(REQUEST, register, SYSTEM_BLOCK | WRITE, &[old & !(1 << bit) | u8::from(set) << bit])
    }
}

impl Drop for Board {
    fn drop(&mut self) {
        if self.has_hung {
            self.reset();
        }
        if self.bias_tee {
            // If this fails, the dongle is gone and so is the power.
            let _ = self.set_bias_tee(false);
        }
    }
}
