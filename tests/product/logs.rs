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

#[test]
fn a_log_reads_the_same_as_editors_and_scripts_save_it() {
    let scratch = Scratch::new();
    let play = |content: &[u8]| run(&["listen", &scratch.write("day.jsonl", content)]).success().stdout;
    let clean = play(format!("{LINE}\n{LINE}\n").as_bytes());
    let indented = serde_json::to_string_pretty(&vec![LINE.parse::<serde_json::Value>().unwrap(); 2]).unwrap();
    let utf16: Vec<u8> = format!("\u{feff}{LINE}\r\n{LINE}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let edited =
        format!("// from the attic\n{LINE},\n\n{}\n", LINE.replace("17.5", "\"17.5\"").replace(":1,", ":1.0,"));
    for content in [indented.as_bytes(), &utf16, edited.as_bytes()] {
        assert_eq!(play(content), clean);
    }
}

#[test]
fn an_overlong_line_costs_only_itself_and_an_empty_log_says_so() {
    let scratch = Scratch::new();
    let log = scratch.write("day.jsonl", format!("{}\n{LINE}\n", "x".repeat(5 << 20)));
    assert_eq!(run(&["listen", &log]).failure(1, "line 1 is longer").field("id"), ["12345678"]);
    assert!(run(&["listen", &scratch.write("day.jsonl", "\n")]).success().stderr.contains("the log is empty"));
}
