//! The total of an electricity meter that sends only its tariffs.

use super::record::{Record, UNKNOWN};
use super::value::Value;

/// The sums of the tariffs of import and of export, where `records` has no such sum and no tariff seems to be missing.
pub(in crate::wmbus) fn sums_of_tariffs(records: &[Record]) -> Vec<Record> {
    // What is cut off may be a further tariff. Two stray bytes are more likely a receiver's checksum.
    let is_cut_off = |last: &Record| last.quantity == UNKNOWN && last.hex.as_ref().is_some_and(|hex| hex.len() > 4);
    if records.last().is_some_and(is_cut_off) {
        return Vec::new();
    }
    ["energy", "energy_backward"].iter().filter_map(|quantity| sum(records, quantity)).collect()
}

fn sum(records: &[Record], quantity: &str) -> Option<Record> {
    let mut tariffs: Vec<_> = records.iter().filter(|record| record.is_present(quantity)).collect();
    tariffs.sort_by_key(|record| record.tariff);
    let [first, _, ..] = tariffs[..] else { return None };
    let mut numbers = (1..).zip(&tariffs).map(|(tariff, record)| {
        let fits = record.tariff == tariff && (&record.unit, record.qualifier) == (&first.unit, first.qualifier);
        record.as_number().filter(|_| fits && !record.unprotected)
    });
    let sum = numbers.next()??;
    let sum = numbers.try_fold(sum, |sum, number| sum.checked_add(number?))?;
    Some(Record { value: Some(Value::Number(sum)), tariff: 0, ..first.clone() })
}

#[cfg(test)]
mod tests {
    use crate::wmbus::testing::{assert_has, read};

    const TARIFF_1: &str = "8E1003 001000000000";
    const TARIFF_2: &str = "8E2003 000200000000";
    const TARIFF_3: &str = "8E3003 300000000000";

    fn main_value(device_type: &str, records: &[&str]) -> Option<String> {
        let reading = read("", &format!("00 44 0106 78563412 02{device_type} 78 {}", records.concat()));
        reading.main_record().map(ToString::to_string)
    }

    #[test]
    fn electricity_is_the_sum_of_its_tariffs_in_any_order() {
        assert_eq!(main_value("02", &[TARIFF_3, TARIFF_1, TARIFF_2]).unwrap(), "1.23 kWh");
        assert_eq!(main_value("02", &[TARIFF_1, "0E03 005000000000", TARIFF_2]).unwrap(), "5 kWh");
        let export = read("", "00 44 0106 78563412 0202 78 8110863C05 8120863C07");
        assert_has(&export, &["energy_backward: 12 kWh"]);
    }

    #[test]
    fn a_part_is_never_taken_for_the_total() {
        let invalid = "8E3003 FFFFFFFFFFFF";
        for records in
            [&[TARIFF_1][..], &[TARIFF_1, TARIFF_3], &[TARIFF_1, TARIFF_2, invalid], &[TARIFF_1, TARIFF_2, "8E300330"]]
        {
            assert_eq!(main_value("02", records), None, "{records:?}");
        }
        assert_eq!(main_value("04", &[TARIFF_1, TARIFF_2]), None, "a heat meter's tariffs are other registers");
    }
}
