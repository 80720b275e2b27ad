//! An ERT meter's radio.

use std::f64::consts::TAU;

use crate::ert::{CHIP_RATE, Packet};
use crate::radio::Complex32;
use crate::radio::ert::manchester;

/// The burst for `packet`, with the amplitude 1 while the carrier is on.
pub(crate) fn keyed_burst(packet: &Packet, sample_rate: f64, offset_hz: f64) -> Vec<Complex32> {
    let chips = manchester(packet.bits());
    let sample = |index: u32| {
        let time_s = f64::from(index) / sample_rate;
        let is_on = *chips.get((time_s * CHIP_RATE) as usize)?;
        Some(Complex32::from_polar(is_on.into(), (TAU * (offset_hz * time_s).fract()) as f32))
    };
    (0..).map_while(sample).collect()
}
