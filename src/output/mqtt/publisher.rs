//! The thread that keeps a connection to the broker, and a message until the broker has acknowledged it.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::Standing;
use crate::net::mqtt::{Client, Connection, Incoming, Message};
use crate::net::{Broker, topics};
use crate::output::outbox::Outbox;
use crate::worker::backoff::Backoff;

/// Health goes out this often, and at once when a source starts or stops.
const HEALTH_INTERVAL: Duration = Duration::from_secs(30);
/// How soon it notices a message from the broker while it has nothing to send.
const IDLE_WAIT: Duration = Duration::from_millis(200);
/// After an outage the queue is held this long, so that subscribers are back too if the broker has forgotten them.
const RETURN_DELAY: Duration = Duration::from_millis(1500);

pub(super) struct Publisher {
    broker: Broker,
    client: Client,
    gateway: String,
    standing: Arc<Mutex<Standing>>,
    started: Instant,
    /// Messages from the outbox that have to be sent again, and then our own.
    again: VecDeque<Message>,
    own: VecDeque<Message>,
    /// Sent and not yet acknowledged. Our own are not kept, since they are made anew for each connection.
    in_flight: VecDeque<(u16, Option<Message>)>,
}

fn status(gateway: &str, text: &str) -> Message {
    Message { topic: format!("{}{gateway}", topics::STATUS), payload: text.into(), retain: true }
}

impl Publisher {
    pub fn new(broker: Broker, gateway: &str, standing: Arc<Mutex<Standing>>) -> Self {
        let will = Some(status(gateway, "offline"));
        let client = Client { id: Client::new_id(), keeps_session: false, will, subscription: topics::BIRTH.into() };
        let (again, own, in_flight) = Default::default();
        Self { broker, client, gateway: gateway.into(), standing, started: Instant::now(), again, own, in_flight }
    }

    pub fn run(mut self, outbox: &Outbox<Message>) {
        let (mut backoff, mut delay) = (Backoff::default(), Duration::ZERO);
        loop {
            let started = Instant::now();
            let Err(error) = self.converse(outbox, delay) else { return };
            outbox.down(format!("{error:#}"));
            self.in_flight.drain(..).rev().filter_map(|sent| sent.1).for_each(|message| self.again.push_front(message));
            backoff.worked_for(started.elapsed().saturating_sub(RETURN_DELAY));
            delay = RETURN_DELAY;
            if outbox.closed.wait(backoff.next_wait()) {
                return;
            }
        }
    }

    /// One connection, until it fails or the outbox is closed.
    fn converse(&mut self, outbox: &Outbox<Message>, delay: Duration) -> anyhow::Result<()> {
        let mut connection = Connection::open(&self.broker, &self.client)?;
        outbox.closed.wait(delay);
        outbox.up();
        self.own = [status(&self.gateway, "online")].into();
        self.announce();
        let mut reported: Option<(Instant, Vec<bool>)> = None;
        while !outbox.closed.is_set() {
            let running: Vec<bool> = self.standing().sources.values().map(|source| source.running).collect();
            if reported.as_ref().is_none_or(|(at, before)| at.elapsed() >= HEALTH_INTERVAL || *before != running) {
                self.own.push_back(self.health(outbox));
                reported = Some((Instant::now(), running));
            }
            self.send(&mut connection, outbox)?;
            let patience = if self.in_flight.is_empty() { Duration::from_millis(1) } else { IDLE_WAIT };
            self.receive(&mut connection, outbox, patience)?;
        }
        self.own.extend([self.health(outbox), status(&self.gateway, "offline")]);
        while !self.own.is_empty() || !self.in_flight.is_empty() {
            self.send(&mut connection, outbox)?;
            self.receive(&mut connection, outbox, IDLE_WAIT)?;
        }
        connection.close();
        Ok(())
    }

    fn send(&mut self, connection: &mut Connection, outbox: &Outbox<Message>) -> anyhow::Result<()> {
        while self.in_flight.len() < connection.window {
            if let Some(message) = self.own.pop_front() {
                self.in_flight.push_back((connection.publish(&message)?, None));
                continue;
            }
            let patience = if self.in_flight.is_empty() { IDLE_WAIT } else { Duration::ZERO };
            let next = self.again.pop_front().or_else(|| (!outbox.closed.is_set()).then(|| outbox.take(patience))?);
            let Some(message) = next else { break };
            self.in_flight.push_back((connection.publish(&message)?, Some(message)));
        }
        Ok(())
    }

    fn receive(
        &mut self,
        connection: &mut Connection,
        outbox: &Outbox<Message>,
        patience: Duration,
    ) -> anyhow::Result<()> {
        match connection.receive(patience)? {
            Some(Incoming::Taken(number, outcome)) => {
                let place = self.in_flight.iter().position(|sent| sent.0 == number);
                if let Some((_, Some(_))) = place.and_then(|place| self.in_flight.remove(place)) {
                    outbox.settle(outcome);
                }
            }
            // Still busy with the last announcement means that it is being made already.
            Some(Incoming::Message { payload, retained: false, .. }) if payload == "online" && self.own.is_empty() => {
                self.announce();
            }
            _ => {}
        }
        Ok(())
    }

    fn announce(&mut self) {
        let messages = self.standing().discovery.configurations();
        self.own.extend(messages);
    }

    fn standing(&self) -> MutexGuard<'_, Standing> {
        self.standing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn health(&self, outbox: &Outbox<Message>) -> Message {
        let (queued, dropped) = outbox.counts();
        let health = serde_json::json!({
            "time": format!("{:.3}", Timestamp::now()),
            "uptime_s": self.started.elapsed().as_secs(),
            "sources": self.standing().sources,
            "queued": queued,
            "dropped": dropped,
        });
        Message { topic: format!("{}{}", topics::HEALTH, self.gateway), payload: health.to_string(), retain: true }
    }
}
