//! From what a user may change to the register table.

use super::registers::{
    self, AGCCTRL1, CONFIGURATION_LEN, FREQ2, MCSM0, MDMCFG2, MDMCFG3, MDMCFG4, PKTCTRL0, PKTCTRL1,
};

/// The usual table for mode T with a 26 MHz crystal, from register 0 on.
const TABLE: [u8; CONFIGURATION_LEN] = [
    0x06, 0x2E, 0x00, 0x07, // pins and FIFO threshold, both unused
    0x54, 0x3D, // sync word
    0xFF, 0x00, 0x00, 0x00, 0x00, // packet handling
    0x08, 0x00, 0x21, 0x6B, 0xD0, // IF 203 kHz, carrier 868.95 MHz
    0x5C, 0x04, 0x05, 0x22, 0xF8,
    0x44, // 325 kHz wide, 103 kchip/s, 2-FSK, 15 of 16 sync chips with carrier sense
    0x07, 0x00, 0x18, // state machine
    0x2E, 0xBF, // follows ±81 kHz of offset and ±12.5% of rate
    0x43, 0x09, 0xB5, // gain control and carrier sense
    0x87, 0x6B, 0xFB, // wake-on-radio, unused
    0xB6, 0x10, 0xEA, 0x2A, 0x00, 0x1F, // front end and calibration
    0x41, 0x00, 0x59, 0x7F, 0x3F, 0x81, 0x35, 0x09, // RC oscillator and test registers
];
const TABLE_CRYSTAL_HZ: f64 = 26e6;
/// Calibrates only when told to. The table's own value would be deaf for 0.8 ms after every frame.
const MANUAL_CALIBRATION: u8 = 0x08;
/// In MDMCFG2.
const NEEDS_CARRIER: u8 = 0x04;

/// What differs between modules and sites.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// 26 or 27 MHz.
    pub crystal_hz: f64,
    /// How far above 868.95 MHz to tune, to make up for the crystal's error.
    pub offset_hz: f64,
    /// The chip takes its nearest filter, from 58 to 812 kHz.
    pub bandwidth_hz: f64,
    /// From 0 to 7. A sync word counts only after four times as many chips of preamble.
    pub preamble_quality: u8,
    /// From −7 to 7 dB around the gain control's target. A sync word counts only above this level; `None` takes any.
    pub carrier_sense_db: Option<i8>,
}

impl Default for Settings {
    fn default() -> Self {
        let crystal_hz = TABLE_CRYSTAL_HZ;
        Self { crystal_hz, offset_hz: 0.0, bandwidth_hz: 325e3, preamble_quality: 0, carrier_sense_db: Some(-7) }
    }
}

impl Settings {
    pub(super) fn table(&self) -> [u8; CONFIGURATION_LEN] {
        let (mut table, scale) = (TABLE, TABLE_CRYSTAL_HZ / self.crystal_hz);
        // The shortest frames are over before a length could be set over USB, so the chip never ends one by itself.
        table[PKTCTRL0] = registers::INFINITE_LENGTH;
        table[MCSM0] = MANUAL_CALIBRATION;

        let carrier = f64::from(u32::from_be_bytes([0, TABLE[FREQ2], TABLE[FREQ2 + 1], TABLE[FREQ2 + 2]]));
        let carrier = carrier * scale + self.offset_hz / registers::frequency_step_hz(self.crystal_hz);
        table[FREQ2..][..3].copy_from_slice(&(carrier.round() as u32).to_be_bytes()[1..]);

        let nearest = |miss: &dyn Fn(u16) -> f64, codes: u16| (0..codes).min_by(|&a, &b| miss(a).total_cmp(&miss(b)));
        let rate = registers::chip_rate(TABLE_CRYSTAL_HZ, TABLE[MDMCFG4], TABLE[MDMCFG3]);
        let rate_miss = |code: u16| (registers::chip_rate(self.crystal_hz, (code >> 8) as u8, code as u8) - rate).abs();
        let width_miss =
            |code: u16| (registers::bandwidth_hz(self.crystal_hz, (code << 4) as u8) - self.bandwidth_hz).abs();
        let modem = nearest(&width_miss, 16).unwrap_or(0) << 12 | nearest(&rate_miss, 1 << 12).unwrap_or(0);
        [table[MDMCFG4], table[MDMCFG3]] = modem.to_be_bytes();

        table[PKTCTRL1] = self.preamble_quality.min(7) << 5;
        match self.carrier_sense_db {
            Some(level) => table[AGCCTRL1] = level.clamp(-7, 7).cast_unsigned() & 0x0F,
            None => table[MDMCFG2] &= !NEEDS_CARRIER,
        }
        table
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_changes_only_length_mode_and_calibration() {
        let table = Settings::default().table();
        let changed: Vec<usize> = (0..CONFIGURATION_LEN).filter(|&address| table[address] != TABLE[address]).collect();
        assert_eq!(changed, [PKTCTRL0, MCSM0]);
    }

    #[test]
    fn another_crystal_keeps_frequency_and_rate() {
        let table = Settings { crystal_hz: 27e6, offset_hz: -20e3, bandwidth_hz: 200e3, ..Settings::default() }.table();
        // 868.9297 MHz / 27 MHz × 2¹⁶; 211 kHz wide; (256 + 245) × 2¹¹ × 27 MHz / 2²⁸ = 103.2 kchip/s.
        assert_eq!(table[FREQ2..=MDMCFG3], [0x20, 0x2E, 0xBE, 0x8B, 0xF5]);
    }
}
