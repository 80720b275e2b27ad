//! Where receptions go.

pub(crate) mod csv;
mod doubts;
mod explain;
pub(crate) mod list;
mod mqtt;
pub(crate) mod network;
mod outbox;
mod pcap;
mod post;
mod rtlwmbus;
mod store;
mod table;

use std::io::{self, IsTerminal};

pub(crate) use doubts::Doubts;
pub(crate) use explain::explain;
pub(crate) use list::List;
pub(crate) use pcap::Pcap;

use crate::packet::entry::Entry;
use crate::packet::json;
use crate::source::{Event, Spec};
use crate::text::terminal;

/// A destination of `listen`. All are called in turn from one thread, so one that uses the network must queue.
pub(crate) trait Output {
    /// Takes one packet. An error ends the program.
    fn write(&mut self, entry: &Entry<'_>) -> anyhow::Result<()>;

    /// Sees every event of every source, before `write` does: outages, losses and failed bursts too.
    fn observe(&mut self, _source: &Spec, _event: &Event) {}

    /// Delivers what is still queued, within a few seconds.
    fn finish(&mut self) -> anyhow::Result<()> {
        Ok(())
    }
}

/// What goes to standard output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// One row per packet, for people
    Table,
    /// One JSON object per packet and line
    Json,
    /// One row per value, for spreadsheets
    Csv,
    /// The lines of rtl_wmbus, which wmbusmeters reads
    Rtlwmbus,
    /// Nothing, for a service that stores or publishes
    None,
}

impl Format {
    /// A table for people, and JSON for programs.
    pub(crate) fn usual() -> Self {
        if io::stdout().is_terminal() { Self::Table } else { Self::Json }
    }

    pub(crate) fn output(self) -> Box<dyn Output> {
        let heading = match self {
            Self::Table => Some(table::heading()),
            Self::Csv => Some(csv::heading()),
            Self::Json | Self::Rtlwmbus | Self::None => None,
        };
        Box::new(Printer { heading, lines: self.lines() })
    }

    /// What makes the lines for one packet.
    pub(crate) fn lines(self) -> fn(&Entry<'_>) -> String {
        match self {
            Self::Table => table::row,
            Self::Json => |entry| json::line(entry) + "\n",
            Self::Csv => csv::rows,
            Self::Rtlwmbus => rtlwmbus::line,
            Self::None => |_| String::new(),
        }
    }
}

struct Printer {
    /// Printed before the first packet.
    heading: Option<String>,
    lines: fn(&Entry<'_>) -> String,
}

impl Output for Printer {
    fn write(&mut self, entry: &Entry<'_>) -> anyhow::Result<()> {
        terminal::print(&(self.heading.take().unwrap_or_default() + &(self.lines)(entry)))
    }
}
