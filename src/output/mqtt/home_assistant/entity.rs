//! An entity as Home Assistant's discovery wants it described, and those that stand for no record.

use serde::Serialize;
use serde_json::{Value, json};

use crate::net::mqtt::Message;
use crate::net::topics;

/// In a template, the meter's state. It is an empty message while the meter is being removed.
const STATE: &str = "(value_json | default({}))";
/// What the discovery messages of this program are known by.
pub(super) const ORIGIN: &str = "wmbus-rx";

/// The alarms that a household acts on, with their device classes. All others show in `Problem`.
const ALARMS: [(&str, &str); 7] = [
    ("leak", "moisture"),
    ("burst", "moisture"),
    ("smoke", "smoke"),
    ("battery", "battery"),
    ("tamper", "tamper"),
    ("dry", "problem"),
    ("reverse_flow", "problem"),
];

#[derive(Clone, Debug, Default, Serialize)]
pub(super) struct Entity {
    /// It is part of the topic and of the unique id, so it must never change.
    #[serde(skip)]
    pub key: String,
    pub name: String,
    pub value_template: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub json_attributes_template: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit_of_measurement: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub device_class: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub state_class: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub suggested_display_precision: Option<usize>,
    pub enabled_by_default: bool,
    #[serde(skip)]
    pub is_binary: bool,
    #[serde(skip)]
    pub is_diagnostic: bool,
    /// Whether it stays available when the meter falls silent.
    #[serde(skip)]
    pub outlasts_silence: bool,
}

impl Entity {
    /// A sensor for the field `key` of the state. A field that is missing or null makes it unknown.
    pub fn field(key: &str, name: &str) -> Self {
        let value_template = format!("{{{{ {STATE}.get('{key}') }}}}");
        Self { key: key.into(), name: name.into(), value_template, enabled_by_default: true, ..Self::default() }
    }

    /// For a time on a meter's clock, which has no zone.
    pub fn in_local_time(self) -> Self {
        let time = format!("{{% set time = {STATE}.get('{}') | as_datetime(None) %}}", self.key);
        Self { value_template: time + "{{ time and as_local(time) }}", device_class: Some("timestamp"), ..self }
    }

    fn diagnostic(key: &str, name: &str) -> Self {
        Self { is_diagnostic: true, ..Self::field(key, name) }
    }

    pub fn last_heard() -> Self {
        Self { device_class: Some("timestamp"), outlasts_silence: true, ..Self::diagnostic("last_heard", "Last heard") }
    }

    pub fn security() -> Self {
        let json_attributes_template = Some(format!("{{{{ {{'note': {STATE}.get('note')}} | tojson }}}}"));
        Self { json_attributes_template, outlasts_silence: true, ..Self::diagnostic("security", "Security") }
    }

    pub fn signal(key: &str, name: &str, unit: &str) -> Self {
        Self {
            unit_of_measurement: Some(unit.into()),
            device_class: Some("signal_strength"),
            state_class: Some("measurement"),
            ..Self::diagnostic(key, name)
        }
    }

    /// On with any alarm, and names them all.
    pub fn problem() -> Self {
        let lists = ["alarms", "alarms_earlier"].map(|list| format!("'{list}': {STATE}.get('{list}', [])")).join(", ");
        Self {
            json_attributes_template: Some(format!("{{{{ {{{lists}}} | tojson }}}}")),
            ..Self::binary("problem", "Problem", "problem", &format!("{STATE}.get('alarms')"))
        }
    }

    pub fn alarm(alarm: &str) -> Self {
        let class = ALARMS.iter().find(|(name, _)| *name == alarm).map(|(_, class)| *class);
        let condition = format!("'{alarm}' in {STATE}.get('alarms', [])");
        Self {
            enabled_by_default: class.is_some(),
            is_diagnostic: class.is_none_or(|class| class == "battery"),
            ..Self::binary(&format!("alarm_{alarm}"), &sentence(alarm), class.unwrap_or("problem"), &condition)
        }
    }

    fn binary(key: &str, name: &str, device_class: &'static str, condition: &str) -> Self {
        let value_template = format!("{{{{ 'ON' if {condition} else 'OFF' }}}}");
        Self { value_template, device_class: Some(device_class), is_binary: true, ..Self::field(key, name) }
    }

    pub fn topic(&self, node: &str) -> String {
        let platform = if self.is_binary { "binary_sensor" } else { "sensor" };
        format!("{}{platform}/{node}/{}/config", topics::DISCOVERY, self.key)
    }

    /// The payload that announces it as part of the meter `node`.
    pub fn configuration(&self, node: &str, device: &Value, expiry_s: u32) -> String {
        let mut fields = self.fields(node, device, &format!("{}{node}", topics::STATE));
        if !self.outlasts_silence {
            set_expiry(&mut fields, expiry_s);
        }
        fields.to_string()
    }

    fn fields(&self, node: &str, device: &Value, state_topic: &str) -> Value {
        let mut fields = json!(self);
        fields["unique_id"] = format!("{node}_{}", self.key).into();
        fields["state_topic"] = state_topic.into();
        fields["device"] = device.clone();
        fields["origin"] = json!({"name": ORIGIN, "sw_version": env!("CARGO_PKG_VERSION")});
        if self.is_diagnostic {
            fields["entity_category"] = "diagnostic".into();
        }
        if self.json_attributes_template.is_some() {
            fields["json_attributes_topic"] = state_topic.into();
        }
        fields
    }
}

fn set_expiry(fields: &mut Value, expiry_s: u32) {
    fields["expire_after"] = expiry_s.into();
    // That timer starts anew whenever a state comes, even an old one that the broker has retained.
    let is_over = format!("as_timestamp({STATE}.get('expires'), 1e12) < now().timestamp()");
    fields["availability_template"] = format!("{{{{ 'offline' if {is_over} else 'online' }}}}").into();
    fields["availability_topic"] = fields["state_topic"].clone();
}

/// An earlier `configuration` with today's `device` and expiry. In the first release it went by its gateway's status.
pub(super) fn renewed(configuration: &str, device: &Value, expiry_s: u32) -> Option<String> {
    let mut fields = configuration.parse().ok().filter(Value::is_object)?;
    fields["device"] = device.clone();
    if fields.get("availability_topic").is_some() {
        set_expiry(&mut fields, expiry_s);
    }
    Some(fields.to_string())
}

/// Announces whether a gateway is running. No meter's availability depends on that, since another may deliver it.
pub(super) fn gateway(name: &str) -> Message {
    let node = format!("wmbus-rx_{name}");
    let device = json!({"identifiers": [node], "name": format!("Receiver {name}"), "model": ORIGIN});
    let entity = Entity::binary("running", "Running", "connectivity", "value == 'online'");
    let fields = entity.fields(&node, &device, &format!("{}{name}", topics::STATUS));
    Message::retained(entity.topic(&node), fields.to_string())
}

/// `flow_too_high` as `Flow too high`.
pub(super) fn sentence(words: &str) -> String {
    let mut text = words.replace('_', " ");
    if let Some(first) = text.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    text
}
