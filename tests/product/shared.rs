//! Other people's recordings and frames, in `../shared`.

use std::collections::BTreeSet;
use std::process::Command;

use serde_json::Value;

use crate::support::{Scratch, run, shared};

const TWO_METERS: &str = "recordings/wmbus/two-meters_868.95M_1600k.cu8";
const OFF_CENTRE: &str = "recordings/wmbus/off-centre_868.625M_2400k.cu8";

fn rows(path: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(shared(path)).unwrap();
    text.lines().skip(1).map(|row| row.split('\t').map(String::from).collect()).collect()
}

/// The telegrams that the recordings' README lists, in its order.
fn real_telegrams() -> Vec<String> {
    let readme = std::fs::read_to_string(shared("recordings/README.md")).unwrap();
    readme.split('`').filter(|part| part.len() > 60 && part.get(2..4) == Some("44")).map(String::from).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn the_real_recordings_give_exactly_their_telegrams_through_every_front_end() {
    let expected = real_telegrams();
    assert_eq!(expected.len(), 3);
    for front_end in ["", "coherent:", "discriminator:", "cc1101-model:"] {
        let heard = |path| run(&["listen", &format!("{front_end}{}", shared(path))]).success().field("telegram");
        assert_eq!([heard(TWO_METERS), heard(OFF_CENTRE)].concat(), expected, "{front_end}");
    }
    let file = shared(TWO_METERS);
    let summary = &run(&["compare", &file, &format!("cc1101-model:{file}"), "--format=json"]).success().json()[0];
    assert!(
        summary["transmissions"] == 2 && summary["pairs"][0]["both"] == 2 && summary["sources"][0]["crc_failures"] == 0
    );
}

/// I and Q of the two bursts and what surrounds them, within ±1, at another rate.
fn resampled(rate: f64) -> Vec<f32> {
    let bytes = std::fs::read(shared(TWO_METERS)).unwrap();
    let bytes = [&bytes[704_000..800_000], &bytes[1_440_000..1_536_000]].concat();
    let (step, width) = (1.6e6 / rate, (rate / 1.6e6).min(1.0));
    let at = |time: f64, part: usize| {
        let term = |index: usize| {
            let x = std::f64::consts::PI * (index as f64 - time) + 1e-9;
            (f64::from(bytes[2 * index + part]) - 127.5) * (width * x).sin() / x * (x / 16.0).cos().powi(2)
        };
        ((time as usize - 7..=time as usize + 8).map(term).sum::<f64>() / 200.0) as f32
    };
    (0..)
        .map(|index| 8.0 + f64::from(index) * step)
        .take_while(|time| *time < 95_990.0)
        .flat_map(|time| [at(time, 0), at(time, 1)])
        .collect()
}

#[test]
#[ignore = "needs ../shared"]
fn the_real_recording_gives_the_same_in_every_format_at_every_rate() {
    let scratch = Scratch::new();
    for rate in [1_000_000u32, 1_024_000, 1_200_000, 1_600_000, 1_800_000, 2_048_000, 2_400_000, 2_880_000, 3_200_000] {
        let parts = resampled(rate.into());
        let raw = |extension: &str| format!("x_868.95M_{}k.{extension}", rate / 1000);
        let cs16 = Vec::from_iter(parts.iter().flat_map(|part| ((part * 32_767.0) as i16).to_le_bytes()));
        let cf32 = |scale: f32| Vec::from_iter(parts.iter().flat_map(|part| (part * scale).to_le_bytes()));
        let [riff_len, data_len] = [36, 0].map(|more| cs16.len() as u32 + more);
        let header = [
            0x4646_4952,
            riff_len,
            0x4556_4157,
            0x2074_6d66,
            16,
            0x2_0001,
            rate,
            4 * rate,
            0x10_0004,
            0x6174_6164,
            data_len,
        ];
        let wav = [header.map(u32::to_le_bytes).as_flattened(), &cs16].concat();
        let meta = format!(
            r#"{{"global":{{"core:datatype":"cf32_le","core:sample_rate":{rate}}},"captures":[{{"core:frequency":868950000}}]}}"#
        );
        scratch.write("x.sigmf-data", cf32(1.0));
        let files = [
            scratch.write(&raw("CU8"), Vec::from_iter(parts.iter().map(|part| (part * 127.5 + 128.0) as u8))),
            scratch.write(&raw("cs8"), Vec::from_iter(parts.iter().map(|part| ((part * 127.0) as i8).cast_unsigned()))),
            scratch.write(&raw("cs16"), &cs16[..cs16.len() - 1]),
            scratch.write(&raw("cf32"), cf32(1e-7)),
            scratch.write(&raw("fc32"), cf32(3e9)),
            scratch.write("SDRSharp_20260105_101502Z_868950000Hz_IQ.wav", &wav),
            scratch.write("baseband_868950000Hz_10-15-02_05-01-2026.WAV", &wav),
            scratch.write("x.sigmf-meta", meta),
        ];
        for file in files {
            assert_eq!(run(&["listen", &file]).success().field("telegram"), real_telegrams()[..2], "{file} at {rate}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_raw_frame_decodes_and_the_damaged_ones_say_so() {
    for row in rows("frames/raw-frames.tsv") {
        let decoded = &run(&["decode", "--format=json", &row[1]]).success().json()[0];
        let damaged: u64 = row[0].split_once("damaged").map_or(0, |(_, count)| count.parse().unwrap());
        assert!(decoded["telegram"] == row[2] && decoded["repaired"] == damaged, "{}", row[1]);
        assert_eq!(run(&["decode", "--no-repair", &row[1]]).code, Some((damaged > 0).into()));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn real_ciphertext_decrypts_with_its_key_only() {
    let scratch = Scratch::new();
    for row in rows("frames/encrypted.tsv") {
        let decode = |keys: &str| {
            run(&["decode", "--format=json", "--keys", &scratch.write("keys", keys), &row[3]]).json().remove(0)
        };
        let id = decode("")["id"].as_str().unwrap().to_owned();
        let [right, wrong] = [&row[2], &"5".repeat(32)].map(|key| decode(&format!("{id},{key}")));
        assert!(
            right["security"] == "decrypted"
                && wrong["security"] == "wrong_key"
                && wrong["records"] == Value::Array(vec![])
        );
    }
}

#[test]
#[ignore = "needs ../shared and Python"]
fn real_telegrams_give_the_values_alarms_and_ids_of_wmbusmeters() {
    let score = Command::new(shared("frames/score")).arg(env!("CARGO_BIN_EXE_wmbus-rx")).output().unwrap();
    let text = String::from_utf8(score.stdout).unwrap();
    let figures: Vec<Vec<&str>> =
        text.lines().last().unwrap().split(", ").map(|part| part.split(' ').collect()).collect();
    assert_eq!(figures.len(), 4, "{text}");
    for figure in figures {
        let [found, all] = [figure[1], figure[3]].map(|number| number.parse::<f64>().unwrap());
        // docs/figures.md explains the few fields that are left.
        assert!(found / all >= if figure[0] == "fields" { 0.99 } else { 1.0 }, "{text}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_telegrams_of_users_reports_give_their_id_and_headline() {
    let scratch = Scratch::new();
    for row in rows("inputs/reports.tsv") {
        let keys = scratch.write("keys", row[1..3].join(","));
        let line = &run(&["decode", "--format=json", "--keys", &keys, &row[3]]).success().json()[0];
        let reading = &line["reading"];
        let found = [&line["id"], &reading["quantity"], &reading["value"], &reading["unit"]];
        assert_eq!(
            found.map(|field| field.to_string().replace('"', "")),
            [1, 4, 5, 6].map(|cell| &*row[cell]),
            "{}",
            row[0]
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_real_ert_message_is_heard_and_no_other() {
    let expected = rows("recordings/ert/expected.tsv");
    for file in BTreeSet::from_iter(expected.iter().map(|row| &row[0])) {
        let path = shared(&format!("recordings/ert/{file}"));
        let listed = |line: Value| {
            vec![
                file.clone(),
                line["id"].as_str().unwrap().into(),
                line["ert_type"].to_string(),
                line["consumption"].to_string(),
            ]
        };
        let heard: BTreeSet<Vec<String>> = run(&["listen", &path]).success().json().into_iter().map(listed).collect();
        assert_eq!(heard, expected.iter().filter(|row| row[0] == *file).cloned().collect());
        let meters = run(&["listen", &path, "--list", "--format=json"]).success().json();
        assert!(
            meters.iter().all(|meter| meter["channels_hz"][0].as_f64().is_some_and(|hz| (hz - 912.6e6).abs() < 1.4e6))
        );
    }
}

#[test]
#[ignore = "needs ../shared and tshark"]
fn the_ble_recording_gives_its_pdu_and_wireshark_accepts_our_beacon() {
    let readme = std::fs::read_to_string(shared("recordings/README.md")).unwrap();
    let [pdu] = &run(&["listen", &shared("recordings/ble/generated_2402M_4000k.cf32")]).success().field("pdu")[..]
    else {
        panic!()
    };
    assert!(pdu.len() == 78 && readme.contains(&format!("`{pdu}")));

    let scratch = Scratch::new();
    let (samples, pcap) = (scratch.path("b_2402M_4000k.cs16"), scratch.path("b.pcap"));
    run(&["beacon", "--name", "Keller", "--channel", "37", &samples]).success();
    run(&["listen", &samples, "--pcap", &pcap]).success();
    let dissect =
        || String::from_utf8(Command::new("tshark").args(["-V", "-r", &pcap]).output().unwrap().stdout).unwrap();
    assert!(
        dissect().contains("Device Name: Keller")
            && dissect().contains("ADV_NONCONN_IND")
            && !dissect().contains("Incorrect CRC")
    );
    let mut bytes = std::fs::read(&pcap).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    std::fs::write(&pcap, bytes).unwrap();
    assert!(dissect().contains("Incorrect CRC"), "tshark does not check the CRC");
}
