//! The options that sources share.

use crate::units::{parse_hz, parse_seconds};

/// What `listen` and `compare` tell every source.
#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Sources")]
pub(crate) struct Args {
    /// Samples per second, such as 1600k or 1.6M; overrides what a file says
    #[arg(long, value_name = "RATE", value_parser = parse_hz)]
    pub(crate) rate: Option<f64>,
    /// Centre frequency, such as 868.95M; overrides what a file says
    #[arg(long, value_name = "HZ", value_parser = parse_hz)]
    pub(crate) freq: Option<f64>,
    /// Exchange I and Q, for recordings whose spectrum is mirrored
    #[arg(long)]
    pub(crate) swap_iq: bool,
    /// Stop after this much signal, such as 90s, 15m or 2h
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    pub(crate) duration: Option<f64>,
    /// Take only frames whose CRCs pass as received
    #[arg(long)]
    pub(crate) no_repair: bool,

    /// Set by `compare`: a source that relays several gateways must keep each one's copy of a telegram.
    #[arg(skip)]
    pub(crate) comparing: bool,
}
