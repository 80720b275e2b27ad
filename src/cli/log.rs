//! Messages for the user: one line each, on standard error.

use std::fmt::{self, Write as _};
use std::io::{self, Write as _};

use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Metadata, field::Field, span};

use crate::text::terminal;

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

/// Sends this project's `tracing` events to standard error.
pub(super) fn init(args: &Args) {
    let most = match args {
        Args { quiet: true, .. } => Level::ERROR,
        Args { verbose: true, .. } => Level::DEBUG,
        _ => Level::INFO,
    };
    // A program that embeds this one may have its own subscriber, which then stays.
    let _ = tracing::subscriber::set_global_default(Lines { most });
}

struct Lines {
    most: Level,
}

impl tracing::Subscriber for Lines {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        // Other crates' events stay out: they may quote a password, and ours already say what failed.
        metadata.is_event() && *metadata.level() <= self.most && metadata.target().starts_with("wmbus_")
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
