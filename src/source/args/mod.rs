//! The options that sources share.

mod cc1101;
mod dongle;

use std::path::PathBuf;

use crate::net::Access;
use crate::radio::{self, Demodulator, Protocol, Tuning, TuningError};
use crate::recording::Format;
use crate::text::units::{parse_hz, parse_seconds};
use crate::wmbus::link::Mode;

/// What `listen` and `compare` tell every source.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Sources")]
pub(crate) struct Args {
    /// Samples per second, such as 1600k or 1.6M; overrides what a file says
    #[arg(long, value_name = "RATE", value_parser = parse_hz)]
    pub(crate) rate: Option<f64>,
    /// Centre frequency, such as 868.95M; overrides what a file says [default for a dongle: 868.625M]
    #[arg(long, value_name = "HZ", value_parser = parse_hz)]
    pub(crate) freq: Option<f64>,
    /// The frequency of modes T and C, such as 434.475M; the centre follows it unless given [default: 868.95M]
    #[arg(long, value_name = "HZ", value_parser = parse_hz)]
    pub(crate) carrier: Option<f64>,
    /// How the samples of a pipe are stored; overrides a file's extension [default: cu8]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    pub(crate) sample_format: Option<Format>,
    /// Exchange I and Q, for recordings whose spectrum is mirrored
    #[arg(long)]
    pub(crate) swap_iq: bool,
    /// Stop after this much signal, such as 90s, 15m or 2h
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    pub(crate) duration: Option<f64>,
    /// What to listen for [default: by the centre frequency]
    #[arg(long, ignore_case = true)]
    pub(crate) protocol: Option<Protocol>,
    /// Hear only these wireless M-Bus modes, such as T,C [default: T,C,S]
    #[arg(long, value_name = "MODES", value_delimiter = ',', value_parser = parse_mode)]
    pub(crate) modes: Vec<Mode>,
    /// Which demodulator to use for wireless M-Bus
    #[arg(long, default_value = "auto", ignore_case = true)]
    pub(crate) demod: Demod,
    /// Take only frames whose CRCs pass as received
    #[arg(long)]
    pub(crate) no_repair: bool,
    /// Save the samples of each burst that fails its CRC in FOLDER, for a bug report
    #[arg(long, value_name = "FOLDER")]
    pub(crate) save_failed: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) dongle: dongle::Args,
    #[command(flatten)]
    pub(crate) cc1101: cc1101::Args,
    #[command(flatten)]
    pub(crate) access: Access,
    /// Have the broker keep what an mqtt:// source misses while this program is not running, under this name
    #[arg(long, value_name = "NAME", help_heading = "Network")]
    pub(crate) mqtt_session: Option<String>,

    /// Set by `compare`: a source that relays several gateways must keep each one's copy of a telegram.
    #[arg(skip)]
    pub(crate) comparing: bool,
    /// Set for the live page: the demo runs at the speed of the air, and goes on.
    #[arg(skip)]
    pub(crate) real_time: bool,
    /// Set by the stand-in for rtl_wmbus.
    #[arg(skip)]
    pub(crate) all_at_centre: bool,
    /// Set by it too, since wmbusmeters probes it with an empty input and expects no word.
    #[arg(skip)]
    pub(crate) may_be_empty: bool,
}

#[derive(Clone, Copy, Debug, Default, clap::ValueEnum)]
pub(crate) enum Demod {
    /// Both, which hears the most
    #[default]
    Auto,
    /// The textbook one
    Discriminator,
    /// The sensitive one
    Coherent,
}

pub(crate) fn parse_mode(text: &str) -> Result<Mode, String> {
    Mode::named(text.trim().trim_end_matches(['1', '2'])).ok_or_else(|| "the modes are T, C and S".into())
}

impl Args {
    pub(super) fn modes(&self) -> &[Mode] {
        if self.modes.is_empty() { &Mode::ALL } else { &self.modes }
    }

    /// Where to tune a source that can be tuned.
    pub(super) fn tuning(&self) -> Result<Tuning, TuningError> {
        let usual = match (self.radio_options(None).protocol_at(self.freq), self.carrier) {
            (Protocol::Wmbus, Some(carrier_hz)) => Tuning::beside(carrier_hz, self.rate),
            (protocol, _) => protocol.usual_tuning(),
        };
        let (sample_rate, centre_hz) = (self.rate.unwrap_or(usual.sample_rate), self.freq.unwrap_or(usual.centre_hz));
        Tuning { sample_rate, centre_hz }.checked()
    }

    /// A source's own `demodulator` wins over `--demod`.
    pub(super) fn radio_options(&self, demodulator: Option<Demodulator>) -> radio::Options {
        radio::Options {
            protocol: self.protocol,
            modes: self.modes().to_vec(),
            demodulator: demodulator.unwrap_or(match self.demod {
                Demod::Auto => Demodulator::Auto,
                Demod::Discriminator => Demodulator::Discriminator,
                Demod::Coherent => Demodulator::Coherent,
            }),
            repair: !self.no_repair,
            all_at_centre: self.all_at_centre,
            carrier_hz: self.carrier,
        }
    }
}
