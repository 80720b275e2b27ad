//! What else is on the air at 868 MHz.

use std::f64::consts::TAU;
use std::ops::Range;

use fastrand::Rng;
use wmbus_dsp::modulator::{Noise, Shape, Transmitter};

use crate::radio::Complex32;

/// How far a narrow neighbour may lie from the channel's carrier, and how far one that is meant for that channel.
const ANYWHERE_HZ: f64 = 90e3;
const NEAR_HZ: f64 = 15e3;
const LORA_WIDTH_HZ: f64 = 125e3;
/// The zeros of mains at 50 Hz.
const SPARK_INTERVAL_S: f64 = 0.01;
const SPARK_S: f64 = 50e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Neighbour {
    /// Bare carriers, as from a test mode or a stuck key.
    Carriers,
    /// The same for a few milliseconds, so that most begin or end within a frame.
    Blips,
    /// Narrow FSK at 1.2 to 4.8 kbit/s.
    Alarms,
    /// FSK at 10 to 50 kbit/s that is as wide as a meter's own, from shutters, thermostats and the like.
    Shutters,
    /// Carriers that are keyed on and off, from remote controls and weather stations.
    Remotes,
    /// Chirps at the spreading factors 7 to 11.
    Lora,
    /// A dimmer or a pump, at every zero of the mains.
    Sparks,
    /// The edges of a switching supply: a short ring 30,000 to 120,000 times a second.
    Supply,
}

/// One transmission, and the quiet after it.
pub(super) struct Turn {
    /// With the amplitude 1 while it is on.
    pub samples: Vec<Complex32>,
    pub snr_db: f64,
    pub pause_s: f64,
}

impl Neighbour {
    pub(crate) const ALL: [Self; 8] = [
        Self::Carriers,
        Self::Blips,
        Self::Alarms,
        Self::Shutters,
        Self::Remotes,
        Self::Lora,
        Self::Sparks,
        Self::Supply,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Carriers => "Carriers",
            Self::Blips => "Short carriers",
            Self::Alarms => "Slow FSK",
            Self::Shutters => "Fast FSK",
            Self::Remotes => "On-off keying",
            Self::Lora => "LoRa",
            Self::Sparks => "Sparks",
            Self::Supply => "Switching supply",
        }
    }

    /// Its next transmission, in the channel at `offset_hz`. All but sparks are on for half of the time.
    pub(super) fn turn(self, offset_hz: f64, sample_rate: f64, rng: &mut Rng) -> Turn {
        let seconds = within(rng, if self == Self::Blips { 0.001..0.006 } else { 0.02..0.15 });
        let reach_hz = if matches!(self, Self::Shutters | Self::Lora) { NEAR_HZ } else { ANYWHERE_HZ };
        let radio = Sender { offset_hz: offset_hz + within(rng, -reach_hz..reach_hz), sample_rate, seconds };
        let samples = match self {
            Self::Carriers | Self::Blips => radio.sweep(|_| 0.0),
            Self::Alarms => radio.fsk(one_of(rng, &[(1200.0, 2.0e3), (2400.0, 2.4e3), (4800.0, 4.8e3)]), rng),
            Self::Shutters => {
                radio.fsk(one_of(rng, &[(10e3, 19e3), (19_200.0, 10e3), (38_400.0, 19_200.0), (50e3, 25e3)]), rng)
            }
            Self::Remotes => radio.keyed(one_of(rng, &[1000.0, 2400.0, 4800.0]), rng),
            Self::Lora => radio.chirps(rng.u32(7..=11), rng),
            Self::Sparks => radio.sparks(rng),
            Self::Supply => radio.rings(within(rng, 30e3..120e3), rng),
        };
        // Impulses fill the whole band, of which the 100 kHz that a level refers to are a small part.
        let snr_db = within(rng, if matches!(self, Self::Sparks | Self::Supply) { 30.0..40.0 } else { 20.0..30.0 });
        let pause_s = if self == Self::Sparks { 0.0 } else { seconds * within(rng, 0.5..1.5) };
        Turn { samples, snr_db, pause_s }
    }
}

/// Where and for how long a neighbour sends.
struct Sender {
    offset_hz: f64,
    sample_rate: f64,
    seconds: f64,
}

impl Sender {
    /// A carrier that is `hz` off at each time.
    fn sweep(&self, hz: impl Fn(f64) -> f64) -> Vec<Complex32> {
        let mut cycles = 0.0;
        let sample = |index: u32| {
            cycles = (cycles + (self.offset_hz + hz(f64::from(index) / self.sample_rate)) / self.sample_rate).fract();
            Complex32::cis((TAU * cycles) as f32)
        };
        (0..(self.seconds * self.sample_rate) as u32).map(sample).collect()
    }

    fn fsk(&self, (bit_rate, deviation_hz): (f64, f64), rng: &mut Rng) -> Vec<Complex32> {
        // Shaped at a low rate, since a Gaussian filter that is hundreds of samples long would take long.
        let steps = 16.0 * bit_rate;
        let shaped = Transmitter { shape: Shape::Gaussian { bt: 0.5 }, ..Transmitter::ideal(bit_rate, deviation_hz) };
        let bits = Vec::from_iter(
            (0..=(self.seconds * bit_rate) as usize + 1).map(|bit| if bit < 32 { bit % 2 == 1 } else { rng.bool() }),
        );
        let slow = shaped.modulate(&bits, steps, &mut Noise::new(0));
        let hz = Vec::from_iter(slow.windows(2).map(|pair| f64::from((pair[1] * pair[0].conj()).arg()) / TAU * steps));
        self.sweep(|time_s| hz[(time_s * steps) as usize])
    }

    fn keyed(&self, bit_rate: f64, rng: &mut Rng) -> Vec<Complex32> {
        let mut samples = self.sweep(|_| 0.0);
        samples
            .chunks_mut((self.sample_rate / bit_rate) as usize)
            .filter(|_| rng.bool())
            .for_each(|off| off.fill(Complex32::ZERO));
        samples
    }

    fn chirps(&self, spreading: u32, rng: &mut Rng) -> Vec<Complex32> {
        let symbol_s = f64::from(1 << spreading) / LORA_WIDTH_HZ;
        let starts = Vec::from_iter((0..=(self.seconds / symbol_s) as usize).map(|_| rng.f64()));
        self.sweep(|time_s| ((time_s / symbol_s + starts[(time_s / symbol_s) as usize]).fract() - 0.5) * LORA_WIDTH_HZ)
    }

    fn sparks(&self, rng: &mut Rng) -> Vec<Complex32> {
        let (interval, mut noise) = ((SPARK_INTERVAL_S * self.sample_rate) as usize, Noise::new(rng.u64(..)));
        let mut samples = vec![Complex32::ZERO; interval * (self.seconds / SPARK_INTERVAL_S) as usize];
        samples
            .chunks_mut(interval)
            .for_each(|half| noise.add_to(&mut half[..(SPARK_S * self.sample_rate) as usize], 1.0));
        samples
    }

    /// The clock jitters by a few per cent, so the harmonics run together into noise.
    fn rings(&self, rate_hz: f64, rng: &mut Rng) -> Vec<Complex32> {
        let (mut samples, mut time_s) = (vec![Complex32::ZERO; (self.seconds * self.sample_rate) as usize], 0.0);
        while let Some(ring) =
            samples.get_mut((time_s * self.sample_rate) as usize..).and_then(|rest| rest.first_chunk_mut())
        {
            let peak = Complex32::cis(within(rng, 0.0..TAU) as f32);
            *ring = [peak, peak * 0.5];
            time_s += within(rng, 0.97..1.03) / rate_hz;
        }
        samples
    }
}

fn within(rng: &mut Rng, range: Range<f64>) -> f64 {
    range.start + rng.f64() * (range.end - range.start)
}

fn one_of<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}
