//! One MQTT 5 connection, with QoS 1.
//!
//! `rumqttc` codes the packets. Its client is not used, because its callers here have to know which message the broker
//! has acknowledged, and because its TLS brings an outdated certificate library.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::panic::{self, AssertUnwindSafe};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail, ensure};
use bytes::BytesMut;
use rumqttc::v5::mqttbytes::v5::{
    Connect, ConnectProperties, ConnectReturnCode, Disconnect, DisconnectReasonCode, Filter, LastWill, Login, Packet,
    PingReq, PubAck, PubAckReason, Publish, PublishProperties, Subscribe, SubscribeReasonCode,
};
use rumqttc::v5::mqttbytes::{Error as CodecError, QoS};

use super::broker::{Broker, PATIENCE, Stream};
use super::topics::PUBLISHER_PROPERTY;
use crate::text::lines::MAX_LINE_LEN;

const KEEP_ALIVE: Duration = Duration::from_secs(30);
/// The broker is told to drop anything larger.
const MAX_PACKET_LEN: u32 = MAX_LINE_LEN as u32;
/// How long the broker keeps what a subscriber misses.
const SESSION_S: u32 = 24 * 3600;
/// Enough unacknowledged messages to fill a slow line.
const MAX_IN_FLIGHT: usize = 100;

/// A message to publish.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Message {
    pub(crate) topic: String,
    pub(crate) payload: String,
    pub(crate) retain: bool,
}

/// Who connects.
pub(crate) struct Client {
    pub(crate) id: String,
    /// Whether the broker should keep the messages that come during an outage.
    pub(crate) keeps_session: bool,
    pub(crate) will: Option<Message>,
    pub(crate) subscription: String,
}

impl Client {
    /// An id that no other process has, since a broker drops the older of two clients that share one.
    pub(crate) fn new_id() -> String {
        format!("wmbus-rx-{:012x}", fastrand::u64(..) >> 16)
    }
}

pub(crate) enum Incoming {
    /// It has been acknowledged to the broker.
    Message {
        topic: String,
        payload: String,
        retained: bool,
        publisher: Option<String>,
    },
    /// The broker has taken the message with this number, or says why not.
    Taken(u16, Result<(), String>),
    SubscriptionRefused,
}

pub(crate) struct Connection {
    stream: Box<dyn Stream>,
    socket: TcpStream,
    client_id: String,
    received: BytesMut,
    unsent: BytesMut,
    keep_alive: Duration,
    heard_at: Instant,
    pinged_at: Instant,
    last_number: u16,
    /// How many messages may await their acknowledgement.
    pub(crate) window: usize,
}

impl Connection {
    pub(crate) fn open(broker: &Broker, client: &Client) -> anyhow::Result<Self> {
        let ((stream, socket), now) = (broker.reach()?, Instant::now());
        let mut connection = Self {
            stream,
            socket,
            client_id: client.id.clone(),
            received: BytesMut::new(),
            unsent: BytesMut::new(),
            keep_alive: KEEP_ALIVE,
            heard_at: now,
            pinged_at: now,
            last_number: 0,
            window: MAX_IN_FLIGHT,
        };
        connection.greet(broker, client)?;
        let subscribe = Subscribe::new(Filter::new(&client.subscription, QoS::AtLeastOnce), None);
        let pkid = connection.next_number();
        connection.send(&Packet::Subscribe(Subscribe { pkid, ..subscribe }))?;
        connection.flush().map(|()| connection)
    }

    fn greet(&mut self, broker: &Broker, client: &Client) -> anyhow::Result<()> {
        let properties = ConnectProperties {
            session_expiry_interval: client.keeps_session.then_some(SESSION_S),
            // Mosquitto would otherwise send 20 at a time, and drop what a burst piles up behind them.
            receive_maximum: Some(u16::MAX),
            max_packet_size: Some(MAX_PACKET_LEN),
            ..ConnectProperties::new()
        };
        let connect = Connect {
            keep_alive: KEEP_ALIVE.as_secs() as u16,
            client_id: client.id.clone(),
            clean_start: !client.keeps_session,
            properties: Some(properties),
        };
        let will = client
            .will
            .clone()
            .map(|will| LastWill::new(will.topic, will.payload, QoS::AtLeastOnce, will.retain, None));
        let login = broker.login.as_ref().map(|(user, password)| Login::new(user, password.reveal()));
        self.send(&Packet::Connect(connect, will, login))?;

        let advice = "no MQTT 5 broker answers: check the port, and whether it needs mqtts://";
        let Some(Packet::ConnAck(answer)) = self.next_packet(PATIENCE).context(advice)? else { bail!(advice) };
        match answer.code {
            ConnectReturnCode::Success => {}
            ConnectReturnCode::NotAuthorized | ConnectReturnCode::BadUserNamePassword => {
                bail!("the broker refuses the login: check --mqtt-user and the password")
            }
            other => bail!("the broker refuses the connection ({other:?})"),
        }
        if let Some(limits) = answer.properties {
            self.window = limits.receive_max.map_or(MAX_IN_FLIGHT, usize::from).clamp(1, MAX_IN_FLIGHT);
            let asked_s = limits.server_keep_alive.filter(|seconds| *seconds > 0);
            self.keep_alive = asked_s.map_or(KEEP_ALIVE, |seconds| Duration::from_secs(seconds.into()).min(KEEP_ALIVE));
        }
        Ok(())
    }

    /// Queues `message` for the next [`Self::receive`], and returns its number.
    pub(crate) fn publish(&mut self, message: &Message) -> anyhow::Result<u16> {
        let user_properties = vec![(PUBLISHER_PROPERTY.into(), self.client_id.clone())];
        let properties = PublishProperties { user_properties, ..PublishProperties::default() };
        let publish = Publish::new(&message.topic, QoS::AtLeastOnce, message.payload.clone(), Some(properties));
        let pkid = self.next_number();
        self.send(&Packet::Publish(Publish { pkid, retain: message.retain, ..publish })).map(|()| pkid)
    }

    /// Sends what is queued, keeps the connection alive, and waits up to `patience` for something to come.
    pub(crate) fn receive(&mut self, patience: Duration) -> anyhow::Result<Option<Incoming>> {
        if self.pinged_at.elapsed() >= self.keep_alive / 2 {
            self.pinged_at = Instant::now();
            self.send(&Packet::PingReq(PingReq))?;
            self.flush()?;
        }
        Ok(match self.next_packet(patience)? {
            Some(Packet::Publish(publish)) => {
                if publish.qos != QoS::AtMostOnce {
                    self.send(&Packet::PubAck(PubAck::new(publish.pkid, None)))?;
                }
                let mut properties = publish.properties.into_iter().flat_map(|properties| properties.user_properties);
                let publisher = properties.find(|(name, _)| name == PUBLISHER_PROPERTY).map(|(_, value)| value);
                let [topic, payload] =
                    [publish.topic, publish.payload].map(|bytes| String::from_utf8_lossy(&bytes).into());
                Some(Incoming::Message { topic, payload, retained: publish.retain, publisher })
            }
            Some(Packet::PubAck(PubAck { pkid, reason, .. })) => {
                let is_taken = matches!(reason, PubAckReason::Success | PubAckReason::NoMatchingSubscribers);
                Some(Incoming::Taken(pkid, if is_taken { Ok(()) } else { Err(format!("{reason:?}")) }))
            }
            Some(Packet::SubAck(answer)) if !matches!(answer.return_codes[..], [SubscribeReasonCode::Success(_)]) => {
                Some(Incoming::SubscriptionRefused)
            }
            Some(Packet::Disconnect(why)) => bail!("the broker ended the connection ({:?})", why.reason_code),
            Some(_) => None,
            None => {
                ensure!(self.heard_at.elapsed() < self.keep_alive * 3 / 2, "the broker has stopped answering");
                None
            }
        })
    }

    /// Leaves in good order, so that the will is not published.
    pub(crate) fn close(mut self) {
        let goodbye = Packet::Disconnect(Disconnect::new(DisconnectReasonCode::NormalDisconnection));
        // The broker may be gone, and then there is nobody to tell.
        let _ = self.send(&goodbye).and_then(|()| self.flush());
    }

    fn next_number(&mut self) -> u16 {
        self.last_number = self.last_number % u16::MAX + 1;
        self.last_number
    }

    fn send(&mut self, packet: &Packet) -> anyhow::Result<()> {
        packet.write(&mut self.unsent, None).map(drop).context("cannot code a packet")
    }

    fn flush(&mut self) -> anyhow::Result<()> {
        let unsent = self.unsent.split();
        self.stream.write_all(&unsent).and_then(|()| self.stream.flush()).context("the connection was lost")
    }

    fn next_packet(&mut self, patience: Duration) -> anyhow::Result<Option<Packet>> {
        use io::ErrorKind::{Interrupted, TimedOut, WouldBlock};
        loop {
            // The decoder trusts some of the lengths in a packet.
            let packet =
                panic::catch_unwind(AssertUnwindSafe(|| Packet::read(&mut self.received, Some(MAX_PACKET_LEN))));
            match packet.map_err(|_| anyhow!("the broker sent a malformed packet"))? {
                Ok(packet) => return Ok(Some(packet)),
                Err(CodecError::InsufficientBytes(_)) => {}
                Err(CodecError::PayloadSizeLimitExceeded { .. }) => bail!("a message is over the limit of 256 KiB"),
                Err(other) => bail!("the broker sent a malformed packet ({other})"),
            }
            self.flush()?;
            self.socket.set_read_timeout(Some(patience))?;
            let mut buffer = [0; 16 * 1024];
            match self.stream.read(&mut buffer) {
                Ok(0) => bail!("the broker closed the connection"),
                Ok(len) => self.received.extend(&buffer[..len]),
                Err(error) if matches!(error.kind(), WouldBlock | TimedOut | Interrupted) => return Ok(None),
                Err(error) => return Err(error).context("the connection was lost"),
            }
            self.heard_at = Instant::now();
        }
    }
}
