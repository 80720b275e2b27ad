//! Every public item of `wmbus_dsp`, with its type. This file is checked by compiling it.

use std::fmt::Debug;

use wmbus_dsp::modulator::{Noise, Shape, Transmitter};
use wmbus_dsp::{
    Channel, Chips, Code, Complex32, Decoded, Decoder, Demodulator, Heard, Keyed, Measurement, Rejection, SampleSource,
    Waveform,
};

use super::library::implement;

/// A user's own type, which has only the released methods of each trait.
struct Own;

impl SampleSource for Own {
    fn read(&mut self, _: &mut [Complex32]) -> usize {
        0
    }
}

impl Decoder for Own {
    type Frame = ();
    type Damage = ();

    fn decode(&mut self, _: &mut dyn Chips) -> Decoded<(), ()> {
        Ok(((), vec![true]))
    }
}

impl Iterator for Own {
    type Item = f32;

    fn next(&mut self) -> Option<f32> {
        None
    }
}

impl Chips for Own {
    fn restart(&mut self, _: Code) {}
}

implement!([Clone + Debug + PartialEq] Channel<()>, Waveform);
implement!([Copy + Debug + PartialEq] Measurement, Shape, Transmitter);
implement!([Copy + Debug + Eq] Demodulator, Rejection<()>, Code);
implement!([Default] Demodulator);
implement!([SampleSource] & [Complex32]);

const _: fn(f32) -> Waveform = |x| Waveform {
    chip_rate: x,
    rate_tolerance: x,
    deviation_hz: x,
    deviation_range_hz: x..=x,
    max_offset_hz: x,
    sync_word: vec![true],
};
const _: fn(f64, Waveform) -> Channel<Own> = |offset_hz, waveform| Channel { offset_hz, waveform, decoder: Own };
const _: fn(Vec<bool>) -> Keyed<Own> = |sync_word| Keyed { sync_word, decoder: Own };
const _: fn(f64, f32) -> Measurement =
    |s, x| Measurement { offset_s: s, duration_s: s, power: x, noise_density: x, freq_offset_hz: x, chip_rate: x };
const _: fn(f64, Shape) -> Transmitter = |x, shape| Transmitter {
    chip_rate: x,
    deviation_hz: x,
    offset_hz: x,
    shape,
    skew: x,
    rate_drift: x,
    carrier_drift_hz: x,
    linewidth_hz: x,
};
const _: [Code; 2] = [Code::NONE, Code { chips: 1usize, words: &[0u8] }];
const _: [Demodulator; 3] = [Demodulator::Auto, Demodulator::Discriminator, Demodulator::Coherent];
const _: fn(Shape) = |(Shape::Square | Shape::Gaussian { bt: _ } | Shape::Ringing { damping: _ })| {};
const _: fn(Rejection<()>) = |(Rejection::Noise | Rejection::Likely(()) | Rejection::Certain(()))| {};
const _: fn(Heard<Own>) -> (Measurement, Result<(), ()>) = |heard| heard;

type Report<'a> = &'a mut dyn FnMut(Heard<Own>);
const _: fn(&mut dyn SampleSource, f64, Vec<Channel<Own>>, Demodulator, Report<'_>) = wmbus_dsp::receive;
const _: fn(&mut dyn SampleSource, f64, f64, Vec<Keyed<Own>>, Report<'_>) = wmbus_dsp::receive_keyed;
const _: fn(&mut dyn SampleSource, f64, Channel<Own>, Report<'_>) = wmbus_dsp::receive_packets;
const _: fn(&[u8], &mut [Complex32]) = wmbus_dsp::convert::from_cu8;
const _: fn(f64, f64) -> Transmitter = Transmitter::ideal;
const _: fn(&Transmitter, &[bool], f64, &mut Noise) -> Vec<Complex32> = Transmitter::modulate;
const _: fn(u64) -> Noise = Noise::new;
const _: fn(&mut Noise, &mut [Complex32], f32) = Noise::add_to;
const _: fn(&mut Noise) -> f32 = Noise::normal;
