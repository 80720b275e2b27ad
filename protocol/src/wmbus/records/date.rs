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
    /// Meters send an impossible date where they have none, so that gives `None`.
    pub(crate) fn new(year: u16, month: u8, day: u8) -> Option<Self> {
        let days = match month {
            2 => 28 + u8::from(year.is_multiple_of(4)),
            4 | 6 | 9 | 11 => 30,
            1..=12 => 31,
            _ => return None,
        };
        ((2000..2100).contains(&year) && (1..=days).contains(&day)).then_some(Self { year, month, day })
    }

    /// The standard's type G.
    pub(super) fn unpack(low: u8, high: u8) -> Option<Self> {
        Self::new(2000 + u16::from(low >> 5 | high >> 4 << 3), high & 0x0F, low & 0x1F)
    }
}

impl Time {
    /// The time in the standard's types F, I and J.
    pub(super) fn unpack(second: Option<u8>, minute: u8, hour: u8) -> Option<Self> {
        let marked_invalid = minute & 0x80 != 0;
        let (second, minute, hour) = (second.map(|second| second & 0x3F), minute & 0x3F, hour & 0x1F);
        (!marked_invalid && hour < 24 && minute < 60 && second < Some(60)).then_some(Self { hour, minute, second })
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
