//! Talking to brokers and web servers: addresses, logins, TLS, proxies, and clients for MQTT and HTTP.

mod access;
mod broker;
mod certificate;
pub(crate) mod mqtt;
mod proxy;
mod tls;
pub(crate) mod topics;
pub(crate) mod web;

pub(crate) use access::{Access, Secret, without_login};
pub(crate) use broker::Broker;
