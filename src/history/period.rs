//! Hours, days and months in local time.

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp, ToSpan, ZonedDateTime};

/// The length of a period.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum By {
    Hour,
    #[default]
    Day,
    Month,
}

/// When the clocks change, a day has 23 or 25 hours, and two hours can have one name.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Period {
    pub(crate) by: By,
    pub(crate) start: ZonedDateTime,
    /// The start of the next.
    pub(crate) end: Timestamp,
}

impl By {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Hour => "hour",
            Self::Day => "day",
            Self::Month => "month",
        }
    }

    /// The period that `time` lies in.
    pub(crate) fn period(self, time: Timestamp, zone: &TimeZone) -> Period {
        let local = time.to_zoned_datetime(zone.clone());
        // The calendar ends, and a log can claim to be from there.
        let next_hour = time.checked_add(SignedDuration::from_hours(1)).unwrap_or(Timestamp::MAX);
        let (start, end) = self.edges(&local).unwrap_or((local, next_hour));
        Period { by: self, start, end }
    }

    fn edges(self, local: &ZonedDateTime) -> Result<(ZonedDateTime, Timestamp), jiff::Error> {
        let (first_day, length) = match self {
            Self::Hour => {
                let past_s = i64::from(local.minute()) * 60 + i64::from(local.second());
                let start = local.checked_sub(SignedDuration::new(past_s, local.subsec_nanosecond()))?;
                let end = start.timestamp().checked_add(SignedDuration::from_hours(1))?;
                return Ok((start, end));
            }
            Self::Day => (local.date(), 1.day()),
            Self::Month => (local.date().first_of_month(), 1.month()),
        };
        let zone = local.time_zone();
        Ok((
            first_day.to_zoned_datetime(zone.clone())?,
            first_day.checked_add(length)?.to_zoned_datetime(zone.clone())?.timestamp(),
        ))
    }
}

impl Period {
    /// `2026-01-06T10`, `2026-01-06` or `2026-01`.
    pub(crate) fn name(&self) -> String {
        let format = match self.by {
            By::Hour => "%Y-%m-%dT%H",
            By::Day => "%Y-%m-%d",
            By::Month => "%Y-%m",
        };
        self.start.strftime(format).to_string()
    }

    pub(crate) fn previous(&self) -> Self {
        let before = self.start.timestamp().checked_sub(SignedDuration::from_millis(1));
        self.by.period(before.unwrap_or(Timestamp::MIN), self.start.time_zone())
    }
}
