//! The periods that a chart of use shows.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::history::{By, Period, Query};
use crate::packet::identity::Wanted;

#[derive(Clone)]
pub(in crate::page) struct Window {
    /// Oldest first, and never empty.
    pub(super) periods: Vec<Period>,
    /// Whether it ends with the meter's last telegram, and so follows it.
    pub(super) is_latest: bool,
}

impl Window {
    /// Two days, five weeks or a year and a month, which end with `until` or else the last telegram.
    pub(in crate::page) fn new(by: By, until: Option<Timestamp>, last_heard: Timestamp, zone: &TimeZone) -> Self {
        let count = match by {
            By::Hour => 48,
            By::Day => 35,
            By::Month => 13,
        };
        let last = by.period(until.unwrap_or(last_heard).min(last_heard), zone);
        let is_latest = last.end > last_heard;
        let backwards = std::iter::successors(Some(last), |period| Some(period.previous()));
        let mut periods = Vec::from_iter(backwards.take(count));
        periods.reverse();
        Self { periods, is_latest }
    }

    pub(in crate::page) fn query<'a>(&self, meters: &'a [Wanted]) -> Query<'a> {
        let (first, last) = (self.first(), self.last());
        let span = first.start.timestamp()..=last.start.timestamp();
        Query { meters, by: first.by, zone: first.start.time_zone().clone(), span }
    }

    pub(super) fn first(&self) -> &Period {
        &self.periods[0]
    }

    pub(super) fn last(&self) -> &Period {
        &self.periods[self.periods.len() - 1]
    }

    /// The first and the last day, for people.
    pub(super) fn days(&self) -> String {
        let last = self.last().start.date();
        let last = if self.last().by == By::Month { last.last_of_month() } else { last };
        [self.first().start.date(), last].map(|day| day.strftime("%-d %b %Y").to_string()).join(" to ")
    }
}
