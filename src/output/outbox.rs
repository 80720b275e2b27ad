//! Messages on their way to a server: delivered in order after an outage, and bounded while it lasts.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::worker::stop::Stop;

/// About 50,000 telegrams, which is half a day in a large building.
const MAX_BYTES: usize = 32 << 20;
/// While the server is up, a recording waits for it rather than run further ahead than this.
const LEAD_BYTES: usize = 1 << 20;
/// How long it waits like that for one message. A server that is slower has in effect gone.
const LEAD_PATIENCE: Duration = Duration::from_secs(1);
/// At the end, how long to wait without progress: for a server that was there before, and otherwise.
const RETURN_PATIENCE: Duration = Duration::from_secs(30);
const BRIEF_PATIENCE: Duration = Duration::from_secs(3);
const DROP_WARNING_INTERVAL: Duration = Duration::from_secs(60);

/// Shared between the thread that fills it and the one that delivers.
pub(super) struct Outbox<T> {
    name: String,
    /// Set by a signal.
    interrupted: Stop,
    /// Set when the delivering thread should end.
    pub closed: Stop,
    state: Mutex<State<T>>,
    changed: Condvar,
}

struct State<T> {
    waiting: VecDeque<(T, usize)>,
    bytes: usize,
    /// Taken, and not yet settled.
    under_way: usize,
    dropped: u64,
    warned_at: Option<Instant>,
    settled_at: Instant,
    was_up: bool,
    /// Why it is down, as last reported.
    outage: Option<String>,
}

impl<T: Send + 'static> Outbox<T> {
    /// Starts a thread that runs `deliver`. `name` is the server's, for messages.
    pub fn start(
        name: &str,
        interrupted: Stop,
        deliver: impl FnOnce(&Self) + Send + 'static,
    ) -> (Arc<Self>, JoinHandle<()>) {
        let state = Mutex::new(State {
            waiting: VecDeque::new(),
            bytes: 0,
            under_way: 0,
            dropped: 0,
            warned_at: None,
            settled_at: Instant::now(),
            was_up: false,
            outage: None,
        });
        let outbox =
            Arc::new(Self { name: name.into(), interrupted, closed: Stop::new(), state, changed: Condvar::new() });
        let shared = outbox.clone();
        (outbox, thread::spawn(move || deliver(&shared)))
    }

    fn lock(&self) -> MutexGuard<'_, State<T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait<'a>(
        &self,
        state: MutexGuard<'a, State<T>>,
        patience: Duration,
        condition: impl FnMut(&mut State<T>) -> bool,
    ) -> MutexGuard<'a, State<T>> {
        self.changed.wait_timeout_while(state, patience, condition).unwrap_or_else(PoisonError::into_inner).0
    }

    /// Adds a message of `len` bytes. If there is no room, the oldest go, since the newest reading matters most.
    pub fn put(&self, message: T, len: usize, may_wait: bool) {
        let is_ahead = |state: &mut State<T>| {
            may_wait && state.outage.is_none() && state.bytes > LEAD_BYTES && state.settled_at.elapsed() < LEAD_PATIENCE
        };
        let mut state = self.wait(self.lock(), LEAD_PATIENCE, is_ahead);
        state.waiting.push_back((message, len));
        state.bytes += len;
        while let Some((_, len)) = (state.bytes > MAX_BYTES).then(|| state.waiting.pop_front()).flatten() {
            state.bytes -= len;
            self.count_drop(&mut state, "the queue is full");
        }
        self.changed.notify_all();
    }

    fn count_drop(&self, state: &mut State<T>, why: &str) {
        state.dropped += 1;
        if state.warned_at.is_none_or(|at| at.elapsed() >= DROP_WARNING_INTERVAL) {
            state.warned_at = Some(Instant::now());
            tracing::warn!("{}: {why}; messages dropped so far: {}", self.name, state.dropped);
        }
    }

    /// The oldest message, if one comes within `patience`. The caller keeps it until it can [`Self::settle`] it.
    pub fn take(&self, patience: Duration) -> Option<T> {
        let mut state = self.wait(self.lock(), patience, |state| state.waiting.is_empty() && !self.closed.is_set());
        let (message, len) = state.waiting.pop_front()?;
        (state.bytes, state.under_way) = (state.bytes - len, state.under_way + 1);
        Some(message)
    }

    /// Says that a message was delivered, or why the server will never take it.
    pub fn settle(&self, outcome: Result<(), String>) {
        let mut state = self.lock();
        (state.under_way, state.settled_at) = (state.under_way - 1, Instant::now());
        if let Err(why) = outcome {
            self.count_drop(&mut state, &format!("a message was refused ({why})"));
        }
        self.changed.notify_all();
    }

    pub fn up(&self) {
        let mut state = self.lock();
        state.was_up = true;
        if state.outage.take().is_some() {
            tracing::info!("{}: delivering again, {} messages wait", self.name, state.undelivered());
        }
    }

    /// The same `reason` again is not logged again.
    pub fn down(&self, reason: String) {
        let mut state = self.lock();
        if state.outage.as_ref() != Some(&reason) {
            tracing::warn!("{}: {reason}; messages are queued", self.name);
        }
        state.outage = Some(reason);
        self.changed.notify_all();
    }

    /// The messages that wait, and those that were dropped.
    pub fn counts(&self) -> (usize, u64) {
        let state = self.lock();
        (state.undelivered(), state.dropped)
    }

    /// Waits for the queue to empty, and ends `thread`. It is an error if a message was lost, unless a signal came.
    pub fn finish(&self, thread: Option<JoinHandle<()>>) -> anyhow::Result<()> {
        let (start, mut state, mut interrupted_at) = (Instant::now(), self.lock(), None);
        while state.undelivered() > 0 {
            interrupted_at = interrupted_at.or(self.interrupted.is_set().then(Instant::now));
            let patience = if state.was_up { RETURN_PATIENCE } else { BRIEF_PATIENCE };
            let is_cut_short = interrupted_at.is_some_and(|at| at.elapsed() > BRIEF_PATIENCE);
            if is_cut_short || state.settled_at.max(start).elapsed() > patience {
                break;
            }
            state = self.wait(state, Duration::from_millis(100), |state| state.undelivered() > 0);
        }
        let lost = state.undelivered() as u64 + state.dropped;
        self.closed.set();
        drop(state);
        self.changed.notify_all();
        // Its goodbye is worth a moment, but not a server that hangs.
        let deadline = Instant::now() + Duration::from_secs(1);
        while thread.as_ref().is_some_and(|thread| !thread.is_finished()) && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(5));
        }
        let text = format!("{}: {lost} messages were not delivered", self.name);
        match lost {
            0 => {}
            _ if self.interrupted.is_set() => tracing::warn!("{text}"),
            _ => anyhow::bail!(text),
        }
        Ok(())
    }
}

impl<T> State<T> {
    fn undelivered(&self) -> usize {
        self.waiting.len() + self.under_way
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outage_drops_the_oldest_counts_them_and_keeps_the_order() {
        let (outbox, thread) = Outbox::start("server", Stop::new(), |_| {});
        outbox.down("gone".into());
        (0..40).for_each(|number| outbox.put(number, 1 << 20, true));
        assert_eq!(outbox.counts(), (32, 8));
        let delivered = std::iter::from_fn(|| outbox.take(Duration::ZERO).inspect(|_| outbox.settle(Ok(()))));
        assert!(delivered.eq(8..40));
        assert_eq!(outbox.finish(Some(thread)).unwrap_err().to_string(), "server: 8 messages were not delivered");
    }
}
