//! Comparing sources: which of them heard each transmission, while all were running.
//!
//! [`Comparison`] puts the events of all sources in one order of time, [`matcher`] joins receptions into
//! transmissions, and [`tally`] counts those by mode, in bounded memory. [`figures`] turns the counts of some modes into
//! rates, and [`summary`] chooses the modes: all, those that every source can hear, and the rest.

mod figures;
mod history;
mod matcher;
mod modes;
pub(crate) mod report;
mod setup;
mod stats;
mod summary;
mod tally;
#[cfg(test)]
mod tests;
pub(crate) mod text;
mod words;

use std::collections::BTreeMap;

use jiff::Timestamp;

use matcher::{Heard, Matcher};
pub(crate) use setup::{Align, MAX_SOURCES, Method};
use setup::{Receiver, micros};
pub(crate) use summary::Summary;
use tally::Tally;

use crate::packet::Reception;
use crate::source::{Event, Pace, Spec};

/// A receiver reports a burst at most half a second after it has been given its end.
const OWN_DELAY_S: f64 = 1.0;
/// A gateway's telegram may also wait in the network.
const RELAY_DELAY_S: f64 = 5.0;
/// A gateway whose first telegram comes later than this was switched on later.
const ROLL_CALL_S: f64 = 60.0;
/// Receptions that may wait for a silent source; a few tens of megabytes.
const MAX_PENDING: usize = 200_000;

/// What is known of one SOURCE.
struct Feed {
    spec: Spec,
    /// How far it has got, once it has started.
    reached_us: Option<i64>,
    /// Whether it runs at `reached_us`.
    up: bool,
    ended: bool,
    /// Whether it ran at the time up to which everything is counted.
    ran: bool,
    fraction: Option<f64>,
    start: Option<Timestamp>,
}

impl Feed {
    fn delay_us(&self) -> i64 {
        micros(if self.spec.relays() { RELAY_DELAY_S } else { OWN_DELAY_S })
    }

    /// The time before which it has nothing more to report. `None` if nobody need wait for it.
    fn complete_us(&self) -> Option<i64> {
        let absent = self.ended || (!self.up && self.spec.pace() == Pace::Live);
        (!absent).then(|| self.reached_us.map_or(i64::MIN, |reached_us| reached_us - self.delay_us()))
    }
}

/// A comparison in progress.
pub(crate) struct Comparison {
    method: Method,
    feeds: Vec<Feed>,
    /// The sources or, if there is only one, the receivers whose telegrams that one relays.
    columns: Vec<Receiver>,
    is_one_relay: bool,
    matcher: Matcher,
    /// When which feed started or stopped running, as far as that is not counted yet; in order of arrival at one time.
    changes: BTreeMap<(i64, u64), (usize, bool)>,
    changes_seen: u64,
    /// Everything before this is counted.
    counted_us: i64,
    tally: Tally,
    /// Receptions whose own time could not be used.
    mistimed: u64,
}

impl Comparison {
    pub(crate) fn new(specs: &[Spec], method: Method) -> Self {
        let columns = specs.iter().filter(|_| specs.len() > 1).map(|spec| Receiver::named(&spec.name, None)).collect();
        let feed = |spec: &Spec| Feed {
            spec: spec.clone(),
            reached_us: None,
            up: false,
            ended: false,
            ran: false,
            fraction: None,
            start: None,
        };
        Self {
            feeds: specs.iter().map(feed).collect(),
            columns,
            is_one_relay: specs.len() == 1,
            matcher: Matcher::new(micros(method.window_s)),
            method,
            changes: BTreeMap::new(),
            changes_seen: 0,
            counted_us: i64::MIN,
            tally: Tally::default(),
            mistimed: 0,
        }
    }

    /// Whether to take events from this source now. One that is ahead of the others waits, which bounds memory.
    pub(crate) fn wants(&self, source: usize) -> bool {
        let feed = &self.feeds[source];
        feed.spec.pace() == Pace::Live || feed.complete_us() <= self.complete_us()
    }

    /// Whether a source has ended and the others have caught up, so that nothing more can count.
    pub(crate) fn is_over(&self) -> bool {
        self.feeds.iter().any(|feed| feed.ended && feed.reached_us.is_none_or(|end_us| end_us < self.counted_us))
    }

    /// How much is done, if a source knows its length.
    pub(crate) fn fraction(&self) -> Option<f64> {
        self.feeds.iter().filter_map(|feed| feed.fraction).reduce(f64::max)
    }

    pub(crate) fn take(&mut self, source: usize, event: &Event) {
        let (align, feed) = (self.method.align, &mut self.feeds[source]);
        let column = self.columns.get_mut(source).filter(|_| !self.is_one_relay);
        match event {
            Event::Running(at) => {
                feed.start.get_or_insert(at.time);
                column.into_iter().for_each(|column| column.start = feed.start);
                self.change(source, align.micros(*at), true);
            }
            Event::Down(at) => self.change(source, align.micros(*at), false),
            Event::Heard(reception) => self.hear(source, reception),
            Event::Copy(_) => {}
            Event::Progress { at, fraction, losses, air } => {
                column.into_iter().for_each(|column| column.reports(*losses, air));
                feed.fraction = *fraction;
                if feed.up {
                    feed.reached_us = feed.reached_us.max(Some(align.micros(*at)));
                }
            }
            Event::Ended(_) => self.end(source),
        }
        if let Some(complete_us) = self.complete_us() {
            self.count_until(complete_us.saturating_sub(self.matcher.lookahead_us()));
        }
    }

    /// The figures so far, which are a few seconds behind the sources.
    pub(crate) fn summary(&self) -> Summary {
        Summary::new(&self.tally, &self.columns, &self.method, self.mistimed)
    }

    /// Counts all that is left.
    pub(crate) fn finish(mut self) -> Summary {
        (0..self.feeds.len()).for_each(|source| self.end(source));
        self.count_until(i64::MAX);
        self.summary()
    }

    fn complete_us(&self) -> Option<i64> {
        self.feeds.iter().filter_map(Feed::complete_us).min()
    }

    fn end(&mut self, source: usize) {
        self.change(source, i64::MIN, false);
        self.feeds[source].ended = true;
    }

    fn change(&mut self, source: usize, at_us: i64, up: bool) {
        let feed = &mut self.feeds[source];
        if feed.up != up {
            let at_us = feed.reached_us.map_or(at_us, |reached_us| reached_us.max(at_us));
            (feed.up, feed.reached_us) = (up, Some(at_us));
            self.changes_seen += 1;
            self.changes.insert((at_us, self.changes_seen), (source, up));
        }
    }

    fn hear(&mut self, source: usize, reception: &Reception) {
        let feed = &self.feeds[source];
        let mut at_us = self.method.align.micros(reception.moment());
        // A gateway whose clock is wrong is still worth comparing, by when its telegrams arrive.
        if let Some(now_us) = feed.reached_us.filter(|_| feed.spec.relays() && feed.spec.pace() == Pace::Live)
            && (at_us - now_us).abs() > feed.delay_us()
        {
            at_us = now_us;
            self.mistimed += 1;
        }
        let Some(column) = (if self.is_one_relay { self.column_of(reception, at_us) } else { Some(source) }) else {
            return;
        };
        let heard = Heard::new(column, &reception.burst);
        self.columns[column].hears(reception, heard.mode);
        if at_us >= self.counted_us {
            self.matcher.add(at_us, heard)
        } else {
            self.mistimed += 1
        }
        while self.matcher.len() > MAX_PENDING {
            self.count_next(i64::MAX);
        }
    }

    /// The column of a receiver that the only source relays, if there is room for it.
    fn column_of(&mut self, reception: &Reception, at_us: i64) -> Option<usize> {
        let name = &*reception.source;
        if let Some(column) = self.columns.iter().position(|known| known.name == name) {
            return Some(column);
        }
        (self.columns.len() < MAX_SOURCES).then(|| {
            self.columns.push(Receiver::named(name, self.feeds[0].start));
            if self.columns.len() == MAX_SOURCES {
                tracing::warn!("any receiver after these {MAX_SOURCES} is left out");
            }
            if self.tally.duration_s() > ROLL_CALL_S {
                tracing::info!("{name} has joined, so the comparison starts again");
                self.count_until(at_us - self.matcher.lookahead_us());
                self.tally = Tally::default();
                self.feeds[0].start = Some(reception.time);
                self.columns.iter_mut().for_each(|column| column.start = Some(reception.time));
            }
            self.columns.len() - 1
        })
    }

    fn count_until(&mut self, until_us: i64) {
        while self.count_next(until_us) {}
        self.pass_time(until_us);
    }

    /// Counts the earliest transmission, if there is one before `until_us`.
    fn count_next(&mut self, until_us: i64) -> bool {
        let Some((at_us, receptions)) = self.matcher.next_before(until_us) else { return false };
        self.pass_time(at_us);
        // Having heard it proves that a source ran, whatever its clock says about the edge of its run.
        let heard_by = |source| self.is_one_relay || receptions.iter().any(|heard| heard.column == source);
        if self.feeds.iter().enumerate().all(|(source, feed)| feed.ran || heard_by(source)) {
            self.tally.count(at_us, &receptions);
        }
        true
    }

    fn pass_time(&mut self, until_us: i64) {
        loop {
            let change = self.changes.first_entry().filter(|change| change.key().0 <= until_us);
            let next_us = change.as_ref().map_or(until_us, |change| change.key().0);
            if next_us > self.counted_us && self.feeds.iter().all(|feed| feed.ran) {
                self.tally.run(self.counted_us, next_us);
            }
            self.counted_us = self.counted_us.max(next_us);
            let Some((source, up)) = change.map(|change| change.remove()) else { return };
            self.feeds[source].ran = up;
        }
    }
}
