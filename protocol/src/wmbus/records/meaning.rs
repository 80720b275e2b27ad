//! What a record's VIF and VIFEs say about its value.

use std::borrow::Cow;

use super::decimal::Decimal;

const DURATION_UNITS: [&str; 6] = ["s", "min", "h", "d", "month", "year"];

pub(super) struct Meaning {
    pub quantity: Cow<'static, str>,
    pub qualifier: Option<&'static str>,
    pub unit: Option<Cow<'static, str>>,
    /// What one step of the raw value is, in `unit`.
    pub scale: Decimal,
    pub kind: Kind,
}

/// How the data bytes are to be read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Signed,
    /// Counts, flags and durations.
    Unsigned,
    /// Digits that are a name, so leading zeros count.
    Identifier,
    /// A date, a time or both.
    Moment,
    /// A structure of its own, which is passed on as bytes.
    Opaque,
}

pub(super) enum NotUnderstood {
    ManufacturerSpecific,
    Unknown,
}

impl Meaning {
    pub fn new(quantity: impl Into<Cow<'static, str>>, kind: Kind) -> Self {
        Self { quantity: quantity.into(), qualifier: None, unit: None, scale: Decimal::new(1, 0), kind }
    }

    /// Whether it is a register that only counts up, so that it cannot be one step below zero.
    pub fn is_total(&self) -> bool {
        let quantity = self.quantity.strip_suffix("_backward").unwrap_or(&self.quantity);
        matches!(quantity, "volume" | "energy" | "mass" | "heat_cost_allocation")
    }

    pub fn duration(quantity: impl Into<Cow<'static, str>>, unit: u8) -> Self {
        Self { unit: Some(DURATION_UNITS[usize::from(unit)].into()), ..Self::new(quantity, Kind::Unsigned) }
    }
}
