//! The one value to show where there is room for only one.

use std::fmt;

use serde::ser::{Serialize, Serializer};

use super::link::Address;
use super::records::{Date, Function, Record};

/// More than any meter stores. Each costs a search for its date, and fragments can bring thousands.
const MAX_CANDIDATES: usize = 256;

/// A meter's main value, or its newest stored one where it sends no other.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Headline {
    /// The value.
    pub record: Record,
    /// The day on which an old value was stored, if the meter says.
    pub date: Option<Date>,
}

impl Headline {
    /// The headline that a present value makes.
    pub fn present(record: &Record) -> Self {
        Self { record: record.clone(), date: None }
    }

    pub(super) fn find(meter: Address, records: &[Record]) -> Option<Self> {
        present(meter, records).map(Self::present).or_else(|| newest_stored(meter, records))
    }

    /// Whether it is a stored value.
    pub fn is_old(&self) -> bool {
        self.record.storage != 0
    }

    /// Whether it is worth more than an `earlier` one. Some meters take turns with old and present values.
    pub fn replaces(&self, earlier: &Self) -> bool {
        !self.is_old() || earlier.is_old() && self.date >= earlier.date
    }
}

impl fmt::Display for Headline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.is_old(), self.date) {
            (false, _) => write!(f, "{}", self.record),
            (true, Some(date)) => write!(f, "{} (old: {date})", self.record),
            (true, None) => write!(f, "{} (old)", self.record),
        }
    }
}

impl Serialize for Headline {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(serde::Serialize)]
        struct Fields<'a> {
            #[serde(flatten)]
            record: &'a Record,
            #[serde(skip_serializing_if = "std::ops::Not::not")]
            old: bool,
            #[serde(skip_serializing_if = "Option::is_none")]
            date: Option<String>,
        }
        Fields { record: &self.record, old: self.is_old(), date: self.date.map(|date| date.to_string()) }
            .serialize(serializer)
    }
}

/// What the meter's display shows, with the likeliest first.
fn quantities(meter: Address) -> &'static [&'static str] {
    match meter.device_type {
        0x02 => &["energy", "energy_import_minus_export"],
        // Water and gas meters that also estimate energy are still read in cubic metres.
        0x03 => &["volume", "energy"],
        _ if meter.measures_water() => &["volume", "energy"],
        0x08 | 0x80 => &["heat_cost_allocation"],
        0x0A | 0x0B => &["energy", "energy_backward", "volume"],
        _ => &[
            "energy",
            "volume",
            "heat_cost_allocation",
            "mass",
            "external_temperature",
            "pressure",
            "status",
            "contact",
        ],
    }
}

/// The main register's present value. If the meter marks that as invalid, no other record stands in for it.
pub(super) fn present(meter: Address, records: &[Record]) -> Option<&Record> {
    let of = |quantity: &&str| {
        records
            .iter()
            .filter(|record| record.is_present(quantity))
            .min_by_key(|record| (record.unprotected, record.tariff))
    };
    let register = quantities(meter).iter().find_map(of)?;
    (register.tariff == 0 && register.value.is_some() && !register.unprotected).then_some(register)
}

/// The one with the latest date or, where none has a date, the lowest storage number.
fn newest_stored(meter: Address, records: &[Record]) -> Option<Headline> {
    let is_stored = |record: &&Record| {
        record.storage != 0
            && record.function == Function::Instantaneous
            && record.value.is_some()
            && !record.unprotected
    };
    let stored = || records.iter().filter(is_stored).filter(|record| (record.tariff, record.subunit) == (0, 0));
    let date = |storage| stored().filter(|record| record.storage == storage).find_map(Record::day);
    let (record, date) = quantities(meter).iter().find_map(|quantity| {
        let candidates = stored().filter(|record| record.quantity == *quantity).take(MAX_CANDIDATES);
        let dated = candidates.map(|record| (record, date(record.storage)));
        dated.min_by_key(|(record, date)| (std::cmp::Reverse(*date), record.storage))
    })?;
    Some(Headline { record: record.clone(), date })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wmbus::testing::read;

    fn headline(device_type: &str, records: &str) -> Option<Headline> {
        read("", &format!("00 44 9315 78563412 33{device_type} 78 {records}")).headline()
    }

    fn shown(device_type: &str, records: &str) -> String {
        headline(device_type, records).map(|headline| headline.to_string()).unwrap_or_default()
    }

    #[test]
    fn it_is_the_present_total_of_the_meter_itself() {
        assert_eq!(shown("07", "411301 111302 81401303 01933C04 81101305 010606 011307"), "0.007 m3");
        assert_eq!(shown("04", "011307 81100605 010606"), "6 kWh");
        assert_eq!(shown("07", "81401303 01933C04"), "");
    }

    #[test]
    fn no_other_record_stands_in_for_an_invalid_one() {
        assert_eq!(shown("07", "0413 00000080 0413 3B000000"), "");
        assert_eq!(shown("04", "0406 FFFFFFFF 011307"), "");
    }

    #[test]
    fn without_a_present_value_it_is_the_newest_stored_one() {
        assert_eq!(shown("07", "411301 426CFF2C 81041302 82046C1E34 81051303"), "0.002 m3 (old: 2024-04-30)");
        assert_eq!(shown("08", "81046E02 416E01"), "1 hca (old)");
        let [old, present] = ["411301", "011302"].map(|records| headline("07", records).unwrap());
        assert!(present.replaces(&old) && old.replaces(&old) && !old.replaces(&present));
        let json = serde_json::to_string(&headline("07", "411301 426CFF2C")).unwrap();
        assert!(json.contains(r#""value":0.001,"#) && json.ends_with(r#""old":true,"date":"2023-12-31"}"#), "{json}");
    }
}
