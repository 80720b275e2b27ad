//! What every source of samples offers.

use jiff::Timestamp;

use crate::radio::{Complex32, Tuning};

/// A file, a pipe, the demo or a dongle. It is opened and read in its source's thread, so it need not be `Send`.
pub(super) trait SampleStream {
    /// What is known before the first sample.
    fn about(&self) -> About;

    /// Waits for what happens next, and puts any samples in the front of `buffer`.
    ///
    /// A live stream recovers in here, and returns [`Chunk::End`] soon after its stop flag is set. An error is final.
    fn read(&mut self, buffer: &mut [Complex32]) -> anyhow::Result<Chunk>;

    /// Whether it has its samples as a dongle gives them, so that [`Self::read_cu8`] may stand in for [`Self::read`].
    fn has_cu8(&self) -> bool {
        false
    }

    fn read_cu8(&mut self, _buffer: &mut [[u8; 2]]) -> anyhow::Result<Chunk> {
        anyhow::bail!("its samples are not cu8")
    }
}

#[derive(Clone, Debug)]
pub(super) struct About {
    pub(super) tuning: Tuning,
    /// A dongle's serial number.
    pub(super) serial: Option<String>,
    /// When a recording began. Without it, samples are timed as they arrive.
    pub(super) start: Option<Timestamp>,
    /// How long a recording is.
    pub(super) length_s: Option<f64>,
}

/// The result of one read.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Chunk {
    /// This many samples are in the buffer.
    Samples(usize),
    /// This many samples are missing here.
    Lost(u64),
    /// The stream is down, for this reason. The next samples end the outage.
    Down(String),
    End,
}

impl Chunk {
    /// For a stream that ends by giving no samples.
    pub(super) fn of(count: usize) -> Self {
        if count == 0 { Self::End } else { Self::Samples(count) }
    }
}
