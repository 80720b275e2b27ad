//! No output overwrites an input.

use std::fs::{self, File};

use super::{RECORDING, bytes};
use crate::support::{Scratch, wmbus_rx};

/// Runs `line` in `scratch`, with a file of it as standard input. Returns the exit status and standard error.
fn run_in(scratch: &Scratch, line: &str) -> (Option<i32>, String) {
    let mut command = wmbus_rx(&Vec::from_iter(line.split(' ')));
    let output =
        command.current_dir(scratch.path("")).stdin(File::open(scratch.path("piped")).unwrap()).output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

fn folder() -> (Scratch, Vec<(&'static str, Vec<u8>)>) {
    let meta = r#"{"global":{"core:datatype":"cu8","core:sample_rate":1e6,"core:dataset":"data"}}"#;
    let samples = ["in", "piped", "data", "other.cs16", "other_868.95M_1000k.dat"].map(|name| (name, bytes(RECORDING)));
    let texts =
        [("x.sigmf-meta", meta), ("keys", "1,NOKEY"), ("d/m", "id=1"), ("pw", "x"), ("conf", "#"), ("a.jsonl", "\n")];
    let files = Vec::from_iter(samples.into_iter().chain(texts.map(|(name, text)| (name, text.into()))));
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("d")).unwrap();
    files.iter().for_each(|(name, content)| drop(scratch.write(name, content)));
    fs::hard_link(scratch.path("in"), scratch.path("hard")).unwrap();
    std::os::unix::fs::symlink("in", scratch.path("soft")).unwrap();
    (scratch, files)
}

#[test]
fn every_name_of_every_input_is_refused() {
    let (scratch, files) = folder();
    let lines = [
        "listen in --pcap in",
        "listen in --pcap d/../in",
        "listen in --pcap hard",
        "listen soft --pcap in",
        "listen cc1101-model:in --pcap soft",
        "listen - --pcap piped",
        "listen x.sigmf-data --pcap x.sigmf-meta",
        "listen x.sigmf-meta --pcap data",
        "listen in --keys keys --pcap keys",
        "listen in --keys d --pcap d/m",
        "listen in --keys keys --key-password-file pw --pcap pw",
        "listen in --mqtt-password-file pw --pcap pw",
        "listen in --ca-file pw --pcap pw",
        "listen in --config conf --pcap conf",
        "listen in --pcap other.cs16",
        "listen in --pcap other_868.95M_1000k.dat",
        "listen in --pcap a.jsonl",
        "listen in --db hard",
        "listen in --pcap new --db ./new",
        "compare --demo --http 0 --http-password-file pw --report pw",
        "compare in cc1101-model:in --report soft",
        "compare --demo --report other.cs16",
        "benchmark cpu --rtl-wmbus in --plot hard",
    ];
    for line in lines {
        let (code, said) = run_in(&scratch, line);
        assert!(code == Some(2) && said.contains("would overwrite"), "{line}: {said}");
    }
    assert!(files.iter().all(|(name, content)| fs::read(scratch.path(name)).unwrap() == *content));
}

#[test]
fn an_earlier_output_and_a_device_are_written_to() {
    let (scratch, _) = folder();
    let report = "compare in cc1101-model:in --rate 1M --report in_868.95M_1000k.html";
    for line in [report, report, "listen in --rate 1M --pcap /dev/null"] {
        assert_eq!(run_in(&scratch, line).0, Some(0), "{line}");
    }
}

#[test]
fn a_log_is_not_appended_to_itself() {
    let (scratch, _) = folder();
    let log = scratch.path("a.jsonl");
    let output = wmbus_rx(&["listen", &log]).stdout(File::options().append(true).open(&log).unwrap()).output().unwrap();
    assert!(output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains("standard output"));
}
