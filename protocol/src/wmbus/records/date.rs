//! Dates and times on a meter's clock, which has no time zone.

use std::fmt;

/// A day that exists. It displays as `2008-05-31`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Date {
    /// With its century.
    pub year: u16,
    /// From 1.
    pub month: u8,
    /// From 1.
    pub day: u8,
}

/// A time of day. It displays as `23:50` or `23:50:07`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Time {
    /// From 0 to 23.
    pub hour: u8,
    /// From 0 to 59.
    pub minute: u8,
    /// Most meters send none.
    pub second: Option<u8>,
}

impl Date {
    /// The earliest that a meter can send. Its year is a leap year.
    pub(super) const FIRST: Self = Self { year: 2000, month: 1, day: 1 };

    /// Meters send an impossible date where they have none, so that gives `None`.
    pub(crate) fn new(year: u16, month: u8, day: u8) -> Option<Self> {
        let exists = (1..=12).contains(&month) && (1..=days_in(year, month)).contains(&day);
        ((2000..2100).contains(&year) && exists).then_some(Self { year, month, day })
    }

    /// The standard's type G.
    pub(crate) fn unpack(low: u8, high: u8) -> Option<Self> {
        Self::new(2000 + u16::from(low >> 5 | high >> 4 << 3), high & 0x0F, low & 0x1F)
    }

    pub(crate) fn end_of_last_month(self) -> Option<Self> {
        self.end_of_month().add_months(-1)
    }

    /// The last day of a month stays the last.
    pub(crate) fn add_months(self, months: i32) -> Option<Self> {
        let index = u16::try_from(12 * i32::from(self.year) + i32::from(self.month) - 1 + months).ok()?;
        let end = Self::new(index / 12, (index % 12) as u8 + 1, 1)?.end_of_month();
        Some(if self == self.end_of_month() { end } else { Self { day: self.day.min(end.day), ..end } })
    }

    /// Half months end on the 15th and the last, or start on the 1st and the 16th. From other days it is `None`.
    pub(super) fn add_half_months(self, halves: i32) -> Option<Self> {
        let (is_second, days) = match self.day {
            1 | 16 => (self.day == 16, [1, 16]),
            day if day == 15 || self == self.end_of_month() => (day != 15, [15, 31]),
            _ => return None,
        };
        let halves = halves + i32::from(is_second);
        let end = self.end_of_month().add_months(halves.div_euclid(2))?;
        Some(Self { day: end.day.min(days[halves.rem_euclid(2) as usize]), ..end })
    }

    pub(super) fn add_days(self, days: i64) -> Option<Self> {
        // Within one century, every four years are equally long.
        const FOUR_YEARS: i64 = 4 * 365 + 1;
        let days = days + i64::from(self.day) - 1;
        let year = i64::from(self.year) + 4 * days.div_euclid(FOUR_YEARS);
        let (mut year, mut month, mut left) =
            (u16::try_from(year.min(2100)).ok()?, self.month, days.rem_euclid(FOUR_YEARS));
        while left >= days_in(year, month).into() {
            left -= i64::from(days_in(year, month));
            (year, month) = (year + u16::from(month == 12), month % 12 + 1);
        }
        Self::new(year, month, left as u8 + 1)
    }

    fn end_of_month(self) -> Self {
        Self { day: days_in(self.year, self.month), ..self }
    }
}

fn days_in(year: u16, month: u8) -> u8 {
    match month {
        2 => 28 + u8::from(year.is_multiple_of(4)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

impl Time {
    pub(crate) fn new(hour: u8, minute: u8, second: Option<u8>) -> Option<Self> {
        (hour < 24 && minute < 60 && second < Some(60)).then_some(Self { hour, minute, second })
    }

    /// The time in the standard's types F, I and J.
    pub(super) fn unpack(second: Option<u8>, minute: u8, hour: u8) -> Option<Self> {
        let marked_invalid = minute & 0x80 != 0;
        Self::new(hour & 0x1F, minute & 0x3F, second.map(|second| second & 0x3F)).filter(|_| !marked_invalid)
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{:02}-{:02}", self.year, self.month, self.day)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02}:{:02}", self.hour, self.minute)?;
        self.second.map_or(Ok(()), |second| write!(f, ":{second:02}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn days_are_counted_as_the_calendar_has_them() {
        let every_day = (2000..2100).flat_map(|year| {
            (1..=12).flat_map(move |month| (1..=31).filter_map(move |day| Date::new(year, month, day)))
        });
        for (days, date) in (0..).zip(every_day) {
            assert_eq!((Date::FIRST.add_days(days), date.add_days(-days)), (Some(date), Some(Date::FIRST)));
        }
        assert_eq!([-1, 36_525, i64::from(i32::MAX)].map(|days| Date::FIRST.add_days(days)), [None; 3]);
    }

    #[test]
    fn months_keep_their_day_or_their_end() {
        let date = |month, day| Date::new(2024, month, day).unwrap();
        assert_eq!(
            [date(4, 30), date(3, 30), date(3, 1)].map(|date| date.add_months(-1).unwrap()),
            [date(3, 31), date(2, 29), date(2, 1)]
        );
        assert_eq!(
            [1, 2, 3].map(|halves| date(1, 15).add_half_months(halves).unwrap()),
            [date(1, 31), date(2, 15), date(2, 29)]
        );
        assert_eq!([-1, -2].map(|halves| date(3, 1).add_half_months(halves).unwrap()), [date(2, 16), date(2, 1)]);
    }
}
