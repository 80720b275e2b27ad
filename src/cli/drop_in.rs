//! Standing in for rtl_wmbus, when called through a link of that name.
//!
//! wmbusmeters probes it: with no input it must end quietly, and `-h` must mention `-f exit`.

use std::io::{self, Write};
use std::time::Duration;
use std::{process, thread};

use clap::{ArgAction, Parser};
use crossbeam_channel::RecvTimeoutError;

use super::{Usage, listen};
use crate::output::Format;
use crate::radio::Protocol;
use crate::source::{self, Event};
use crate::wmbus::link::Mode;

pub(super) const NAME: &str = "rtl_wmbus";
/// Two seconds, and the quarter of a second between two reports of progress.
const STALL: Duration = Duration::from_millis(2_250);
/// wmbusmeters restarts its pipeline when it reads this.
const STALLED: &str = "rtl_wmbus: exiting since incoming data stopped flowing!\n";

const HELP: &str = "\
wmbus-rx, standing in for rtl_wmbus. Reads cu8 samples on standard input, and prints one line per telegram.

  -d N     take N times 800 kS/s [default: 2]
  -s       take the samples to be centred on 868.625 MHz; without it, the wanted channel is at the centre
  -p T|S   turn off modes T and C, or mode S
  -f exit with status 1 when the samples stop for two seconds
  -o, -a, -r N, -t N, -v   accepted and ignored: this receiver needs no tuning
  -V, -h   print the version, or this text
";

#[derive(Debug, Parser)]
#[command(name = NAME, version, override_help = HELP, args_override_self = true)]
pub(super) struct Args {
    #[arg(short = 'd', default_value_t = 2)]
    decimation: u8,
    #[arg(short = 's')]
    shifted: bool,
    #[arg(short = 'p', value_parser = ["T", "S"], ignore_case = true)]
    off: Vec<String>,
    #[arg(short = 'f')]
    exit_on_stall: bool,
    #[arg(short = 'o', short_aliases = ['a', 'v'], action = ArgAction::Count)]
    _switches: u8,
    #[arg(short = 'r', short_alias = 't')]
    _settings: Vec<String>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let is_off = |mode: &Mode| args.off.iter().any(|off| off.eq_ignore_ascii_case("S") == (*mode == Mode::S));
    let modes: Vec<Mode> = Mode::ALL.into_iter().filter(|mode| !is_off(mode)).collect();
    if modes.is_empty() {
        return Err(Usage("-p has turned off every mode".into()).into());
    }
    let source = source::Args {
        rate: Some(800e3 * f64::from(args.decimation)),
        freq: Some(Protocol::Wmbus.usual_tuning().centre_hz),
        all_at_centre: !args.shifted,
        may_be_empty: true,
        modes,
        ..Default::default()
    };
    let sources = vec!["-".parse().map_err(Usage)?];
    let (alive, signs_of_life) = crossbeam_channel::bounded(1);
    if args.exit_on_stall {
        thread::spawn(move || {
            let end = std::iter::repeat_with(|| signs_of_life.recv_timeout(STALL)).find_map(Result::err);
            if end == Some(RecvTimeoutError::Timeout) {
                let _ = io::stderr().write_all(STALLED.as_bytes());
                process::exit(1);
            }
        });
    }
    let listen = listen::Args { sources, format: Some(Format::Rtlwmbus), source, ..Default::default() };
    listen::run_watched(listen, &mut |_: &Event| {
        let _ = alive.try_send(());
    })
}
