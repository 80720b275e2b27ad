//! The thread that keeps a connection to the broker, and decides what goes out on it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::ensure;
use jiff::Timestamp;

use super::courier::{Courier, Kind, Outcome};
use super::home_assistant::{Devices, Report, Retained};
use crate::net::mqtt::{Client, Connection, Delivery, Incoming, Message, Subscription};
use crate::net::{Broker, topics};
use crate::output::outbox::Outbox;
use crate::source::Health;
use crate::worker::backoff::Backoff;

/// Health goes out this often, and at once when a source starts, stops or goes deaf.
const HEALTH_INTERVAL: Duration = Duration::from_secs(30);
/// How often the meters are asked whether a state is due again.
const REMINDER_INTERVAL: Duration = Duration::from_secs(1);
/// How soon it notices a message from the broker while it has nothing to send.
const IDLE_WAIT: Duration = Duration::from_millis(200);
/// A socket takes no timeout of zero.
const GLANCE: Duration = Duration::from_millis(1);
/// After an outage the queue is held this long, so that subscribers are back too if the broker has forgotten them.
const RETURN_DELAY: Duration = Duration::from_millis(1500);
/// Some brokers send retained messages out of turn. They are all there once none has come for this long.
const RECALL_QUIET: Duration = Duration::from_millis(150);
/// A broker that never stops sending them must not hold up the readings.
const LONGEST_RECALL: Duration = Duration::from_secs(20);

/// What waits in the outbox.
pub(super) enum Item {
    Packet(Message),
    /// Its messages are made only in its turn, since they depend on what the broker has retained.
    Report(Box<Report>),
}

pub(super) struct Publisher<'a> {
    broker: Broker,
    client: Client,
    gateway: String,
    outbox: &'a Outbox<Item>,
    health: Arc<Mutex<Health>>,
    devices: Devices,
    courier: Courier,
    started: Instant,
    /// Reports whose state was lost with a connection. They are delivered when the announcement is.
    owed: usize,
    is_announcement_due: bool,
    /// What the user has been told of this broker already.
    warnings: Vec<String>,
}

fn status(gateway: &str, text: &str) -> Message {
    Message::retained(format!("{}{gateway}", topics::STATUS), text)
}

impl<'a> Publisher<'a> {
    pub fn new(
        broker: Broker,
        gateway: String,
        devices: Devices,
        health: Arc<Mutex<Health>>,
        outbox: &'a Outbox<Item>,
    ) -> Self {
        let birth = Subscription { filter: topics::BIRTH.into(), is_acknowledged: true, skips_own: false };
        let mut client = Client::new(None, [birth].into_iter().chain(devices.subscriptions()).collect());
        client.will = Some(status(&gateway, "offline"));
        let (courier, owed, is_announcement_due, warnings) = Default::default();
        let started = Instant::now();
        Self { broker, client, gateway, outbox, health, devices, courier, started, owed, is_announcement_due, warnings }
    }

    pub fn run(mut self) {
        let (mut backoff, mut delay) = (Backoff::default(), Duration::ZERO);
        loop {
            let started = Instant::now();
            let Err(error) = self.converse(delay) else { return };
            self.outbox.down(format!("{error:#}"));
            self.owed += self.courier.connection_failed(&error);
            backoff.worked_for(started.elapsed().saturating_sub(RETURN_DELAY));
            delay = RETURN_DELAY;
            if self.outbox.closed.wait(backoff.next_wait()) {
                return;
            }
        }
    }

    /// One connection, until it fails or the outbox is closed.
    fn converse(&mut self, delay: Duration) -> anyhow::Result<()> {
        let mut connection = Connection::open(&self.broker, &mut self.client)?;
        self.outbox.closed.wait(delay);
        self.outbox.up();
        if self.devices.is_wanted() {
            self.recall(&mut connection)?;
        }
        self.courier.push_first(status(&self.gateway, "online"));
        self.announce();
        let (mut reported, mut reminded_at) = (None::<(Instant, Vec<(bool, bool)>)>, Instant::now());
        while !self.outbox.closed.is_set() {
            let now: Vec<_> = self.health().0.values().map(|source| (source.running, source.air.deaf)).collect();
            if reported.as_ref().is_none_or(|(at, before)| at.elapsed() >= HEALTH_INTERVAL || *before != now) {
                self.courier.push(self.health_message(), Kind::Own);
                reported = Some((Instant::now(), now));
            }
            if reminded_at.elapsed() >= REMINDER_INTERVAL {
                let reminders = self.devices.reminders(Timestamp::now());
                self.push_own(reminders);
                reminded_at = Instant::now();
            }
            self.exchange(&mut connection)?;
        }
        self.push_own(vec![self.health_message(), status(&self.gateway, "offline")]);
        while !self.courier.is_idle() {
            self.exchange(&mut connection)?;
        }
        connection.close();
        Ok(())
    }

    /// Reads the retained messages that follow the subscriptions.
    fn recall(&mut self, connection: &mut Connection) -> anyhow::Result<()> {
        if !connection.retains() {
            self.warn("it retains nothing, so a meter's values are lost when this program restarts".into());
        }
        let (mut retained, mut mark) = (Retained::default(), Some(connection.mark()));
        let (started, mut recalled_at) = (Instant::now(), Instant::now());
        while mark.is_some() || recalled_at.elapsed() < RECALL_QUIET {
            if started.elapsed() > LONGEST_RECALL {
                ensure!(mark.is_none(), "the broker does not answer");
                break;
            }
            match connection.receive(RECALL_QUIET)? {
                Some(Incoming::Taken(number, _)) if mark == Some(number) => {
                    (mark, recalled_at) = (None, Instant::now())
                }
                Some(Incoming::Message(delivery)) => {
                    recalled_at = if delivery.retained { Instant::now() } else { recalled_at };
                    retained.add(delivery);
                }
                Some(other) => self.hear(other),
                None => {}
            }
        }
        let removals = self.devices.recall(retained);
        self.push_own(removals);
        Ok(())
    }

    /// Sends what may be sent, and waits for the broker's answer or else for more to send.
    fn exchange(&mut self, connection: &mut Connection) -> anyhow::Result<()> {
        let incoming = connection.receive(if self.courier.is_waiting() { IDLE_WAIT } else { GLANCE })?;
        let mut is_quiet = incoming.is_none();
        incoming.into_iter().for_each(|incoming| self.hear(incoming));
        if self.courier.is_idle() {
            (0..std::mem::take(&mut self.owed)).for_each(|_| self.outbox.settle(Ok(())));
        }
        loop {
            self.courier.send(connection)?.into_iter().for_each(|outcome| self.settle(outcome));
            if self.courier.has_unsent() || self.outbox.closed.is_set() {
                return Ok(());
            }
            if self.is_announcement_due {
                self.announce();
                continue;
            }
            let may_rest = std::mem::take(&mut is_quiet) && self.courier.is_idle();
            match self.outbox.take(if may_rest { IDLE_WAIT } else { Duration::ZERO }) {
                Some(Item::Packet(message)) => self.courier.push(message, Kind::Packet),
                Some(Item::Report(report)) => self.report(&report),
                None => return Ok(()),
            }
        }
    }

    fn report(&mut self, report: &Report) {
        let mut messages = self.devices.take(report, Timestamp::now());
        let Some(last) = messages.pop() else { return self.outbox.settle(Ok(())) };
        self.push_own(messages);
        self.courier.push(last, Kind::State);
    }

    fn hear(&mut self, incoming: Incoming) {
        match incoming {
            Incoming::Taken(number, answer) => {
                self.courier.answered(number, answer).into_iter().for_each(|outcome| self.settle(outcome));
            }
            Incoming::Message(Delivery { topic, payload, retained, .. }) if topic == topics::BIRTH => {
                self.is_announcement_due |= payload == "online" && !retained;
            }
            Incoming::Message(delivery) => self.devices.overhear(&delivery),
            Incoming::SubscriptionRefused(filter) if self.devices.is_wanted() => {
                self.warn(format!("this user may not subscribe to {filter}, so Home Assistant may lose values"));
            }
            Incoming::SubscriptionRefused(_) | Incoming::Skipped => {}
        }
    }

    fn settle(&mut self, (letter, outcome): Outcome) {
        match (letter.kind, outcome) {
            (Kind::Packet | Kind::State, outcome) => self.outbox.settle(outcome),
            (Kind::Own, Err(why)) => {
                let levels: Vec<_> = letter.message.topic.split('/').take(2).collect();
                self.warn(format!("a message to {}/… was refused ({why})", levels.join("/")));
            }
            (Kind::Own, Ok(())) => {}
        }
    }

    fn warn(&mut self, text: String) {
        if !self.warnings.contains(&text) {
            tracing::warn!("{}: {text}", self.broker.name);
            self.warnings.push(text);
        }
    }

    fn announce(&mut self) {
        self.is_announcement_due = false;
        self.push_own(self.devices.announcement());
    }

    fn push_own(&mut self, messages: Vec<Message>) {
        messages.into_iter().for_each(|message| self.courier.push(message, Kind::Own));
    }

    fn health(&self) -> MutexGuard<'_, Health> {
        self.health.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn health_message(&self) -> Message {
        let (queued, dropped) = self.outbox.counts();
        let health = serde_json::json!({
            "time": format!("{:.3}", Timestamp::now()),
            "uptime_s": self.started.elapsed().as_secs(),
            "sources": *self.health(),
            "queued": queued,
            "dropped": dropped,
        });
        Message::retained(format!("{}{}", topics::HEALTH, self.gateway), health.to_string())
    }
}
