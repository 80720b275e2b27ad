//! A run that hears nothing says why, and one that hangs is noticed.

use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use crate::support::{Running, Scratch, building, run, wait_until, wmbus_rx};

/// A low rate keeps minutes of signal cheap.
const PIPE: [&str; 4] = ["listen", "-", "--rate=500k", "--freq=868.95M"];
const BYTES_PER_S: usize = 1_000_000;

fn give_silence(running: Running, seconds: usize) -> Running {
    (0..seconds).fold(running, |running, _| running.give(vec![127; BYTES_PER_S]))
}

fn noise(range: std::ops::RangeInclusive<u8>) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    (0..400_000).map(|_| rng.u8(range.clone())).collect()
}

#[test]
fn a_recording_without_meters_gets_its_settings_its_level_and_advice() {
    let scratch = Scratch::new();
    let clipped = noise(0..=1).into_iter().map(|bit| bit * 255).collect();
    for (samples, level, advice) in [
        (vec![127; 400_000], "flat", "no signal"),
        (noise(120..=135), "normal", "--rate"),
        (clipped, "clipped", "gain"),
    ] {
        let said = run(&["listen", &scratch.write("x_868.95M_1000k.cu8", samples)]).success().stderr;
        for part in ["no telegram in 0.2 s", "1000 kS/s", "868.95 MHz", "mode T,C;", level, "no burst", advice] {
            assert!(said.contains(part), "{part}: {said}");
        }
    }
}

#[test]
fn a_wrong_rate_is_not_met_with_silence_and_the_right_one_gets_no_warning() {
    let scratch = Scratch::new();
    let file = building(&scratch, "b_868.625M_1600k.cu8");
    let wrong = run(&["listen", &file, "--rate=3200k"]).success();
    assert!(wrong.stdout.is_empty() && wrong.stderr.contains("3200 kS/s") && wrong.stderr.contains("--rate"));
    assert_eq!(run(&["listen", &file]).success().stderr, "");
    let wrong = run(&["compare", &file, "demo", "--rate=3200k", "--duration=1s"]);
    assert!(wrong.stderr.contains("no telegram"), "{wrong:?}");
    assert_eq!(run(&["listen", &file, "--rate=3200k", "-q"]).success().stderr, "");
}

#[test]
fn an_empty_input_says_so() {
    let scratch = Scratch::new();
    assert!(run(&PIPE).success().stderr.contains("it gave no samples"));
    assert!(run(&["listen", &scratch.write("x.jsonl", "\n")]).success().stderr.contains("it holds no telegram"));
}

#[test]
fn a_mode_outside_the_band_is_named_once() {
    let scratch = Scratch::new();
    let file = building(&scratch, "b_868.95M_1000k.cu8");
    assert_eq!(run(&["listen", &file]).success().stderr.matches("mode S").count(), 1);
    assert_eq!(run(&["listen", &file, "--modes=T,C"]).success().stderr, "");
}

#[test]
fn a_live_source_speaks_up_after_the_first_minutes_and_when_it_goes_deaf() {
    let scratch = Scratch::new();
    let meters = scratch.path("b_868.95M_500k.cu8");
    run(&["simulate", &meters, "--duration=5s"]).success();
    let meters = std::fs::read(meters).unwrap();
    let running = give_silence(Running::start(wmbus_rx(&[&PIPE[..], &["--meter=11223344"]].concat())), 125);
    wait_until("it explains itself", || running.stderr().contains("no telegram in 2 min"));
    wait_until("it misses the meter", || running.stderr().contains("meter 11223344 of --meter was not heard"));

    let running = give_silence(running.give(meters.clone()), 420);
    wait_until("it is deaf", || running.stderr().contains("gone deaf"));
    let said = running.give(meters).finish().success().stderr;
    for line in ["hears meters now", "gone deaf", "hears meters again", "was never heard, though others were"] {
        assert_eq!(said.matches(line).count(), 1, "{line}: {said}");
    }
}

#[test]
fn a_wrong_key_and_a_listed_meter_that_is_not_heard_get_one_warning_each() {
    const WRONG: &str = "0f0e0d0c0b0a09080706050403020100";
    let scratch = Scratch::new();
    let telegram = "2e4493157856341233037a2a0020255923c95aaa26d1b2e7493b013ec4a6f6d3529b520edff0ea6defc99d6d69ebf3";
    let log = scratch.write("x.jsonl", format!("{{\"telegram\":\"{telegram}\"}}\n").repeat(3));
    let keys = scratch.write("keys.csv", format!("12345678,{WRONG},Gas\n00112233,NOKEY,Cellar"));
    let said = run(&["listen", &log, "--keys", &keys]).success().stderr;
    assert_eq!(said.matches("the key of meter 12345678 (Gas)").count(), 1, "{said}");
    assert!(said.contains("meter 00112233 of the key file was never heard"), "{said}");
    assert!(said.lines().count() == 2 && !said.to_lowercase().contains(&WRONG[..8]), "{said}");
}

#[test]
fn systemd_is_told_of_the_start_of_life_and_of_the_end() {
    let scratch = Scratch::new();
    let systemd = UnixDatagram::bind(scratch.path("notify")).unwrap();
    systemd.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let mut told = std::iter::repeat_with(|| {
        let mut buffer = [0; 64];
        let len = systemd.recv(&mut buffer).unwrap();
        String::from_utf8_lossy(&buffer[..len]).trim().to_owned()
    });
    // Through a shell, since systemd also names the process that has to answer.
    let mut command = std::process::Command::new("sh");
    command.args(["-c", "WATCHDOG_PID=$$ exec \"$0\" \"$@\""]).arg(wmbus_rx(&[]).get_program()).args(PIPE);
    command.env("NOTIFY_SOCKET", scratch.path("notify")).env("WATCHDOG_USEC", "1000000");
    let running = Running::start(command);
    assert_eq!(Vec::from_iter(told.by_ref().take(3)), ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]);
    std::thread::scope(|scope| {
        scope.spawn(|| running.finish().success());
        assert_eq!(told.find(|message| message != "WATCHDOG=1").unwrap(), "STOPPING=1");
    });
}
