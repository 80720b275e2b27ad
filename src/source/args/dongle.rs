//! The options for a dongle.

use wmbus_hw::dongle::Settings;

use crate::radio::Tuning;

#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Dongle")]
pub(crate) struct Args {
    /// The tuner's gain in dB, or auto. A fixed gain suits short bursts
    #[arg(long, value_name = "DB", default_value = "40", value_parser = parse_gain, allow_negative_numbers = true)]
    gain: Gain,
    /// The error of the dongle's crystal, in parts per million [default: 0, or what rtl_tcp was started with]
    #[arg(long, value_parser = parse_ppm, allow_negative_numbers = true)]
    ppm: Option<f64>,
    /// Power an amplifier through the antenna socket
    #[arg(long)]
    bias_tee: bool,
}

#[derive(Clone, Copy, Debug)]
struct Gain(Option<f32>);

fn parse_gain(text: &str) -> Result<Gain, &'static str> {
    let text = text.to_ascii_lowercase().replace(',', ".");
    match text.trim_end_matches("db").trim().parse() {
        _ if text == "auto" => Ok(Gain(None)),
        Ok(gain_db @ -10.0..=60.0) => Ok(Gain(Some(gain_db))),
        _ => Err("write decibels such as 40.2, not tenths; or auto"),
    }
}

fn parse_ppm(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|ppm: &f64| ppm.abs() <= 480.0).ok_or("write a number from -480 to 480")
}

impl Default for Args {
    fn default() -> Self {
        Self { gain: Gain(Some(40.0)), ppm: None, bias_tee: false }
    }
}

impl Args {
    pub(crate) fn has_ppm(&self) -> bool {
        self.ppm.is_some()
    }

    pub(crate) fn settings(&self, tuning: Tuning) -> Settings {
        Settings {
            sample_rate: tuning.sample_rate.round() as u32,
            centre_hz: tuning.centre_hz.round() as u32,
            gain_db: self.gain.0,
            ppm: self.ppm.unwrap_or(0.0).round() as i32,
            bias_tee: self.bias_tee,
        }
    }
}
