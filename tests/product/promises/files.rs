//! A released log, key file and configuration give what they gave, in every format.

use serde_json::{Value, json};

use super::{assert_holds, lines, released, run_in_v1};

fn replayed(options: &[&str]) -> String {
    run_in_v1(&[&["listen", "log.jsonl", "--keys=keys.csv"], options].concat()).stdout
}

#[test]
fn a_log_and_a_key_file_give_every_field_again() {
    assert_holds(&lines(&replayed(&["--format=json"])), &lines(&released("log.jsonl")), Value::eq, "");
}

#[test]
fn a_list_keeps_its_fields() {
    let (today, mut released) = (lines(&replayed(&["--list", "--format=json"])), lines(&released("list.jsonl")));
    // A corrected result: two sources heard this meter's one transmission, which was counted twice.
    let twice = released.as_array_mut().unwrap().iter_mut().find(|row| row["id"] == "86178317").unwrap();
    *twice = json!({"id": twice["id"], "name": twice["name"], "reading": twice["reading"], "heard": 1});
    assert_holds(&today, &released, Value::eq, "");
}

#[test]
fn csv_keeps_its_columns_in_their_places() {
    let (today, released) = (replayed(&["--format=csv"]), released("rows.csv"));
    assert_eq!(today.lines().count(), released.lines().count());
    for (row, old) in today.lines().zip(released.lines()) {
        assert!(row == old || row.starts_with(&format!("{old},")), "{old} is now {row}");
    }
}

#[test]
fn the_lines_for_wmbusmeters_stay() {
    assert_eq!(replayed(&["--format=rtlwmbus"]), released("rtlwmbus.txt"));
}

#[test]
fn a_configuration_still_chooses_source_keys_and_meters() {
    let heard = run_in_v1(&["listen", "--config=config.toml"]);
    assert_eq!(heard.field("name"), ["Radiator", "Gas"]);
    assert_eq!(heard.field("security"), ["plain", "decrypted"]);
}
