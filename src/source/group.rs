//! Running several sources at once.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use crossbeam_channel::{Receiver, Select};

use super::shared::{self, Tap};
use super::{Args, Event, Link, Pace, Spec, closing, start};
use crate::worker::stop::Stop;
use crate::worker::watchdog::Watchdog;

/// The threads of all sources, and the queues from them. Dropping it stops them.
pub(crate) struct Sources {
    /// `None` once a source has ended.
    queues: Vec<Option<Receiver<Event>>>,
    is_usb: Vec<bool>,
    stop: Stop,
    watchdog: Watchdog,
}

impl Sources {
    /// Starts a thread for each source. They run until their input ends, `--duration` is over or `stop` is set.
    pub(crate) fn start(specs: &[Spec], args: Args, stop: Stop) -> anyhow::Result<Self> {
        // Samples are counted as they pass, but a live source may have none, or be down.
        if let Some(duration_s) = args.duration.filter(|_| specs.iter().any(|spec| spec.pace() == Pace::Live)) {
            let stop = stop.clone();
            thread::spawn(move || {
                stop.wait(Duration::from_secs_f64(duration_s));
                stop.set();
            });
        }
        let args = Arc::new(args);
        let is_usb = specs.iter().map(Spec::is_usb).collect();
        let mut sources = Self { queues: Vec::new(), is_usb, stop, watchdog: Watchdog::start() };
        let mut taps: Vec<Option<Tap>> = specs.iter().map(|_| None).collect();
        for (index, spec) in specs.iter().enumerate() {
            // A file can be opened twice, but a dongle or a pipe cannot.
            let input = spec.input().filter(|_| spec.pace() != Pace::Recording && taps[index].is_none());
            let users: Vec<usize> = (index..specs.len()).filter(|&i| specs[i].shares_input_with(spec)).collect();
            if let (Some(input), 2..) = (input, users.len()) {
                let shared = shared::share(input.clone(), users.len(), args.clone(), sources.stop.clone());
                users.into_iter().zip(shared).for_each(|(user, tap)| taps[user] = Some(tap));
            }
            let tap = taps[index].take();
            let (link, queue) = Link::new(spec, sources.stop.clone());
            // An idle pipe is no hang of ours.
            if spec.pace() == Pace::Live {
                sources.watchdog.watch(link.pulse());
            }
            let (spec, args) = (spec.clone(), args.clone());
            let life = move || {
                let result = panic::catch_unwind(AssertUnwindSafe(|| start::run(&spec, tap, &args, &link)));
                link.end(
                    result.unwrap_or_else(|_| Err(anyhow!("stopped by a bug; please report it"))),
                    args.may_be_empty,
                );
            };
            thread::Builder::new().name("source".into()).spawn(life).context("cannot start a thread")?;
            sources.queues.push(Some(queue));
        }
        Ok(sources)
    }

    /// Asks every source to end. Their last events still arrive.
    pub(crate) fn stop(&self) {
        self.stop.set();
    }

    /// Waits for the next event and the index of its source. `None` means that all have ended.
    ///
    /// Only sources that are `wanted` are heard, which holds the others back; if none is wanted, all are.
    pub(crate) fn next(&mut self, wanted: impl Fn(usize) -> bool) -> Option<(usize, Event)> {
        let stopping = self.stop.is_set();
        let mut open: Vec<_> = self.queues.iter().enumerate().filter_map(|(i, q)| Some((i, q.as_ref()?))).collect();
        if !stopping && open.iter().any(|(index, _)| wanted(*index)) {
            open.retain(|(index, _)| wanted(*index));
        }
        open.first()?;
        let mut select = Select::new();
        for (_, queue) in &open {
            select.recv(queue);
        }
        let ready = if stopping {
            let grace = closing::SOURCE.duration(open.iter().any(|(index, _)| self.is_usb[*index]));
            select.ready_deadline(Instant::now() + grace).ok()
        } else {
            select.recv(self.stop.channel());
            loop {
                let Some(next_look) = self.watchdog.look() else { break Some(select.ready()) };
                if let Ok(ready) = select.ready_deadline(next_look) {
                    break Some(ready);
                }
            }
        };
        let (index, event) = match ready.map(|ready| open.get(ready)) {
            Some(Some((index, queue))) => (*index, queue.recv().unwrap_or(Event::Ended(Ok(())))),
            Some(None) => return self.next(wanted),
            None => {
                self.queues.clear();
                return None;
            }
        };
        if matches!(event, Event::Ended(_)) {
            self.queues[index] = None;
        }
        Some((index, event))
    }
}

impl Drop for Sources {
    /// Waits for the sources, so that each has released its device before the process ends.
    fn drop(&mut self) {
        self.stop();
        while self.next(|_| true).is_some() {}
    }
}
