//! Samples that could come at any speed, slowed down to that of the air.

use std::time::{Duration, Instant};

use super::stream::{About, Chunk, SampleStream};
use crate::radio::Complex32;
use crate::worker::stop::Stop;

/// How far it may run ahead before it sleeps, so that it does not sleep for every block.
const LEAD: Duration = Duration::from_millis(50);

pub(super) struct Paced<S> {
    stream: S,
    stop: Stop,
    started: Instant,
    sample_rate: f64,
    given: u64,
}

impl<S: SampleStream> Paced<S> {
    pub(super) fn new(stream: S, stop: Stop) -> Self {
        Self { sample_rate: stream.about().tuning.sample_rate, stream, stop, started: Instant::now(), given: 0 }
    }
}

impl<S: SampleStream> SampleStream for Paced<S> {
    /// Like a dongle's, its samples are timed as they arrive.
    fn about(&self) -> About {
        About { start: None, length_s: None, ..self.stream.about() }
    }

    fn read(&mut self, buffer: &mut [Complex32]) -> anyhow::Result<Chunk> {
        let due = Duration::from_secs_f64(self.given as f64 / self.sample_rate);
        let ahead = due.saturating_sub(self.started.elapsed());
        if ahead > LEAD && self.stop.wait(ahead) {
            return Ok(Chunk::End);
        }
        let chunk = self.stream.read(buffer)?;
        if let Chunk::Samples(count) = chunk {
            self.given += count as u64;
        }
        Ok(chunk)
    }
}
