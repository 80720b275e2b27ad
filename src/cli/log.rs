//! Messages for the user: one line each, on standard error.

use std::collections::HashMap;
use std::fmt::{self, Write as _};
use std::io::{self, Write as _};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use tracing::callsite::Identifier;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Metadata, field::Field, span};

use crate::text::terminal;

/// The crate that drives dongles. Some faults, such as a failed transfer, it only logs.
const DRIVER: &str = "rs_rtl";
/// The driver warns of each transfer and each attempt, so without `-v` a warning is repeated only after this long.
const DRIVER_REPEAT: Duration = Duration::from_secs(600);

#[derive(Debug, Default, clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// Say more on standard error
    #[arg(short, long, global = true, display_order = 900)]
    verbose: bool,
    /// Say nothing but errors on standard error
    #[arg(short, long, global = true, display_order = 900, conflicts_with = "verbose")]
    quiet: bool,
}

/// Sends the `tracing` events of this project and of the dongle's driver to standard error.
pub(super) fn init(args: &Args) {
    let most = match args {
        Args { quiet: true, .. } => Level::ERROR,
        Args { verbose: true, .. } => Level::DEBUG,
        _ => Level::INFO,
    };
    // A program that embeds this one may have its own subscriber, which then stays.
    let _ = tracing::subscriber::set_global_default(Lines { most, driver_said: Mutex::default() });
}

struct Lines {
    most: Level,
    driver_said: Mutex<HashMap<Identifier, Instant>>,
}

impl Lines {
    fn is_repeat(&self, metadata: &Metadata<'_>) -> bool {
        let Ok(mut said) = self.driver_said.lock() else { return false };
        let is_repeat = said.get(&metadata.callsite()).is_some_and(|at| at.elapsed() < DRIVER_REPEAT);
        if !is_repeat {
            said.insert(metadata.callsite(), Instant::now());
        }
        is_repeat
    }
}

impl tracing::Subscriber for Lines {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        let is_wanted = match metadata.target() {
            target if target.starts_with(DRIVER) => *metadata.level() <= Level::WARN || self.most == Level::DEBUG,
            // Other crates' events stay out: they may quote a password, and ours already say what failed.
            target => target.starts_with("wmbus_"),
        };
        metadata.is_event() && *metadata.level() <= self.most && is_wanted
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        Some(self.most.into())
    }

    fn event(&self, event: &Event<'_>) {
        let mut text = String::from(match *event.metadata().level() {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            Level::INFO => "info: ",
            _ => "debug: ",
        });
        if event.metadata().target().starts_with(DRIVER) {
            if self.most < Level::DEBUG && self.is_repeat(event.metadata()) {
                return;
            }
            text += "dongle driver: ";
        }
        event.record(&mut |field: &Field, value: &dyn fmt::Debug| {
            let _ = match field.name() {
                "message" => write!(text, "{value:?}"),
                name => write!(text, " {name}={value:?}"),
            };
        });
        // One write, so that the line stays whole where it shares a pipe with the results.
        let line = terminal::printable(&text) + "\n";
        let _ = terminal::above(|| io::stderr().write_all(line.as_bytes()));
    }

    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        span::Id::from_u64(1)
    }

    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}
    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}
    fn enter(&self, _: &span::Id) {}
    fn exit(&self, _: &span::Id) {}
}
