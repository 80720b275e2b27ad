//! BLE advertising on the receiver's stages, and on its modulator.

use wmbus_dsp::modulator::{Noise, Shape, Transmitter};
use wmbus_dsp::{Channel, Chips, Complex32, Decoder, Rejection, SampleSource, Waveform};

use super::{Tuning, TuningError};
use crate::ble::{self, Packet};
use crate::packet::{Burst, Damaged, Message};

/// How far a transmitter's carrier may be off.
const MAX_OFFSET_HZ: f32 = 150e3;
/// Chips of steady tone before and after a packet, over which its level rises and falls so that it does not splatter.
const RAMP_CHIPS: usize = 4;

/// The advertising channel in the band, and its carrier.
pub(crate) fn channel_in(tuning: Tuning) -> Result<(u8, f64), TuningError> {
    let distance = |(_, carrier_hz): &(u8, f64)| (carrier_hz - tuning.centre_hz).abs();
    let nearest = ble::CHANNELS.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or_default();
    if tuning.sample_rate < ble::CHIP_RATE {
        return Err(TuningError::TooSlow { sample_rate: tuning.sample_rate, least: ble::CHIP_RATE });
    }
    let covered = tuning.covers(nearest.1, ble::DEVIATION_HZ);
    if covered { Ok(nearest) } else { Err(TuningError::OutOfBand { tuning, channel_hz: nearest.1 }) }
}

pub(super) fn receive(
    tuning: Tuning,
    source: &mut dyn SampleSource,
    report: &mut dyn FnMut(Burst),
) -> Result<(), TuningError> {
    let (number, carrier_hz) = channel_in(tuning)?;
    let deviation_hz = ble::DEVIATION_HZ as f32;
    let waveform = Waveform {
        chip_rate: ble::CHIP_RATE as f32,
        rate_tolerance: 0.0,
        deviation_hz,
        deviation_range_hz: 0.9 * deviation_hz..=1.1 * deviation_hz,
        max_offset_hz: MAX_OFFSET_HZ,
        sync_word: ble::sync_word(),
    };
    let channel = Channel { offset_hz: carrier_hz - tuning.centre_hz, waveform, decoder: Packets(number) };
    wmbus_dsp::receive_packets(source, tuning.sample_rate, channel, &mut |(measured, content)| {
        report(super::burst(measured, content.map(Message::Ble)));
    });
    Ok(())
}

/// GFSK with BT 0.5, at the amplitude 1.
pub(crate) fn modulate(packet: &Packet, sample_rate: f64, offset_hz: f64) -> Vec<Complex32> {
    let ramp = vec![false; RAMP_CHIPS];
    let chips = [ramp.clone(), [false, true].repeat(4), ble::sync_word(), packet.whitened_bits(), ramp].concat();
    let ideal = Transmitter::ideal(ble::CHIP_RATE, ble::DEVIATION_HZ);
    let transmitter = Transmitter { offset_hz, shape: Shape::Gaussian { bt: 0.5 }, ..ideal };
    let mut samples = transmitter.modulate(&chips, sample_rate, &mut Noise::new(0));
    let (len, ramp_len) = (samples.len(), ((RAMP_CHIPS - 1) as f64 * sample_rate / ble::CHIP_RATE) as usize);
    for index in 0..ramp_len {
        let level = (std::f32::consts::FRAC_PI_2 * (index + 1) as f32 / (ramp_len + 1) as f32).sin().powi(2);
        samples[index] *= level;
        samples[len - 1 - index] *= level;
    }
    samples
}

struct Packets(u8);

impl Decoder for Packets {
    type Frame = Packet;
    type Damage = Damaged;

    fn decode(&mut self, chips: &mut dyn Chips) -> Result<(Packet, Vec<bool>), Rejection<Damaged>> {
        match ble::decode(self.0, chips.map(|chip| chip > 0.0)) {
            Ok(packet) => Ok((packet.clone(), packet.whitened_bits())),
            Err(ble::Error::Crc) => Err(Rejection::Likely(Damaged::default())),
            Err(ble::Error::NoPacket) => Err(Rejection::Noise),
        }
    }
}
