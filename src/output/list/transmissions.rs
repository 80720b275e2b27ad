//! Telling a new transmission from one that another source has already heard, in bounded memory.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};

use crate::packet::identity;
use crate::packet::{CLOCKS_APART_MS, Message, REPEATER_DELAY_MS, Reception};

/// How far two front ends may differ on where in one recording a frame lies.
const OFFSETS_APART_S: f64 = 0.25;
/// Files are read at their own speeds, so one may be hours of a busy street ahead of another. A few megabytes.
const KEPT: usize = 50_000;
/// Bounds each search, since a beacon sends the same bytes for ever.
const SEARCHED: usize = 256;

/// A fingerprint and a time.
type Key = (u64, Timestamp);

#[derive(Default)]
pub(super) struct Transmissions {
    known: BTreeMap<Key, Transmission>,
    oldest_first: VecDeque<Key>,
    receivers: HashMap<Arc<str>, Receiver>,
}

struct Transmission {
    offset_s: f64,
    /// A bit for each receiver that heard the meter itself.
    heard_by: u64,
}

#[derive(Clone, Copy)]
struct Receiver {
    bit: u64,
    /// What its clock lacks, once it has shared a transmission with another. A recording is dated by its file, so the
    /// copy of one is off by any amount.
    behind: Option<SignedDuration>,
}

impl Transmissions {
    /// The time of a new transmission, on a clock that all sources share, or `None` for a copy.
    pub(super) fn add(&mut self, reception: &Reception, message: &Message) -> Option<Timestamp> {
        let (content, receiver) = (identity::fingerprint(message), self.receiver(&reception.source));
        let time = shifted(reception.time, receiver.behind.unwrap_or_default());
        let offset_s = reception.burst.offset_s;
        // A line of a log may have no time at all, and then nothing tells its copies from its repeats.
        if time == Timestamp::UNIX_EPOCH {
            return Some(time);
        }
        let bit = if message.is_repeated() { 0 } else { receiver.bit };
        let by_time = self.find_by_time((content, time), bit).map(|key| (key, receiver.behind.unwrap_or_default()));
        let may_be_off = receiver.behind.is_none() && self.receivers.len() > 1 && offset_s > 0.0;
        let by_offset = || self.find_by_offset(content, offset_s, bit).map(|key| (key, key.1.duration_since(time)));
        let Some((key, behind)) = by_time.or_else(|| may_be_off.then(by_offset).flatten()) else {
            self.remember((content, time), Transmission { offset_s, heard_by: bit });
            return Some(time);
        };
        self.known.entry(key).and_modify(|known| known.heard_by |= bit);
        if bit != 0 {
            self.receivers.insert(reception.source.clone(), Receiver { behind: Some(behind), ..receiver });
        }
        None
    }

    /// The nearest transmission that this could be a copy of. `bit` is zero for what came from a repeater.
    fn find_by_time(&self, (content, time): Key, bit: u64) -> Option<Key> {
        let longest = SignedDuration::from_millis(REPEATER_DELAY_MS);
        let apart = |key: &Key| key.1.duration_since(time).abs();
        // One receiver hears a meter send the same bytes twice only if it did, or if one file is named twice.
        let is_same = |(key, known): &(&Key, &Transmission)| match (bit, known.heard_by) {
            (0, _) | (_, 0) => true,
            (_, heard_by) if heard_by & bit == 0 => apart(key) <= SignedDuration::from_millis(CLOCKS_APART_MS),
            _ => key.1 == time,
        };
        let before = self.known.range((content, shifted(time, -longest))..=(content, time)).rev().take(SEARCHED);
        let after = self.known.range((content, time)..=(content, shifted(time, longest))).take(SEARCHED);
        before.chain(after).filter(is_same).map(|(key, _)| *key).min_by_key(apart)
    }

    fn find_by_offset(&self, content: u64, offset_s: f64, bit: u64) -> Option<Key> {
        let mut same = self.known.range((content, Timestamp::MIN)..=(content, Timestamp::MAX)).take(SEARCHED);
        same.find(|(_, known)| known.heard_by & bit == 0 && (known.offset_s - offset_s).abs() <= OFFSETS_APART_S)
            .map(|(key, _)| *key)
    }

    fn receiver(&mut self, name: &Arc<str>) -> Receiver {
        // Only made-up names come in such numbers.
        if self.receivers.len() == u64::BITS as usize && !self.receivers.contains_key(name) {
            self.receivers.clear();
        }
        let bit = 1u64.rotate_left(self.receivers.len() as u32);
        *self.receivers.entry(name.clone()).or_insert(Receiver { bit, behind: None })
    }

    fn remember(&mut self, key: Key, transmission: Transmission) {
        if self.oldest_first.len() == KEPT
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.known.remove(&oldest);
        }
        self.oldest_first.push_back(key);
        self.known.insert(key, transmission);
    }
}

fn shifted(time: Timestamp, by: SignedDuration) -> Timestamp {
    time.checked_add(by).unwrap_or(time)
}
