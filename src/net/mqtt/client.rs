//! What a caller asks of a connection.

use std::time::Duration;

/// A message to publish.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Message {
    pub(crate) topic: String,
    pub(crate) payload: String,
    pub(crate) retain: bool,
}

impl Message {
    /// One that the broker keeps for later subscribers. An empty one deletes what it kept.
    pub(crate) fn retained(topic: impl Into<String>, payload: impl Into<String>) -> Self {
        Self { topic: topic.into(), payload: payload.into(), retain: true }
    }

    pub(crate) fn size(&self) -> usize {
        self.topic.len() + self.payload.len()
    }
}

pub(crate) struct Subscription {
    pub(crate) filter: String,
    /// QoS 1 rather than 0.
    pub(crate) is_acknowledged: bool,
    /// Whether it may leave out what this client publishes. Version 3.1.1 never does.
    pub(crate) skips_own: bool,
}

/// Who connects.
pub(crate) struct Client {
    pub(crate) id: String,
    /// Whether the id is the user's, and so outlasts this process.
    pub(crate) is_named: bool,
    /// How long the broker should keep the messages that come during an outage.
    pub(crate) session: Option<Duration>,
    pub(crate) will: Option<Message>,
    pub(crate) subscriptions: Vec<Subscription>,
    /// A broker that has spoken version 5 and then hangs up is in trouble, and not old.
    pub(super) has_spoken_v5: bool,
}

impl Client {
    /// Without a `name` it gets an id that no other process has, since a broker drops the older of two that share one.
    pub(crate) fn new(name: Option<&str>, subscriptions: Vec<Subscription>) -> Self {
        let id = name.map_or_else(|| format!("wmbus-rx-{:012x}", fastrand::u64(..) >> 16), str::to_owned);
        Self { id, is_named: name.is_some(), session: None, will: None, subscriptions, has_spoken_v5: false }
    }
}
