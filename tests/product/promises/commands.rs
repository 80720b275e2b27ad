//! Commands, flags and their values.

use super::{assert_holds, released, run_in_v1, same_type};
use crate::support::{Running, Scratch, run, wmbus_rx};

#[test]
fn every_flag_value_and_variable_is_still_offered() {
    for line in released("options.txt").lines() {
        let (command, words) = line.split_once(' ').unwrap();
        let help = run(&[command, "--help"]).success().stdout;
        let offered: Vec<&str> = help.split(|c: char| !c.is_alphanumeric() && c != '-' && c != '_').collect();
        for word in words.split(' ') {
            assert!(offered.contains(&word), "{command} has lost {word}");
        }
    }
}

#[test]
fn what_the_help_does_not_show_is_still_taken() {
    let listen = ["listen", "log.jsonl"];
    let formats = ["complex16u", "ci8", "complex16s", "ci16", "sc16", "complex32s", "fc32", "cfile", "complex"];
    for format in formats {
        run_in_v1(&[&listen[..], &["--sample-format", format]].concat());
    }
    run_in_v1(&[&listen[..], &["--mqtt-password=x", "--post-token=x", "--modes=T1,c,S2", "--gain=auto"]].concat());
    run(&["decode", "--format=text", "16a31eab0410d35b00001ae3490039be"]).success();
}

#[test]
fn the_stand_in_takes_the_flags_of_rtl_wmbus() {
    let scratch = Scratch::new();
    let link = scratch.path("rtl_wmbus");
    std::os::unix::fs::symlink(wmbus_rx(&[]).get_program(), &link).unwrap();
    let mut command = std::process::Command::new(link);
    command.args("-d 2 -s -p S -f -o -a -v -r 0 -t 0".split(' '));
    Running::start(command).finish().success();
}

#[test]
fn a_comparison_has_its_fields() {
    let today = run(&["compare", "--demo", "--duration=1.5s", "--format=json"]).success().json();
    assert_holds(&today[0], &serde_json::from_str(&released("compare.json")).unwrap(), same_type, "");
}
