//! The sensor for a record: its key, its name, and the classes that Home Assistant allows for it.

use super::entity::{Entity, sentence};
use super::listing::Medium;
use crate::net::topics::slug;
use crate::wmbus::{Function, Record, Value};

/// The state class of a register that only counts up. Home Assistant takes a fall for a new meter.
pub(super) const RISING: &str = "total_increasing";

/// The units of registers, and their device classes.
const TOTALS: [(&str, Option<&str>); 9] = [
    ("m3", Some("volume")),
    ("ft3", Some("volume")),
    ("kWh", Some("energy")),
    ("MJ", Some("energy")),
    ("Mcal", Some("energy")),
    ("kvarh", Some("reactive_energy")),
    ("kVAh", None),
    ("kg", Some("weight")),
    ("hca", None),
];
/// The units of everything else. A class that does not fit the unit would have the sensor refused.
const MEASURES: [(&str, Option<&str>); 19] = [
    ("kW", Some("power")),
    ("MJ/h", None),
    ("kvar", Some("reactive_power")),
    ("kVA", Some("apparent_power")),
    ("m3/h", Some("volume_flow_rate")),
    ("kg/h", None),
    ("°C", Some("temperature")),
    ("°F", Some("temperature")),
    ("K", Some("temperature_delta")),
    ("%", None),
    ("bar", Some("pressure")),
    ("V", Some("voltage")),
    ("A", Some("current")),
    ("Hz", Some("frequency")),
    ("dBm", Some("signal_strength")),
    ("s", Some("duration")),
    ("min", Some("duration")),
    ("h", Some("duration")),
    ("d", Some("duration")),
];
/// Quantities whose names in the standard mean little to a household.
const NAMES: [(&str, &str); 7] = [
    ("date_time", "clock"),
    ("external_temperature", "ambient temperature"),
    ("fabrication_number", "serial number"),
    ("heat_cost_allocation", "heating units"),
    ("relative_humidity", "humidity"),
    ("volume_flow", "flow"),
    ("actuality_duration", "age of the values"),
];
/// More decimals than this are noise on a dashboard.
const MAX_PRECISION: usize = 6;

/// With the unit, so that a meter that sends energy in kWh and in MJ gets two sensors.
pub(super) fn key(record: &Record) -> String {
    key_in(record, record.unit.as_deref())
}

fn key_in(record: &Record, unit: Option<&str>) -> String {
    let unit = unit.map(|unit| format!(" {}", unit.replace('°', ""))).unwrap_or_default();
    slug(&(record.label() + &unit)).replace('-', "_").to_ascii_lowercase()
}

/// The keys that a record without a value makes unknown. It has no unit either, so any will do.
///
/// A register keeps its value, since it has counted that far whatever comes after. A temperature does not.
pub(super) fn keys_voided_by(record: &Record) -> impl Iterator<Item = String> {
    let stored = TOTALS.iter().filter(|_| record.storage != 0);
    MEASURES.iter().chain(stored).map(|(unit, _)| Some(*unit)).chain([None]).map(|unit| key_in(record, unit))
}

/// `headline` is the record that stands for the whole meter.
pub(super) fn describe(record: &Record, headline: Option<&Record>, medium: Option<Medium>) -> Entity {
    let entity = Entity {
        unit_of_measurement: record.unit.as_deref().map(|unit| unit.replace("m3", "m³").replace("ft3", "ft³")),
        device_class: device_class(record, medium),
        state_class: state_class(record),
        suggested_display_precision: precision(record),
        enabled_by_default: headline == Some(record) || is_of_interest(record, headline),
        is_diagnostic: headline != Some(record) && is_diagnostic(record),
        ..Entity::field(&key(record), &name(record))
    };
    if matches!(record.value, Some(Value::DateTime(..))) { entity.in_local_time() } else { entity }
}

/// The unit, unless it is the maker's own text, which may mean anything.
fn known_unit(record: &Record) -> Option<&str> {
    record.unit.as_deref().filter(|_| !record.quantity.starts_with("custom"))
}

fn is_total(record: &Record) -> bool {
    let has_its_unit = TOTALS.iter().any(|(unit, _)| record.unit.as_deref() == Some(unit));
    record.quantity == "consumption" || has_its_unit && !is_setting(record) && !record.quantity.ends_with("_average")
}

fn is_setting(record: &Record) -> bool {
    let has = |words: &[&str]| words.iter().any(|word| record.quantity.contains(word));
    has(&["_limit", "_offset", "_future"]) && !has(&["_above_", "_below_"])
}

fn device_class(record: &Record, medium: Option<Medium>) -> Option<&'static str> {
    if matches!(record.value, Some(Value::Date(_))) {
        return Some("date");
    }
    let unit = known_unit(record)?;
    let class = TOTALS.iter().chain(&MEASURES).find(|(known, _)| *known == unit)?.1;
    match (class, medium) {
        (Some("volume"), Some(Medium::Water)) => Some("water"),
        (Some("volume"), Some(Medium::Gas)) => Some("gas"),
        (Some("temperature"), _) if record.quantity.contains("difference") => Some("temperature_delta"),
        (None, _) if unit == "%" && record.quantity.contains("humidity") => Some("humidity"),
        (None, _) if unit == "%" && record.quantity.contains("battery") => Some("battery"),
        _ => class,
    }
}

/// The energy dashboard takes only totals. A stored value must have no class, or it would count as a second meter.
fn state_class(record: &Record) -> Option<&'static str> {
    let is_current = record.storage == 0 && record.function == Function::Instantaneous;
    if !is_current || !matches!(record.value, Some(Value::Number(_))) {
        return None;
    }
    match record.unit.as_deref() {
        _ if is_total(record) => Some(if record.may_fall() { "total" } else { RISING }),
        Some(unit) if !TOTALS.iter().any(|(total, _)| *total == unit) => Some("measurement"),
        _ => None,
    }
}

fn precision(record: &Record) -> Option<usize> {
    // It would make Home Assistant insist on a number, which only a unit promises.
    let step = record.unit.as_ref().and(record.resolution())?.to_string();
    Some(step.split_once('.').map_or(0, |(_, decimals)| decimals.len().min(MAX_PRECISION)))
}

/// About the meter rather than about what it measures: clocks, serial numbers, flags, settings, durations.
fn is_diagnostic(record: &Record) -> bool {
    match record.unit.as_deref() {
        _ if is_setting(record) || record.quantity.contains("_times_") => true,
        None if record.storage != 0 => false,
        None => !matches!(&*record.quantity, "consumption" | "contact" | "digital_input" | "dimensionless" | "credit"),
        Some("s" | "min" | "h" | "d" | "month" | "year" | "dBm") => true,
        Some(_) => record.quantity.contains("battery"),
    }
}

/// The others start disabled, since they would bury these.
fn is_of_interest(record: &Record, headline: Option<&Record>) -> bool {
    if is_diagnostic(record) {
        return record.quantity.contains("battery") && record.storage == 0;
    }
    // The dashboard should offer one total for each thing that a meter counts. What is fed back, or cools, is another.
    let is_rival = headline.is_some_and(|headline| {
        let is_same_register = (&record.quantity, record.qualifier, record.tariff, record.subunit)
            == (&headline.quantity, headline.qualifier, headline.tariff, headline.subunit);
        let is_other_way = matches!(&*record.quantity, "energy_backward" | "cooling_energy") && record.tariff == 0;
        is_total(record) && record.unit == headline.unit && !is_same_register && !is_other_way
    });
    record.storage <= 1 && !is_rival
}

fn name(record: &Record) -> String {
    let is_moment = matches!(&*record.quantity, "date" | "date_time") && record.storage != 0;
    let plain = NAMES.iter().find(|(quantity, _)| *quantity == record.quantity).map(|(_, name)| *name);
    let function = (record.function != Function::Instantaneous).then(|| record.function.as_str());
    let quantity = if is_moment { "date" } else { plain.unwrap_or(&record.quantity) };
    let words = [function, Some(quantity), record.qualifier].into_iter().flatten().collect::<Vec<_>>().join(" ");
    let mut name = match record.storage {
        0 => words,
        1 if is_moment => format!("billing {words}"),
        1 => format!("{words} on billing date"),
        number => format!("earlier {words} {number}"),
    };
    for (word, number) in [("tariff", record.tariff), ("input", record.subunit)] {
        name.extend((number != 0).then(|| format!(", {word} {number}")));
    }
    sentence(&name)
}
