//! Readings from outside: values that must not be trusted, and what the outputs show of alarms and headlines.

use serde_json::{Value, json};

use crate::support::{Finished, Scratch, run, run_with_input};

const KEYS: &str = "19291764,945708c7107db42f5556ce194d6dff38,Kitchen
62113368,869d1cdd6477289a8fc33bd266cc11d1,Neighbour
68178837,NOKEY,Cellar";

fn decode(keys: &str, lines: &[&str]) -> Finished {
    let scratch = Scratch::new();
    run_with_input(&["decode", "--format=json", "--keys", &scratch.write("keys.csv", keys)], lines.join("\n"))
}

/// Of each line its `security` and its headline, as in `decrypted 6.408`.
fn verdicts(keys: &str, lines: &[&str]) -> Vec<String> {
    let verdict = |line: &Value| format!("{} {}", line["security"].as_str().unwrap(), line["reading"]["value"]);
    decode(keys, lines).success().json().iter().map(verdict).collect()
}

/// A telegram from hex without its L-field.
fn telegram(hex: &str) -> String {
    let hex = hex.replace(' ', "");
    format!("{:02x}{hex}", hex.len() / 2)
}

fn listen(format: &str, mode: &str, telegrams: &[&str]) -> Finished {
    let scratch = Scratch::new();
    let log: String =
        telegrams.iter().map(|hex| format!("{}\n", json!({"mode": mode, "telegram": telegram(hex)}))).collect();
    run(&["listen", &scratch.write("log.jsonl", log), "--format", format]).success()
}

#[test]
fn a_strangers_full_frame_does_not_change_a_compact_frames_meaning() {
    let full = "194493156417291941078d207220070020c7df2bcefa74403c74";
    let compact = "1b4493156417291941078d20733007002021f476d33f1661821c122a";
    let strangers = "1a449315471595540f077a4b000000404120223066041601000000";
    assert_eq!(verdicts(KEYS, &[full, compact, strangers, compact])[3], "decrypted 6.408");
    assert_eq!(verdicts(KEYS, &[strangers, compact])[1], "decrypted null");
}

#[test]
fn mode_7_refuses_a_mac_that_can_be_guessed() {
    let short_mac = "2d4493156417291941078c20759009002c2375000000d8967a75001007104ab2fe807993def9f6ae285fc283ac59";
    let line = &decode(KEYS, &[short_mac]).success().json()[0];
    assert!(line["records"] == json!([]) && line["note"].as_str().unwrap().contains("MAC of fewer than 8"), "{line}");
}

#[test]
fn plain_records_after_the_blocks_are_marked_and_are_no_headline() {
    let whole = "2e4493156417291941077a7600200599db64b7576e76f323d16b804f9571af45bd8cc34dccc3c7038ffb85937864c4";
    let forged = "244493156417291941077a7600100599db64b7576e76f323d16b804f9571af041301000000";
    assert_eq!(verdicts(KEYS, &[whole, forged]), ["decrypted 6.408", "decrypted 5"]);
    let line = &decode(KEYS, &[forged]).json()[0];
    assert_eq!(line["reading"]["old"], true);
    let records = line["records"].as_array().unwrap();
    assert!(
        records.len() > 1 && records.iter().all(|record| (record["value"] == 0.001) == (record["unprotected"] == true))
    );
}

#[test]
fn a_link_key_vouches_only_for_a_meter_without_another_key() {
    let wrapped = "254493156833116227078d20399003002080f91c16b70e2e0396facf0b093ad1101d350365e1";
    let neighbour = KEYS.lines().nth(1).unwrap();
    assert_eq!(verdicts(KEYS, &[wrapped]), ["unexpected_plain null"]);
    for kitchen in ["", "19291764,NOKEY", &neighbour.replace("62113368", "19291764")] {
        assert_eq!(verdicts(&format!("{neighbour}\n{kitchen}"), &[wrapped]), ["decrypted 999.999"]);
    }
}

#[test]
fn a_block_count_of_0_does_not_make_ciphertext_plain() {
    let encrypted = "1e4493156417291941077a06000005f05b586a8228b37306169b2a323f6917";
    let plain = telegram("4493156417291941077a06000005 2f2f 0413 96220000 2f2f2f2f2f2f2f2f");
    assert_eq!(verdicts("", &[encrypted, &plain]), ["no_key null", "plain 8.854"]);
    assert_eq!(verdicts(KEYS, &[encrypted, &plain]), ["decrypted 8.854", "unexpected_plain null"]);
}

#[test]
fn the_longest_line_that_is_written_can_be_played_again() {
    let fragment = |number: u8, more: u8| {
        // Each of these records gives six.
        let records = if number == 1 { "78".to_owned() } else { "02ff20ffff".repeat(48) };
        telegram(&format!("44 2d2c 47159554 1b16 9002 {number:02x}{more:02x} {records}"))
    };
    let mut lines: Vec<_> = (1..69).map(|number| fragment(number, 0x40)).collect();
    lines.extend([fragment(69, 0), "144493153788176848077a47000000041308190000".into()]);
    let log = decode("", &Vec::from_iter(lines.iter().map(String::as_str))).success().stdout;
    assert!(log.lines().any(|line| line.len() > 2_000_000));
    let scratch = Scratch::new();
    let played = run(&["listen", &scratch.write("log.jsonl", log)]).success().json();
    assert_eq!((played.len(), &played[69]["reading"]["value"]), (70, &json!(6.408)));
}

#[test]
fn damaged_bytes_of_a_radio_chip_invent_no_meter() {
    let mode_c = "543d524493153788176848877a480000000413081900002f2f2f2f2f2f2f2f2f2f2f2f2f2e2f2f2f2f2f2f2f2f2f2f2f\
        2f2f2f2f2f2f2f2f2f2f2f2f2f2f2f2f2f2f2f2f2f2f2f2f2f2f2f2f2f2f3f2f2f2f2f985b";
    let mode_t = "38d71c94b3792d3b2c35368c70d5939a69a64e672359659659659c34b5ac3655965963a93a93a93a93a94dab253a93a9\
        3a93a93a93a93a93a9b2cd19";
    for line in [mode_c, mode_t] {
        assert_eq!(decode("", &[line]).failure(1, "radio chip's bytes").stdout, "");
    }
}

#[test]
fn a_key_may_be_listed_under_the_radio_adapters_id() {
    let adapted = "26442d4d22551190013772538271402d4d33072a0010057df36954f9dea1dea428a10a7f46396c";
    let adapter = "90115522,7C1E55A0936B42D8F1047AE2C95D3B68,Kitchen";
    let line = &decode(adapter, &[adapted]).success().json()[0];
    assert_eq!(
        [&line["id"], &line["name"], &line["reading"]["value"]],
        [&json!("40718253"), &json!("Kitchen"), &json!(123.456)]
    );
    let with_own_key = format!("{adapter}\n40718253,{}", "07".repeat(16));
    assert_eq!(verdicts(&with_own_key, &[adapted]), ["wrong_key null"]);
}

#[test]
fn alarms_and_the_headline_reach_json_csv_and_decode() {
    let leaking = "44 0106 78563412 2016 7a01800000 03fd17 804000 4413 01000000 0413 39300000";
    let line = &listen("json", "T", &[leaking]).json()[0];
    assert_eq!([&line["alarms"], &line["alarms_earlier"]], [&json!(["leak"]), &json!(["reverse_flow"])]);
    assert_eq!(line["unknown_flags"], json!({"status_byte": 128}));

    let csv = listen("csv", "T", &[leaking, "44 9315 78563412 3307 78 4413 01000000"]).stdout;
    let ends: Vec<_> = csv.lines().map(|row| row.splitn(21, ',').last().unwrap()).collect();
    let alarms = ",,leak,reverse_flow";
    assert_eq!(
        ends,
        ["headline,unprotected,alarms,alarms_earlier", alarms, alarms, &format!("present{alarms}"), "old,,,"]
    );

    let text = run(&["decode", &telegram(leaking)]).success().stdout.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(
        text.contains("Alarms leak Earlier alarms reverse_flow Unknown bits 0x80 in status_byte Reading 12.345 m3"),
        "{text}"
    );
}

#[test]
fn copies_downlinks_and_knx_say_what_they_are() {
    let copy = "44 9315 78563412 3307 7a01000100 011305";
    let downlink = "53 9315 11111111 0131 5b 78563412 9315 3307 2a000000";
    let lines = listen("json", "S", &[copy, downlink, "44 ff03 00090164 0194 00 05ff 0002 d0 0081"]).json();
    assert_eq!(lines[0]["repeated"], true);
    assert_eq!(
        ["direction", "receiver", "downlink_mode"].map(|field| &lines[1][field]),
        ["to_meter", "12345678", "T2/S2"]
    );
    assert_eq!(["protocol", "device_type"].map(|field| &lines[2][field]), ["knx", "knx_rf"]);
}

#[test]
fn a_meter_is_still_found_under_the_id_in_its_link_header() {
    let scratch = Scratch::new();
    let cases = [
        ("44 a511 7807 78563412 b1 00", "56780778"),
        ("44 9315 11111111 0137 72 78563412 9315 3307 01000000", "11111111"),
    ];
    for (hex, link_id) in cases {
        let log = scratch.write("log.jsonl", json!({"telegram": telegram(hex)}).to_string());
        for id in ["12345678", link_id] {
            assert_eq!(run(&["listen", &log, "--meter", id]).success().field("id"), ["12345678"]);
        }
    }
}
