//! One connection to a broker, on the best terms that it offers.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use bytes::BytesMut;

use super::client::{Client, Message};
use super::incoming::{Delivery, Packet, Reader, Refusal};
use super::outgoing::{self, Dialect, KEEP_ALIVE};
use crate::net::broker::{Broker, PATIENCE, Stream};

/// Enough unacknowledged messages to fill a slow line.
const MAX_IN_FLIGHT: usize = 100;
const NO_ANSWER: &str = "no MQTT broker answers: check the port, and whether it needs mqtts://";

pub(crate) enum Incoming {
    /// It has been acknowledged to the broker.
    Message(Delivery),
    /// A message that was too large to take.
    Skipped,
    /// The broker has taken the message with this number, or says why not.
    Taken(u16, Result<(), String>),
    /// With the topic filter.
    SubscriptionRefused(String),
}

/// The error when the broker has ended the connection, as opposed to falling silent.
#[derive(Debug, thiserror::Error)]
#[error("the broker ended the connection{}", .0.as_ref().map_or(String::new(), |why| format!(" ({why})")))]
pub(crate) struct Hangup(Option<String>);

pub(crate) struct Connection {
    stream: Box<dyn Stream>,
    socket: TcpStream,
    dialect: Dialect,
    client_id: String,
    reader: Reader,
    unsent: BytesMut,
    keep_alive: Duration,
    heard_at: Instant,
    pinged_at: Instant,
    last_number: u16,
    max_packet_len: usize,
    /// The filters, in the order of their numbers from 1.
    subscriptions: Vec<String>,
    /// A broker works in order, so the answer to a ping stands in for the acknowledgements that QoS 0 lacks.
    /// These are the numbers since the last ping, those before each ping under way, and those that were answered.
    unpinged: Vec<u16>,
    pinged: VecDeque<Vec<u16>>,
    answered: VecDeque<u16>,
    /// How many messages may await their acknowledgement.
    pub(crate) window: usize,
}

impl Connection {
    /// Asks for less each time that the broker refuses something that we can do without.
    pub(crate) fn open(broker: &Broker, client: &mut Client) -> anyhow::Result<Self> {
        let mut dialect = Dialect::FULL;
        loop {
            let mut connection = Self::reach(broker, client, dialect)?;
            match connection.greet(broker, client) {
                Ok(None) => {
                    client.has_spoken_v5 = dialect.is_v5;
                    tracing::debug!("{}: connected, {:?}", broker.name, connection.dialect);
                    return connection.subscribe(client).map(|()| connection);
                }
                Ok(Some(Refusal::Version)) if dialect.is_v5 => dialect.is_v5 = false,
                // Some old brokers hang up in place of a refusal.
                Err(_) if dialect.is_v5 && !client.has_spoken_v5 => dialect.is_v5 = false,
                Ok(Some(Refusal::Qos)) if dialect.acknowledges => dialect.acknowledges = false,
                Ok(Some(Refusal::Retain)) if dialect.retains => dialect.retains = false,
                Ok(Some(Refusal::Version)) => bail!("the broker speaks neither MQTT 5 nor 3.1.1"),
                Ok(Some(Refusal::Login)) => bail!("the broker refuses the login: check --mqtt-user and the password"),
                Ok(Some(Refusal::Other(why))) => bail!("the broker refuses the connection ({why})"),
                Ok(Some(other)) => bail!("the broker refuses the connection ({other:?})"),
                Err(error) => return Err(error.context(NO_ANSWER)),
            }
        }
    }

    fn reach(broker: &Broker, client: &Client, dialect: Dialect) -> anyhow::Result<Self> {
        let ((stream, socket), now) = (broker.reach()?, Instant::now());
        Ok(Self {
            stream,
            socket,
            dialect,
            client_id: client.id.clone(),
            reader: Reader::default(),
            unsent: BytesMut::new(),
            keep_alive: KEEP_ALIVE,
            heard_at: now,
            pinged_at: now,
            last_number: 0,
            max_packet_len: usize::MAX,
            subscriptions: Vec::new(),
            unpinged: Vec::new(),
            pinged: VecDeque::new(),
            answered: VecDeque::new(),
            window: MAX_IN_FLIGHT,
        })
    }

    fn greet(&mut self, broker: &Broker, client: &Client) -> anyhow::Result<Option<Refusal>> {
        self.unsent = self.dialect.connect(client, broker.login.as_ref())?;
        let limits = match self.next_packet(PATIENCE)? {
            Some(Packet::Welcome(Some(limits))) => limits,
            Some(Packet::Welcome(None)) => return Ok(None),
            Some(Packet::Refusal(refusal)) => return Ok(Some(refusal)),
            Some(_) => bail!("the answer is in another protocol"),
            None => bail!("it stays silent"),
        };
        self.window = limits.receive_max.map_or(MAX_IN_FLIGHT, usize::from).clamp(1, MAX_IN_FLIGHT);
        let asked_s = limits.server_keep_alive.filter(|seconds| *seconds > 0);
        self.keep_alive = asked_s.map_or(KEEP_ALIVE, |seconds| Duration::from_secs(seconds.into()).min(KEEP_ALIVE));
        self.max_packet_len = limits.max_packet_size.map_or(usize::MAX, |len| len as usize);
        self.dialect.acknowledges &= limits.max_qos != Some(0);
        self.dialect.retains &= limits.retain_available != Some(0);
        Ok(None)
    }

    fn subscribe(&mut self, client: &Client) -> anyhow::Result<()> {
        for subscription in &client.subscriptions {
            let number = self.next_number();
            self.unsent.extend(self.dialect.subscribe(subscription, number)?);
            self.subscriptions.push(subscription.filter.clone());
        }
        self.flush()
    }

    /// Whether the broker keeps retained messages.
    pub(crate) fn retains(&self) -> bool {
        self.dialect.retains
    }

    /// Queues `message` for the next [`Self::receive`] and returns its number, unless it is over the broker's limit.
    pub(crate) fn publish(&mut self, message: &Message) -> anyhow::Result<Option<u16>> {
        let number = self.next_number();
        let packet = self.dialect.publish(message, number, &self.client_id)?;
        if packet.len() > self.max_packet_len {
            return Ok(None);
        }
        self.unsent.unsplit(packet);
        self.unpinged.extend((!self.dialect.acknowledges).then_some(number));
        Ok(Some(number))
    }

    /// A number that is [`Incoming::Taken`] when the broker has dealt with all that was sent before.
    pub(crate) fn mark(&mut self) -> u16 {
        let number = self.next_number();
        self.unpinged.push(number);
        number
    }

    /// Sends what is queued, keeps the connection alive, and waits up to `patience` for something to come.
    pub(crate) fn receive(&mut self, patience: Duration) -> anyhow::Result<Option<Incoming>> {
        loop {
            if let Some(number) = self.answered.pop_front() {
                return Ok(Some(Incoming::Taken(number, Ok(()))));
            }
            if !self.unpinged.is_empty() || self.pinged_at.elapsed() >= self.keep_alive / 2 {
                self.pinged_at = Instant::now();
                self.pinged.push_back(std::mem::take(&mut self.unpinged));
                self.unsent.extend(outgoing::PING);
                self.flush()?;
            }
            match self.next_packet(patience)? {
                Some(Packet::Publish(number, delivery)) => {
                    self.unsent.extend(number.into_iter().flat_map(outgoing::acknowledgement));
                    return Ok(Some(delivery.map_or(Incoming::Skipped, Incoming::Message)));
                }
                Some(Packet::Acknowledgement(number, outcome)) => return Ok(Some(Incoming::Taken(number, outcome))),
                Some(Packet::Subscribed { number, is_granted: false }) => {
                    let filter = self.subscriptions.get(usize::from(number).wrapping_sub(1));
                    return Ok(filter.cloned().map(Incoming::SubscriptionRefused));
                }
                Some(Packet::Pong) => self.answered.extend(self.pinged.pop_front().unwrap_or_default()),
                Some(Packet::Goodbye(why)) => return Err(Hangup(Some(why)).into()),
                Some(_) => return Ok(None),
                None => {
                    ensure!(self.heard_at.elapsed() < self.keep_alive * 3 / 2, "the broker has stopped answering");
                    return Ok(None);
                }
            }
        }
    }

    /// Leaves in good order, so that the will is not published.
    pub(crate) fn close(mut self) {
        self.unsent.extend(outgoing::GOODBYE);
        // The broker may be gone, and then there is nobody to tell.
        let _ = self.flush();
    }

    fn next_number(&mut self) -> u16 {
        self.last_number = self.last_number % u16::MAX + 1;
        self.last_number
    }

    fn flush(&mut self) -> anyhow::Result<()> {
        let unsent = self.unsent.split();
        self.stream.write_all(&unsent).and_then(|()| self.stream.flush()).or_else(lost)
    }

    fn next_packet(&mut self, patience: Duration) -> anyhow::Result<Option<Packet>> {
        use ErrorKind::{Interrupted, TimedOut, WouldBlock};
        loop {
            if let Some(packet) = self.reader.next(self.dialect.is_v5)? {
                return Ok(Some(packet));
            }
            self.flush()?;
            self.socket.set_read_timeout(Some(patience))?;
            let mut buffer = [0; 16 * 1024];
            match self.stream.read(&mut buffer) {
                Ok(0) => return Err(Hangup(None).into()),
                Ok(len) => self.reader.extend(&buffer[..len]),
                Err(error) if matches!(error.kind(), WouldBlock | TimedOut | Interrupted) => return Ok(None),
                Err(error) => return lost(error),
            }
            self.heard_at = Instant::now();
        }
    }
}

fn lost<T>(error: io::Error) -> anyhow::Result<T> {
    match error.kind() {
        ErrorKind::ConnectionReset | ErrorKind::BrokenPipe | ErrorKind::UnexpectedEof => Err(Hangup(None).into()),
        _ => Err(error).context("the connection was lost"),
    }
}
