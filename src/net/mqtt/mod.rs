//! An MQTT client, for versions 5 and 3.1.1.
//!
//! `rumqttc` codes the packets. Its own client would save nothing: it has a separate type for each version, does not
//! tell its caller which message an acknowledgement belongs to, and brings an outdated certificate library for TLS.

mod client;
mod connection;
mod incoming;
mod outgoing;

pub(crate) use client::{Client, Message, Subscription};
pub(crate) use connection::{Connection, Hangup, Incoming};
pub(crate) use incoming::Delivery;
