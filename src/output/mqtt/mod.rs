//! `--mqtt`: what is published. [`publisher`] gets it to the broker.

mod discovery;
mod publisher;

use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;

use serde::Serialize;

use super::Output;
use super::outbox::Outbox;
use crate::net::mqtt::Message;
use crate::net::{Broker, topics};
use crate::packet::entry::Entry;
use crate::packet::identity::Wanted;
use crate::packet::json;
use crate::source::{Event, Losses, Spec};
use crate::worker::stop::Stop;
use discovery::Discovery;

/// What the publisher sends of its own accord: on connecting, and now and then.
#[derive(Default)]
struct Standing {
    discovery: Discovery,
    sources: BTreeMap<String, SourceHealth>,
}

#[derive(Clone, Copy, Default, Serialize)]
struct SourceHealth {
    running: bool,
    heard: u64,
    crc_failures: u64,
    lost: Losses,
}

pub(crate) struct Mqtt {
    gateway: String,
    /// The meters that Home Assistant is told of.
    listed: HashSet<Wanted>,
    standing: Arc<Mutex<Standing>>,
    outbox: Arc<Outbox<Message>>,
    thread: Option<JoinHandle<()>>,
    may_wait: bool,
    /// Whether the next packet came from a broker, where it is among the raw telegrams already.
    is_from_broker: bool,
}

impl Mqtt {
    /// `may_wait` says that no source is live, so that a broker that is merely slow can set the pace.
    pub(crate) fn start(
        broker: Broker,
        gateway: Option<&str>,
        listed: HashSet<Wanted>,
        may_wait: bool,
        stop: Stop,
    ) -> Self {
        let (gateway, standing) = (topics::slug(&gateway.map_or_else(usual_name, str::to_owned)), Arc::default());
        let publisher = publisher::Publisher::new(broker.clone(), &gateway, Arc::clone(&standing));
        let (outbox, thread) = Outbox::start(&broker.name, stop, move |outbox| publisher.run(outbox));
        Self { gateway, listed, standing, outbox, thread: Some(thread), may_wait, is_from_broker: false }
    }

    fn put(&self, message: Message) {
        let len = size_of::<Message>() + message.topic.len() + message.payload.len();
        self.outbox.put(message, len, self.may_wait);
    }
}

/// The host's name, and a mark that tells two machines called `raspberrypi` apart.
fn usual_name() -> String {
    let host = gethostname::gethostname().to_string_lossy().into_owned();
    let Ok(machine) = std::fs::read("/etc/machine-id") else { return host };
    format!("{host}-{:04x}", crc::Crc::<u16>::new(&crc::CRC_16_XMODEM).checksum(&machine))
}

impl Output for Mqtt {
    fn write(&mut self, entry: &Entry<'_>) -> anyhow::Result<()> {
        let line = json::line(entry);
        if !self.is_from_broker {
            self.put(Message {
                topic: format!("{}{}", topics::RAW, self.gateway),
                payload: line.clone(),
                retain: false,
            });
        }
        if entry.records().is_empty() {
            return Ok(());
        }
        let topic = format!("{}{}", topics::READING, topics::slug(&entry.identity.id));
        self.put(Message { topic, payload: line, retain: false });
        if self.listed.contains(&Wanted::new(&entry.identity.id)) {
            let messages =
                self.standing.lock().unwrap_or_else(PoisonError::into_inner).discovery.take(entry, &self.gateway);
            messages.into_iter().for_each(|message| self.put(message));
        }
        Ok(())
    }

    fn observe(&mut self, source: &Spec, event: &Event) {
        self.is_from_broker = source.is_broker();
        let mut standing = self.standing.lock().unwrap_or_else(PoisonError::into_inner);
        let health = standing.sources.entry(source.name.clone()).or_default();
        match event {
            Event::Running(_) => health.running = true,
            Event::Down(_) | Event::Ended(_) => health.running = false,
            Event::Heard(reception) if reception.burst.content.is_ok() => health.heard += 1,
            Event::Heard(_) => health.crc_failures += 1,
            Event::Copy(_) => {}
            Event::Progress { losses, .. } => health.lost = *losses,
        }
    }

    fn finish(&mut self) -> anyhow::Result<()> {
        self.outbox.finish(self.thread.take())
    }
}
