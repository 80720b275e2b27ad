//! MQTT topics, their fields, and what Home Assistant knows an entity by.

use std::collections::BTreeMap;

use serde_json::Value;

use super::{assert_holds, released, run_in_v1, same_type};
use crate::mosquitto::Mosquitto;
use crate::support::wait_until;

/// The last message on each topic, from the lines of `mosquitto_sub -v`.
fn last_messages(text: &str) -> BTreeMap<&str, Value> {
    let messages = text.lines().filter_map(|line| line.split_once(' '));
    messages.map(|(topic, payload)| (topic, serde_json::from_str(payload).unwrap_or(payload.into()))).collect()
}

#[test]
#[ignore = "needs Mosquitto"]
fn every_topic_and_unique_id_stays() {
    let broker = Mosquitto::open();
    let all = broker.subscriber(broker.client("mosquitto_sub", &["-v", "-t", "#"]));
    run_in_v1(&["listen", "log.jsonl", "--keys=keys.csv", "--gateway=attic", "--mqtt", &broker.url]);
    wait_until("it has left", || all.stdout().contains("wmbus/status/attic offline"));
    let (today, released) = (all.stdout(), released("mqtt.txt"));
    let today = last_messages(&today);
    for (topic, old) in last_messages(&released) {
        let message = today.get(topic).unwrap_or_else(|| panic!("{topic} is gone"));
        if topic.starts_with("homeassistant/") {
            for field in ["/unique_id", "/device/identifiers", "/unit_of_measurement"] {
                assert_eq!(message.pointer(field), old.pointer(field), "{topic}");
            }
        } else {
            assert_holds(message, &old, if topic.contains("/health/") { same_type } else { Value::eq }, topic);
        }
    }
}
