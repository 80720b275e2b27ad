//! Telegrams with known content at chosen times and levels, for the benchmark and the tests.

use fastrand::Rng;

use super::{Air, Neighbour, Radio};
use crate::radio::{Complex32, SampleSource, Tuning};
use crate::wmbus::link::{Address, Telegram};

/// Quiet before the first burst and after the last, in which a receiver learns the noise.
const MARGIN_S: f64 = 0.025;
/// The pause between two bursts that follow each other.
const GAP_S: std::ops::Range<f64> = 0.002..0.008;

/// Bursts are modulated only when their time comes, so a long scene needs little memory.
#[derive(Clone, Debug)]
pub(crate) struct Scene {
    pub(crate) rng: Rng,
    /// In the order in which they were added.
    pub(crate) sent: Vec<Telegram>,
    air: Air,
    /// The latest first.
    waiting: Vec<Planned>,
    end_s: f64,
    neighbours: Vec<Sharing>,
}

#[derive(Clone, Debug)]
struct Sharing {
    neighbour: Neighbour,
    carrier_hz: f64,
    next_s: f64,
    rng: Rng,
}

#[derive(Clone, Debug)]
struct Planned {
    at_s: f64,
    radio: Radio,
    chips: Vec<bool>,
    snr_db: f64,
}

impl Scene {
    pub(crate) fn new(tuning: Tuning, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let air = Air::new(tuning, rng.u64(..), 0.0);
        Self { rng, sent: Vec::new(), air, waiting: Vec::new(), end_s: MARGIN_S, neighbours: Vec::new() }
    }

    /// Adds quiet after all that has been sent.
    pub(crate) fn pause(&mut self, seconds: f64) {
        self.end_s += seconds;
    }

    /// Lets `neighbour` send again and again in the channel at `carrier_hz`, until the scene ends.
    pub(crate) fn share_with(&mut self, neighbour: Neighbour, carrier_hz: f64) {
        // The meters' noise stays the same, so that scenes with and without it can be compared.
        let rng = self.rng.clone().fork();
        self.neighbours.push(Sharing { neighbour, carrier_hz, next_s: MARGIN_S, rng });
    }

    /// Sends a random telegram with this L-field, shortly after all others.
    pub(crate) fn send(&mut self, radio: Radio, l_field: u8, snr_db: f64) {
        let at_s = self.end_s + GAP_S.start + self.rng.f64() * (GAP_S.end - GAP_S.start);
        self.send_at(at_s, radio, l_field, snr_db);
    }

    pub(crate) fn send_at(&mut self, at_s: f64, radio: Radio, l_field: u8, snr_db: f64) {
        let telegram = self.random_telegram(l_field);
        self.send_chips(at_s, radio, radio.chips(&telegram), snr_db);
        self.sent.push(telegram);
    }

    pub(crate) fn random_telegram(&mut self, l_field: u8) -> Telegram {
        let mut bytes = std::iter::repeat_with(|| self.rng.u8(..));
        let sender = Address::from_bytes(std::array::from_fn(|_| bytes.next().unwrap_or(0)));
        Telegram::from_parts(sender, &Vec::from_iter(bytes.take(usize::from(l_field).saturating_sub(9))))
    }

    pub(crate) fn send_chips(&mut self, at_s: f64, radio: Radio, chips: Vec<bool>, snr_db: f64) {
        self.end_s = self.end_s.max(at_s + chips.len() as f64 / radio.transmitter.chip_rate);
        let place = self.waiting.partition_point(|other| other.at_s > at_s);
        self.waiting.insert(place, Planned { at_s, radio, chips, snr_db });
    }
}

impl SampleSource for Scene {
    fn read(&mut self, buffer: &mut [Complex32]) -> usize {
        let tuning = self.air.tuning;
        let until_s = self.air.now_s() + buffer.len() as f64 / tuning.sample_rate;
        while let Some(Planned { at_s, radio, chips, snr_db }) = self.waiting.pop_if(|next| next.at_s < until_s) {
            self.air.send(at_s, radio.modulate(&chips, tuning, &mut self.rng), snr_db);
        }
        for Sharing { neighbour, carrier_hz, next_s, rng } in &mut self.neighbours {
            while *next_s < until_s {
                let turn = neighbour.turn(*carrier_hz - tuning.centre_hz, tuning.sample_rate, rng);
                let length_s = turn.samples.len() as f64 / tuning.sample_rate;
                self.air.send(*next_s, turn.samples, turn.snr_db);
                *next_s += length_s + turn.pause_s;
            }
        }
        self.air.end_at(self.end_s + MARGIN_S);
        self.air.read(buffer)
    }
}
