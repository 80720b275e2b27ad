//! From what a user may change to the register table.

use std::ops::RangeInclusive;

use super::Error;
use super::registers::{self, *};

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
/// The channel of modes T and C.
pub(super) const USUAL_CARRIER_HZ: f64 = 868.95e6;
/// What the synthesiser reaches.
const BANDS_HZ: [RangeInclusive<f64>; 3] = [300e6..=348e6, 387e6..=464e6, 779e6..=928e6];
/// The table fixes the higher of the two VCOs, which suits these. Elsewhere the calibration has to choose.
const HIGH_VCO_HZ: [RangeInclusive<f64>; 2] = [430.5e6..=464e6, 861e6..=928e6];
/// In TEST0.
const CHOOSE_VCO: u8 = 0x02;

/// What differs between modules and sites.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// 26 or 27 MHz.
    pub crystal_hz: f64,
    /// How far above the channel to tune, to make up for the crystal's error.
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
    pub(super) fn table(&self, carrier_hz: f64) -> Result<[u8; CONFIGURATION_LEN], Error> {
        if !BANDS_HZ.iter().any(|band| band.contains(&carrier_hz)) {
            return Err(Error::Carrier);
        }
        let (mut table, scale) = (TABLE, TABLE_CRYSTAL_HZ / self.crystal_hz);
        // The shortest frames are over before a length could be set over USB, so the chip never ends one by itself.
        table[PKTCTRL0] = registers::INFINITE_LENGTH;
        table[MCSM0] = MANUAL_CALIBRATION;

        let carrier = f64::from(u32::from_be_bytes([0, TABLE[FREQ2], TABLE[FREQ2 + 1], TABLE[FREQ2 + 2]]));
        let shift_hz = carrier_hz - USUAL_CARRIER_HZ + self.offset_hz;
        let carrier = carrier * scale + shift_hz / registers::frequency_step_hz(self.crystal_hz);
        table[FREQ2..][..3].copy_from_slice(&(carrier.round() as u32).to_be_bytes()[1..]);
        if !HIGH_VCO_HZ.iter().any(|band| band.contains(&carrier_hz)) {
            table[TEST0] |= CHOOSE_VCO;
        }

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
            None => {
                table[MDMCFG2] &= !NEEDS_CARRIER;
                table[FOCCFG] &= !LOOPS_NEED_CARRIER;
            }
        }
        Ok(table)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_changes_only_length_mode_and_calibration() {
        let table = Settings::default().table(USUAL_CARRIER_HZ).unwrap();
        let changed: Vec<usize> = (0..CONFIGURATION_LEN).filter(|&address| table[address] != TABLE[address]).collect();
        assert_eq!(changed, [PKTCTRL0, MCSM0]);
    }

    #[test]
    fn another_crystal_keeps_frequency_and_rate() {
        let settings = Settings { crystal_hz: 27e6, offset_hz: -20e3, bandwidth_hz: 200e3, ..Settings::default() };
        let table = settings.table(USUAL_CARRIER_HZ).unwrap();
        // 868.9297 MHz / 27 MHz × 2¹⁶; 211 kHz wide; (256 + 245) × 2¹¹ × 27 MHz / 2²⁸ = 103.2 kchip/s.
        assert_eq!(table[FREQ2..=MDMCFG3], [0x20, 0x2E, 0xBE, 0x8B, 0xF5]);
    }

    #[test]
    fn another_carrier_lies_in_one_of_the_bands() {
        let table = |carrier_hz| Settings::default().table(carrier_hz);
        // 434.4747 MHz / 26 MHz × 2¹⁶.
        assert_eq!(table(434.475e6).unwrap()[FREQ2..][..3], [0x10, 0xB5, 0xE8]);
        assert_eq!([434.475e6, 315e6].map(|carrier_hz| table(carrier_hz).unwrap()[TEST0]), [0x09, 0x0B]);
        assert!([169.4e6, 500e6, f64::NAN].into_iter().all(|hz| matches!(table(hz), Err(Error::Carrier))));
    }
}
