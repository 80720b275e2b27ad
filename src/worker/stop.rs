//! Telling threads to end.

use std::convert::Infallible;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, TryRecvError};

/// A flag that is set once, and that threads can wait on. Clones share it.
#[derive(Clone, Debug)]
pub(crate) struct Stop {
    /// Dropping the only sender wakes every waiter.
    sender: Arc<Mutex<Option<Sender<Infallible>>>>,
    receiver: Receiver<Infallible>,
}

impl Stop {
    pub(crate) fn new() -> Self {
        let (sender, receiver) = crossbeam_channel::bounded(1);
        Self { sender: Arc::new(Mutex::new(Some(sender))), receiver }
    }

    pub(crate) fn set(&self) {
        self.sender.lock().unwrap_or_else(PoisonError::into_inner).take();
    }

    /// A flag that is set when this one is, and can also be set by itself.
    pub(crate) fn child(&self) -> Self {
        let (parent, child) = (self.clone(), Self::new());
        let flag = child.clone();
        std::thread::spawn(move || {
            crossbeam_channel::select! {
                recv(parent.receiver) -> _ => flag.set(),
                recv(flag.receiver) -> _ => {}
            }
        });
        child
    }

    pub(crate) fn is_set(&self) -> bool {
        self.receiver.try_recv() == Err(TryRecvError::Disconnected)
    }

    /// Sleeps for `duration` or until the flag is set, and returns whether it is.
    pub(crate) fn wait(&self, duration: Duration) -> bool {
        self.receiver.recv_timeout(duration) == Err(RecvTimeoutError::Disconnected)
    }

    /// A channel for `select!` that becomes ready when the flag is set.
    pub(crate) fn channel(&self) -> &Receiver<Infallible> {
        &self.receiver
    }
}
