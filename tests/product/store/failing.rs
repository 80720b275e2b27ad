//! Kills, full disks, locks, damage and the wrong file.

use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use super::{Fed, Store, litres, street};
use crate::page::Site;
use crate::support::{Running, run, wait_until};

#[test]
fn a_newer_store_and_another_programs_database_are_refused_untouched() {
    let (newer, foreign) = (Store::of(&street(0..3)), Store::new());
    newer.sql().execute_batch("PRAGMA user_version = 2").unwrap();
    foreign.sql().execute_batch("CREATE TABLE states (id)").unwrap();
    for (store, message) in [(newer, "a newer wmbus-rx"), (foreign, "another program's database")] {
        let before = std::fs::read(&store.path).unwrap();
        assert_eq!(store.import(&street(3..4), &[]).failure(1, message).stdout, "");
        store.replay().failure(1, message);
        run(&["history", &store.path]).failure(1, message);
        assert!(std::fs::read(&store.path).unwrap() == before);
        assert!(!std::fs::exists(format!("{}-wal", store.path)).unwrap());
    }
}

#[test]
fn a_store_that_is_not_there_is_named_and_not_made_by_reading() {
    let store = Store::new();
    run(&["history", &store.path]).failure(1, "No such file");
    store.replay().failure(1, "No such file");
    assert!(!std::fs::exists(&store.path).unwrap());
    Store { path: store.scratch.path("none/a.db"), ..store }.import(&street(0..1), &[]).failure(1, "its folder");
}

#[test]
fn a_locked_store_holds_nothing_up_and_catches_up() {
    let store = Store::of(&street(0..2));
    let lock = store.sql();
    lock.execute_batch("BEGIN IMMEDIATE").unwrap();
    let mut listening = Fed::start(&store.scratch, &["--db", &store.path, "--http=0"]);
    let site = Site::of(&listening.process);
    listening.feed(&street(2..4));
    wait_until("it says so", || listening.process.stderr().contains("another program has locked it"));
    assert!(site.text("/").contains("Nothing is being stored") && site.text("/metrics").contains("\nwmbus_store_up 0"));
    listening.feed(&street(4..6));
    wait_until("it has gone on", || listening.process.stdout().lines().count() == 4);
    drop(lock);
    wait_until("it stores again", || listening.process.stderr().contains("storing again"));
    assert_eq!(store.litres(), [0, 1, 2, 3, 4, 5]);
    assert!(site.text("/metrics").contains("\nwmbus_store_up 1"));
    listening.process.signal("TERM").success();
}

#[test]
fn a_full_disk_loses_nothing_stored_and_stops_nothing() {
    let store = Store::of(&street(0..100));
    let log = store.scratch.write("more.jsonl", street(100..6000));
    let with_room = |limit: &str, arguments: &[&str]| {
        let mut command = Command::new("sh");
        command.args(["-c", &format!(r#"{limit}; exec "$@""#), "sh", env!("CARGO_BIN_EXE_wmbus-rx")]).args(arguments);
        Running::start(command).finish()
    };
    assert_eq!(litres(&with_room("trap '' XFSZ; ulimit -f 0", &["listen", &store.path]).success()).len(), 100);
    let finished = with_room("ulimit -f 200", &["listen", &log, "--db", &store.path]);
    let finished = finished.failure(1, "were not stored: the disk is full");
    assert_eq!(litres(&finished), Vec::from_iter(100..6000));
    let stored = store.litres();
    assert!(stored.len() >= 100 && stored == Vec::from_iter(0..stored.len() as u32));
}

#[test]
fn a_damaged_store_is_left_alone_and_stops_nothing() {
    for damaged in [0..100, 4096..usize::MAX] {
        let store = Store::of(&street(0..100));
        let mut bytes = std::fs::read(&store.path).unwrap();
        bytes.iter_mut().take(damaged.end).skip(damaged.start).for_each(|byte| *byte = 0xA5);
        std::fs::write(&store.path, &bytes).unwrap();
        assert_eq!(litres(&store.import(&street(100..102), &[]).failure(1, "it is damaged")), [100, 101]);
        run(&["history", &store.path]).failure(1, "it is damaged");
        assert!(std::fs::read(&store.path).unwrap() == bytes);
    }
}

#[test]
fn a_damaged_page_costs_history_only_the_meters_on_it() {
    let store = Store::new();
    store.import(&street(0..10_000), &["--format=none"]).success();
    let sql = "SELECT pageno FROM dbstat WHERE name = 'filed' AND pagetype = 'leaf' ORDER BY path LIMIT 1 OFFSET 50";
    let page = store.sql().query_row(sql, [], |row| row.get::<_, u32>(0)).unwrap() as usize;
    let mut bytes = std::fs::read(&store.path).unwrap();
    bytes[(page - 1) * 4096..][..4096].fill(0xA5);
    std::fs::write(&store.path, &bytes).unwrap();
    let mut ids = run(&["history", &store.path, "--format=json"]).failure(1, "damaged").field("id");
    ids.dedup();
    assert!(ids.len() >= 98, "{ids:?}");
}

#[test]
fn a_flipped_bit_gives_no_wrong_reading() {
    let store = Store::of(&street(0..3));
    let mut bytes = std::fs::read(&store.path).unwrap();
    let record = bytes.windows(6).position(|window| window == [0x04, 0x13, 1, 0, 0, 0]).unwrap();
    bytes[record + 3] ^= 0x10;
    std::fs::write(&store.path, &bytes).unwrap();
    assert_eq!(litres(&store.replay().failure(1, "damaged, and were left out")), [0, 2]);
}

#[test]
fn a_store_that_is_moved_away_is_whole_and_a_new_one_is_begun() {
    let (store, moved) = (Store::of(&street(0..1)), Store::new());
    let mut listening = Fed::start(&store.scratch, &["--db", &store.path]);
    listening.feed(&street(1..2));
    wait_until("it is stored", || store.litres() == [0, 1]);
    std::fs::rename(&store.path, &moved.path).unwrap();
    listening.feed(&street(2..3));
    assert!(listening.finish().success().stderr.contains("moved or deleted"));
    assert_eq!((moved.litres(), store.litres()), (vec![0, 1], vec![2]));
}

/// Runs `listen` on `store` and kills it. Returns how many lines it had printed 5 s before that.
fn listen_and_kill(store: &Store, first: u32, rng: &mut fastrand::Rng) -> u32 {
    let log_state = || std::fs::metadata(format!("{}-wal", store.path)).and_then(|log| log.modified()).ok();
    let mut listening = Fed::start(&store.scratch, &["--db", &store.path, "--format=rtlwmbus"]);
    // While it starts, at any moment, or the moment that a commit is seen to begin.
    let (after_ms, waits_for_commit) = match rng.u8(..5) {
        0 => (rng.u64(..40), false),
        1 | 2 => (rng.u64(5000..8500), false),
        _ => (5000, true),
    };
    let (start, mut printed, mut next, mut log_before) = (Instant::now(), Vec::new(), first, None);
    while start.elapsed() < Duration::from_millis(after_ms) || waits_for_commit {
        if start.elapsed() >= Duration::from_millis(after_ms)
            && *log_before.get_or_insert_with(log_state) != log_state()
        {
            break;
        }
        assert!(start.elapsed() < Duration::from_secs(60), "nothing is committed");
        if u128::from(next - first) * 4 <= start.elapsed().as_millis() {
            listening.feed(&street(next..next + 50));
            next += 50;
            printed.push((listening.process.stdout().lines().count() as u32, Instant::now()));
        }
        thread::sleep(Duration::from_millis(if log_before.is_some() { 1 } else { 10 }));
    }
    let promised = printed.iter().rfind(|(_, at)| at.elapsed() > Duration::from_secs(5)).map_or(0, |(lines, _)| *lines);
    drop(listening);
    promised
}

#[test]
#[ignore = "needs a minute"]
fn killed_100_times_it_always_opens_and_holds_what_was_5_s_old() {
    let lane = |seed: u64| {
        let (store, mut rng, mut stored, mut checked) = (Store::new(), fastrand::Rng::with_seed(seed), 0, 0);
        for _ in 0..5 {
            let promised = listen_and_kill(&store, stored, &mut rng);
            let held = if std::fs::exists(&store.path).unwrap() { store.litres() } else { Vec::new() };
            assert!(held.len() as u32 >= stored + promised, "{} of {stored} + {promised}", held.len());
            (stored, checked) = (held.len() as u32, checked + promised);
            assert_eq!(held, Vec::from_iter(0..stored));
        }
        let verdict: String = store.sql().query_row("PRAGMA integrity_check", [], |row| row.get(0)).unwrap();
        assert_eq!(verdict, "ok");
        checked
    };
    let lanes = Vec::from_iter((0..20).map(|seed| thread::spawn(move || lane(seed))));
    assert!(lanes.into_iter().map(|lane| lane.join().unwrap()).sum::<u32>() > 1000);
}
