//! Clock recovery: keeps the sampling instants in the middle of the chips.
//!
//! Halfway between two unlike chips the level should cross zero. What is found there instead is the timing error
//! (Gardner, 1986), and a second-order loop corrects both time and rate from it.

use crate::waveform::Grid;

/// The loop starts as if it had seen this many edges, those of the sync search, and narrows as it sees more.
const FIRST_EDGES: f32 = 8.0;
/// It narrows no further, so that it can follow a meter whose rate wanders.
const MOST_EDGES: f32 = 40.0;
/// Noise must not pull the period further from the sync word's than this share.
const PULL_RANGE: f32 = 0.06;

pub(super) struct Clock {
    /// The middle of the last chip.
    time: f64,
    period: f32,
    first_period: f32,
    last_level: f32,
    edges: f32,
}

impl Clock {
    pub fn new(sync: Grid) -> Self {
        Self { time: sync.time, period: sync.period, first_period: sync.period, last_level: 0.0, edges: FIRST_EDGES }
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    pub fn period(&self) -> f32 {
        self.period
    }

    /// When the next chip starts, and when it is half over.
    pub fn next_times(&self) -> [f64; 2] {
        [0.5, 1.0].map(|chips| self.time + f64::from(chips * self.period))
    }

    /// Moves on by one chip, given the levels at [`Self::next_times`] scaled to ±1.
    pub fn step(&mut self, edge: f32, middle: f32) {
        self.time += f64::from(self.period);
        if self.last_level * middle < 0.0 {
            let late = (edge * middle.signum() / 2.0).clamp(-0.5, 0.5) * self.period;
            // The gains with which a straight line is fitted to that many edges, about two chips apart.
            self.edges = MOST_EDGES.min(self.edges + 1.0);
            self.time -= f64::from(late * 4.0 / (self.edges + 2.0));
            let period = self.period - late * 3.0 / (self.edges * (self.edges + 1.0));
            self.period = period.clamp(self.first_period * (1.0 - PULL_RANGE), self.first_period * (1.0 + PULL_RANGE));
        }
        self.last_level = middle;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_pulls_in_on_a_wrong_time_and_rate() {
        // Alternating chips of 4.1 samples, with their middles at multiples of that.
        let level = |time: f64| (std::f64::consts::PI * time / 4.1).cos() as f32;
        let mut clock = Clock::new(Grid { time: 0.8, period: 4.0, carrier: 0.0, deviation: 1.0 });
        for _ in 0..200 {
            let [edge, middle] = clock.next_times().map(level);
            clock.step(edge, middle);
        }
        assert!((clock.time() - 820.0).abs() < 0.05 && (clock.period() - 4.1).abs() < 0.005);
    }
}
