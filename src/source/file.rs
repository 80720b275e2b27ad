//! Samples from a file, a pipe or the simulated building.

use std::io::{self, IsTerminal};
use std::path::Path;

use anyhow::{Context, ensure};
use jiff::Timestamp;

use super::Args;
use super::clock::shifted;
use super::stream::{About, Chunk, SampleStream};
use crate::radio::{self, Complex32, Protocol, SampleSource, Tuning};
use crate::recording::{Metadata, Reader};
use crate::simulate::Building;
use crate::wmbus::link::Mode;

/// How long the demo runs unless `--duration` says otherwise.
const DEMO_S: f64 = 60.0;

pub(super) struct Recording {
    reader: Reader,
    about: About,
}

impl Recording {
    pub(super) fn open(path: &Path, args: &Args) -> anyhow::Result<Self> {
        Self::new(Reader::open(path, args.sample_format)?, args)
    }

    pub(super) fn stdin(args: &Args) -> anyhow::Result<Self> {
        ensure!(!io::stdin().is_terminal(), "standard input is a terminal: pipe samples in, or name a file");
        Self::new(Reader::from_pipe(io::stdin(), args.sample_format)?, args)
    }

    fn new(reader: Reader, args: &Args) -> anyhow::Result<Self> {
        let known = Metadata { sample_rate: args.rate, centre_hz: args.freq, start: None }.or(reader.metadata);
        known.centre_hz.map_or(Ok(()), radio::refuse_mode_n)?;
        let sample_rate = known
            .sample_rate
            .context("its sample rate is unknown: give it with --rate, or in a name such as x_868.95M_1600k.cu8")?;
        let centre_hz = known.centre_hz.unwrap_or_else(|| {
            let centre_hz = match args.protocol {
                None | Some(Protocol::Wmbus) => {
                    radio::carrier_of(*args.modes().first().unwrap_or(&Mode::T), args.carrier)
                }
                Some(other) => other.usual_tuning().centre_hz,
            };
            tracing::info!("the centre frequency is taken to be {} MHz; --freq sets another", centre_hz / 1e6);
            centre_hz
        });
        let tuning = Tuning { sample_rate, centre_hz }.checked()?;
        let length_s = reader.len.map(|len| len as f64 / sample_rate);
        // A file was last written when its recording ended.
        let start = known.start.or(reader.modified.zip(length_s).map(|(end, length_s)| shifted(end, -length_s)));
        Ok(Self { reader, about: About { tuning, serial: None, start, length_s } })
    }
}

impl SampleStream for Recording {
    fn about(&self) -> About {
        self.about.clone()
    }

    fn read(&mut self, buffer: &mut [Complex32]) -> anyhow::Result<Chunk> {
        Ok(Chunk::of(self.reader.read(buffer).context("cannot read it")?))
    }

    fn has_cu8(&self) -> bool {
        self.reader.is_cu8()
    }

    fn read_cu8(&mut self, buffer: &mut [[u8; 2]]) -> anyhow::Result<Chunk> {
        Ok(Chunk::of(self.reader.read_raw(buffer).context("cannot read it")?))
    }
}

pub(super) struct Demo {
    building: Building,
    about: About,
}

impl Demo {
    pub(super) fn new(args: &Args) -> anyhow::Result<Self> {
        let (tuning, length_s) = (args.tuning()?, args.duration.unwrap_or(DEMO_S));
        let about = About { tuning, serial: None, start: Some(Timestamp::now()), length_s: Some(length_s) };
        Ok(Self { building: Building::on_carrier(tuning, 1, length_s, args.carrier), about })
    }
}

impl SampleStream for Demo {
    fn about(&self) -> About {
        self.about.clone()
    }

    fn read(&mut self, buffer: &mut [Complex32]) -> anyhow::Result<Chunk> {
        Ok(Chunk::of(self.building.read(buffer)))
    }
}
