//! SIGINT and SIGTERM.

use std::time::Duration;
use std::{process, thread};

use anyhow::Context;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::worker::stop::Stop;

/// Long enough to deliver what is queued; only an output that nobody reads takes longer.
const PATIENCE: Duration = Duration::from_secs(8);

/// A flag that SIGINT or SIGTERM sets. A second signal ends the process without waiting.
pub(super) fn stop_on_signal() -> anyhow::Result<Stop> {
    let mut signals = Signals::new([SIGINT, SIGTERM]).context("cannot watch for signals")?;
    let stop = Stop::new();
    let flag = stop.clone();
    thread::spawn(move || {
        signals.forever().next();
        flag.set();
        // `timeout` and `sudo` deliver one signal twice, which is no sign of impatience.
        thread::sleep(Duration::from_millis(500));
        signals.pending().for_each(drop);
        thread::spawn(|| {
            thread::sleep(PATIENCE);
            process::exit(0)
        });
        signals.forever().next();
        process::exit(0)
    });
    Ok(stop)
}
