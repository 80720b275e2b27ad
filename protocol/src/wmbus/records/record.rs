//! One value with its meaning.

use std::borrow::Cow;
use std::fmt;

use serde::{Serialize, Serializer};

use super::date::Date;
use super::decimal::Decimal;
use super::meaning::{Meaning, NotUnderstood};
use super::value::{self, Value};
use super::vif;
use super::wire::{Coding, Raw};

pub(super) const UNKNOWN: &str = "unknown";
const MANUFACTURER_SPECIFIC: &str = "manufacturer_specific";

/// One value that a meter sent. It displays as value and unit.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Record {
    /// What is measured, such as `volume`. Whatever makes it something else is part of the name: `volume_backward`.
    pub quantity: Cow<'static, str>,
    /// A detail that leaves the quantity what it is, such as `forward`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub qualifier: Option<&'static str>,
    /// Absent where the meter marks it as invalid, or the record is not understood.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<Value>,
    /// Absent for counts, flags, dates and text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit: Option<Cow<'static, str>>,
    /// Whether it is the value itself or an extreme of it.
    pub function: Function,
    /// 0 for the present value; higher numbers are stored earlier ones, dated by a record with the same number.
    pub storage: u64,
    /// 0 for the sum of all tariffs.
    pub tariff: u32,
    /// 0 for the meter itself; higher numbers are its other inputs.
    pub subunit: u32,
    /// The whole record as it was sent, where there is no value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hex: Option<String>,
    /// It stands in the clear beside what was decrypted, so anyone could have written it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub unprotected: bool,
    /// One step of the number as it was sent.
    #[serde(skip)]
    pub(crate) step: Option<Decimal>,
}

/// The DIF's function field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    /// The value itself.
    Instantaneous,
    /// Its highest.
    Maximum,
    /// Its lowest.
    Minimum,
    /// Its value during an error, which is no reading.
    Error,
}

impl Function {
    /// The name used in every output.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Instantaneous => "instantaneous",
            Self::Maximum => "maximum",
            Self::Minimum => "minimum",
            Self::Error => "error",
        }
    }
}

impl Serialize for Function {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl Record {
    /// A present value of the meter itself.
    #[doc(hidden)]
    pub fn new(quantity: &'static str, value: Option<Value>, unit: Option<&'static str>) -> Self {
        Self {
            quantity: quantity.into(),
            qualifier: None,
            value,
            unit: unit.map(Cow::Borrowed),
            function: Function::Instantaneous,
            storage: 0,
            tariff: 0,
            subunit: 0,
            hex: None,
            unprotected: false,
            step: None,
        }
    }

    pub(super) fn of(meaning: &Meaning, value: Option<Value>) -> Self {
        let is_number = matches!(value, Some(Value::Number(_)));
        Self {
            quantity: meaning.quantity.clone(),
            qualifier: meaning.qualifier,
            unit: meaning.unit.clone().filter(|_| is_number),
            step: is_number.then_some(meaning.scale),
            ..Self::new(UNKNOWN, value, None)
        }
    }

    pub(crate) fn manufacturer_data(bytes: &[u8]) -> Self {
        Self::opaque(MANUFACTURER_SPECIFIC, bytes)
    }

    pub(super) fn opaque(quantity: &'static str, bytes: &[u8]) -> Self {
        Self { hex: Some(hex::encode(bytes)), ..Self::new(quantity, None, None) }
    }

    pub(super) fn interpret(raw: &Raw) -> Self {
        let mut record = match vif::meaning(raw) {
            Ok(meaning) => {
                let record = Self::of(&meaning, value::read(raw.coding, raw.data, &meaning));
                let hex = record.value.is_none().then(|| hex::encode(raw.whole));
                Self { hex, step: record.step.filter(|_| raw.coding != Coding::Float), ..record }
            }
            Err(NotUnderstood::ManufacturerSpecific) => Self::opaque(MANUFACTURER_SPECIFIC, raw.whole),
            Err(NotUnderstood::Unknown) => Self::opaque(UNKNOWN, raw.whole),
        };
        let functions = [Function::Instantaneous, Function::Maximum, Function::Minimum, Function::Error];
        record.function = functions[usize::from(raw.dif >> 4 & 3)];
        record.storage = u64::from(raw.dif >> 6 & 1);
        for (i, &dife) in raw.difes.iter().enumerate() {
            record.storage |= u64::from(dife & 0x0F) << (1 + 4 * i);
            record.tariff |= u32::from(dife >> 4 & 3) << (2 * i);
            record.subunit |= u32::from(dife >> 6 & 1) << i;
        }
        record
    }

    pub(crate) fn as_number(&self) -> Option<Decimal> {
        self.value.as_ref()?.as_number()
    }

    /// The day, if it is a plain date or time: the present, or when the values of its storage number were stored.
    pub(crate) fn day(&self) -> Option<Date> {
        let dates_others = matches!(&*self.quantity, "date" | "date_time") && self.function == Function::Instantaneous;
        self.value.as_ref().filter(|_| dates_others)?.day()
    }

    /// Whether it is the meter's own `quantity` as it is now, in any tariff.
    pub(crate) fn is_present(&self, quantity: &str) -> bool {
        self.quantity == quantity && self.function == Function::Instantaneous && (self.storage, self.subunit) == (0, 0)
    }

    /// The smallest change that its number can show, in its unit. A floating-point number has none.
    #[doc(hidden)]
    pub fn resolution(&self) -> Option<Decimal> {
        self.step.filter(|_| self.value.is_some())
    }

    /// Whether it is a net register, which counts both up and down.
    #[doc(hidden)]
    pub fn may_fall(&self) -> bool {
        self.quantity.contains("import_minus_export")
    }

    /// The quantity with all that tells it from the meter's other records, as in `volume storage 1 tariff 2`.
    pub fn label(&self) -> String {
        let function = (self.function != Function::Instantaneous).then(|| self.function.as_str());
        let words = [Some(&*self.quantity), self.qualifier, function].into_iter().flatten().map(str::to_owned);
        let numbers = [("storage", self.storage), ("tariff", self.tariff.into()), ("subunit", self.subunit.into())];
        let numbers = numbers.into_iter().filter(|&(_, n)| n != 0).map(|(name, n)| format!("{name} {n}"));
        words.chain(numbers).collect::<Vec<_>>().join(" ")
    }
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.value, &self.unit, &self.hex) {
            (Some(value), Some(unit), _) => write!(f, "{value} {unit}"),
            (Some(value), None, _) => write!(f, "{value}"),
            (None, _, Some(hex)) => write!(f, "no value ({hex})"),
            (None, _, None) => f.write_str("no value"),
        }
    }
}
