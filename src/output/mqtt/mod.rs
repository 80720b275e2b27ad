//! `--mqtt`: what is published. [`publisher`] gets it to the broker.

mod courier;
mod home_assistant;
mod publisher;
mod size_limit;

use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;

use super::Output;
use super::outbox::Outbox;
use crate::net::mqtt::Message;
use crate::net::{Broker, topics};
use crate::packet::entry::Entry;
use crate::packet::json;
use crate::source::{Event, Health, Spec};
use crate::worker::stop::Stop;
use home_assistant::{Devices, Report};
pub(super) use home_assistant::{Listed, MeterMedium};
use publisher::{Item, Publisher};

pub(super) struct Mqtt {
    gateway: String,
    listed: Arc<Listed>,
    health: Arc<Mutex<Health>>,
    outbox: Arc<Outbox<Item>>,
    thread: Option<JoinHandle<()>>,
    may_wait: bool,
    /// Whether the next packet came from a broker, where it is among the raw telegrams already.
    is_from_broker: bool,
}

impl Mqtt {
    /// `may_wait` says that no source is live, so that a broker that is merely slow can set the pace.
    pub(super) fn start(broker: Broker, gateway: Option<&str>, listed: Listed, may_wait: bool, stop: Stop) -> Self {
        let gateway = topics::slug(&gateway.map_or_else(usual_name, str::to_owned));
        let (listed, health) = (Arc::new(listed), Arc::default());
        let (name, devices, shared) = (gateway.clone(), Devices::new(&gateway, listed.clone()), Arc::clone(&health));
        let (outbox, thread) = Outbox::start(&broker.name.clone(), stop, move |outbox| {
            Publisher::new(broker, name, devices, shared, outbox).run();
        });
        Self { gateway, listed, health, outbox, thread: Some(thread), may_wait, is_from_broker: false }
    }

    fn put_packet(&self, topic: String, payload: String) {
        let message = Message { topic, payload, retain: false };
        let size = size_of::<Item>() + message.size();
        self.outbox.put(Item::Packet(message), size, self.may_wait);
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
            self.put_packet(format!("{}{}", topics::RAW, self.gateway), line.clone());
        }
        if !entry.records().is_empty() {
            self.put_packet(format!("{}{}", topics::READING, topics::slug(&entry.identity.id)), line);
        }
        if let Some(report) = Report::of(entry, &self.listed) {
            let size = report.size();
            self.outbox.put(Item::Report(Box::new(report)), size, self.may_wait);
        }
        Ok(())
    }

    fn observe(&mut self, source: &Spec, event: &Event) {
        self.is_from_broker = source.is_broker();
        self.health.lock().unwrap_or_else(PoisonError::into_inner).observe(source, event);
    }

    fn finish(&mut self) -> anyhow::Result<()> {
        self.outbox.finish(self.thread.take())
    }
}
