//! From a record's data bytes to its value.

use std::fmt;

use serde::{Serialize, Serializer};

use super::date::{Date, Time};
use super::decimal::Decimal;
use super::meaning::{Kind, Meaning};
use super::wire::Coding;

/// What a record holds. In JSON a number is a number, and all else a string.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A measurement, a count or a set of flags.
    Number(Decimal),
    /// A day.
    Date(Date),
    /// A time of day.
    Time(Time),
    /// Both.
    DateTime(Date, Time),
    /// Text without control characters, a serial number, or a day that recurs every year, such as `--12-31`.
    Text(String),
}

const DAY_S: i64 = 86_400;

impl Value {
    /// A due date without a year, which the standard writes as year 127.
    pub(crate) fn yearly(month: u8, day: u8) -> Option<Self> {
        Date::new(Date::FIRST.year, month, day).map(|_| Self::Text(format!("--{month:02}-{day:02}")))
    }

    /// The time on a clock that counts seconds from the start of 2000.
    pub(crate) fn after_2000(seconds: u32) -> Option<Self> {
        Self::DateTime(Date::FIRST, Time::new(0, 0, Some(0))?).add_seconds(seconds.into())
    }

    pub(crate) fn as_number(&self) -> Option<Decimal> {
        if let Self::Number(number) = self { Some(*number) } else { None }
    }

    pub(crate) fn day(&self) -> Option<Date> {
        if let Self::Date(date) | Self::DateTime(date, _) = self { Some(*date) } else { None }
    }

    /// A date alone can only move by whole days.
    pub(super) fn add_seconds(&self, seconds: i64) -> Option<Self> {
        match *self {
            Self::Date(date) if seconds % DAY_S == 0 => date.add_days(seconds / DAY_S).map(Self::Date),
            Self::DateTime(date, Time { hour, minute, second }) => {
                let sum = 3600 * i64::from(hour) + 60 * i64::from(minute) + i64::from(second.unwrap_or(0)) + seconds;
                let in_day = sum.rem_euclid(DAY_S);
                let [hour, minute, rest] = [in_day / 3600, in_day / 60 % 60, in_day % 60].map(|part| part as u8);
                let time = Time::new(hour, minute, (second.is_some() || rest != 0).then_some(rest))?;
                Some(Self::DateTime(date.add_days(sum.div_euclid(DAY_S))?, time))
            }
            _ => None,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Date(date) => date.fmt(f),
            Self::Time(time) => time.fmt(f),
            Self::DateTime(date, time) => write!(f, "{date}T{time}"),
            Self::Text(text) => text.fmt(f),
        }
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Number(number) => number.serialize(serializer),
            other => serializer.collect_str(other),
        }
    }
}

/// The value in `data`, unless it is missing, marked invalid, or coded in a way that does not fit its meaning.
pub(super) fn read(coding: Coding, data: &[u8], meaning: &Meaning) -> Option<Value> {
    let number = match (meaning.kind, coding) {
        _ if data.is_empty() => return None,
        (Kind::Opaque, _) => return None,
        (_, Coding::Integer) if meaning.is_total() && data.iter().all(|&byte| byte == 0xFF) => return None,
        (Kind::Moment, Coding::Integer) => return moment(data),
        (Kind::Moment, _) => return None,
        (_, Coding::Text) => return text(data).map(Value::Text),
        (Kind::Identifier, Coding::Bcd) => return Some(Value::Text(digits(data))),
        (_, Coding::Bcd) => Decimal::new(bcd(data)?, 0),
        (_, Coding::NegativeBcd) => Decimal::new(-bcd(data)?, 0),
        (_, Coding::Float) => Decimal::from_float(f32::from_le_bytes(data.try_into().ok()?))?,
        (Kind::Signed, Coding::Integer) => Decimal::new(signed(data)?, 0),
        (Kind::Unsigned | Kind::Identifier, Coding::Integer) => Decimal::new(unsigned(data)?, 0),
    };
    number.checked_mul(meaning.scale).map(Value::Number)
}

fn unsigned(data: &[u8]) -> Option<i128> {
    (data.len() < size_of::<i128>()).then(|| data.iter().rev().fold(0, |sum, &byte| sum << 8 | i128::from(byte)))
}

/// Two's complement, in which the most negative number means "invalid".
fn signed(data: &[u8]) -> Option<i128> {
    let number = unsigned(data)?;
    let sign_bit = 1 << (8 * data.len() - 1);
    (number != sign_bit).then_some((number ^ sign_bit) - sign_bit)
}

fn digits(data: &[u8]) -> String {
    hex::encode(data.iter().rev().copied().collect::<Vec<_>>())
}

/// A leading F is a minus sign. Any other digit above 9 is the meter's way to show an error.
fn bcd(data: &[u8]) -> Option<i128> {
    digits(data).replacen('f', "-", 1).parse().ok()
}

/// Latin-1, last character first. Makers also send binary data this way, which is no text.
pub(super) fn text(data: &[u8]) -> Option<String> {
    let text: String = data.iter().rev().copied().map(char::from).collect();
    let text = text.trim_matches(['\0', ' ']);
    (!text.chars().any(char::is_control)).then(|| text.to_owned())
}

/// The standard's types G, J, F and I, which differ in length.
fn moment(data: &[u8]) -> Option<Value> {
    Some(match *data {
        [low, high] if low >> 5 == 7 && high >> 4 == 15 => Value::yearly(high & 0x0F, low & 0x1F)?,
        [low, high] => Value::Date(Date::unpack(low, high)?),
        [second, minute, hour] => Value::Time(Time::unpack(Some(second), minute, hour)?),
        [minute, hour, low, high] => Value::DateTime(Date::unpack(low, high)?, Time::unpack(None, minute, hour)?),
        [second, minute, hour, low, high, _week] => {
            Value::DateTime(Date::unpack(low, high)?, Time::unpack(Some(second), minute, hour)?)
        }
        _ => return None,
    })
}
