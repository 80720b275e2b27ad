//! The options of commands that write samples.

use std::path::Path;

use crate::radio::{Tuning, TuningError};
use crate::recording::{Format, Metadata, Writer};
use crate::text::units::parse_hz;

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct SampleFile {
    /// Samples per second; overrides the file's name
    #[arg(long, value_name = "RATE", value_parser = parse_hz)]
    rate: Option<f64>,
    /// Centre frequency; overrides the file's name
    #[arg(long, value_name = "HZ", value_parser = parse_hz)]
    freq: Option<f64>,
    /// How to store the samples; overrides the file's extension [default for a pipe: cu8]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    sample_format: Option<Format>,
}

impl SampleFile {
    /// From the options, or else the name, or else `usual`.
    pub(super) fn tuning(&self, path: &Path, usual: Tuning) -> Result<Tuning, TuningError> {
        let named = Metadata::of_name(path);
        let sample_rate = self.rate.or(named.sample_rate).unwrap_or(usual.sample_rate);
        Tuning { sample_rate, centre_hz: self.freq.or(named.centre_hz).unwrap_or(usual.centre_hz) }.checked()
    }

    pub(super) fn create(&self, path: &Path, tuning: Tuning) -> anyhow::Result<Writer> {
        let (writer, named) = (Writer::create(path, self.sample_format, tuning)?, Metadata::of_name(path));
        let name_tells = named.sample_rate == Some(tuning.sample_rate) && named.centre_hz == Some(tuning.centre_hz);
        if !name_tells && !writer.has_header() && path != Path::new("-") {
            let (rate, freq) = (tuning.sample_rate / 1e3, tuning.centre_hz / 1e6);
            tracing::info!("the file's name does not say so, so read it with --rate {rate}k --freq {freq}M");
        }
        Ok(writer)
    }
}
