//! Numbers that keep every digit.

use std::cmp::Ordering;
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

    /// `None` where the digits do not fit.
    #[doc(hidden)]
    pub fn checked_add(self, other: Self) -> Option<Self> {
        let exponent = self.exponent.min(other.exponent);
        Some(Self::new(self.digits_at(exponent)?.checked_add(other.digits_at(exponent)?)?, exponent))
    }

    /// `None` where the digits do not fit.
    #[doc(hidden)]
    pub fn checked_sub(self, other: Self) -> Option<Self> {
        self.checked_add(Self { digits: other.digits.checked_neg()?, ..other })
    }

    /// The number, if it is a whole one in that range.
    pub(crate) fn to_u64(self) -> Option<u64> {
        self.digits_at(0)?.try_into().ok()
    }

    fn digits_at(self, exponent: i16) -> Option<i128> {
        if self.digits == 0 {
            return Some(0);
        }
        self.digits.checked_mul(10i128.checked_pow((self.exponent - exponent).try_into().ok()?)?)
    }

    pub(super) fn checked_mul(self, other: Self) -> Option<Self> {
        Some(Self::new(self.digits.checked_mul(other.digits)?, self.exponent + other.exponent))
    }

    /// The nearest floating-point number.
    pub fn to_f64(self) -> f64 {
        format!("{}e{}", self.digits, self.exponent).parse().unwrap_or(f64::NAN)
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        let exponent = self.exponent.min(other.exponent);
        // Only the one with the higher exponent can overflow, and then it is the further from zero.
        match (self.digits_at(exponent), other.digits_at(exponent)) {
            (Some(own), Some(others)) => own.cmp(&others),
            (None, _) => self.digits.cmp(&0),
            (_, None) => 0.cmp(&other.digits),
        }
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_and_order_are_exact_across_exponents() {
        assert_eq!(Decimal::new(75, -1).checked_sub(Decimal::new(6408, -3)), Some(Decimal::new(1092, -3)));
        assert_eq!(Decimal::new(1, 60).checked_add(Decimal::new(1, 0)), None);
        let rising = [(-1, 60), (-2, 0), (-1, -60), (0, 0), (1, -60), (19, -1), (2, 0), (1, 60)];
        let rising = rising.map(|(digits, exponent)| Decimal::new(digits, exponent));
        for (i, a) in rising.iter().enumerate() {
            assert!(rising.iter().enumerate().all(|(j, b)| a.cmp(b) == i.cmp(&j)), "{a}");
        }
    }
}
