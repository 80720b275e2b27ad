//! The packets that go to a broker, in the dialect that it speaks.

use std::time::Duration;

use anyhow::Context;
use bytes::BytesMut;
use rumqttc::mqttbytes::v4;
use rumqttc::v5::mqttbytes::{QoS, v5};

use super::client::{Client, Message, Subscription};
use super::incoming::MAX_PACKET_LEN;
use crate::net::{Secret, topics};

pub(super) const KEEP_ALIVE: Duration = Duration::from_secs(30);

/// These two are the same in both versions.
pub(super) const PING: [u8; 2] = [0xC0, 0];
pub(super) const GOODBYE: [u8; 2] = [0xE0, 0];

pub(super) fn acknowledgement(number: u16) -> [u8; 4] {
    let [high, low] = number.to_be_bytes();
    [0x40, 2, high, low]
}

/// What a broker can do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Dialect {
    pub is_v5: bool,
    /// Whether it takes QoS 1.
    pub acknowledges: bool,
    pub retains: bool,
}

impl Dialect {
    pub const FULL: Self = Self { is_v5: true, acknowledges: true, retains: true };

    pub fn connect(self, client: &Client, login: Option<&(String, Secret)>) -> anyhow::Result<BytesMut> {
        let (keep_alive, will) = (KEEP_ALIVE.as_secs() as u16, client.will.clone());
        let (qos, old_qos) = qos(self.acknowledges);
        if !self.is_v5 {
            return in_v4(&v4::Packet::Connect(v4::Connect {
                keep_alive,
                // Its sessions never expire, so one that nobody can come back for would fill up for ever.
                clean_session: client.session.is_none() || !client.is_named,
                last_will: will.map(|will| v4::LastWill::new(will.topic, will.payload, old_qos, will.retain)),
                login: login.map(|(user, password)| v4::Login::new(user, password.reveal())),
                ..v4::Connect::new(&client.id)
            }));
        }
        let properties = Some(v5::ConnectProperties {
            session_expiry_interval: client.session.map(|session| session.as_secs() as u32),
            // Mosquitto would otherwise send 20 at a time, and drop what a burst piles up behind them.
            receive_maximum: Some(u16::MAX),
            max_packet_size: Some(MAX_PACKET_LEN as u32),
            ..v5::ConnectProperties::new()
        });
        in_v5(&v5::Packet::Connect(
            v5::Connect { keep_alive, client_id: client.id.clone(), clean_start: client.session.is_none(), properties },
            will.map(|will| v5::LastWill::new(will.topic, will.payload, qos, will.retain && self.retains, None)),
            login.map(|(user, password)| v5::Login::new(user, password.reveal())),
        ))
    }

    pub fn subscribe(self, subscription: &Subscription, pkid: u16) -> anyhow::Result<BytesMut> {
        let (qos, old_qos) = qos(subscription.is_acknowledged && self.acknowledges);
        if !self.is_v5 {
            let subscribe = v4::Subscribe::new(&subscription.filter, old_qos);
            return in_v4(&v4::Packet::Subscribe(v4::Subscribe { pkid, ..subscribe }));
        }
        let filter = v5::Filter { nolocal: subscription.skips_own, ..v5::Filter::new(&subscription.filter, qos) };
        in_v5(&v5::Packet::Subscribe(v5::Subscribe { pkid, ..v5::Subscribe::new(filter, None) }))
    }

    pub fn publish(self, message: &Message, number: u16, publisher: &str) -> anyhow::Result<BytesMut> {
        let ((qos, old_qos), retain) = (qos(self.acknowledges), message.retain && self.retains);
        let pkid = if self.acknowledges { number } else { 0 };
        if !self.is_v5 {
            let publish = v4::Publish::new(&message.topic, old_qos, message.payload.clone());
            return in_v4(&v4::Packet::Publish(v4::Publish { pkid, retain, ..publish }));
        }
        let user_properties = vec![(topics::PUBLISHER_PROPERTY.into(), publisher.into())];
        let properties = v5::PublishProperties { user_properties, ..Default::default() };
        let publish = v5::Publish::new(&message.topic, qos, message.payload.clone(), Some(properties));
        in_v5(&v5::Packet::Publish(v5::Publish { pkid, retain, ..publish }))
    }
}

/// In the types of version 5 and of version 3.1.1.
fn qos(is_acknowledged: bool) -> (QoS, rumqttc::QoS) {
    match is_acknowledged {
        true => (QoS::AtLeastOnce, rumqttc::QoS::AtLeastOnce),
        false => (QoS::AtMostOnce, rumqttc::QoS::AtMostOnce),
    }
}

/// Version 3.1.1 calls itself 4 on the wire.
fn in_v4(packet: &v4::Packet) -> anyhow::Result<BytesMut> {
    let mut bytes = BytesMut::new();
    packet.write(&mut bytes, usize::MAX).map(|_| bytes).context("cannot code a packet")
}

fn in_v5(packet: &v5::Packet) -> anyhow::Result<BytesMut> {
    let mut bytes = BytesMut::new();
    packet.write(&mut bytes, None).map(|_| bytes).context("cannot code a packet")
}
