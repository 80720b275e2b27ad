//! Telling systemd that nothing hangs, so that it restarts the service when something does.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use sd_notify::NotifyState;

/// So many looks in each of systemd's periods leave most of it to a thread that is slow, and does not hang.
const LOOKS_PER_PERIOD: u32 = 10;

/// A thread's sign of life. Clones share it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pulse(Arc<AtomicBool>);

impl Pulse {
    pub(crate) fn beat(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Does nothing unless systemd asks for it. Dropping it says that the program is ending.
pub(crate) struct Watchdog {
    /// The time between two looks, and when the next is due.
    looks: Option<(Duration, Instant)>,
    pulses: Vec<Pulse>,
}

impl Watchdog {
    /// Says that the program has started.
    pub(crate) fn start() -> Self {
        notify(NotifyState::Ready);
        let looks = sd_notify::watchdog_enabled().map(|period| (period / LOOKS_PER_PERIOD, Instant::now()));
        Self { looks, pulses: Vec::new() }
    }

    /// From now on `pulse` has to beat, for as long as another thread has it.
    pub(crate) fn watch(&mut self, pulse: Pulse) {
        self.pulses.push(pulse);
    }

    /// Vouches for the calling thread, and for the others if each has shown life. Returns when to call again.
    pub(crate) fn look(&mut self) -> Option<Instant> {
        let (interval, due) = self.looks.as_mut()?;
        if Instant::now() >= *due {
            *due = Instant::now() + *interval;
            self.pulses.retain(|pulse| Arc::strong_count(&pulse.0) > 1);
            if self.pulses.iter().all(|pulse| pulse.0.load(Ordering::Relaxed)) {
                self.pulses.iter().for_each(|pulse| pulse.0.store(false, Ordering::Relaxed));
                notify(NotifyState::Watchdog);
            }
        }
        Some(*due)
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        notify(NotifyState::Stopping);
    }
}

fn notify(state: NotifyState<'_>) {
    if let Err(error) = sd_notify::notify(&[state]) {
        tracing::debug!("cannot notify systemd: {error}");
    }
}
