//! The thread that writes, and the queue to it. A store that fails is tried again, and never holds up reception.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail};
use rusqlite::Connection;

use super::bounds::Bounds;
use super::error::Error;
use super::insert::{Arrival, insert};
use super::place::Place;
use crate::packet::Reception;
use crate::packet::entry::Entry;
use crate::packet::identity::Identity;

/// Long, for an SD card's sake, yet it leaves the front end and the commit 2 s of the 5 that are promised.
const FILE_DELAY: Duration = Duration::from_secs(3);
/// Memory does not wear.
const MEMORY_DELAY: Duration = Duration::from_millis(500);
/// An import commits this many at once: dozens for each page that it changes, in a few megabytes.
const BATCH_LEN: usize = 16_384;
/// What waits for a store that fails: hours of a busy street.
const MAX_WAITING: usize = 4 * BATCH_LEN;
/// How long deleting may hold up the next commit.
const DELETING: Duration = Duration::from_millis(500);

/// Stores receptions. Dropping it stores those that still wait.
pub(crate) struct Writer {
    shared: Arc<Shared>,
    /// Whether the sources can wait, so that nothing need be dropped while the store works.
    may_wait: bool,
    thread: Option<JoinHandle<Result<(), Error>>>,
}

/// Tells other threads how a [`Writer`] is doing.
pub(crate) struct Watch(Arc<Shared>);

impl Watch {
    /// Why nothing is being stored just now.
    pub(crate) fn failure(&self) -> Option<String> {
        self.0.lock().failure.clone()
    }
}

struct Shared {
    place: Place,
    queue: Mutex<Queue>,
    changed: Condvar,
}

#[derive(Default)]
struct Queue {
    waiting: Vec<Arrival>,
    /// When the oldest of them came, or was last tried.
    since: Option<Instant>,
    /// How many the thread has taken, and gives back if it fails.
    taken: usize,
    dropped: u64,
    /// Why the last try failed.
    failure: Option<String>,
    is_closed: bool,
}

impl Writer {
    /// Fails only for a file that must not or cannot be a store. Any other trouble is logged, and may pass.
    pub(crate) fn start(place: Place, bounds: Bounds, may_wait: bool) -> anyhow::Result<Self> {
        // So that a limit on the size of files is an error like a full disk, and does not end the process.
        #[cfg(unix)]
        signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
        let shared = Arc::new(Shared { place, queue: Mutex::default(), changed: Condvar::new() });
        let db = match shared.place.open_to_write() {
            Err(error) if error.is_refusal() => bail!("{}: {error}", shared.place),
            opened => opened.inspect_err(|error| shared.note(Some(error))).ok(),
        };
        let worker = Worker { shared: shared.clone(), db, bounds };
        let thread = thread::Builder::new().name("store".into()).spawn(|| worker.run());
        Ok(Self { shared, may_wait, thread: Some(thread.context("cannot start a thread")?) })
    }

    pub(crate) fn watch(&self) -> Watch {
        Watch(self.shared.clone())
    }

    /// Stores the reception. Of its meaning only the meter's id is kept, where that is not the sender's.
    pub(crate) fn add(&self, entry: &Entry<'_>) {
        let id = &entry.identity.id;
        let meter = (entry.is_meter() && *id != Identity::of(entry.message).id).then(|| id.clone());
        self.push(Arrival { reception: entry.reception.clone(), meter, is_copy: false });
    }

    /// Stores what a meter has sent under its own address.
    pub(crate) fn add_direct(&self, reception: Reception) {
        self.push(Arrival { reception, meter: None, is_copy: false });
    }

    /// Notes that another source has heard a transmission too, if that is stored.
    pub(crate) fn add_copy(&self, reception: &Reception) {
        self.push(Arrival { reception: reception.clone(), meter: None, is_copy: true });
    }

    fn push(&self, arrival: Arrival) {
        let must_wait = |queue: &mut Queue| {
            self.may_wait && queue.waiting.len() >= BATCH_LEN && queue.failure.is_none() && !queue.is_closed
        };
        let queue = self.shared.changed.wait_while(self.shared.lock(), must_wait);
        let mut queue = queue.unwrap_or_else(PoisonError::into_inner);
        if queue.waiting.len() + queue.taken >= MAX_WAITING {
            if queue.dropped == 0 {
                tracing::error!("{}: {MAX_WAITING} telegrams wait, so new ones are not stored", self.shared.place);
            }
            queue.dropped += 1;
            return;
        }
        queue.since.get_or_insert_with(Instant::now);
        queue.waiting.push(arrival);
        if matches!(queue.waiting.len(), 1 | BATCH_LEN) {
            self.shared.changed.notify_all();
        }
    }

    /// Stores what waits, and fails if anything was lost.
    pub(crate) fn close(&mut self) -> anyhow::Result<()> {
        let Some(thread) = self.thread.take() else { return Ok(()) };
        self.shared.close();
        let (result, place) = (thread.join(), &self.shared.place);
        let queue = self.shared.lock();
        match (result, queue.dropped + queue.waiting.len() as u64) {
            (Ok(Ok(())), 0) => Ok(()),
            (Ok(Ok(())), lost) => Err(anyhow!("{place}: {lost} telegrams were not stored")),
            (Ok(Err(error)), 0) => Err(anyhow!("{place}: {error}")),
            (Ok(Err(error)), lost) => Err(anyhow!("{place}: {lost} telegrams were not stored: {error}")),
            (Err(_), _) => Err(anyhow!("{place}: storing was stopped by a bug; please report it")),
        }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.close().unwrap_or_else(|error| tracing::error!("{error}"));
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn close(&self) {
        self.lock().is_closed = true;
        self.changed.notify_all();
    }

    /// Waits until a commit is due. Also says whether it is the last.
    fn take_batch(&self) -> (Vec<Arrival>, bool) {
        let delay = if matches!(self.place, Place::File(_)) { FILE_DELAY } else { MEMORY_DELAY };
        let mut queue = self.lock();
        while !queue.is_closed && (queue.waiting.len() < BATCH_LEN || queue.failure.is_some()) {
            queue = match queue.since.map(|since| delay.saturating_sub(since.elapsed())) {
                Some(Duration::ZERO) => break,
                Some(left) => self.changed.wait_timeout(queue, left).unwrap_or_else(PoisonError::into_inner).0,
                None => self.changed.wait(queue).unwrap_or_else(PoisonError::into_inner),
            };
        }
        (queue.since, queue.taken) = (None, queue.waiting.len());
        self.changed.notify_all();
        (std::mem::take(&mut queue.waiting), queue.is_closed)
    }

    /// Puts what is left of a batch before those that have come since.
    fn give_back(&self, mut rest: Vec<Arrival>) {
        let mut queue = self.lock();
        queue.taken = 0;
        if !rest.is_empty() {
            rest.append(&mut queue.waiting);
            (queue.waiting, queue.since) = (rest, Some(Instant::now()));
        }
    }

    /// Logs how a try went, if that is news.
    fn note(&self, error: Option<&Error>) {
        let failure = error.map(Error::to_string);
        let before = std::mem::replace(&mut self.lock().failure, failure.clone());
        self.changed.notify_all();
        match failure {
            _ if failure == before => {}
            Some(why) => tracing::error!("{}: {why}; reception goes on, and storing is tried again", self.place),
            None => tracing::info!("{}: storing again", self.place),
        }
    }
}

struct Worker {
    shared: Arc<Shared>,
    db: Option<Connection>,
    bounds: Bounds,
}

impl Worker {
    fn run(mut self) -> Result<(), Error> {
        loop {
            let (mut batch, is_last) = self.shared.take_batch();
            let result = self.commit(&mut batch, is_last);
            self.shared.give_back(batch);
            if is_last {
                return result;
            }
            self.shared.note(result.as_ref().err());
        }
    }

    /// Empties `batch` once it is stored.
    fn commit(&mut self, batch: &mut Vec<Arrival>, is_last: bool) -> Result<(), Error> {
        // SQLite would go on writing to a file that has no name any more.
        if let Some(db) = self.db.take_if(|_| !self.shared.place.exists()) {
            tracing::warn!("{}: it was moved or deleted, so a new one is begun", self.shared.place);
            let _ = db.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)");
        }
        let mut db = self.db.take().map_or_else(|| self.shared.place.open_to_write(), Ok)?;
        let inserted = if batch.is_empty() { Ok(()) } else { insert(&mut db, batch).map(|()| batch.clear()) };
        let result =
            inserted.and_then(|()| self.bounds.enforce(&mut db, (!is_last).then(|| Instant::now() + DELETING)));
        // Closing frees the log's space, and lets the user put a sound file in the place of a damaged one.
        self.db = matches!(result, Ok(()) | Err(Error::Locked | Error::Newer(_))).then_some(db);
        result
    }
}

impl Drop for Worker {
    /// After a panic, nobody must wait for this thread.
    fn drop(&mut self) {
        self.shared.close();
    }
}
