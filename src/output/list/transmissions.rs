//! Telling a new transmission from one that another source has already heard, in bounded memory.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};

use crate::packet::identity;
use crate::packet::{Message, Reception};

/// How far two receivers' clocks may differ.
const CLOCKS_APART: SignedDuration = SignedDuration::from_secs(2);
/// How far two front ends may differ on where in one recording a frame lies.
const OFFSETS_APART_S: f64 = 0.25;
/// Files are read at their own speeds, so one may be hours of a busy street ahead of another. A few megabytes.
const KEPT: usize = 50_000;
/// Bounds the search by offset, since a beacon sends the same bytes for ever.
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
        let between = |from, to| self.known.range((content, from)..=(content, to));
        // One receiver hears the same bytes twice only if the meter sent them twice, or if its file is named twice.
        let by_time = between(shifted(time, -CLOCKS_APART), shifted(time, CLOCKS_APART))
            .filter(|((_, at), known)| known.heard_by & receiver.bit == 0 || *at == time)
            .min_by_key(|((_, at), _)| at.duration_since(time).abs());
        let by_offset = || {
            let may_be_off = receiver.behind.is_none() && self.receivers.len() > 1 && offset_s > 0.0;
            between(Timestamp::MIN, Timestamp::MAX).take(if may_be_off { SEARCHED } else { 0 }).find(|(_, known)| {
                known.heard_by & receiver.bit == 0 && (known.offset_s - offset_s).abs() <= OFFSETS_APART_S
            })
        };
        let (key, behind) = match (by_time, by_offset) {
            (Some((key, _)), _) => (Some(*key), receiver.behind.unwrap_or_default()),
            (None, by_offset) => {
                by_offset().map_or((None, SignedDuration::ZERO), |(key, _)| (Some(*key), key.1.duration_since(time)))
            }
        };
        let Some(known) = key.and_then(|key| self.known.get_mut(&key)) else {
            self.remember((content, time), Transmission { offset_s, heard_by: receiver.bit });
            return Some(time);
        };
        known.heard_by |= receiver.bit;
        self.receivers.insert(reception.source.clone(), Receiver { behind: Some(behind), ..receiver });
        None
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
