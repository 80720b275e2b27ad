//! The options for a CC1101.

use wmbus_hw::cc1101::Settings;

use crate::text::units::parse_hz;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(skip)]
#[command(next_help_heading = "CC1101")]
pub(crate) struct Args {
    /// Tune this far above the carrier, such as -35k: the offset that it reports for most meters
    #[arg(long = "cc1101-offset", value_name = "HZ", value_parser = parse_offset, allow_hyphen_values = true)]
    offset_hz: Option<f64>,
    /// The module's crystal, 26M or 27M [default: 26M]
    #[arg(long = "cc1101-crystal", value_name = "HZ", value_parser = parse_crystal)]
    crystal_hz: Option<f64>,
    /// The channel filter, from 58k to 812k [default: 325k]
    #[arg(long = "cc1101-bandwidth", value_name = "HZ", value_parser = parse_bandwidth)]
    bandwidth_hz: Option<f64>,
    /// From 0 to 7: take a sync word only after four times as many chips of preamble [default: 0]
    #[arg(long = "cc1101-preamble-quality", value_name = "N", value_parser = clap::value_parser!(u8).range(..=7))]
    preamble_quality: Option<u8>,
    /// From -7 to 7 dB, or off: take a sync word only above this level [default: -7]
    #[arg(long = "cc1101-carrier-sense", value_name = "DB", value_parser = parse_level, allow_negative_numbers = true)]
    carrier_sense: Option<Level>,
}

#[derive(Clone, Copy, Debug)]
struct Level(Option<i8>);

impl Args {
    pub(crate) fn settings(&self) -> Settings {
        let usual = Settings::default();
        Settings {
            crystal_hz: self.crystal_hz.unwrap_or(usual.crystal_hz),
            offset_hz: self.offset_hz.unwrap_or(usual.offset_hz),
            bandwidth_hz: self.bandwidth_hz.unwrap_or(usual.bandwidth_hz),
            preamble_quality: self.preamble_quality.unwrap_or(usual.preamble_quality),
            carrier_sense_db: self.carrier_sense.map_or(usual.carrier_sense_db, |level| level.0),
        }
    }
}

fn parse_offset(text: &str) -> Result<f64, String> {
    let (sign, size) = text.strip_prefix('-').map_or((1.0, text), |size| (-1.0, size));
    let size_hz = if size == "0" { 0.0 } else { parse_hz(size)? };
    if size_hz <= 1e6 { Ok(sign * size_hz) } else { Err("an offset lies within 1M, as in -35k".into()) }
}

fn parse_crystal(text: &str) -> Result<f64, String> {
    let hz = parse_hz(text).map(|hz| if hz < 100.0 { hz * 1e6 } else { hz })?;
    if (25.9e6..=27.1e6).contains(&hz) { Ok(hz) } else { Err("a CC1101 runs on 26M or 27M".into()) }
}

fn parse_bandwidth(text: &str) -> Result<f64, String> {
    Some(parse_hz(text)?)
        .filter(|hz| (58e3..=844e3).contains(hz))
        .ok_or_else(|| "its filters run from 58k to 812k".into())
}

fn parse_level(text: &str) -> Result<Level, &'static str> {
    match text.parse() {
        _ if text.eq_ignore_ascii_case("off") => Ok(Level(None)),
        Ok(level @ -7..=7) => Ok(Level(Some(level))),
        _ => Err("write a whole number from -7 to 7, or off"),
    }
}
