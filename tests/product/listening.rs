//! `listen` and `simulate`: sources, formats, and what goes wrong.

use std::process::Stdio;

use crate::support::{Running, Scratch, building, run, run_with_input, wait_until, wmbus_rx};

#[test]
fn every_sample_format_and_a_pipe_give_the_same_telegrams() {
    let scratch = Scratch::new();
    let cu8 = building(&scratch, "b_868.625M_1600k.cu8");
    let expected = run(&["listen", &cu8]).success().field("telegram");
    assert!(expected.len() >= 5);
    for name in ["b_868.625M_1600k.CS8", "b_868.625M_1600k.cs16", "b_868.625M_1600k.cf32", "b.wav", "b.sigmf-meta"] {
        assert_eq!(run(&["listen", &building(&scratch, name)]).success().field("telegram"), expected, "{name}");
    }
    assert_eq!(run(&["listen", &scratch.path("b.sigmf-data")]).success().field("telegram"), expected);

    let mut swapped = std::fs::read(&cu8).unwrap();
    swapped.chunks_mut(2).for_each(<[u8]>::reverse);
    swapped.pop();
    let piped = run_with_input(&["listen", "-", "--rate", "1.6e6", "--freq", "868.625M", "--swap-iq"], swapped);
    assert_eq!(piped.success().field("telegram"), expected);
}

#[test]
fn the_formats_say_the_same() {
    let scratch = Scratch::new();
    let file = building(&scratch, "b_868.625M_1600k.cu8");
    let lines = run(&["listen", &file]).success().json();
    let line = lines.iter().find(|line| line["security"] == "plain").unwrap();
    let [id, mode, telegram] = ["id", "mode", "telegram"].map(|field| line[field].as_str().unwrap());
    let value = line["records"][0]["value"].to_string();
    let only = |format: &str| run(&["listen", &file, "--meter", id, "--format", format]).success().stdout;

    let fields: Vec<String> = only("rtlwmbus").lines().next().unwrap().split(';').map(String::from).collect();
    assert_eq!(fields[..3], [&format!("{mode}1"), "1", "1"]);
    assert_eq!((fields[3].len(), &fields[6], &fields[7]), (26, &id.to_uppercase(), &format!("0x{telegram}")));
    for format in ["table", "csv"] {
        let text = only(format);
        assert!(
            text.lines().skip(1).all(|row| row.contains(id)) && text.lines().nth(1).unwrap().contains(&value),
            "{text}"
        );
    }
    let list = run(&["listen", &file, "--list", "--format", "json"]).success().json();
    assert_eq!(list.iter().map(|row| row["heard"].as_u64().unwrap()).sum::<u64>(), lines.len() as u64);
    assert!(run(&["listen", &file, "--list"]).success().stdout.lines().any(|row| row.starts_with(id)));
}

#[test]
fn a_meters_text_cannot_become_a_formula_or_steer_a_terminal() {
    let scratch = Scratch::new();
    // A fabrication number of `=1+1`.
    let log = scratch.write(
        "x.jsonl",
        r#"{"source":"\u001b[2J","telegram":"1144931578563412330378 0d7804312b313d"}"#.replace(' ', ""),
    );
    assert!(run(&["listen", &log, "--format", "csv"]).success().stdout.contains(",'=1+1,"));
    assert!(!run(&["listen", &log, "--format", "table"]).success().stdout.contains('\u{1b}'));
}

#[test]
fn what_is_missing_gets_one_line_that_says_what_to_do() {
    let scratch = Scratch::new();
    let cases = [
        (scratch.path("none_868.95M_1600k.cu8"), "cannot open it"),
        (scratch.write("bare.cu8", [0; 64]), "--rate"),
        (scratch.write("x_433.92M_1000k.cu8", [0; 64]), "--freq"),
        (scratch.write("x.wav", b"RIFF\0\0\0\0WAVEjunk\xff\xff\xff\x7f"), "limit"),
        ("rtlsdr:no-such-serial".into(), "no RTL-SDR dongle found"),
        ("cc1101:no-such-serial".into(), "adapter found"),
    ];
    for (source, advice) in cases {
        assert_eq!(run(&["listen", &source]).failure(1, advice).stderr.lines().count(), 1);
    }
    run(&["listen", &scratch.write("x.jsonl", vec![b'x'; 5_000_000])]).failure(1, "limit");
    run(&["listen", "demo", "--rate", "fast"]).failure(2, "1600k");
    run(&["compare", "demo"]).failure(2, "two sources");
    assert!(!run(&["listen", "mqqt://me:hunter2@host"]).failure(2, "mqtt://").stderr.contains("hunter2"));
}

#[test]
fn devices_says_something_of_both_kinds() {
    let text = run(&["devices"]).stdout;
    assert!(
        (text.contains("rtlsdr") || text.contains("No RTL-SDR"))
            && (text.contains("cc1101") || text.contains("No FTDI"))
    );
}

#[test]
fn decode_explains_each_line_and_goes_on_after_a_bad_one() {
    let lines = "\u{feff}0x10 44 93 15 78 56 34 12 33 07 78 04 13 39 30 00 00\r\nnonsense\r\n\r\n16A31EAB0410D35B00001AE3490039BE\r\n";
    let explained = run_with_input(&["decode"], lines).failure(1, "line 2: 'n' is no hex digit").stdout;
    assert!(explained.contains("12345678 ELS water") && explained.contains("12.345 m3") && explained.contains("6883"));
    assert_eq!(run_with_input(&["decode", "--format", "json"], lines).field("id"), ["12345678", "68211547"]);
}

#[test]
fn a_closed_pipe_ends_it_quietly_and_a_full_disk_is_an_error() {
    let mut child = wmbus_rx(&["listen", "demo", "--duration", "1h"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let closed = child.wait_with_output().unwrap();
    assert_eq!((closed.status.code(), closed.stderr), (Some(0), vec![]));

    let full = wmbus_rx(&["listen", "demo"]).stdout(std::fs::File::create("/dev/full").unwrap()).output().unwrap();
    assert!(full.status.code() == Some(1) && String::from_utf8_lossy(&full.stderr).contains("No space left"));
}

#[test]
fn a_signal_ends_it_with_success_even_on_an_idle_pipe() {
    let scratch = Scratch::new();
    let samples = std::fs::read(building(&scratch, "b_868.625M_1600k.cu8")).unwrap();
    let running = Running::start(wmbus_rx(&["listen", "-", "--rate", "1.6M", "--freq", "868.625M"])).give(samples);
    wait_until("a telegram is printed", || !running.stdout().is_empty());
    running.signal("TERM").success();
}

#[test]
fn a_burst_that_failed_is_saved_so_that_it_can_be_heard_again() {
    let scratch = Scratch::new();
    let failed = scratch.path("failed");
    run(&["listen", "demo", "--duration", "12s", "--no-repair", "--save-failed", &failed]).success();
    let files: Vec<String> =
        std::fs::read_dir(&failed).unwrap().map(|file| file.unwrap().path().display().to_string()).collect();
    let arguments: Vec<&str> = ["listen"].into_iter().chain(files.iter().map(String::as_str)).collect();
    assert!(run(&arguments).success().json().iter().any(|line| line["repaired"] != 0));
}

#[test]
fn a_configuration_file_gives_options_and_the_command_line_wins() {
    let scratch = Scratch::new();
    let config = scratch
        .write("c.toml", "\u{feff}sources = [\"demo\"]\r\nduration = 2\r\nformat = \"csv\"\r\nno_repair = true\r\n");
    assert!(run(&["listen", "--config", &config]).success().stdout.starts_with("time,"));
    assert!(run(&["listen", "--config", &config, "--format", "json"]).success().stdout.starts_with('{'));
    let broken = run(&["listen", "--config", &scratch.write("c.toml", "gain = 3\nmqtt-password = hunter2")]);
    assert!(!broken.failure(2, "c.toml: line 2").stderr.contains("hunter2"));
    run(&["listen", "--config", &scratch.write("c.toml", "gian = 3")]).failure(2, "`gian` is no option");
    run(&["listen", "--config", &scratch.write("c.toml", "format = 'csv.'")])
        .failure(2, "c.toml: invalid value 'csv.'");
    let packaged = concat!(env!("CARGO_MANIFEST_DIR"), "/packaging/config.toml");
    run(&["listen", "--config", packaged, "demo", "--duration=1", "--db", &scratch.path("x.db")]).success();
}

#[test]
fn through_a_link_it_stands_in_for_rtl_wmbus() {
    let scratch = Scratch::new();
    let link = scratch.path("rtl_wmbus");
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_wmbus-rx"), &link).unwrap();
    let start = |flags: &[&str]| {
        let mut command = std::process::Command::new(&link);
        command.args(flags);
        Running::start(command)
    };
    let probe = start(&[]).finish().success();
    assert_eq!(probe.stdout + &probe.stderr, "");
    assert!(start(&["-h"]).finish().success().stdout.contains("-f exit"));

    let samples = std::fs::read(building(&scratch, "b_868.625M_1600k.cu8")).unwrap();
    let stalled = start(&["-s", "-f", "-o", "-a", "-r", "0", "-t0", "-p", "s"]).give(samples).wait();
    let lines = stalled.failure(1, "rtl_wmbus: exiting").stdout;
    assert!(
        lines.lines().count() >= 4
            && lines.lines().all(|line| line.starts_with("T1;1;1;") || line.starts_with("C1;1;1;"))
    );
    let centred = std::fs::read(building(&scratch, "b_868.95M_800k.cu8")).unwrap();
    assert!(start(&["-d", "1"]).give(centred).finish().success().stdout.contains("T1;1;1;"));
}

#[test]
fn a_beacon_reads_back_and_a_name_that_does_not_fit_is_refused() {
    let scratch = Scratch::new();
    let file = scratch.path("b_2426M_2000k.cs8");
    let printed = run(&["beacon", "--name", "Flur", "--channel", "38", &file]).success().stdout;
    let [heard] = &run(&["listen", &file]).success().json()[..] else { panic!() };
    assert!(heard["name"] == "Flur" && heard["channel"] == 38 && printed.contains(heard["pdu"].as_str().unwrap()));
    assert!(heard["address"].as_str().unwrap() >= "c0");
    run(&["beacon", "--name", &"x".repeat(30), &scratch.path("long.cs8")]).failure(2, "a packet holds 31");
    assert!(!std::fs::exists(scratch.path("long.cs8")).unwrap());
}

#[test]
fn the_benchmark_measures_and_plots() {
    let scratch = Scratch::new();
    let plot = scratch.path("plot.svg");
    let table = run(&["benchmark", "sensitivity", "--telegrams", "4", "--plot", &plot]).success().stdout;
    assert!(
        table.contains("Mode S") && table.contains(" dB") && std::fs::read_to_string(plot).unwrap().contains("<circle")
    );
}
