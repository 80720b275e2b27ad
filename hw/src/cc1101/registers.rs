//! The CC1101's addresses and codes (TI SWRS061).

/// Flags in the header byte of an SPI access.
pub const READ: u8 = 0x80;
pub const BURST: u8 = 0x40;

/// Configuration registers.
pub const CONFIGURATION_LEN: usize = 0x2F;
pub const SYNC1: usize = 0x04;
pub const PKTLEN: usize = 0x06;
pub const PKTCTRL1: usize = 0x07;
pub const PKTCTRL0: usize = 0x08;
pub const FSCTRL0: usize = 0x0C;
pub const FREQ2: usize = 0x0D;
pub const MDMCFG4: usize = 0x10;
pub const MDMCFG3: usize = 0x11;
pub const MDMCFG2: usize = 0x12;
pub const MCSM0: usize = 0x18;
pub const FOCCFG: usize = 0x19;
pub const AGCCTRL1: usize = 0x1C;
pub const FSCAL3: usize = 0x23;
pub const FSCAL1: usize = 0x25;
/// The test registers start here.
pub const FSTEST: usize = 0x29;
pub const AGCTEST: usize = 0x2B;
pub const TEST0: usize = 0x2E;

/// Strobes. With [`BURST`] set, the same addresses are status registers.
pub const SRES: u8 = 0x30;
pub const SCAL: u8 = 0x33;
pub const SRX: u8 = 0x34;
pub const SIDLE: u8 = 0x36;
pub const SFRX: u8 = 0x3A;
pub const SNOP: u8 = 0x3D;

/// Status registers, as whole header bytes.
pub const VERSION: u8 = 0xF1;
pub const FREQEST: u8 = 0xF2;
pub const LQI: u8 = 0xF3;
pub const RSSI: u8 = 0xF4;
pub const MARCSTATE: u8 = 0xF5;
pub const RXBYTES: u8 = 0xFB;

pub const FIFO: u8 = 0x3F;
pub const FIFO_LEN: usize = 64;

/// Values of MARCSTATE.
pub const STATE_IDLE: u8 = 0x01;
pub const STATE_CALIBRATING: u8 = 0x08;
pub const STATE_SETTLING: u8 = 0x0A;
pub const STATE_RX: u8 = 0x0D;
pub const STATE_OVERFLOW: u8 = 0x11;

/// In the status byte, while the crystal does not run yet.
pub const NOT_READY: u8 = 0x80;
/// In RXBYTES.
pub const OVERFLOWED: u8 = 0x80;
/// FSCAL1 after a calibration that found no lock.
pub const NO_LOCK: u8 = 0x3F;
/// In PKTCTRL0.
pub const INFINITE_LENGTH: u8 = 0x02;
/// In MDMCFG2: a sync word counts only with carrier sense.
pub const NEEDS_CARRIER: u8 = 0x04;
/// In FOCCFG: the loops for offset and clock stand still without carrier sense.
pub const LOOPS_NEED_CARRIER: u8 = 0x20;
/// RSSI counts half decibels from here.
pub const RSSI_OFFSET_DBM: f32 = -74.0;

/// The unit of FREQEST and FSCTRL0.
pub fn offset_step_hz(crystal_hz: f64) -> f64 {
    crystal_hz / f64::from(1 << 14)
}

/// The unit of FREQ.
pub fn frequency_step_hz(crystal_hz: f64) -> f64 {
    crystal_hz / f64::from(1 << 16)
}

/// The channel filter that the upper half of MDMCFG4 selects.
pub fn bandwidth_hz(crystal_hz: f64, mdmcfg4: u8) -> f64 {
    crystal_hz / f64::from((8 * (4 + u32::from(mdmcfg4 >> 4 & 3))) << (mdmcfg4 >> 6))
}

/// The rate that the lower half of MDMCFG4 and all of MDMCFG3 select.
pub fn chip_rate(crystal_hz: f64, mdmcfg4: u8, mdmcfg3: u8) -> f64 {
    f64::from((256 + u32::from(mdmcfg3)) << (mdmcfg4 & 15)) * crystal_hz / f64::from(1 << 28)
}
