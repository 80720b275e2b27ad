//! What Home Assistant is told through a real Mosquitto. `.ci/home-assistant` tests what its core makes of that.

use serde_json::{Value, json};

use crate::mosquitto::Mosquitto;
use crate::support::{Running, wait_until};

const KEYS: &str = "19291764,945708c7107db42f5556ce194d6dff38,Kitchen\n68178837,NOKEY,Cellar\n";
const KITCHEN: &str = "wmbus/state/wmbus_ELS_19291764";
const CELLAR: &str = "wmbus/state/wmbus_ELS_68178837";

/// Mode 7, with rising message counters: 6.408, 7.5 and 7.6 m3.
const COUNTED: [&str; 3] = [
    "334493156417291941078c206f900f002c256f00000009c163fb365180957a6f0010071067e0cd91b4764bce104f1b779e89319c",
    "334493156417291941078c2070900f002c2570000000760234186f03996e7a70001007102c59b4e24873da95f65d4d752bc2fbca",
    "334493156417291941078c2071900f002c2571000000e213c132f27dcec97a7100100710822919327003a02a60c33ed52c81204d",
];

/// A broker, and all that is published on it.
struct Home {
    broker: Mosquitto,
    all: Running,
    hours: u32,
}

impl Home {
    fn new() -> Self {
        let broker = Mosquitto::open();
        Self { all: broker.watcher(), broker, hours: 0 }
    }

    /// One run of a gateway, which hears a telegram every hour. Returns what it said.
    fn play(&mut self, keys: &str, telegrams: &[&str], options: &[&str]) -> String {
        let keys = self.broker.scratch.write("keys.csv", keys);
        let mut log = String::new();
        for telegram in telegrams {
            self.hours += 1;
            log += &format!("{}\n", json!({"offset_s": self.hours * 3600, "telegram": telegram}));
        }
        let left = || self.all.stdout().matches("wmbus/status/attic offline").count();
        let before = left();
        let gateway = self.broker.gateway(&[&["--keys", &keys, "--gateway=attic"], options].concat());
        let stderr = gateway.give(log).finish().success().stderr;
        wait_until("it has left", || left() > before);
        stderr
    }

    /// Each message on `topic`. An empty one is null.
    fn messages(&self, topic: &str) -> Vec<Value> {
        let payload = |line: &str| Some(line.strip_prefix(topic)?.strip_prefix(' ')?.parse().unwrap_or_default());
        self.all.stdout().lines().filter_map(payload).collect()
    }

    /// The values that a field has had.
    fn course(&self, topic: &str, pointer: &str) -> Value {
        let mut values = Vec::from_iter(self.messages(topic).iter().map(|state| json!(state.pointer(pointer))));
        values.dedup();
        values.into()
    }
}

#[test]
#[ignore = "needs Mosquitto"]
fn an_old_telegram_that_is_heard_again_lowers_no_total_even_after_a_restart() {
    let mut home = Home::new();
    let [first, second, third] = COUNTED;
    assert!(home.play(KEYS, &[first, second, first, third], &[]).contains("an old telegram was sent again"));
    home.play(KEYS, &[first, second], &[]);
    assert_eq!(home.course(KITCHEN, "/volume_m3"), json!([6.408, 7.5, 7.6]));
    assert_eq!(home.course(KITCHEN, "/reading/value"), json!([6.408, 7.5, 7.6]));
}

#[test]
#[ignore = "needs Mosquitto"]
fn no_other_record_stands_in_for_an_invalid_total() {
    let mut home = Home::new();
    let telegrams = [
        "1a4493153788176848077a3d00000004130819000004133b000000",
        "1a4493153788176848077a3e00000004130000008004133b000000",
        "1a4493153788176848077a3f00000004136419000004133b000000",
    ];
    home.play(KEYS, &telegrams, &[]);
    assert_eq!(home.course(CELLAR, "/volume_m3"), json!([6.408, 6.5]));
}

#[test]
#[ignore = "needs Mosquitto"]
fn heat_and_cooling_under_one_id_get_a_sensor_each_and_keep_it() {
    let mut home = Home::new();
    let heat = ["144493153788176848047a40000000040608190000", "144493153788176848047a42000000040664190000"];
    let cooling = ["1444931537881768480a7a4100000004063b000000", "1444931537881768480a7a4300000004063c000000"];
    home.play(KEYS, &[heat[0], cooling[0]], &[]);
    home.play(KEYS, &[cooling[1], heat[1]], &[]);
    assert_eq!(home.course(CELLAR, "/energy_kwh"), json!([6408, 6500]));
    assert_eq!(home.course(&format!("{CELLAR}-cooling"), "/energy_kwh"), json!([59, 60]));
    let sensor = "homeassistant/sensor/wmbus_ELS_68178837-cooling/energy_kwh/config";
    assert_eq!(home.course(sensor, "/device/name"), json!(["Cellar (cooling)"]));
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_net_register_is_a_total_that_may_fall() {
    let mut home = Home::new();
    let net = ["164493153788176848027a430000000486fc0cf4010000", "164493153788176848027a440000000486fc0c2c010000"];
    home.play(KEYS, &net, &[]);
    let sensor = "homeassistant/sensor/wmbus_ELS_68178837/energy_import_minus_export_kwh/config";
    assert_eq!(home.course(sensor, "/state_class"), json!(["total"]));
    assert_eq!(home.course(CELLAR, "/energy_import_minus_export_kwh"), json!([500, 300]));
}

#[test]
#[ignore = "needs Mosquitto"]
fn a_meter_goes_when_it_is_taken_out_of_the_key_file() {
    let (mut home, converter) = (Home::new(), "144493153788176848377a45000000041308190000");
    home.play(KEYS, &[COUNTED[0], converter], &["--medium", "68178837=Gas"]);
    let stderr = home.play(KEYS.lines().next().unwrap(), &[COUNTED[1]], &[]);
    assert!(stderr.contains("meter 68178837 is no longer listed"), "{stderr}");
    let sensor = "homeassistant/sensor/wmbus_ELS_68178837/volume_m3/config";
    assert_eq!(home.course(sensor, "/device_class"), json!(["gas", null]));
    assert_eq!(home.course(CELLAR, "/volume_m3"), json!([6.408, null]));
    assert_eq!(home.course(KITCHEN, "/volume_m3"), json!([6.408, 7.5]));
}
