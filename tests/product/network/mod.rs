//! MQTT against a real Mosquitto, and `--post`.

mod brokers;
mod fixtures;
mod gateways;
mod post;
mod tls;
