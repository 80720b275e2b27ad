//! What goes into a store comes out again, once.

use jiff::{Timestamp, ToSpan};
use serde_json::{Value, json};

use super::{RELEASED, Store, at, line, street, telegram, water};
use crate::mosquitto::Mosquitto;
use crate::support::{Running, run, wait_until, wmbus_rx};

/// The source of each reception, in the order stored.
fn sources(store: &Store) -> String {
    let sql = "SELECT group_concat(name, ' ' ORDER BY time_ms, copy) FROM reception JOIN source ON id = source";
    store.sql().query_row(sql, [], |row| row.get::<_, Option<String>>(0)).unwrap().unwrap_or_default()
}

#[test]
fn every_protocol_comes_back_with_every_field_oldest_first_and_a_key_opens_the_past() {
    let (log, keys) =
        (std::fs::read_to_string(format!("{RELEASED}/log.jsonl")).unwrap(), format!("{RELEASED}/keys.csv"));
    let store = Store::of(&log);
    let mut expected = run(&["listen", &format!("{RELEASED}/log.jsonl"), "--keys", &keys]).success().json();
    expected.retain(|line| line["source"] != "cc1101-model:demo");
    expected.sort_by_key(|line| line["time"].as_str().unwrap().to_owned());
    let replayed = run(&["listen", &store.path, "--keys", &keys]).success();
    assert_eq!(replayed.json(), expected);
    assert!(replayed.stdout.contains("28504.27"));
}

#[test]
fn neither_a_key_nor_what_it_opens_is_stored() {
    let (store, log) = (Store::new(), std::fs::read_to_string(format!("{RELEASED}/log.jsonl")).unwrap());
    store.import(&log, &["--keys", &format!("{RELEASED}/keys.csv")]).success();
    let file = std::fs::read(&store.path).unwrap();
    let key = "0102030405060708090a0b0c0d0e0f11";
    for secret in [hex::decode(key).unwrap(), key.into(), b"Radiator".into(), hex::decode("0c1427048502").unwrap()] {
        assert!(!file.windows(secret.len()).any(|window| window.eq_ignore_ascii_case(&secret)));
    }
    assert!(!store.replay().success().stdout.contains("28504.27"));
}

#[test]
fn logs_that_overlap_count_once_in_whatever_order_and_size_they_come() {
    let store = Store::new();
    for numbers in [9000..9100, 2000..9050, 0..2500, 9040..9200, 0..9200] {
        store.import(&street(numbers), &["--format=none"]).success();
    }
    assert_eq!(store.litres(), Vec::from_iter(0..9200));
}

#[test]
fn a_transmission_is_stored_once_with_each_source() {
    let (same, other) = (water(12345678, 1), water(12345678, 2));
    let first = [line(at(0), "a", &same), line(at(1), "a", &same), line(at(10), "a", &other)].concat();
    let second = [line(at(1), "b", &same), line(at(11), "b", &other), line(at(20), "b", &other)].concat();
    let store = Store::of(&first);
    (0..2).for_each(|_| drop(store.import(&second, &[]).success()));
    assert_eq!(store.replay().success().field("source"), ["a", "a", "a", "b"]);
    assert_eq!(sources(&store), "a a b a b b");

    let comparison = run(&["compare", &store.path, "--format=json"]).success().json().remove(0);
    let heard = Vec::from_iter(comparison["sources"].as_array().unwrap().iter().map(|source| &source["heard"]));
    assert_eq!((json!(heard), &comparison["transmissions"]), (json!([3, 3]), &Value::from(4)));

    let merged = Store::new();
    run(&["listen", &store.path, "--db", &merged.path]).success();
    assert_eq!(sources(&merged), "a a b a b b");
}

#[test]
fn a_repeaters_copy_belongs_to_its_original_whichever_is_stored_first() {
    let [original, copy] = ["00", "01"].map(|hop| telegram(12345678, 0x07, &format!("7a 00 00 {hop}00 0413 01000000")));
    let lines = [line(at(0), "a", &original), line(at(20), "a", &copy), line(at(25), "a", &original)];
    for order in [[0, 1, 2], [1, 0, 2], [2, 0, 1]] {
        let log = order.map(|index| lines[index].as_str()).concat();
        let store = Store::of(&log.repeat(2));
        assert_eq!((store.litres().len(), sources(&store)), (2, "a a a".into()), "{order:?}");
    }
}

#[test]
fn a_size_limit_deletes_the_oldest_and_shrinks_the_file() {
    let store = Store::new();
    store.import(&street(0..30_000), &["--format=none"]).success();
    assert!(std::fs::metadata(&store.path).unwrap().len() > 1_500_000);
    store.import(&street(30_000..30_010), &["--db-max-size=1M"]).success();
    assert!(std::fs::metadata(&store.path).unwrap().len() <= 1_000_000);
    let left = store.litres();
    assert!(left.len() > 5000, "{}", left.len());
    assert_eq!(left, Vec::from_iter(left[0]..30_010));
}

#[test]
fn an_age_limit_deletes_what_is_older_and_no_limit_nothing() {
    let log = [4000, 31, 29, 0].map(|days| line(Timestamp::now() - (24 * days).hours(), "a", &water(1, days as u32)));
    let store = Store::of(&log.concat());
    assert_eq!(store.litres(), [4000, 31, 29, 0]);
    store.import(&log[3], &["--db-keep=30d"]).success();
    assert_eq!(store.litres(), [29, 0]);
}

#[test]
#[ignore = "needs mosquitto"]
fn one_instance_stores_and_shows_what_many_gateways_hear() {
    let (broker, store) = (Mosquitto::open(), Store::new());
    let central = broker.subscriber(wmbus_rx(&["listen", &broker.url, "--db", &store.path, "--http=0"]));
    let heard = line(Timestamp::now(), "rtlsdr", &water(12345678, 7321));
    for gateway in ["attic", "cellar"] {
        let log = store.scratch.write("log.jsonl", &heard);
        Running::start(wmbus_rx(&["listen", &log, "--mqtt", &broker.url, "--gateway", gateway])).finish().success();
    }
    wait_until("both are stored", || sources(&store) == "attic/rtlsdr cellar/rtlsdr");
    let metrics = crate::page::Site::of(&central).text("/metrics");
    assert!(metrics.contains(r#"wmbus_volume_m3{id="12345678"} 7.321"#), "{metrics}");
    assert!(metrics.contains(r#"wmbus_receiver_heard_total{receiver="cellar/rtlsdr"} 1"#), "{metrics}");
    central.signal("TERM").success();
    assert_eq!(store.litres(), [7321]);
}
