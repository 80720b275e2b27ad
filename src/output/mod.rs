//! Where receptions go.

pub(crate) mod json;

use std::io::{self, Write};

use anyhow::Context;

use crate::packet::Message;
use crate::source::{Event, Reception};
use crate::terminal;

/// A packet that passed its checks, with all that is known of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry<'a> {
    pub(crate) reception: &'a Reception,
    /// The content of the reception's burst.
    pub(crate) message: &'a Message,
}

/// A destination of `listen`. All are called in turn from one thread, so one that uses the network must queue.
pub(crate) trait Output {
    /// Takes one packet. An error ends the program.
    fn write(&mut self, entry: &Entry<'_>) -> anyhow::Result<()>;

    /// Sees every event of the source with this name, before `write` does: outages, losses and failed bursts too.
    fn observe(&mut self, _source: &str, _event: &Event) {}

    /// Delivers what is still queued, within a few seconds.
    fn finish(&mut self) -> anyhow::Result<()> {
        Ok(())
    }
}

/// Writes `text` to standard output at once and in one piece.
pub(crate) fn print(text: &str) -> anyhow::Result<()> {
    let mut stdout = io::stdout().lock();
    terminal::above(|| stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()))
        .context("cannot write to standard output")
}
