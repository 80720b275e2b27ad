//! Home Assistant's MQTT discovery: one sensor for each record of a listed meter.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde_json::json;

use crate::net::mqtt::Message;
use crate::net::topics::{self, slug};
use crate::packet::entry::Entry;
use crate::packet::identity::{self, Identity};
use crate::wmbus::{Function, Record, Value};

/// More than the richest meter sends. Anyone can send under a listed id, so there has to be a limit.
const MAX_SENSORS: usize = 128;

#[derive(Default)]
pub(super) struct Discovery {
    devices: BTreeMap<Identity, Device>,
}

#[derive(Default)]
struct Device {
    /// The latest value of each sensor, since a meter need not send them all in every telegram.
    values: BTreeMap<String, Value>,
    configurations: Vec<Message>,
    heard: u64,
    latest: Option<Timestamp>,
}

impl Discovery {
    /// The configurations of any new sensors in `entry`, and then the meter's state.
    pub fn take(&mut self, entry: &Entry<'_>, gateway: &str) -> Vec<Message> {
        let identity = &entry.identity;
        let node = slug(&[entry.message.protocol(), &identity.manufacturer, &identity.id].join("_").replace("__", "_"));
        let device = identity::row_of(&mut self.devices, identity.clone(), |device| device.heard);
        // A gateway that catches up brings old totals, and Home Assistant takes a total that falls for a new meter.
        let time = Some(entry.reception.time.min(Timestamp::now()));
        if time < device.latest {
            return Vec::new();
        }
        device.latest = time;
        let (known, mut seen) = (device.configurations.len(), Vec::new());
        device.heard += 1;
        for record in entry.records().iter().filter(|record| record.function != Function::Error) {
            let (Some(value), key) = (&record.value, key(record)) else { continue };
            // Of two records that mean the same, the first is the one that other outputs show too.
            if seen.contains(&key) || (device.values.len() >= MAX_SENSORS && !device.values.contains_key(&key)) {
                continue;
            }
            if device.values.insert(key.clone(), value.clone()).is_none() {
                device.configurations.push(configuration(entry, record, &node, &key, gateway));
            }
            seen.push(key);
        }
        let payload = serde_json::to_string(&device.values).expect("keys are strings");
        let state = Message { topic: format!("{}{node}", topics::STATE), payload, retain: true };
        device.configurations[known..].iter().cloned().chain([state]).collect()
    }

    pub fn configurations(&self) -> Vec<Message> {
        self.devices.values().flat_map(|device| device.configurations.iter().cloned()).collect()
    }
}

/// With the unit, so that a meter that sends energy in kWh and in MJ gets two sensors.
fn key(record: &Record) -> String {
    let unit = record.unit.as_deref().map(|unit| format!(" {}", unit.replace('°', ""))).unwrap_or_default();
    slug(&(record.label() + &unit)).replace('-', "_").to_ascii_lowercase()
}

fn configuration(entry: &Entry<'_>, record: &Record, node: &str, key: &str, gateway: &str) -> Message {
    let identity = &entry.identity;
    let name = entry.name().map_or_else(|| format!("{} {}", identity.description(), identity.id), str::to_owned);
    let mut label = record.label().replace('_', " ");
    label[..1].make_ascii_uppercase();
    let mut sensor = json!({
        "name": label,
        "unique_id": format!("{node}_{key}"),
        "state_topic": format!("{}{node}", topics::STATE),
        "value_template": format!("{{{{ value_json['{key}'] }}}}"),
        "availability_topic": format!("{}{gateway}", topics::STATUS),
        // A year of monthly values would bury the ones that matter.
        "enabled_by_default": record.storage <= 1,
        "device": {"identifiers": [node], "name": name, "model": identity.device_type, "serial_number": identity.id},
        "origin": {"name": "wmbus-rx", "sw_version": env!("CARGO_PKG_VERSION")},
    });
    if !identity.manufacturer.is_empty() {
        sensor["device"]["manufacturer"] = identity.manufacturer.as_str().into();
    }
    let unit = record.unit.as_deref().map(|unit| unit.replace("m3", "m³"));
    let fields = [
        ("unit_of_measurement", unit.as_deref()),
        ("device_class", device_class(record, &identity.device_type)),
        ("state_class", state_class(record)),
    ];
    for (field, value) in fields.into_iter().filter_map(|(field, value)| Some((field, value?))) {
        sensor[field] = value.into();
    }
    Message { topic: format!("{}{node}/{key}/config", topics::DISCOVERY), payload: sensor.to_string(), retain: true }
}

/// Only with a unit that Home Assistant allows for the class, or it would refuse the sensor.
fn device_class(record: &Record, device_type: &str) -> Option<&'static str> {
    if matches!(record.value, Some(Value::Date(_))) {
        return Some("date");
    }
    Some(match record.unit.as_deref().filter(|_| record.quantity != "custom")? {
        "m3" if device_type == "gas" => "gas",
        "m3" if device_type.contains("water") => "water",
        "m3" => "volume",
        "kWh" | "MJ" => "energy",
        "kW" => "power",
        "m3/h" => "volume_flow_rate",
        "°C" => "temperature",
        "bar" => "pressure",
        "V" => "voltage",
        "A" => "current",
        "s" | "min" | "h" | "d" => "duration",
        _ => return None,
    })
}

/// The energy dashboard takes only totals. A stored value must have no class, or it would count as a second meter.
fn state_class(record: &Record) -> Option<&'static str> {
    let is_current = record.storage == 0 && record.function == Function::Instantaneous;
    let is_total =
        matches!(record.unit.as_deref(), Some("m3" | "kWh" | "MJ" | "kg" | "hca")) || record.quantity == "consumption";
    let is_number = matches!(record.value, Some(Value::Number(_)));
    (is_current && is_number && (is_total || record.unit.is_some())).then_some(if is_total {
        "total_increasing"
    } else {
        "measurement"
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::packet::entry::Interpreter;

    /// The payloads for a water meter's telegram with these records, by the last level of their topics but `config`.
    fn take(discovery: &mut Discovery, offset_s: f64, records: &str) -> BTreeMap<String, serde_json::Value> {
        let body = format!("44 9315 78563412 33 07 78 {records}").replace(' ', "");
        let telegram = format!("{:02x}{body}", body.len() / 2);
        let reception =
            crate::packet::json::parse(&json!({"offset_s": offset_s, "telegram": telegram}).to_string()).unwrap();
        let messages = discovery.take(&Interpreter::new(Default::default()).entry(&reception).unwrap(), "gateway");
        let name = |topic: &str| topic.trim_end_matches("/config").rsplit('/').next().unwrap().to_owned();
        messages.iter().map(|message| (name(&message.topic), message.payload.parse().unwrap())).collect()
    }

    #[test]
    fn each_record_gets_the_classes_that_fit_it() {
        let sensors = take(&mut Discovery::default(), 0.0, "011305 411303 010607 015B14 013B02 426C3F3C 311309");
        let classes =
            |key: &str| ["device_class", "state_class"].map(|field| sensors[key][field].as_str().unwrap_or(""));
        assert_eq!(classes("volume_m3"), ["water", "total_increasing"]);
        assert_eq!(classes("volume_storage_1_m3"), ["water", ""]);
        assert_eq!(classes("energy_kwh"), ["energy", "total_increasing"]);
        assert_eq!(classes("flow_temperature_c"), ["temperature", "measurement"]);
        assert_eq!(classes("volume_flow_m3_h"), ["volume_flow_rate", "measurement"]);
        assert_eq!(classes("date_storage_1"), ["date", ""]);
        assert_eq!(sensors.len(), 7, "six sensors and the state; a value during an error is none");
    }

    #[test]
    fn the_state_keeps_what_a_telegram_leaves_out_and_never_goes_back_in_time() {
        let mut discovery = Discovery::default();
        take(&mut discovery, 10.0, "011305 015B14");
        assert_eq!(take(&mut discovery, 5.0, "011301"), BTreeMap::new());
        let state = json!({"volume_m3": 0.006, "flow_temperature_c": 20});
        assert_eq!(take(&mut discovery, 20.0, "011306"), [("wmbus_ELS_12345678".into(), state)].into());
    }
}
