//! What the tables show, and what `--list` counts.

use std::fs::File;
use std::time::SystemTime;

use serde_json::{Value, json};

use crate::support::{Scratch, building, run};

/// A telegram of water meter 40718255 with this status byte, count of hops and records.
fn telegram(status: u8, hops: u8, records: &str) -> String {
    let body = format!("442d4d5582714033077a2a{status:02x}{hops:02x}00{records}");
    format!("{:02x}{body}", body.len() / 2)
}

const VOLUME: &str = "04134c1d0000";

fn log(scratch: &Scratch, name: &str, lines: &[(&str, f64, String)]) -> String {
    let line = |(source, second, telegram): &(&str, f64, String)| {
        let time = format!("2026-01-05T10:15:{second:06.3}Z");
        json!({"time": time, "source": source, "mode": "T", "rssi_dbm": -101, "telegram": telegram}).to_string() + "\n"
    };
    scratch.write(name, String::from_iter(lines.iter().map(line)))
}

fn list(sources: &[&str]) -> Vec<Value> {
    run(&[&["listen", "--list", "--format=json"], sources].concat()).success().json()
}

#[track_caller]
fn table(arguments: &[&str]) -> String {
    let text = run(arguments).success().stdout;
    assert!(text.lines().all(|line| console::measure_text_width(line) <= 80), "{text}");
    text
}

#[test]
fn tables_fit_80_columns_and_keep_id_reading_and_alarms() {
    let scratch = Scratch::new();
    let source = "rtl_tcp://a-gateway-with-a-very-long-name.in-the-cellar.example:1234";
    // The largest number, and a stored value with its date.
    let cases = [("0713ffffffffffffff7e", "m3"), ("44134c1d0000426cbf2c", "2021-12-31")];
    for (records, shown) in cases {
        let log = log(&scratch, "a.jsonl", &[(source, 1.0, telegram(0x1c, 0, records))]);
        let keys = scratch.write("keys", format!("40718255,NOKEY,{}", "水道メーター".repeat(9)));
        let line = &run(&["listen", &log]).success().json()[0];
        let alarms = Vec::from_iter(line["alarms"].as_array().unwrap().iter().map(|alarm| alarm.as_str().unwrap()));
        assert!(alarms.len() >= 2);
        for format in ["--format=table", "--list"] {
            let text = table(&["listen", &log, "--keys", &keys, format]);
            let row = text.lines().find(|row| row.contains("40718255")).unwrap();
            assert!(
                row.contains(" m3") && text.contains(shown) && alarms.iter().all(|alarm| text.contains(alarm)),
                "{text}"
            );
        }
    }
}

#[test]
fn a_comparison_fits_80_columns_with_any_number_of_sources() {
    let scratch = Scratch::new();
    for count in [2, 3, 26] {
        let names = Vec::from_iter((0..count).map(|n| format!("{} {n}", "gateway".repeat(20))));
        let heard = |second| names.iter().map(move |name| (name.as_str(), second, telegram(0, 0, VOLUME)));
        let text = table(&["compare", &log(&scratch, "a.jsonl", &Vec::from_iter(heard(1.0).chain(heard(30.0))))]);
        assert!(text.contains("40718255") && text.matches("Heard").count() == count, "{text}");
    }
}

#[test]
fn a_list_into_a_pipe_is_a_table_and_the_help_says_so() {
    let scratch = Scratch::new();
    let log = log(&scratch, "a.jsonl", &[("a", 1.0, telegram(0, 0, VOLUME))]);
    assert!(table(&["listen", &log, "--list"]).starts_with("Id "));
    let help = Vec::from_iter(run(&["listen", "--help"]).stdout.split_whitespace().map(String::from)).join(" ");
    assert!(help.contains("also into a pipe"), "{help}");
}

#[test]
fn what_two_recordings_share_counts_once_whatever_their_dates() {
    let scratch = Scratch::new();
    let first = building(&scratch, "a_868.625M_1600k.cu8");
    let second = scratch.write("b_868.625M_1600k.cu8", std::fs::read(&first).unwrap());
    File::options()
        .write(true)
        .open(&second)
        .unwrap()
        .set_modified(SystemTime::now() - std::time::Duration::from_secs(999))
        .unwrap();
    let counts = |sources: &[&str]| Vec::from_iter(list(sources).iter().map(|row| json!([row["id"], row["heard"]])));
    let alone = counts(&[&first]);
    assert!(alone.len() >= 5);
    for other in [&second, &first, &format!("cc1101-model:{first}")] {
        assert_eq!(counts(&[&first, other]), alone, "{other}");
    }
}

#[test]
fn copies_count_once_and_repeats_twice() {
    let scratch = Scratch::new();
    let [sent, repeated] = [0, 1].map(|hops| telegram(0, hops, VOLUME));
    let first = log(&scratch, "a.jsonl", &[("a", 1.0, sent.clone()), ("a", 2.0, sent.clone()), ("a", 20.0, repeated)]);
    let second = log(&scratch, "b.jsonl", &[("b", 1.0, sent.clone()), ("b", 58.0, sent)]);
    let [row] = &list(&[&first, &second])[..] else { panic!() };
    assert_eq!([&row["heard"], &row["intervals_s"]], [&json!(3), &json!([1.0, 56.0])]);
}

#[test]
fn the_list_keeps_a_present_value_over_an_old_one_and_clears_an_alarm() {
    let scratch = Scratch::new();
    let lines = [("a", 1.0, telegram(0x04, 0, VOLUME)), ("a", 9.0, telegram(0, 0, "441301000000"))];
    let [before, after] = [1, 2].map(|count| list(&[&log(&scratch, "a.jsonl", &lines[..count])]).remove(0));
    assert_eq!([&before["alarms"], &after["alarms"]], [&json!(["battery"]), &Value::Null]);
    assert_eq!(after["reading"]["value"], 7.5);
}
