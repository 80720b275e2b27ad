//! The `.jsonl` source.

use crate::support::{Scratch, run};

pub const LINE: &str = r#"{"time":"2026-01-05T10:15:02.239Z","offset_s":0.2393,"source":"attic","protocol":"wmbus","mode":"T","snr_db":17.5,"freq_offset_hz":-13400,"repaired":1,"telegram":"1044931578563412330378041301000000"}"#;

#[test]
fn a_log_is_played_again_with_its_own_times_and_figures() {
    let scratch = Scratch::new();
    let played = run(&["listen", &scratch.write("day.jsonl", LINE)]).success().json();
    let logged: serde_json::Value = serde_json::from_str(LINE).unwrap();
    for (name, value) in logged.as_object().unwrap() {
        assert_eq!(&played[0][name], value, "{name}");
    }
    assert_eq!(played[0]["id"], "12345678");
}

#[test]
fn a_bad_line_is_named_and_loses_no_other() {
    let scratch = Scratch::new();
    let log = scratch.write("day.jsonl", format!("{LINE}\n{}\n{LINE}\n", &LINE[..40]));
    assert_eq!(run(&["listen", &log]).failure(1, "day.jsonl:2: ").field("id"), ["12345678"; 2]);
}
