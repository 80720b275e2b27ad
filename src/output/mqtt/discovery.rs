//! Home Assistant's MQTT discovery: one sensor for each record of a listed meter.

use std::collections::BTreeMap;

use serde_json::json;

use crate::entry::Entry;
use crate::identity::{self, Identity};
use crate::net::mqtt::Message;
use crate::net::topics::{self, slug};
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
}

impl Discovery {
    /// The configurations of any new sensors in `entry`, and then the meter's state.
    pub fn take(&mut self, entry: &Entry<'_>, gateway: &str) -> Vec<Message> {
        let identity = &entry.identity;
        let node = slug(&[entry.message.protocol(), &identity.manufacturer, &identity.id].join("_").replace("__", "_"));
        let device = identity::row_of(&mut self.devices, identity.clone(), |device| device.heard);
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
