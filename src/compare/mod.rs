//! Comparing sources: which of them heard each transmission, while all were running.
//!
//! [`Comparison`] puts the events of all sources in one order of time, [`matcher`] joins receptions into
//! transmissions, [`tally`] counts those in bounded memory, and [`summary`] turns counts into figures to show.

mod matcher;
pub(crate) mod report;
mod stats;
mod summary;
mod tally;
#[cfg(test)]
mod tests;
pub(crate) mod text;

use std::collections::BTreeMap;

use matcher::{Heard, Matcher};
pub(crate) use summary::Summary;
use tally::Tally;

use crate::packet::{Moment, Reception};
use crate::source::{Event, Losses, Pace, Spec};

/// Each has a letter in the tables.
pub(crate) const MAX_SOURCES: usize = 26;
/// A receiver reports a burst at most half a second after it has been given its end.
const OWN_DELAY_S: f64 = 1.0;
/// A gateway's telegram may also wait in the network.
const RELAY_DELAY_S: f64 = 5.0;
/// A gateway whose first telegram comes later than this was switched on later.
const ROLL_CALL_S: f64 = 60.0;
/// Receptions that may wait for a silent source; a few tens of megabytes.
const MAX_PENDING: usize = 200_000;

/// The clock by which receptions are matched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Align {
    /// The time of day
    Time,
    /// The time since each source started
    Offset,
}

impl Align {
    /// Recordings start together, whenever they were made, as do the readers of one pipe; everything else happened at its own time.
    pub(crate) fn suited_to(specs: &[Spec]) -> Self {
        let is_one_pipe = specs.iter().all(|spec| spec.pace() == Pace::Pipe && spec.shares_input_with(&specs[0]));
        if is_one_pipe || specs.iter().any(|spec| spec.pace() == Pace::Recording) { Self::Offset } else { Self::Time }
    }

    /// How far apart two receptions of one transmission can be: by a front end's delay, or by two machines' clocks.
    pub(crate) fn window_s(self) -> f64 {
        match self {
            Self::Time => 2.0,
            Self::Offset => 0.25,
        }
    }

    fn micros(self, moment: Moment) -> i64 {
        match self {
            Self::Time => moment.time.as_microsecond(),
            Self::Offset => micros(moment.offset_s),
        }
    }
}

/// Clamped so that sums and differences of a few cannot overflow.
fn micros(seconds: f64) -> i64 {
    (seconds.clamp(-1e12, 1e12) * 1e6).round() as i64
}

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
    losses: Losses,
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
///
/// Its columns are the sources or, if there is only one, the receivers whose telegrams that one relays.
pub(crate) struct Comparison {
    align: Align,
    feeds: Vec<Feed>,
    columns: Vec<String>,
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
    pub(crate) fn new(specs: &[Spec], align: Align, window_s: f64) -> Self {
        let columns: Vec<_> = specs.iter().filter(|_| specs.len() > 1).map(|spec| spec.name.clone()).collect();
        let feed = |spec: &Spec| Feed {
            spec: spec.clone(),
            reached_us: None,
            up: false,
            ended: false,
            ran: false,
            fraction: None,
            losses: Losses::default(),
        };
        Self {
            align,
            feeds: specs.iter().map(feed).collect(),
            columns,
            matcher: Matcher::new(micros(window_s)),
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
        match event {
            Event::Running(at) => self.change(source, self.align.micros(*at), true),
            Event::Down(at) => self.change(source, self.align.micros(*at), false),
            Event::Heard(reception) => self.hear(source, reception),
            Event::Copy(_) => {}
            Event::Progress { at, fraction, losses, .. } => {
                let feed = &mut self.feeds[source];
                (feed.fraction, feed.losses) = (*fraction, *losses);
                if feed.up {
                    feed.reached_us = feed.reached_us.max(Some(self.align.micros(*at)));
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
        let about = |(column, name): (usize, &String)| {
            let losses = self.feeds.get(column).filter(|_| self.feeds.len() > 1).map(|feed| feed.losses);
            (name.clone(), losses.unwrap_or_default())
        };
        Summary::new(&self.tally, self.columns.iter().enumerate().map(about).collect(), self.mistimed)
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
        let mut at_us = self.align.micros(reception.moment());
        // A gateway whose clock is wrong is still worth comparing, by when its telegrams arrive.
        if let Some(now_us) = feed.reached_us.filter(|_| feed.spec.relays() && feed.spec.pace() == Pace::Live)
            && (at_us - now_us).abs() > feed.delay_us()
        {
            at_us = now_us;
            self.mistimed += 1;
        }
        let column = if self.feeds.len() > 1 { Some(source) } else { self.column_of(&reception.source, at_us) };
        match column {
            Some(column) if at_us >= self.counted_us => self.matcher.add(at_us, Heard::new(column, &reception.burst)),
            Some(_) => self.mistimed += 1,
            None => {}
        }
        while self.matcher.len() > MAX_PENDING {
            self.count_next(i64::MAX);
        }
    }

    /// The column of a receiver that the only source relays, if there is room for it.
    fn column_of(&mut self, name: &str, at_us: i64) -> Option<usize> {
        if let Some(column) = self.columns.iter().position(|known| known == name) {
            return Some(column);
        }
        (self.columns.len() < MAX_SOURCES).then(|| {
            self.columns.push(name.to_owned());
            if self.columns.len() == MAX_SOURCES {
                tracing::warn!("any receiver after these {MAX_SOURCES} is left out");
            }
            if self.tally.duration_s() > ROLL_CALL_S {
                tracing::info!("{name} has joined, so the comparison starts again");
                self.count_until(at_us - self.matcher.lookahead_us());
                self.tally = Tally::default();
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
        let heard_by = |source| self.feeds.len() == 1 || receptions.iter().any(|heard| heard.column == source);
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
