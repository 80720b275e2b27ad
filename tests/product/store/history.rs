//! `history`.

use aes::cipher::{BlockCipherEncrypt, KeyInit};
use jiff::Timestamp;

use super::{RELEASED, Store, at, line, register, telegram, water};
use crate::support::{Finished, Running, wmbus_rx};

const DAY_S: i64 = 86_400;
const BERLIN: &str = "CET-1CEST,M3.5.0,M10.5.0/3";

fn history_in(zone: &str, store: &Store, options: &[&str]) -> Finished {
    let mut command = wmbus_rx(&[&["history", &store.path], options].concat());
    command.env("TZ", zone);
    Running::start(command).finish().success()
}

/// Each row as `period total used note`.
fn rows_in(zone: &str, store: &Store, options: &[&str]) -> Vec<String> {
    let text = |row: &serde_json::Value| {
        let [period, note] = ["period", "note"].map(|name| row[name].as_str().unwrap_or_default());
        format!("{period} {} {} {note}", row["total"], row["used"]).trim_end().to_owned()
    };
    history_in(zone, store, &[options, &["--format=json"]].concat()).json().iter().map(text).collect()
}

fn rows(store: &Store, options: &[&str]) -> Vec<String> {
    rows_in("UTC0", store, options)
}

fn crc(hex: &str) -> String {
    hex::encode(crc::Crc::<u16>::new(&crc::CRC_16_EN_13757).checksum(&hex::decode(hex).unwrap()).to_le_bytes())
}

/// One telegram at noon of each day.
fn daily(telegrams: impl IntoIterator<Item = String>) -> Store {
    Store::of(&String::from_iter((0..).zip(telegrams).map(|(day, hex)| line(at(day * DAY_S + DAY_S / 2), "a", &hex))))
}

/// `used` and `note` of each day after the first.
fn use_of(telegrams: impl IntoIterator<Item = String>) -> Vec<String> {
    rows(&daily(telegrams), &[]).iter().skip(1).map(|row| row.splitn(3, ' ').last().unwrap().to_owned()).collect()
}

#[test]
fn use_is_the_last_total_less_the_last_before_the_period_with_all_its_digits() {
    let readings = [(1, 100), (23, 300), (24, 301), (47, 1001), (24 * 31, 7321)];
    let store =
        Store::of(&readings.map(|(hour, litres)| line(at(hour * 3600), "a", &water(12345678, litres))).concat());
    assert_eq!(rows(&store, &[]), ["2026-01-01 0.3 null first", "2026-01-02 1.001 0.701", "2026-02-01 7.321 6.32 gap"]);
    assert_eq!(rows(&store, &["--by=month"]), ["2026-01 1.001 null first", "2026-02 7.321 6.32"]);
    assert_eq!(
        rows(&store, &["--by=hour", "--from=2026-01-02", "--to=2026-01"]),
        ["2026-01-02T00 0.301 0.001", "2026-01-02T23 1.001 0.7 gap"]
    );
    let table = history_in("UTC0", &store, &["--by=month"]).stdout;
    let expected = "SIM water, volume\n\
        Period   Id        Total     Used  Unit  Note\n\
        2026-01  12345678  1.001  ≥ 0.901  m3    first\n\
        2026-02  12345678  7.321    6.320  m3\n\n";
    assert_eq!(table, expected);
}

#[test]
fn periods_are_local_across_both_changes_of_clocks() {
    let hourly = |start: &str| {
        let start = start.parse::<Timestamp>().unwrap().as_second();
        let line_at =
            |hour: u32| line(Timestamp::from_second(start + i64::from(hour) * 3600).unwrap(), "a", &water(1, hour));
        Store::of(&String::from_iter((0..50).map(line_at)))
    };
    let (spring, autumn) = (hourly("2026-03-28T23:45+01:00"), hourly("2026-10-24T23:45+02:00"));
    assert_eq!(rows_in(BERLIN, &spring, &[])[1..3], ["2026-03-29 0.023 0.023", "2026-03-30 0.047 0.024"]);
    assert_eq!(rows_in(BERLIN, &autumn, &[])[1..], ["2026-10-25 0.025 0.025", "2026-10-26 0.049 0.024"]);
    let hours = |zone: &str, store: &Store| rows_in(zone, store, &["--by=hour"])[2..5].to_vec();
    assert_eq!(
        hours(BERLIN, &spring),
        ["2026-03-29T01 0.002 0.001", "2026-03-29T03 0.003 0.001", "2026-03-29T04 0.004 0.001"]
    );
    assert_eq!(
        hours(BERLIN, &autumn),
        ["2026-10-25T01 0.002 0.001", "2026-10-25T02 0.003 0.001", "2026-10-25T02 0.004 0.001"]
    );
    assert_eq!(hours("IST-5:30", &spring)[0], "2026-03-29T06 0.002 0.001");
}

#[test]
fn no_fall_gives_a_negative_or_invented_use() {
    let of = |litres: &[u32]| use_of(litres.iter().map(|&litres| water(1, litres)));
    assert_eq!(of(&[812_000, 812_100, 5_000, 5_200]), ["0.1", "null reset", "0.2"], "a replaced meter");
    assert_eq!(of(&[99_999_900, 99_999_990, 15, 115]), ["0.09", "0.025 wrap", "0.1"]);
    assert_eq!(of(&[50_000, 49_990, 49_995, 50_100]), ["0 backflow", "0 backflow", "0.1"]);
    assert_eq!(of(&[50_000, 0, 0, 50_100, 50_200]), ["null reset", "0", "0.1", "0.1"], "a register that drops out");

    let allocator = |units: u32| telegram(1, 0x08, &format!("7a 00 00 0000 046e{}", register(units)));
    assert_eq!(use_of([990, 999, 3, 10].map(allocator)), ["9", "3 reset", "7"]);

    let behind_adapter = |(number, litres)| telegram(1, 0x07, &format!("78 0c78{number:08} 0413{}", register(litres)));
    assert_eq!(
        use_of([(1, 100), (1, 200), (2, 90_000), (2, 90_050)].map(behind_adapter)),
        ["0.1", "null replaced", "0.05"]
    );
}

#[test]
fn a_temperature_has_no_use_and_another_unit_is_another_series() {
    let room = |degrees: u8| telegram(1, 0x1B, &format!("78 0167{degrees:02x}"));
    assert_eq!(use_of([20, 22, 19].map(room)), ["null", "null"]);
    let heat = |(vif, value)| telegram(1, 0x04, &format!("78 04{vif}{}", register(value)));
    let store = daily([("06", 5000), ("13", 10), ("06", 5007)].map(heat));
    assert_eq!(
        rows(&store, &[]),
        ["2026-01-01 5000 null first", "2026-01-03 5007 7 gap", "2026-01-02 0.01 null first"]
    );
}

#[test]
fn a_busy_meter_gives_the_same_sums_by_hour_day_and_month() {
    // Every five minutes for three days, a reset at noon of the second, and no reading in two telegrams of three.
    let litres = |step: u32| if step < 432 { 70_000 + step } else { step - 432 };
    let sent =
        |step: u32| if step.is_multiple_of(3) { water(1, litres(step)) } else { telegram(1, 0x07, "78 01fd17 00") };
    let store =
        Store::of(&String::from_iter((0..864).map(|step| line(at(i64::from(step) * 300 - DAY_S), "a", &sent(step)))));
    assert_eq!(rows(&store, &[])[1..], ["2026-01-01 0.141 0.285 reset", "2026-01-02 0.429 0.288"]);
    assert_eq!(rows(&store, &["--by=month"])[1], "2026-01 0.429 0.573 reset");
    let hours = history_in("UTC0", &store, &["--by=hour", "--from=2026-01", "--format=json"]).json();
    assert_eq!(hours.iter().map(|hour| (hour["used"].as_f64().unwrap() * 1000.0).round()).sum::<f64>(), 573.0);
}

#[test]
fn a_meter_is_found_behind_an_adapter_among_others_and_when_heard_both_ways() {
    let relayed = |meter: u8, litres| {
        telegram(9, 0x37, &format!("72 {meter:02}000000 2d4d 01 07 00 00 0000 0413{}", register(litres)))
    };
    let mut log = String::from_iter((0..400).map(|step| line(at(step * 400), "a", &relayed(1, 5))));
    log += &[line(at(40_001), "a", &relayed(2, 100)), line(at(DAY_S + 40_001), "a", &relayed(2, 150))].concat();
    log += &line(at(2 * DAY_S), "a", &water(2, 175));
    let expected = ["2026-01-01 0.1 null first", "2026-01-02 0.15 0.05", "2026-01-03 0.175 0.025"];
    assert_eq!(rows(&Store::of(&log), &["--meter=2"]), expected);
}

#[test]
fn a_key_that_comes_later_finds_the_meters_behind_an_adapter_that_encrypts() {
    let sealed = |(meter, litres): (u8, u32)| {
        let plain = format!("72{meter:02}0000002d4d0107000000000413{}", register(litres));
        let mut bytes = hex::decode(crc(&plain) + &plain).unwrap();
        // The extended link layer's counter mode: address, control, session number, frame and block.
        for (block, number) in bytes.chunks_mut(16).zip(0..) {
            let mut stream = [0x2d, 0x4d, 9, 0, 0, 0, 1, 0x37, 0x20, 0, 0, 0, 0x20, 0, 0, number].into();
            aes::Aes128::new(&[7; 16].into()).encrypt_block(&mut stream);
            block.iter_mut().zip(stream).for_each(|(byte, mask)| *byte ^= mask);
        }
        telegram(9, 0x37, &format!("8d 20 00 00000020 {}", hex::encode(bytes)))
    };
    let store = daily([(1, 900), (2, 10), (2, 35)].into_iter().chain([(3, 0); 20]).map(sealed));
    let keys = store.scratch.write("keys.csv", format!("00000009,{}", "07".repeat(16)));
    assert_eq!(rows(&store, &["--meter=2"]), [""; 0]);
    assert_eq!(rows(&store, &["--meter=2", "--keys", &keys]), ["2026-01-02 0.01 null first", "2026-01-03 0.035 0.025"]);
}

#[test]
fn compact_frames_are_read_with_a_full_frame_from_before_or_after() {
    let compact = |litres| {
        let value = register(litres);
        telegram(1, 0x07, &format!("79 {} {} {value}", crc("0413"), crc(&format!("0413{value}"))))
    };
    assert_eq!(use_of([compact(10), compact(30), water(1, 60)]), ["0.02", "0.03"]);
    let store = daily([water(1, 0)].into_iter().chain((1..59).map(compact)));
    assert_eq!(rows(&store, &["--from=2026-02-28"]), ["2026-02-28 0.058 0.001"]);
}

#[test]
fn a_key_that_comes_later_opens_the_past_and_a_name_stays_text() {
    let store = Store::of(&std::fs::read_to_string(format!("{RELEASED}/log.jsonl")).unwrap());
    let shut = history_in("UTC0", &store, &["--meter=12345678"]);
    assert!(shut.stdout.is_empty() && shut.stderr.contains("no reading of 12345678: no_key"), "{shut:?}");
    assert!(history_in("UTC0", &store, &["--meter=42"]).stderr.contains("holds no reading of that meter"));
    let keys = store.scratch.write("keys.csv", "12345678,0102030405060708090A0B0C0D0E0F11,=Gas");
    assert_eq!(
        history_in("UTC0", &store, &["--meter=12345678", "--keys", &keys, "--format=csv"]).stdout,
        "period,id,total,used,unit,quantity,name,manufacturer,device_type,note,since,time\n\
        1970-01-01,12345678,28504.27,,m3,volume,'=Gas,ELS,gas,first,,1970-01-01T00:00:00.000Z\n"
    );
}

#[test]
fn times_at_the_ends_of_the_calendar_do_no_harm() {
    let log =
        [(Timestamp::MIN, 1), (at(0), 2), (Timestamp::MAX, 3)].map(|(time, litres)| line(time, "a", &water(1, litres)));
    let store = Store::of(&log.concat());
    assert_eq!(store.litres(), [1, 2, 3]);
    for by in ["--by=hour", "--by=day", "--by=month"] {
        assert!(
            rows_in(BERLIN, &store, &[by]).iter().any(|row| row.starts_with("2026-01") && row.contains(" 0.002 0.001"))
        );
    }
}

#[test]
#[ignore = "needs script, from util-linux"]
fn a_terminal_gets_bars_and_a_gap_its_average() {
    let days = [(0, 0), (1, 400), (2, 600), (3, 601), (7, 1001)];
    let store = Store::of(&days.map(|(day, litres)| line(at(day * DAY_S + 60), "a", &water(1, litres))).concat());
    let mut command = std::process::Command::new("script");
    command.args(["-qec", r#""$PROGRAM" history "$STORE""#, "/dev/null"]);
    command.env("PROGRAM", env!("CARGO_BIN_EXE_wmbus-rx")).env("STORE", &store.path).env("TZ", "UTC0");
    let table = Running::start(command).wait().success().stdout;
    let bars = Vec::from_iter(table.lines().skip(3).take(4).map(|row| row.split_whitespace().last().unwrap()));
    assert_eq!(bars, ["█".repeat(24), "█".repeat(12), "▏".into(), "░".repeat(6)]);
}
