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
            if have_all_beaten(&mut self.pulses) {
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

/// Whether each thread that is left has shown life since the last time that all had.
fn have_all_beaten(pulses: &mut Vec<Pulse>) -> bool {
    pulses.retain(|pulse| Arc::strong_count(&pulse.0) > 1);
    let all = pulses.iter().all(|pulse| pulse.0.load(Ordering::Relaxed));
    if all {
        pulses.iter().for_each(|pulse| pulse.0.store(false, Ordering::Relaxed));
    }
    all
}

fn notify(state: NotifyState<'_>) {
    if let Err(error) = sd_notify::notify(&[state]) {
        tracing::debug!("cannot notify systemd: {error}");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_thread_that_hangs_starves_the_watchdog_and_one_that_has_ended_does_not() {
        let (lively, hanging) = (Pulse::default(), Pulse::default());
        let mut pulses = vec![lively.clone(), hanging.clone()];
        hanging.beat();
        for is_fed in [true, false, false] {
            lively.beat();
            assert_eq!(have_all_beaten(&mut pulses), is_fed);
        }
        drop(hanging);
        assert!(have_all_beaten(&mut pulses));
    }
}
