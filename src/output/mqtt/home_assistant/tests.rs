use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::{Devices, Listed, Report, Retained};
use crate::net::mqtt::{Delivery, Message};
use crate::packet::entry::Interpreter;
use crate::packet::identity::Wanted;

const NODE: &str = "wmbus_APA_12345678";
const KEY: &str = "0102030405060708090A0B0C0D0E0F11";
/// A telegram takes this long from its reception to its turn.
const LATER: SignedDuration = SignedDuration::from_secs(30);

/// What a broker retains, by topic.
type Broker = BTreeMap<String, String>;

/// One run of a gateway that hears a water meter.
struct Run {
    devices: Devices,
    listed: Arc<Listed>,
    interpreter: Interpreter,
    broker: Broker,
    now: Timestamp,
    /// As if a MAC vouched for it.
    counter: Option<u32>,
}

fn delivery((topic, payload): (&String, &String)) -> Delivery {
    Delivery { topic: topic.clone(), payload: payload.clone(), retained: true, publisher: None }
}

impl Run {
    fn new() -> Self {
        Self::start("attic", Some("12345678,NOKEY"), &[], Broker::new())
    }

    fn start(gateway: &str, key_file: Option<&str>, named: &[&str], broker: Broker) -> Self {
        let listed = Arc::new(Listed {
            in_key_file: key_file.map(|line| [Wanted::new(&line[..8])].into()),
            named: named.iter().map(|id| Wanted::new(id)).collect(),
            media: Vec::new(),
        });
        let interpreter = Interpreter::new(key_file.map(|line| line.parse().unwrap()).unwrap_or_default());
        let (devices, mut retained) = (Devices::new(gateway, listed.clone()), Retained::default());
        broker.iter().for_each(|message| retained.add(delivery(message)));
        let mut run =
            Self { devices, listed, interpreter, broker, now: Timestamp::from_second(1 << 30).unwrap(), counter: None };
        let removals = run.devices.recall(retained);
        run.publish(removals);
        run
    }

    /// Returns how many messages there were.
    fn publish(&mut self, messages: Vec<Message>) -> usize {
        self.broker.extend(messages.iter().map(|message| (message.topic.clone(), message.payload.clone())));
        self.broker.retain(|_, payload| !payload.is_empty());
        messages.len()
    }

    fn wait(&mut self, seconds: i64) -> usize {
        self.now += SignedDuration::from_secs(seconds);
        let reminders = self.devices.reminders(self.now);
        self.publish(reminders)
    }

    /// Hears a telegram from its maker's code on, and returns how many messages that makes.
    fn hear_whole(&mut self, rest: &str) -> usize {
        let body = format!("44 {rest}").replace(' ', "");
        let line = json!({"time": self.now.to_string(), "telegram": format!("{:02x}{body}", body.len() / 2)});
        let reception = crate::packet::json::parse(&line.to_string()).unwrap();
        let report = Report::of(&self.interpreter.entry(&reception).unwrap(), &self.listed);
        let messages =
            report.map(|report| self.devices.take(&Report { counter: self.counter, ..report }, self.now + LATER));
        self.publish(messages.unwrap_or_default())
    }

    /// Hears these records, and returns the state.
    fn hear(&mut self, records: &str) -> Value {
        self.hear_whole(&format!("0106 78563412 2016 7A 01 00 0000 {records}"));
        self.broker[&format!("wmbus/state/{NODE}")].parse().unwrap()
    }

    /// The course of one field of the state over these telegrams.
    fn course(&mut self, pointer: &str, telegrams: &[&str]) -> Value {
        telegrams.iter().map(|records| json!(self.hear(records).pointer(pointer))).collect()
    }

    fn entity(&self, key: &str) -> Value {
        let topics =
            ["sensor", "binary_sensor"].map(|platform| format!("homeassistant/{platform}/{NODE}/{key}/config"));
        topics.iter().find_map(|topic| self.broker.get(topic)).map_or(Value::Null, |payload| payload.parse().unwrap())
    }
}

#[test]
fn each_record_gets_the_name_and_the_classes_that_fit_it() {
    let mut run = Run::new();
    run.hear(
        "011305 411303 81041301 81101302 01933C01 01934805 010607 015B14 426C3F3C 046D32173F35 0C7801000000 311409",
    );
    let cases = [
        ("volume_m3", json!(["Volume", "water", "total_increasing", 3, null, true])),
        ("volume_storage_1_m3", json!(["Volume on billing date", "water", null, 3, null, true])),
        ("volume_storage_8_m3", json!(["Earlier volume 8", "water", null, 3, null, false])),
        ("volume_tariff_1_m3", json!(["Volume, tariff 1", "water", "total_increasing", 3, null, false])),
        ("volume_backward_m3", json!(["Volume backward", "water", "total_increasing", 3, null, false])),
        ("volume_upper_limit_m3", json!(["Volume upper limit", "water", null, 3, "diagnostic", false])),
        ("energy_kwh", json!(["Energy", "energy", "total_increasing", 0, null, true])),
        ("flow_temperature_c", json!(["Flow temperature", "temperature", "measurement", 0, null, true])),
        ("date_storage_1", json!(["Billing date", "date", null, null, null, true])),
        ("date_time", json!(["Clock", "timestamp", null, null, "diagnostic", false])),
        ("fabrication_number", json!(["Serial number", null, null, null, "diagnostic", false])),
        ("volume_error_m3", json!([null, null, null, null, null, null])),
    ];
    let fields =
        ["name", "device_class", "state_class", "suggested_display_precision", "entity_category", "enabled_by_default"];
    for (key, expected) in cases {
        assert_eq!(json!(fields.map(|field| run.entity(key)[field].clone())), expected, "{key}");
    }
    assert_eq!(run.entity("volume_m3")["device"]["name"], "Cold water 12345678");
}

#[test]
fn the_state_keeps_what_a_telegram_leaves_out_also_over_a_restart_and_never_goes_back_in_time() {
    let mut run = Run::new();
    run.hear("011305 015B14 07 04 FFFFFFFFFFFFFF7E");
    let mut run = Run::start("attic", Some("12345678,NOKEY"), &[], run.broker);
    run.wait(-20);
    assert_eq!(run.hear("011309")["volume_m3"], 0.005);
    run.wait(40);
    let state = run.hear("011306");
    assert_eq!([&state["volume_m3"], &state["flow_temperature_c"]], [&json!(0.006), &json!(20)]);
    assert!(run.broker[&format!("wmbus/state/{NODE}")].contains("91513144428168478.71"), "every digit stays");

    let retained = std::mem::take(&mut run.broker);
    run.publish(run.devices.announcement());
    assert_eq!(run.broker, retained);
}

#[test]
fn a_total_falls_only_when_a_second_new_telegram_confirms_it() {
    let volumes = |telegrams: &[&str]| Run::new().course("/volume_m3", telegrams);
    let replayed = ["011305", "011306", "011307", "011305", "011306", "011308"];
    assert_eq!(volumes(&replayed), json!([0.005, 0.006, 0.007, 0.007, 0.007, 0.008]));
    assert_eq!(
        volumes(&["011305", "011301", "011301", "011306", "011302"]),
        json!([0.005, 0.005, 0.005, 0.006, 0.006])
    );
    assert_eq!(volumes(&["011305", "011300", "011301"]), json!([0.005, 0.005, 0.001]), "a new year");
    assert_eq!(volumes(&["0113FE", "011305", "0113FE", "0113FD"]), json!([null, 0.005, 0.005, 0.005]));

    let mut run = Run::new();
    assert_eq!(run.course("/reading/value", &["011305", "011300", "011300"]), json!([0.005, 0.005, 0.005]));
    run.wait(25 * 3600);
    assert_eq!(run.hear("011300")["volume_m3"], 0, "a meter that always sends the same bytes");
}

#[test]
fn a_counter_proves_a_fall_and_starts_anew_only_after_a_silence() {
    let mut run = Run::new();
    let telegrams = [
        (0, 50, "011309", 0.009),
        (0, 52, "011301", 0.001),
        // Last year's total is the higher one.
        (0, 51, "01130A", 0.001),
        (40, 1, "011300", 0.001),
        (0, 2, "011302", 0.002),
        (0, 3, "011303", 0.003),
    ];
    for (hours, counter, records, expected) in telegrams {
        run.wait(hours * 3600);
        run.counter = Some(counter);
        assert_eq!(run.hear(records)["volume_m3"], expected, "at {counter}");
    }
}

#[test]
fn a_repeaters_late_copy_changes_nothing() {
    let mut run = Run::new();
    run.course("", &["015B14", "015B15"]);
    assert_eq!(run.hear_whole("0106 78563412 2016 7A 01 00 0100 015B14"), 0);
}

#[test]
fn a_faulty_value_is_unknown_and_nothing_stands_in_for_it() {
    let course = |key: &str, telegrams: &[&str]| Run::new().course(&format!("/{key}"), telegrams);
    assert_eq!(course("flow_temperature_c", &["015B14", "315B14", "015B15", "015B80"]), json!([20, null, 21, null]));
    assert_eq!(course("volume_m3", &["011380 011309", "011305 011309", "011380 011309"]), json!([null, 0.005, 0.005]));
    assert_eq!(course("volume_m3", &["011305 011309", "311305 011309", "011306 011309"]), json!([0.005, null, 0.006]));
    assert_eq!(course("volume_storage_1_m3", &["411305", "411380"]), json!([0.005, null]));
    assert_eq!(course("on_time_h", &["312201 012209"]), json!([9]), "the hours in error are a count of their own");
}

#[test]
fn an_old_headline_is_marked_and_never_follows_a_present_one() {
    let mut run = Run::new();
    let state = run.hear("81041301 82046C3F3C");
    assert_eq!([&state["reading"]["old"], &state["reading"]["date"]], [&json!(true), &json!("2025-12-31")]);
    assert_eq!(run.entity("volume_storage_8_m3")["enabled_by_default"], true);
    assert_eq!(run.course("/reading/value", &["011305", "81041302"]), json!([0.005, 0.005]));
}

#[test]
fn an_alarm_lasts_until_a_telegram_that_watches_it_ends_it() {
    let mut run = Run::new();
    let alarms = run.course("/alarms", &["03FD17 000000", "03FD17 800000", "011305", "03FD17 008000"]);
    assert_eq!(alarms, json!([[], ["leak"], ["leak"], []]));
    assert_eq!(run.hear("011305")["alarms_earlier"], json!(["leak"]));
    assert_eq!(run.entity("alarm_leak")["device_class"], "moisture");
    assert!(run.entity("alarm_smoke").is_null() && run.entity("alarm_no_flow")["enabled_by_default"] == false);
}

#[test]
fn a_meter_that_cannot_be_read_shows_why_and_nothing_else() {
    let mut run = Run::start("attic", Some(&format!("12345678,{KEY}")), &[], Broker::new());
    run.hear_whole(&format!("0106 78563412 2016 7A 01 00 1005 {KEY}"));
    assert!(run.broker.values().any(|payload| payload.contains(r#""security":"wrong_key""#)));
    let state = run.hear("011305 03FD17 800000");
    assert!(state["security"] == "unexpected_plain" && state["alarms"] == json!([]) && state["expires"].is_null());
    assert!(run.entity("security")["entity_category"] == "diagnostic" && run.entity("volume_m3").is_null());
    for maker in 0x0400..0x0500 {
        run.hear_whole(&format!("{maker:04x} 78563412 2016 78 011305"));
    }
    assert_eq!(run.broker.keys().filter(|topic| topic.starts_with("wmbus/state/")).count(), 4);
}

#[test]
fn a_meter_expires_by_its_own_rhythm() {
    let mut run = Run::new();
    run.hear("011305 015B14");
    assert_eq!(run.entity("flow_temperature_c")["expire_after"], 32 * 3600);
    for _ in 0..3 {
        assert_eq!(run.wait(16), 0);
        run.hear("011305");
    }
    assert_eq!(run.entity("flow_temperature_c")["expire_after"], 900);
    assert!(run.entity("last_heard")["expire_after"].is_null());
    // The state follows the changed configurations, and comes once more when it has expired.
    assert_eq!([40, 800, 200, 200].map(|seconds| run.wait(seconds)), [1, 0, 1, 0]);
}

#[test]
fn two_gateways_share_one_state_and_the_last_to_drop_the_meter_removes_it() {
    let mut attic = Run::new();
    attic.hear("011305 015B14");
    let mut cellar = Run::start("cellar", None, &["12345678"], attic.broker.clone());
    cellar.wait(16);
    cellar.hear("011306 015B15");
    cellar.broker.iter().for_each(|message| attic.devices.overhear(&delivery(message)));
    attic.wait(32);
    assert_eq!(attic.hear("011307")["flow_temperature_c"], 21);
    assert_eq!(attic.entity("volume_m3"), cellar.entity("volume_m3"));

    let (other, mut broker) = (Some("11111111,NOKEY"), attic.broker);
    let runs = [
        ("garden", other, &["11111111"][..], true),
        // Neither is given the list that had the meter.
        ("attic", None, &["11111111"], true),
        ("cellar", other, &[], true),
        ("attic", other, &[], true),
        ("cellar", None, &["11111111"], false),
    ];
    for (gateway, key_file, named, stays) in runs {
        broker = Run::start(gateway, key_file, named, broker).broker;
        assert_eq!(broker.keys().any(|topic| topic.contains(NODE)), stays, "{gateway} with {key_file:?}, {named:?}");
    }
}

#[test]
fn an_entity_that_was_deleted_returns_with_its_next_value() {
    let mut run = Run::new();
    run.hear("011305");
    let topic = format!("homeassistant/sensor/{NODE}/volume_m3/config");
    run.broker.remove(&topic);
    run.devices.overhear(&delivery((&topic, &String::new())));
    run.hear("011305");
    assert!(run.broker.contains_key(&topic));
}
