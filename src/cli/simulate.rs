//! `simulate`: write a simulated building of meters as samples.

use std::path::PathBuf;

use super::{SampleFile, signals};
use crate::radio::{Complex32, Protocol, SampleSource};
use crate::simulate::Building;
use crate::text::terminal::Status;
use crate::text::units::parse_seconds;

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// A name such as building_868.625M_1600k.cu8, which gives centre, rate and format; or - for standard output
    #[arg(value_name = "FILE")]
    path: PathBuf,
    /// How much signal to write, such as 90s, 15m or 2h
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = parse_seconds)]
    duration: f64,
    /// How many meters the building has; each sends every 5 to 12 seconds
    #[arg(long, value_name = "COUNT", default_value_t = 24, value_parser = clap::value_parser!(u16).range(..=2000))]
    meters: u16,
    /// The same seed gives the same building
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    file: SampleFile,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let stop = signals::stop_on_signal()?;
    let tuning = args.file.tuning(&args.path, Protocol::Wmbus.usual_tuning())?;
    let carrier_hz = crate::wmbus::link::Mode::ALL.map(|mode| mode.carrier_hz());
    if !carrier_hz.iter().any(|&carrier_hz| tuning.covers(carrier_hz, 0.0)) {
        return Err(crate::radio::TuningError::OutOfBand { tuning, channel_hz: carrier_hz[0] }.into());
    }
    let mut writer = args.file.create(&args.path, tuning)?;
    let mut building = Building::with_meters(tuning, args.seed, args.duration, args.meters.into());
    let (mut block, mut written, mut progress) = (vec![Complex32::ZERO; 16_384], 0.0, Status::new());
    while let (false, count @ 1..) = (stop.is_set(), building.read(&mut block)) {
        writer.write(&block[..count])?;
        written += count as f64;
        progress.show_progress(written / (args.duration * tuning.sample_rate));
    }
    writer.finish()
}
