//! Talking to brokers and web servers: addresses, logins, TLS and an MQTT connection.

mod access;
mod broker;
pub(crate) mod mqtt;
pub(crate) mod topics;

pub(crate) use access::{Access, Secret, without_login};
pub(crate) use broker::Broker;
