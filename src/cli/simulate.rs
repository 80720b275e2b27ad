//! `simulate`: write a simulated building of meters as samples.

use std::path::PathBuf;

use super::{SampleFile, signals};
use crate::radio::{self, Complex32, SampleSource, Tuning, TuningError};
use crate::simulate::{Building, USUAL_METERS};
use crate::text::terminal::Status;
use crate::text::units::{parse_hz, parse_seconds};
use crate::wmbus::link::Mode;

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
    #[arg(long, value_name = "COUNT", default_value_t = USUAL_METERS, value_parser = clap::value_parser!(u16).range(..=2000))]
    meters: u16,
    /// The carrier of modes T and C, such as 434.475M; the centre follows it unless given [default: 868.95M]
    #[arg(long, value_name = "HZ", value_parser = parse_hz)]
    carrier: Option<f64>,
    /// The same seed gives the same building
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    file: SampleFile,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let stop = signals::stop_on_signal()?;
    let tuning = tuning(&args)?;
    let mut writer = args.file.create(&args.path, tuning)?;
    let mut building = Building::with_meters(tuning, args.seed, args.duration, args.carrier, args.meters.into());
    let (mut block, mut written, mut progress) = (vec![Complex32::ZERO; 16_384], 0.0, Status::new());
    while let (false, count @ 1..) = (stop.is_set(), building.read(&mut block)) {
        writer.write(&block[..count])?;
        written += count as f64;
        progress.show_progress(written / (args.duration * tuning.sample_rate));
    }
    writer.finish()
}

/// Unless it is given, the centre lies beside the carrier, as near as the rate demands.
fn tuning(args: &Args) -> Result<Tuning, TuningError> {
    let channel_hz = radio::carrier_of(Mode::T, args.carrier);
    let sample_rate = args.file.tuning(&args.path, Tuning::beside(channel_hz, None))?.sample_rate;
    let tuning = args.file.tuning(&args.path, Tuning::beside(channel_hz, Some(sample_rate)))?;
    radio::refuse_mode_n(args.carrier.unwrap_or(tuning.centre_hz))?;
    let has_channel = Mode::ALL.into_iter().any(|mode| tuning.covers(radio::carrier_of(mode, args.carrier), 0.0));
    if has_channel { Ok(tuning) } else { Err(TuningError::OutOfBand { tuning, channel_hz }) }
}
