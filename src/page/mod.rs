//! The live page.
//!
//! [`Page`] is an output that keeps a [`state`] up to date. A thread of its own runs the [`server`], whose [`routes`]
//! copy from that state under a short lock and then draw a [`view`], so no client can hold up reception.

mod args;
mod demo;
mod guard;
mod metrics;
mod rates;
mod recall;
mod routes;
mod server;
mod state;
mod view;

use std::path::Path;
use std::time::{Duration, Instant};

pub(crate) use args::{Args, Site};

use crate::output::Output;
use crate::packet::entry::Entry;
use crate::packet::identity::Wanted;
use crate::source::{Event, Spec};
use crate::store::{Bounds, Place, Watch, Writer};
use crate::wmbus::Keys;
use crate::worker::stop::Stop;
use routes::Context;
use server::Server;
use state::Shared;

/// Without a store, this much of the past is kept for the charts: some 150,000 telegrams.
const MEMORY_BYTES: u64 = 16_000_000;
/// Faster than the page asks.
const COMPARISON_INTERVAL: Duration = Duration::from_secs(1);

/// What the page is about.
pub(crate) struct Setting<'a> {
    pub(crate) sources: &'a [Spec],
    /// The meters that are taken. None means all.
    pub(crate) meters: &'a [Wanted],
    pub(crate) keys: Keys,
    /// The store that is being written.
    pub(crate) db: Option<&'a Path>,
    /// If given, the page outlasts the sources until this is set.
    pub(crate) stay: Option<Stop>,
}

pub(crate) struct Page {
    state: Shared,
    server: Server,
    /// Stands in for a store.
    memory: Option<Writer>,
    demo_past: Option<demo::Past>,
    stay: Option<Stop>,
    /// The sources that have not yet come to a good end.
    unfinished: usize,
    compared_at: Option<Instant>,
}

impl Page {
    pub(crate) fn start(site: Site, Setting { sources, meters, keys, db, stay }: Setting<'_>) -> anyhow::Result<Self> {
        let file = db.or(sources.first().filter(|_| sources.len() == 1).and_then(Spec::store));
        let store = file.map_or_else(Place::in_memory, |path| Place::File(path.to_owned()));
        let may_wait = sources.iter().all(Spec::can_wait);
        let bounds = Bounds { max_bytes: Some(MEMORY_BYTES), ..Bounds::default() };
        let memory = file.is_none().then(|| Writer::start(store.clone(), bounds, may_wait)).transpose()?;
        let demo_past = (memory.is_some() && sources.iter().all(Spec::is_demo)).then(demo::Past::new);
        let state = Shared::new(sources);
        let context = Context { state: state.clone(), store, keys, is_demo: demo_past.is_some() };
        let meters = meters.to_vec();
        let server = Server::start(site, move || {
            recall::recall(&context.store, &context.keys, &meters, &context.state);
            routes::router(context)
        })?;
        tracing::info!("the page is at {}", server.url());
        Ok(Self { state, server, memory, demo_past, stay, unfinished: sources.len(), compared_at: None })
    }

    /// Shows it when the store fails, since nobody reads a service's log.
    pub(crate) fn watching(self, store: Option<Watch>) -> Self {
        self.state.lock().store = store;
        self
    }

    /// Shows how a comparison stands. `text` is only worked out when that is due.
    pub(crate) fn show_comparison(&mut self, text: impl FnOnce() -> String) {
        if self.compared_at.is_none_or(|at| at.elapsed() >= COMPARISON_INTERVAL) {
            self.conclude(text());
        }
    }

    /// Shows how a comparison came out.
    pub(crate) fn conclude(&mut self, text: String) {
        self.compared_at = Some(Instant::now());
        self.state.lock().comparison = Some(text);
    }
}

impl Output for Page {
    fn write(&mut self, entry: &Entry<'_>) -> anyhow::Result<()> {
        self.state.lock().add(entry);
        let Some(memory) = &self.memory else { return Ok(()) };
        let past = self.demo_past.as_mut().map(|past| past.before(entry.reception)).unwrap_or_default();
        past.into_iter().for_each(|reception| memory.add_direct(reception));
        memory.add(entry);
        Ok(())
    }

    fn observe(&mut self, source: &Spec, event: &Event) {
        self.unfinished -= usize::from(matches!(event, Event::Ended(Ok(()))));
        self.state.lock().observe(source, event);
    }

    /// A page that went with the end of a file would be gone before anyone had seen it.
    fn finish(&mut self) -> anyhow::Result<()> {
        if let Some(stop) = self.stay.as_ref().filter(|stop| self.unfinished == 0 && !stop.is_set()) {
            tracing::info!("the input has ended; the page stays at {} until you press Ctrl-C", self.server.url());
            let _ = stop.channel().recv();
        }
        Ok(())
    }
}
