//! The packets that come from a broker.
//!
//! Reason codes are read here, since `rumqttc` takes one that it does not expect for a malformed packet.

use std::panic::{self, AssertUnwindSafe};

use anyhow::{Context, bail};
use bytes::{Buf, BytesMut};
use rumqttc::mqttbytes::{Error, check, v4};
use rumqttc::v5::mqttbytes::v5;

use crate::net::topics;
use crate::text::lines::MAX_LINE_LEN;

/// A larger message is skipped. A broker of version 5 is told not to send it.
pub(super) const MAX_PACKET_LEN: usize = MAX_LINE_LEN;

const CONNACK: u8 = 2;
const PUBLISH: u8 = 3;
const PUBACK: u8 = 4;
const SUBACK: u8 = 9;
const PINGRESP: u8 = 13;
const DISCONNECT: u8 = 14;
/// In the first byte of a PUBLISH.
const QOS_BITS: u8 = 0b110;
/// Reason codes from here on are failures.
const FAILURE: u8 = 0x80;
const MALFORMED: &str = "the broker sent a malformed packet";

/// A message on a topic that was subscribed to.
#[derive(Debug, PartialEq)]
pub(crate) struct Delivery {
    pub(crate) topic: String,
    pub(crate) payload: String,
    /// Whether the broker had kept it from before the subscription.
    pub(crate) retained: bool,
    pub(crate) publisher: Option<String>,
}

#[derive(Debug, PartialEq)]
pub(super) enum Packet {
    Welcome(Option<Box<v5::ConnAckProperties>>),
    Refusal(Refusal),
    /// With the number to acknowledge, and the message unless it is too large.
    Publish(Option<u16>, Option<Delivery>),
    Acknowledgement(u16, Result<(), String>),
    Subscribed {
        number: u16,
        is_granted: bool,
    },
    Pong,
    Goodbye(String),
    Other,
}

/// What a broker dislikes about a connection.
#[derive(Debug, PartialEq)]
pub(super) enum Refusal {
    Version,
    Login,
    Qos,
    Retain,
    Other(String),
}

/// Cuts a stream into packets.
#[derive(Default)]
pub(super) struct Reader {
    received: BytesMut,
    /// What is still to come of a message that is too large.
    to_skip: usize,
}

impl Reader {
    pub fn extend(&mut self, bytes: &[u8]) {
        let skipped = self.to_skip.min(bytes.len());
        self.to_skip -= skipped;
        self.received.extend_from_slice(&bytes[skipped..]);
    }

    /// The next packet, once all of it is there.
    pub fn next(&mut self, is_v5: bool) -> anyhow::Result<Option<Packet>> {
        let header_len = 2 + self.received.iter().skip(1).take_while(|byte| *byte & 0x80 != 0).count();
        match check(self.received.iter(), MAX_PACKET_LEN) {
            Ok(header) => {
                let bytes = self.received.split_to(header.frame_length());
                // The decoder trusts some of the lengths in a packet.
                let packet = panic::catch_unwind(AssertUnwindSafe(|| read(bytes, header_len, is_v5)));
                packet.ok().flatten().context(MALFORMED).map(Some)
            }
            Err(Error::InsufficientBytes(_)) => Ok(None),
            Err(Error::PayloadSizeLimitExceeded(len)) if self.received[0] >> 4 == PUBLISH => {
                Ok(self.skip_message(header_len, len))
            }
            Err(_) => bail!(MALFORMED),
        }
    }

    /// Its number stands behind its topic. Without an acknowledgement it would come again with every connection.
    fn skip_message(&mut self, header_len: usize, len: usize) -> Option<Packet> {
        let word_at = |at: usize| Some(u16::from_be_bytes(*self.received.get(at..)?.first_chunk()?));
        let number = word_at(header_len + 2 + usize::from(word_at(header_len)?))?;
        let number = (self.received[0] & QOS_BITS != 0).then_some(number);
        let here = self.received.len().min(header_len + len);
        self.received.advance(here);
        self.to_skip = header_len + len - here;
        Some(Packet::Publish(number, None))
    }
}

fn read(mut bytes: BytesMut, header_len: usize, is_v5: bool) -> Option<Packet> {
    Some(match (bytes[0] >> 4, &bytes[header_len..]) {
        (CONNACK, [_, 0]) => Packet::Welcome(None),
        (CONNACK, [_, 0, ..]) => match v5::Packet::read(&mut bytes, None).ok()? {
            v5::Packet::ConnAck(answer) => Packet::Welcome(answer.properties.map(Box::new)),
            _ => return None,
        },
        (CONNACK, &[_, code, ..]) => Packet::Refusal(match code {
            0x01 | 0x84 => Refusal::Version,
            0x04 | 0x05 | 0x86 | 0x87 => Refusal::Login,
            0x9A => Refusal::Retain,
            0x9B => Refusal::Qos,
            _ => Refusal::Other(reason(code)),
        }),
        (PUBLISH, _) => {
            let is_numbered = bytes[0] & QOS_BITS != 0;
            let (number, delivery) = delivery(bytes, is_v5)?;
            Packet::Publish(is_numbered.then_some(number), Some(delivery))
        }
        (PUBACK, &[high, low, ref rest @ ..]) => {
            let failure = rest.first().filter(|code| **code >= FAILURE);
            Packet::Acknowledgement(u16::from_be_bytes([high, low]), failure.map_or(Ok(()), |code| Err(reason(*code))))
        }
        (SUBACK, &[high, low, .., code]) => {
            Packet::Subscribed { number: u16::from_be_bytes([high, low]), is_granted: code < FAILURE }
        }
        (PINGRESP, _) => Packet::Pong,
        (DISCONNECT, body) => Packet::Goodbye(reason(body.first().copied().unwrap_or(0))),
        (CONNACK | PUBACK | SUBACK, _) => return None,
        _ => Packet::Other,
    })
}

fn delivery(mut bytes: BytesMut, is_v5: bool) -> Option<(u16, Delivery)> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    if !is_v5 {
        let v4::Packet::Publish(publish) = v4::Packet::read(&mut bytes, MAX_PACKET_LEN).ok()? else { return None };
        let (topic, payload) = (publish.topic, text(&publish.payload));
        return Some((publish.pkid, Delivery { topic, payload, retained: publish.retain, publisher: None }));
    }
    let v5::Packet::Publish(publish) = v5::Packet::read(&mut bytes, None).ok()? else { return None };
    let mut properties = publish.properties.into_iter().flat_map(|properties| properties.user_properties);
    let publisher = properties.find(|(name, _)| name == topics::PUBLISHER_PROPERTY).map(|(_, value)| value);
    let (topic, payload) = (text(&publish.topic), text(&publish.payload));
    Some((publish.pkid, Delivery { topic, payload, retained: publish.retain, publisher }))
}

/// The codes below 0x80 are those of version 3.1.1.
fn reason(code: u8) -> String {
    let text = match code {
        0x02 | 0x85 => "the client id is not allowed",
        0x03 | 0x88 | 0x89 => "it is unavailable",
        0x87 => "not authorised",
        0x8A => "banned",
        0x8B => "it is shutting down",
        0x8E => "another client has taken over the session",
        0x95 => "a message is too large",
        0x96 | 0x97 | 0x9F => "a quota is used up",
        _ => return format!("reason code {code:#04x}"),
    };
    text.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_over_the_limit_costs_only_itself() {
        let mut stream = BytesMut::new();
        for (pkid, payload) in [(7, vec![b'x'; MAX_PACKET_LEN + 1]), (8, b"next".into())] {
            let publish = v4::Publish { pkid, ..v4::Publish::new("topic", rumqttc::QoS::AtLeastOnce, payload) };
            v4::Packet::Publish(publish).write(&mut stream, usize::MAX).unwrap();
        }
        let (mut reader, mut packets, (head, rest)) = (Reader::default(), Vec::new(), stream.split_at(20));
        for bytes in head.chunks(1).chain(rest.chunks(1000)) {
            reader.extend(bytes);
            assert!(reader.received.len() <= 1000);
            packets.extend(std::iter::from_fn(|| reader.next(false).unwrap()));
        }
        let next = Delivery { topic: "topic".into(), payload: "next".into(), retained: false, publisher: None };
        assert_eq!(packets, [Packet::Publish(Some(7), None), Packet::Publish(Some(8), Some(next))]);
    }

    #[test]
    fn a_packet_that_is_cut_short_inside_is_an_error() {
        for bytes in [&[0x20, 1, 0][..], &[0x40, 1, 0], &[0x32, 3, 0, 9, b'a'], &[0x30, 0xFF, 0xFF, 0xFF, 0xFF, 1]] {
            for is_v5 in [false, true] {
                let mut reader = Reader::default();
                reader.extend(bytes);
                assert_eq!(reader.next(is_v5).unwrap_err().to_string(), MALFORMED);
            }
        }
    }
}
