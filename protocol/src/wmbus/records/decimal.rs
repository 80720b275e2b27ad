//! Numbers that keep every digit.

use std::fmt;

use serde::{Serialize, Serializer, ser};
use serde_json::value::RawValue;

/// An exact decimal number. It displays, and goes into JSON, with all its digits and no exponent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decimal {
    digits: i128,
    exponent: i16,
}

impl Decimal {
    /// `digits` × 10^`exponent`.
    #[doc(hidden)]
    pub fn new(mut digits: i128, mut exponent: i16) -> Self {
        while digits != 0 && digits % 10 == 0 {
            (digits, exponent) = (digits / 10, exponent + 1);
        }
        Self { digits, exponent: if digits == 0 { 0 } else { exponent } }
    }

    /// The shortest decimal that reads back as `float`, if that is finite.
    pub(super) fn from_float(float: f32) -> Option<Self> {
        let text = format!("{float:e}");
        let (mantissa, exponent) = text.split_once('e')?;
        let decimals = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len());
        Some(Self::new(mantissa.replace('.', "").parse().ok()?, exponent.parse::<i16>().ok()? - decimals as i16))
    }

    pub(super) fn checked_mul(self, other: Self) -> Option<Self> {
        Some(Self::new(self.digits.checked_mul(other.digits)?, self.exponent + other.exponent))
    }

    /// The nearest floating-point number.
    pub fn to_f64(self) -> f64 {
        format!("{}e{}", self.digits, self.exponent).parse().unwrap_or(f64::NAN)
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (digits, places) = (self.digits.unsigned_abs(), usize::from(self.exponent.unsigned_abs()));
        let mut text;
        if self.exponent >= 0 {
            text = format!("{digits}{}", "0".repeat(places));
        } else {
            text = format!("{digits:0width$}", width = places + 1);
            text.insert(text.len() - places, '.');
        }
        f.pad_integral(self.digits >= 0, "", &text)
    }
}

impl Serialize for Decimal {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // Going through an f64 would round an eight-byte register.
        RawValue::from_string(self.to_string()).map_err(ser::Error::custom)?.serialize(serializer)
    }
}
