//! A meter's radio, with the faults that real ones have.

use fastrand::Rng;
use wmbus_dsp::modulator::{Noise, Shape, Transmitter};

use crate::radio::{Complex32, Tuning};
use crate::wmbus::link::{self, Format, Mode, Telegram};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Radio {
    pub(crate) mode: Mode,
    pub(crate) format: Format,
    pub(crate) preamble_pairs: usize,
    /// The nominal carrier, from which the transmitter's offset is counted.
    pub(crate) carrier_hz: f64,
    pub(crate) transmitter: Transmitter,
}

impl Radio {
    /// One of the radios found in the field, as a dongle that is a little off would see it.
    pub(crate) fn typical(mode: Mode, rng: &mut Rng) -> Self {
        let mut within = |limit: f64| limit * (2.0 * rng.f64() - 1.0);
        let (rate_error, deviation_hz, skew) = match mode {
            Mode::C => (1e-4, 45e3, 0.0),
            Mode::S => (0.01, 50e3, 0.09),
            _ => (0.02, 50e3, 0.09),
        };
        let mut transmitter = Transmitter {
            chip_rate: mode.channel().chip_rate() * (1.0 + within(rate_error)),
            deviation_hz: deviation_hz * (1.0 + within(0.1)),
            offset_hz: within(30e3),
            shape: Shape::Gaussian { bt: 0.5 },
            skew: within(skew),
            rate_drift: within(rate_error / 2.0),
            carrier_drift_hz: within(1e3),
            linewidth_hz: 50.0 + within(50.0),
        };
        if mode != Mode::C {
            transmitter.shape = [Shape::Square, transmitter.shape, Shape::Ringing { damping: 0.35 }][rng.usize(..3)];
        }
        let format = if mode == Mode::C && rng.bool() { Format::B } else { Format::A };
        Self { mode, format, preamble_pairs: rng.usize(19..36), carrier_hz: mode.carrier_hz(), transmitter }
    }

    /// The chips for `telegram`. One that is too long for format B goes out in format A.
    pub(crate) fn chips(&self, telegram: &Telegram) -> Vec<bool> {
        let encode = |format: Format| link::encode(self.mode, format, telegram, self.preamble_pairs);
        encode(self.format).or_else(|| encode(Format::A)).unwrap_or_default()
    }

    /// The burst for `chips`, with the amplitude 1.
    pub(crate) fn modulate(&self, chips: &[bool], tuning: Tuning, rng: &mut Rng) -> Vec<Complex32> {
        let offset_hz = self.transmitter.offset_hz + self.carrier_hz - tuning.centre_hz;
        Transmitter { offset_hz, ..self.transmitter }.modulate(chips, tuning.sample_rate, &mut Noise::new(rng.u64(..)))
    }

    pub(crate) fn burst(&self, telegram: &Telegram, tuning: Tuning, rng: &mut Rng) -> Vec<Complex32> {
        self.modulate(&self.chips(telegram), tuning, rng)
    }
}
