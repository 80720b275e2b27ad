//! Telling a transmission from its copies, when several receivers report it, in bounded memory.

use std::hash::{BuildHasher, Hash, RandomState};

use wmbus_protocol::recent::Recent;

use crate::packet::{CLOCKS_APART_MS, Message, REPEATER_DELAY_MS, Reception};

/// Transmissions are filed by windows of this length.
const WINDOW_MS: i64 = CLOCKS_APART_MS;
/// Twice the queue of a gateway that was cut off, so that its late copies are still known.
const TRANSMISSIONS_KEPT: usize = 110_000;
/// A broker repeats only what it had in flight.
const DELIVERIES_KEPT: usize = 110_000;
/// How often one meter may send the same bytes within one window.
const MAX_REPEATS: u8 = 8;

pub(super) struct Copies {
    /// Seeded anew for each run, so that nobody can aim at a collision.
    hasher: RandomState,
    /// By content, window and a serial number within that.
    transmissions: Recent<u64, Transmission>,
    deliveries: Recent<u64, ()>,
    receivers: Recent<u64, u32>,
    receivers_seen: u32,
}

#[derive(Clone, Copy)]
struct Transmission {
    time_ms: i64,
    /// A bit for each receiver that has reported it from the meter itself. With none, only a repeater was heard so far.
    receivers: u64,
}

impl Copies {
    pub(super) fn new() -> Self {
        let (transmissions, deliveries) = (Recent::new(TRANSMISSIONS_KEPT), Recent::new(DELIVERIES_KEPT));
        Self { hasher: RandomState::new(), transmissions, deliveries, receivers: Recent::new(1024), receivers_seen: 0 }
    }

    /// Whether this very report has come before, as QoS 1 allows.
    pub(super) fn is_redelivered(&mut self, receiver: &impl Hash, reception: &Reception) -> bool {
        let key = self.hasher.hash_one((receiver, message(reception).map(Message::bytes), reception.time));
        let known = self.deliveries.get(&key).is_some();
        self.deliveries.insert(key, ());
        known
    }

    /// Whether nobody has reported this transmission, from the meter or from a repeater.
    ///
    /// The same bytes from the same receiver are a new transmission, however soon they come, unless they are repeated.
    pub(super) fn is_first(&mut self, receiver: &impl Hash, reception: &Reception) -> bool {
        let is_repeated = message(reception).is_some_and(Message::is_repeated);
        let (bit, time_ms) = (if is_repeated { 0 } else { self.bit_of(receiver) }, reception.time.as_millisecond());
        let content = self.hasher.hash_one(message(reception).map(Message::canonical));
        let key = |window: i64, serial: u8| self.hasher.hash_one((content, window, serial));
        let known = |window: i64| {
            (0..MAX_REPEATS)
                .map(move |serial| key(window, serial))
                .map_while(|key| Some((key, *self.transmissions.get(&key)?)))
        };
        let is_same = |other: &Transmission| {
            let reach_ms = if is_repeated || other.receivers == 0 { REPEATER_DELAY_MS } else { CLOCKS_APART_MS };
            (other.time_ms - time_ms).abs() <= reach_ms && other.receivers & bit == 0
        };
        let (window, reach) = (time_ms.div_euclid(WINDOW_MS), REPEATER_DELAY_MS / WINDOW_MS + 1);
        let same = (window - reach..=window + reach).flat_map(known).filter(|(_, other)| is_same(other));
        let nearest = same.min_by_key(|(_, other)| (other.time_ms - time_ms).abs());
        let own_key = key(window, (known(window).count() as u8).min(MAX_REPEATS - 1));
        match nearest {
            // The original has come after its copy, and other receivers' reports will be near its time.
            Some((key, other)) if other.receivers == 0 && !is_repeated => {
                self.transmissions.insert(key, Transmission { receivers: u64::MAX, ..other });
                self.transmissions.insert(own_key, Transmission { time_ms, receivers: bit });
            }
            Some((key, other)) => {
                self.transmissions.insert(key, Transmission { receivers: other.receivers | bit, ..other })
            }
            None => self.transmissions.insert(own_key, Transmission { time_ms, receivers: bit }),
        }
        nearest.is_none()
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

fn message(reception: &Reception) -> Option<&Message> {
    reception.burst.content.as_ref().ok()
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

    #[test]
    fn a_repeaters_copy_is_the_same_transmission_whichever_comes_first() {
        let mut copies = Copies::new();
        // The hop counter is in the low bits of the configuration word.
        let (direct, repeated) = ("00", "01");
        let reports = [
            ("a", 100.0, direct, true),
            ("a", 112.0, repeated, false),
            ("b", 124.0, repeated, false),
            // The meter itself is not heard this time.
            ("a", 210.0, repeated, true),
            ("b", 210.5, repeated, false),
            // Gateways that were cut off have heard it.
            ("c", 200.0, direct, false),
            ("d", 200.5, direct, false),
            ("c", 216.0, direct, true),
        ];
        for (receiver, offset_s, hops, expected) in reports {
            let line = format!(r#"{{"offset_s":{offset_s},"telegram":"114493157856341233037a2a00{hops}00011305"}}"#);
            let reception = crate::packet::json::parse(&line).unwrap();
            assert_eq!(copies.is_first(&receiver, &reception), expected, "{receiver} at {offset_s}");
        }
    }
}
