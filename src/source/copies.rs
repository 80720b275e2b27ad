//! Telling a transmission from its copies, when several receivers report it, in bounded memory.

use std::hash::{BuildHasher, Hash, RandomState};

use crate::packet::Reception;
use wmbus_protocol::recent::Recent;

/// How far two gateways' clocks may differ.
const WINDOW_MS: i64 = 2_000;
/// Twice the queue of a gateway that was cut off, so that its late copies are still known.
const TRANSMISSIONS_KEPT: usize = 110_000;
/// A broker repeats only what it had in flight.
const DELIVERIES_KEPT: usize = 110_000;
/// How often one meter may send the same bytes within one window.
const MAX_REPEATS: u8 = 8;

pub(super) struct Copies {
    /// Seeded anew for each run, so that nobody can aim at a collision.
    hasher: RandomState,
    /// By content, window and a serial number within that: the time, and a bit for each receiver that has reported it.
    transmissions: Recent<u64, (i64, u64)>,
    deliveries: Recent<u64, ()>,
    receivers: Recent<u64, u32>,
    receivers_seen: u32,
}

impl Copies {
    pub(super) fn new() -> Self {
        let (transmissions, deliveries) = (Recent::new(TRANSMISSIONS_KEPT), Recent::new(DELIVERIES_KEPT));
        Self { hasher: RandomState::new(), transmissions, deliveries, receivers: Recent::new(1024), receivers_seen: 0 }
    }

    /// Whether this very report has come before, as QoS 1 allows.
    pub(super) fn is_redelivered(&mut self, receiver: &impl Hash, reception: &Reception) -> bool {
        let key = self.hasher.hash_one((receiver, content(reception), reception.time));
        let known = self.deliveries.get(&key).is_some();
        self.deliveries.insert(key, ());
        known
    }

    /// Whether no other receiver has reported this transmission.
    ///
    /// The same bytes from the same receiver are a new transmission, however soon they come.
    pub(super) fn is_first(&mut self, receiver: &impl Hash, reception: &Reception) -> bool {
        let (bit, time_ms) = (self.bit_of(receiver), reception.time.as_millisecond());
        let window = time_ms.div_euclid(WINDOW_MS);
        let key = |window: i64, serial: u8| self.hasher.hash_one((content(reception), window, serial));
        let known = |window: i64| {
            (0..MAX_REPEATS)
                .map(move |serial| key(window, serial))
                .map_while(|key| Some((key, *self.transmissions.get(&key)?)))
        };
        let near =
            (window - 1..=window + 1).flat_map(known).filter(|(_, (at_ms, _))| (at_ms - time_ms).abs() <= WINDOW_MS);
        let unreported = near.filter(|(_, (_, receivers))| receivers & bit == 0);
        let (key, value, is_first) = match unreported.min_by_key(|(_, (at_ms, _))| (at_ms - time_ms).abs()) {
            Some((key, (at_ms, receivers))) => (key, (at_ms, receivers | bit), false),
            None => (key(window, (known(window).count() as u8).min(MAX_REPEATS - 1)), (time_ms, bit), true),
        };
        self.transmissions.insert(key, value);
        is_first
    }

    /// Two receivers share a bit only if 64 others appeared between them.
    fn bit_of(&mut self, receiver: &impl Hash) -> u64 {
        let key = self.hasher.hash_one(receiver);
        let number = self.receivers.get(&key).copied().unwrap_or_else(|| {
            self.receivers_seen = self.receivers_seen.wrapping_add(1);
            self.receivers_seen
        });
        self.receivers.insert(key, number);
        1 << (number % u64::BITS)
    }
}

fn content(reception: &Reception) -> &[u8] {
    reception.burst.content.as_ref().map_or(&[], |message| message.bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn copies_go_and_repeats_stay() {
        let mut copies = Copies::new();
        let reports = [
            ("a", 1.9, "01", true),
            ("b", 2.4, "01", false),
            ("a", 1.9, "01", false),
            ("b", 2.4, "02", true),
            // The meter sends the same again, and both hear it.
            ("a", 2.9, "01", true),
            ("b", 3.4, "01", false),
            ("c", 60.0, "01", true),
            // A gateway that was cut off catches up.
            ("d", 1.8, "01", false),
        ];
        for (receiver, offset_s, last_byte, expected) in reports {
            let line = format!(r#"{{"offset_s":{offset_s},"telegram":"0a449315785634123303{last_byte}"}}"#);
            let reception = crate::packet::json::parse(&line).unwrap();
            let is_new = !copies.is_redelivered(&receiver, &reception) && copies.is_first(&receiver, &reception);
            assert_eq!(is_new, expected, "{receiver} at {offset_s}");
        }
    }
}
