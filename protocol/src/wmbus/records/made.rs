//! Records for values that were not sent as records, as in makers' layouts and compact profiles.

use std::borrow::Cow;

use super::date::Date;
use super::decimal::Decimal;
use super::meaning::{Kind, Meaning};
use super::record::{Record, UNKNOWN};
use super::value::Value;
use super::vif;

/// A maker's own word of alarm bits.
pub(in crate::wmbus) const ALARM_FLAGS: &str = "alarm_flags";
/// Kamstrup's older word, whose bits mean something else.
pub(in crate::wmbus) const INFO_FLAGS: &str = "info_flags";

impl Record {
    /// `steps` of 10^`exponent` units.
    pub(crate) fn number(quantity: &'static str, steps: impl Into<i128>, exponent: i16, unit: &'static str) -> Self {
        Self::in_steps(quantity, Some(steps.into()), Decimal::new(1, exponent), unit)
    }

    pub(crate) fn in_steps(quantity: &'static str, steps: Option<i128>, step: Decimal, unit: &'static str) -> Self {
        Self::scaled(&Meaning { unit: Some(unit.into()), scale: step, ..Meaning::new(quantity, Kind::Signed) }, steps)
    }

    /// What `steps` are under a VIF of the primary table.
    pub(crate) fn of_vif(vif: u8, steps: Option<i128>) -> Self {
        vif::primary_table(vif).map_or(Self::new(UNKNOWN, None, None), |meaning| Self::scaled(&meaning, steps))
    }

    pub(crate) fn litres(litres: impl Into<i128>) -> Self {
        Self::number("volume", litres, -3, "m3")
    }

    /// Of a heat cost allocator.
    pub(crate) fn units(units: u16) -> Self {
        Self::number("heat_cost_allocation", units, 0, "hca")
    }

    pub(crate) fn count(quantity: &'static str, count: impl Into<i128>) -> Self {
        Self::scaled(&Meaning::new(quantity, Kind::Unsigned), Some(count.into()))
    }

    pub(crate) fn date(date: Option<Date>) -> Self {
        Self::new("date", date.map(Value::Date), None)
    }

    /// A date, with or without a time.
    pub(super) fn moment(value: Value) -> Self {
        Self::new(if matches!(value, Value::Date(_)) { "date" } else { "date_time" }, Some(value), None)
    }

    pub(crate) fn stored(self, storage: u64) -> Self {
        Self { storage, ..self }
    }

    pub(crate) fn named(self, quantity: impl Into<Cow<'static, str>>) -> Self {
        Self { quantity: quantity.into(), ..self }
    }

    fn scaled(meaning: &Meaning, steps: Option<i128>) -> Self {
        Self::of(meaning, steps.and_then(|steps| Decimal::new(steps, 0).checked_mul(meaning.scale)).map(Value::Number))
    }
}
