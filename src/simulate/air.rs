//! Bursts and noise, mixed as they are read.

use wmbus_dsp::modulator::Noise;

use crate::radio::{Complex32, SNR_BANDWIDTH_HZ, SampleSource, Tuning};

/// Six steps of an 8-bit converter in each of I and Q: a dongle at high gain.
const NOISE_POWER: f32 = 2.0 * (6.0 / 127.5) * (6.0 / 127.5);

/// What an antenna picks up. It holds only the bursts that are not over yet.
#[derive(Clone, Debug)]
pub(crate) struct Air {
    pub(crate) tuning: Tuning,
    noise: Noise,
    /// Samples read so far, and where reading ends.
    position: u64,
    end: u64,
    bursts: Vec<(u64, Vec<Complex32>)>,
}

impl Air {
    pub(crate) fn new(tuning: Tuning, seed: u64, duration_s: f64) -> Self {
        let mut air = Self { tuning, noise: Noise::new(seed), position: 0, end: 0, bursts: Vec::new() };
        air.end_at(duration_s);
        air
    }

    pub(crate) fn end_at(&mut self, time_s: f64) {
        self.end = self.position.max((time_s * self.tuning.sample_rate).round() as u64);
    }

    /// The time of the next sample.
    pub(crate) fn now_s(&self) -> f64 {
        self.position as f64 / self.tuning.sample_rate
    }

    /// Adds a burst of the amplitude 1 at this signal-to-noise ratio.
    pub(crate) fn send(&mut self, at_s: f64, mut burst: Vec<Complex32>, snr_db: f64) {
        let rate = self.tuning.sample_rate;
        let amplitude = (f64::from(NOISE_POWER) * 10f64.powf(snr_db / 10.0) * SNR_BANDWIDTH_HZ / rate).sqrt() as f32;
        burst.iter_mut().for_each(|sample| *sample *= amplitude);
        self.bursts.push(((at_s * rate) as u64, burst));
    }
}

impl SampleSource for Air {
    fn read(&mut self, buffer: &mut [Complex32]) -> usize {
        let len = (self.end - self.position).min(buffer.len() as u64) as usize;
        let (buffer, from) = (&mut buffer[..len], self.position);
        self.position += len as u64;
        buffer.fill(Complex32::ZERO);
        self.noise.add_to(buffer, NOISE_POWER);
        self.bursts.retain(|(start, burst)| start + burst.len() as u64 > from);
        for (start, burst) in self.bursts.iter().filter(|(start, _)| *start < self.position) {
            let (skipped, delay) = (from.saturating_sub(*start) as usize, start.saturating_sub(from) as usize);
            buffer[delay..].iter_mut().zip(&burst[skipped..]).for_each(|(sample, burst)| *sample += burst);
        }
        len
    }
}
