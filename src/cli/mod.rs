//! The command line: one file per command.
//!
//! A command is a clap `Args` struct and a `run(Args) -> anyhow::Result<()>`. Results go to standard output through
//! `write!`, never `println!`, so that a closed pipe or a full disk comes back as an error; all else goes to `tracing`.

mod beacon;
mod benchmark;
mod compare;
mod config;
mod decode;
mod devices;
mod drop_in;
mod history;
mod keys;
mod listen;
mod log;
mod manual;
mod sample_file;
mod signals;
mod simulate;

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue};
use clap::{CommandFactory, FromArgMatches, Parser};

use crate::net::without_login;
use sample_file::SampleFile;

/// Receive wireless M-Bus utility meters through an RTL-SDR or a CC1101
#[derive(Debug, Parser)]
#[command(name = "wmbus-rx", bin_name = "wmbus-rx", version, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    log: log::Args,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Receive and print telegrams
    Listen(Box<listen::Args>),
    /// Run front ends side by side and compare their packet rates
    Compare(Box<compare::Args>),
    /// Explain frames that are given as hex
    Decode(decode::Args),
    /// Show readings and use over time, from a store
    History(history::Args),
    /// List dongles and FTDI adapters, check the CC1101's wiring, and say what to fix
    Devices,
    /// Write a simulated building of meters as samples
    Simulate(simulate::Args),
    /// Write a BLE beacon as samples
    Beacon(beacon::Args),
    /// Measure sensitivity and CPU time on simulated meters
    Benchmark(benchmark::Args),
    /// Write the man pages and shell completions
    #[command(hide = true)]
    Manual(manual::Args),
}

impl Command {
    fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Listen(args) => listen::run(*args),
            Self::Compare(args) => compare::run(*args),
            Self::Decode(args) => decode::run(args),
            Self::History(args) => history::run(args),
            Self::Beacon(args) => beacon::run(args),
            Self::Benchmark(args) => benchmark::run(args),
            Self::Manual(args) => manual::run(args),
            Self::Devices => devices::run(),
            Self::Simulate(args) => simulate::run(args),
        }
    }
}

/// How a command prints a result that is not a stream of packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum TextFormat {
    /// For people
    #[value(alias = "text")]
    Table,
    /// For programs
    Json,
}

/// Wrong usage that clap cannot see. It ends the program with status 2, where any other error gives 1.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

/// A failure whose causes have already been logged.
#[derive(Debug, thiserror::Error)]
#[error("see the errors above")]
struct Reported;

/// Runs the program on this process's arguments.
pub fn main() -> ExitCode {
    let program = std::env::args_os().next().map(PathBuf::from).unwrap_or_default();
    if program.file_stem().is_some_and(|name| name == drop_in::NAME) {
        log::init(&log::Args::default());
        return exit_code(drop_in::run(drop_in::Args::parse()));
    }
    let cli = parse();
    log::init(cli.as_ref().map_or(&log::Args::default(), |cli| &cli.log));
    exit_code(cli.map_err(Into::into).and_then(|cli| cli.command.run()))
}

/// The command line, together with the configuration file that it may name.
fn parse() -> Result<Cli, Usage> {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    let mut matches = matches_of(&arguments).unwrap_or_else(|error| error.exit());
    if let Some(("listen", given)) = matches.subcommand()
        && let Some(path) = given.get_one::<PathBuf>("config")
    {
        let mut command = Cli::command();
        command.build();
        let listen = command.find_subcommand("listen").expect("it has just been matched");
        let from_file =
            config::arguments(path, listen, given).map_err(|error| Usage(format!("{}: {error:#}", path.display())))?;
        let place = arguments.iter().position(|argument| argument == "listen").map_or(1, |place| place + 1);
        arguments.splice(place..place, from_file);
        let in_file = |error: clap::Error| {
            let text = error.to_string();
            let cause = text.trim_start_matches("error: ").lines().take_while(|line| !line.is_empty());
            Usage(format!("{}: {}", path.display(), Vec::from_iter(cause.map(str::trim)).join(" ")))
        };
        matches = matches_of(&arguments).map_err(in_file)?;
    }
    Cli::from_arg_matches(&matches).map_err(|error| Usage(error.to_string()))
}

/// The error does not repeat a login that stood in the wrong place.
fn matches_of(arguments: &[OsString]) -> Result<clap::ArgMatches, clap::Error> {
    Cli::command().try_get_matches_from(arguments).map_err(|mut error| {
        for kind in [ContextKind::InvalidValue, ContextKind::InvalidArg, ContextKind::InvalidSubcommand] {
            if let Some(ContextValue::String(text)) = error.get(kind) {
                error.insert(kind, ContextValue::String(without_login(text)));
            }
        }
        error
    })
}

fn exit_code(result: anyhow::Result<()>) -> ExitCode {
    let Err(error) = result else { return ExitCode::SUCCESS };
    // Whoever closed our output, `head` for one, has all they want.
    if error.downcast_ref::<io::Error>().is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    if !error.is::<Reported>() {
        tracing::error!("{error:#}");
    }
    ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
}
