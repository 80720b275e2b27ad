//! What the broker has kept of earlier runs and other gateways.

use std::collections::BTreeMap;

use serde_json::Value;

use super::entity::ORIGIN;
use super::listing::Listing;
use super::state::State;
use crate::net::mqtt::Delivery;
use crate::net::topics;

/// Enough for some thousand meters.
const MAX_BYTES: usize = 48 << 20;
/// What a message takes in memory beyond its text.
const OVERHEAD_BYTES: usize = 1024;

#[derive(Default)]
pub(crate) struct Retained {
    pub(super) meters: BTreeMap<String, Kept>,
    bytes: usize,
}

/// Of one meter.
#[derive(Default)]
pub(super) struct Kept {
    pub state: Option<State>,
    /// By topic.
    pub configurations: BTreeMap<String, String>,
    /// The first release left no listings, but named its gateway in each configuration.
    old_listing: Option<(String, Listing)>,
}

/// The meter's level in the topic of a configuration.
pub(super) fn node_of_configuration(topic: &str) -> Option<&str> {
    topic.strip_prefix(topics::DISCOVERY)?.strip_suffix("/config")?.split('/').nth(1)
}

impl Retained {
    pub(crate) fn add(&mut self, Delivery { topic, payload, .. }: Delivery) {
        let bytes = self.bytes + topic.len() + payload.len() + OVERHEAD_BYTES;
        if bytes > MAX_BYTES {
            return;
        }
        if let Some((node, state)) = topic.strip_prefix(topics::STATE).zip(State::parse(&payload)) {
            self.meters.entry(node.to_owned()).or_default().state = Some(state);
            self.bytes = bytes;
        } else if let Some(node) = node_of_configuration(&topic) {
            let fields: Value = serde_json::from_str(&payload).unwrap_or_default();
            if fields["origin"]["name"] != ORIGIN {
                return;
            }
            let kept = self.meters.entry(node.to_owned()).or_default();
            let gateway = fields["availability_topic"].as_str().and_then(|topic| topic.strip_prefix(topics::STATUS));
            if let Some((gateway, id)) = gateway.zip(fields["device"]["serial_number"].as_str()) {
                kept.old_listing = Some((gateway.into(), Listing { id: id.into(), in_key_file: true }));
            }
            kept.configurations.insert(topic, payload);
            self.bytes = bytes;
        }
    }
}

impl Kept {
    /// Its state, with every listing that is known, and its configurations.
    pub fn into_parts(self) -> Option<(State, BTreeMap<String, String>)> {
        let mut state = self.state?;
        if state.last_heard.is_none() && state.memory.listings.is_empty() {
            state.memory.listings.extend(self.old_listing);
        }
        Some((state, self.configurations))
    }
}
