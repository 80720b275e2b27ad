//! Joining receptions into transmissions, by content and time.

use std::collections::{BTreeMap, BTreeSet};

use crate::packet::identity::{self, Identity};
use crate::packet::{Burst, Message, Signal};
use crate::wmbus::link::Mode;

/// What a comparison keeps of a burst.
#[derive(Debug)]
pub(super) struct Heard {
    pub(super) column: usize,
    /// `None` if its checksums failed.
    pub(super) content: Option<u64>,
    pub(super) sender: Option<Identity>,
    /// Its mode or kind of message.
    pub(super) kind: &'static str,
    pub(super) mode: Option<Mode>,
    /// It came from a repeater, and not from the meter.
    pub(super) is_repeated: bool,
    pub(super) signal: Signal,
}

impl Heard {
    pub(super) fn new(column: usize, burst: &Burst) -> Self {
        let (sender, mode) = match &burst.content {
            Ok(message @ Message::Wmbus(frame)) => (message.is_meter().then(|| Identity::of(message)), frame.mode),
            Ok(message) => (Some(Identity::of(message)), None),
            Err(damaged) => (damaged.sender.map(Identity::from), damaged.mode),
        };
        let message = burst.content.as_ref().ok();
        Self {
            column,
            content: message.map(identity::fingerprint),
            sender,
            kind: message.map_or("", Message::kind),
            mode,
            is_repeated: message.is_some_and(Message::is_repeated),
            signal: burst.signal,
        }
    }
}

/// A time in microseconds, and a serial number that makes it unique.
type Key = (i64, u64);

/// Receptions that wait for their copies from other sources.
pub(super) struct Matcher {
    window_us: i64,
    by_time: BTreeMap<Key, Heard>,
    /// Content, column and key.
    by_content: BTreeSet<(u64, usize, Key)>,
    added: u64,
    columns: usize,
}

impl Matcher {
    pub(super) fn new(window_us: i64) -> Self {
        Self { window_us, by_time: BTreeMap::new(), by_content: BTreeSet::new(), added: 0, columns: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.by_time.len()
    }

    /// How far past a reception all others must be known before it can be matched.
    pub(super) fn lookahead_us(&self) -> i64 {
        2 * self.window_us
    }

    pub(super) fn add(&mut self, at_us: i64, heard: Heard) {
        self.added += 1;
        self.columns = self.columns.max(heard.column + 1);
        self.by_content.extend(heard.content.map(|content| (content, heard.column, (at_us, self.added))));
        self.by_time.insert((at_us, self.added), heard);
    }

    /// Takes the earliest reception if it is before `until_us`, with at most one copy from each other column.
    pub(super) fn next_before(&mut self, until_us: i64) -> Option<(i64, Vec<Heard>)> {
        let (key @ (at_us, _), first) = self.by_time.first_entry().filter(|e| e.key().0 < until_us)?.remove_entry();
        let Some(content) = first.content else { return Some((at_us, vec![first])) };
        self.by_content.remove(&(content, first.column, key));
        // A meter may send the same bytes again; a copy that is nearer to that repeat belongs to it.
        let repeat = self.earliest(content, first.column);
        let reach_us = repeat.map_or(self.window_us, |(repeat_us, _)| self.window_us.min((repeat_us - at_us) / 2));
        let others = (0..self.columns).filter(|column| *column != first.column);
        let copies: Vec<_> = others.filter_map(|column| Some((column, self.earliest(content, column)?))).collect();
        let mut receptions = vec![first];
        for (column, key) in copies.into_iter().filter(|(_, (copy_us, _))| copy_us - at_us <= reach_us) {
            self.by_content.remove(&(content, column, key));
            receptions.extend(self.by_time.remove(&key));
        }
        Some((at_us, receptions))
    }

    fn earliest(&self, content: u64, column: usize) -> Option<Key> {
        let all = (content, column, (i64::MIN, 0))..=(content, column, (i64::MAX, u64::MAX));
        self.by_content.range(all).next().map(|(_, _, key)| *key)
    }
}
