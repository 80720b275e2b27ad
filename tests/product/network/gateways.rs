//! Gateways and a central listener around a real Mosquitto.

use std::collections::BTreeSet;

use serde_json::Value;

use super::fixtures::{line, numbers};
use crate::mosquitto::Mosquitto;
use crate::support::{Running, Scratch, wait_until, wmbus_rx};

const KEY: &str = "0102030405060708090A0B0C0D0E0F11";
const ENCRYPTED: &str =
    "2e4493157856341233037a2a0020255923c95aaa26d1b2e7493b013ec4a6f6d3529b520edff0ea6defc99d6d69ebf3";

#[test]
#[ignore = "needs Mosquitto"]
fn a_broker_restart_in_mid_run_loses_nothing_and_stalls_nothing() {
    let mut broker = Mosquitto::open();
    let centre = broker.subscriber(wmbus_rx(&["listen", &broker.url]));
    let lines = |numbers: std::ops::Range<u32>| String::from_iter(numbers.map(|number| line(number, 0.0)));
    let gateway = broker.gateway(&[]).give(lines(0..3000));
    wait_until("some have arrived", || centre.stdout().lines().count() > 100);
    broker.halt();
    let gateway = gateway.give(lines(3000..5000));
    wait_until("the gateway has printed all", || gateway.stdout().lines().count() == 5000);
    broker.resume();
    assert!(gateway.give(lines(5000..6000)).finish().success().stderr.contains("delivering again"));
    wait_until("all have arrived", || centre.stdout().lines().count() >= 6000);
    assert!(numbers(&centre.signal("TERM").success().json()).into_iter().eq(0..6000));
}

#[test]
#[ignore = "needs Mosquitto"]
fn twenty_gateways_with_100_000_overlapping_telegrams_give_each_transmission_once() {
    let broker = Mosquitto::start(Scratch::new(), "allow_anonymous true\nmax_queued_messages 0");
    let centre = broker.subscriber(wmbus_rx(&["listen", &broker.url]));
    let start = |gateway: u32| {
        // Each transmission is heard by four of them, whose clocks differ.
        let heard = (0..25_000).filter(|number| (number + gateway) % 20 < 4);
        let log = broker
            .scratch
            .write(&format!("{gateway}.jsonl"), String::from_iter(heard.map(|n| line(n, 0.03 * f64::from(gateway)))));
        Running::start(wmbus_rx(&["listen", &log, "--mqtt", &broker.url, "--format=rtlwmbus"]))
    };
    Vec::from_iter((0..20).map(start)).into_iter().for_each(|gateway| drop(gateway.finish().success()));
    // Once this last one is through, all copies are.
    broker.gateway(&[]).give(line(25_000, 0.0)).finish().success();
    wait_until("the last has arrived", || centre.stdout().contains("\"value\":25,"));
    let heard = numbers(&centre.signal("TERM").success().json());
    assert!(heard.len() == 25_001 && BTreeSet::from_iter(heard).len() == 25_001);
}

#[test]
#[ignore = "needs Mosquitto"]
fn keys_live_on_one_machine_and_home_assistant_hears_of_listed_meters_only() {
    let broker = Mosquitto::open();
    let all = broker.watcher();
    let keys = broker.scratch.write("keys.csv", format!("12345678,{KEY},Gas {{{{ 1 }}}}"));
    let centre = broker.subscriber(wmbus_rx(&[
        "listen",
        &broker.url,
        "--keys",
        &keys,
        "--mqtt",
        &broker.url,
        "--gateway",
        "centre",
    ]));
    wait_until("the centre listens", || all.stdout().contains("\"running\":true"));
    let telegrams = line(1, 0.0) + &format!("{{\"telegram\":\"{ENCRYPTED}\"}}\n");
    broker.gateway(&["--gateway", "attic/#"]).give(telegrams).finish().success();

    let topic = "homeassistant/sensor/wmbus_ELS_12345678/volume_m3/config ";
    wait_until("the state is published", || all.stdout().contains("wmbus/state/wmbus_ELS_12345678 "));
    let sensor: Value =
        serde_json::from_str(all.stdout().lines().find_map(|line| line.strip_prefix(topic)).unwrap()).unwrap();
    let fields = ["device_class", "state_class", "unit_of_measurement"].map(|field| sensor[field].as_str().unwrap());
    assert_eq!(fields, ["gas", "total_increasing", "m³"]);

    assert!(
        broker.client("mosquitto_pub", &["-t", "homeassistant/status", "-m", "online"]).status().unwrap().success()
    );
    wait_until("it is announced again", || all.stdout().matches(topic).count() == 2);
    assert!(centre.stdout().contains("\"source\":\"attic__/rtlsdr\"") && centre.stdout().contains("28504.27"));
    drop(centre);
    wait_until("its will is published", || all.stdout().contains("wmbus/status/centre offline"));
    let all = all.stdout();
    assert!(
        all.contains("\"volume_m3\":28504.27")
            && all.contains("wmbus/status/attic__ offline")
            && !all.contains("wmbus/raw/centre")
    );
    assert!(all.lines().filter(|line| line.starts_with("homeassistant/sensor")).all(|line| line.contains("12345678")));
    assert!(!all.to_uppercase().contains(KEY));
}

#[test]
#[ignore = "needs Mosquitto"]
fn discovery_is_sent_again_after_a_reconnect() {
    let mut broker = Mosquitto::open();
    let _gateway = broker.gateway(&["--meter", "01000000"]).give(line(1, 0.0));
    let announced = |broker: &Mosquitto| broker.log().contains("'homeassistant/sensor/");
    wait_until("it is announced", || announced(&broker));
    broker.halt();
    broker.resume();
    wait_until("it is announced again", || announced(&broker));
}

#[test]
#[ignore = "needs Mosquitto"]
fn an_ert_reading_reaches_home_assistant_through_a_gateway() {
    let broker = Mosquitto::open();
    let all = broker.watcher();
    let line = r#"{"protocol":"ert","telegram":"16a31eab0410d35b00001ae3490039be"}"#;
    let csv = broker.gateway(&["--meter", "68211547", "--format", "csv"]).give(line).finish().success().stdout;
    wait_until("the state is published", || all.stdout().contains(r#"wmbus/state/ert_68211547 {"consumption":6883,"#));
    assert!(all.stdout().contains("ert_68211547/consumption/config") && csv.contains(",consumption,,6883,"));
}

#[test]
#[ignore = "needs Mosquitto"]
fn gateways_are_compared_through_the_broker() {
    let broker = Mosquitto::open();
    let comparison = broker.subscriber(wmbus_rx(&["compare", &broker.url, "--format=json"]));
    let gateways = ["a", "b"].map(|name| broker.gateway(&["--gateway", name]));
    let now_s = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs_f64();
    for (gateway, count) in gateways.into_iter().zip([5, 3]) {
        gateway.give(String::from_iter((0..count).map(|number| line(number, now_s)))).finish().success();
    }
    std::thread::sleep(std::time::Duration::from_secs(2));
    let summary = &comparison.signal("INT").success().json()[0];
    assert!(
        summary["transmissions"] == 5
            && summary["sources"][0]["only"] == 2
            && summary["sources"][1]["name"] == "b/rtlsdr",
        "{summary}"
    );
}
