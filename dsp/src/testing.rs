//! Signals for the tests.

use num_complex::Complex32;

use crate::Waveform;
pub(crate) use crate::math::mean_power as power;
use crate::modulator::{Noise, Transmitter};
use crate::tape::Tape;
use crate::waveform::Sampled;

/// The rate of [`burst`].
pub const RATE: f64 = 400e3;
/// The samples before a [`burst`].
pub const LEAD: usize = 400;
/// The chips of a [`burst`] up to the end of its sync word.
pub const OPENING: usize = 50;

pub fn noise(len: usize, power: f32, seed: u64) -> Vec<Complex32> {
    let mut samples = vec![Complex32::ZERO; len];
    Noise::new(seed).add_to(&mut samples, power);
    samples
}

pub fn tone(len: usize, frequency: f64) -> Vec<Complex32> {
    (0..len).map(|index| Complex32::cis((frequency * index as f64 % std::f64::consts::TAU) as f32)).collect()
}

pub fn add(samples: &mut [Complex32], at: usize, burst: &[Complex32], amplitude: f32) {
    samples[at..].iter_mut().zip(burst).for_each(|(sample, burst)| *sample += burst * amplitude);
}

pub fn waveform() -> Waveform {
    Waveform {
        chip_rate: 100e3,
        rate_tolerance: 0.12,
        deviation_hz: 50e3,
        deviation_range_hz: 30e3..=90e3,
        max_offset_hz: 110e3,
        sync_word: "0000111101".chars().map(|chip| chip == '1').collect(),
    }
}

pub fn sampled() -> Sampled {
    waveform().sampled_at(RATE)
}

pub fn random_chips(len: usize, seed: u64) -> Vec<bool> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..len).map(|_| rng.bool()).collect()
}

/// `payload` between preamble, sync word and postamble.
pub fn framed(payload: &[bool]) -> Vec<bool> {
    [&[false, true].repeat(20), &waveform().sync_word, payload, &[false, true, false, true]].concat()
}

/// A burst of amplitude 1 around `payload`, in noise that is `snr_db` below it in 100 kHz.
pub fn burst(transmitter: Transmitter, payload: &[bool], snr_db: f32) -> Tape {
    let burst = transmitter.modulate(&framed(payload), RATE, &mut Noise::new(7));
    let mut samples = noise(burst.len() + 2 * LEAD, 4.0 / 10f32.powf(snr_db / 10.0), 8);
    add(&mut samples, LEAD, &burst, 1.0);
    Tape::holding(0, samples)
}

/// How many of `chips` contradict `sent`.
pub fn errors(chips: impl Iterator<Item = f32>, sent: &[bool]) -> usize {
    sent.iter().zip(chips).filter(|(sent, chip)| (*chip > 0.0) != **sent).count()
}

/// Transmitters at the corners of what [`waveform`] allows.
pub fn awkward() -> [Transmitter; 4] {
    use crate::modulator::Shape::{Gaussian, Ringing};
    let plain = Transmitter::ideal(100e3, 50e3);
    [
        plain,
        Transmitter { chip_rate: 89e3, deviation_hz: 75e3, offset_hz: -60e3, skew: 0.1, ..plain },
        Transmitter { chip_rate: 111e3, deviation_hz: 42e3, offset_hz: 90e3, shape: Gaussian { bt: 0.5 }, ..plain },
        Transmitter { shape: Ringing { damping: 0.3 }, skew: -0.12, rate_drift: 0.01, carrier_drift_hz: 2e3, ..plain },
    ]
}
