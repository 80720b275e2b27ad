//! Keys as they arrive.

use super::{RECORDING, bytes, path};
use crate::support::{Finished, Scratch, run, run_with_input};

const KEY: &str = "7C1E55A0936B42D8F1047AE2C95D3B68";

fn decode(telegram: &str, keys: &str, password_file: Option<&str>) -> Finished {
    let mut arguments = vec!["decode", "--format=json", "--keys", keys];
    arguments.extend(password_file.into_iter().flat_map(|file| ["--key-password-file", file]));
    let finished = run_with_input(&arguments, bytes(telegram));
    assert!(!(finished.stdout.clone() + &finished.stderr).to_uppercase().contains(&KEY[..12]), "{finished:?}");
    finished
}

#[test]
fn every_kind_of_key_file_opens_the_telegram() {
    let cases = [
        ("good.csv", None, Some("Kitchen")),
        ("supplier.csv", None, None),
        ("german.csv", None, Some("Küche")),
        ("printed-number.csv", None, Some("Kitchen")),
        ("title.csv", None, Some("Kitchen")),
        ("title-number.csv", None, Some("Kitchen")),
        ("keys.xlsx", None, Some("Kitchen")),
        ("meters.d", None, Some("Kitchen")),
        ("meters.d/Kitchen", None, Some("Kitchen")),
        ("nokey-first.txt", None, Some("Kitchen")),
        ("order.kem", Some("password.txt"), None),
        ("order.zip.kem2", Some("password.txt"), None),
        ("oms.xml", Some("oms-transport-key.txt"), None),
    ];
    for (keys, password_file, name) in cases {
        let line = &decode("telegram.txt", &path(keys), password_file.map(path).as_deref()).success().json()[0];
        assert_eq!((line["records"][0]["value"].as_f64(), line["name"].as_str()), (Some(123.456), name), "{keys}");
    }
}

#[test]
fn a_meter_without_a_key_keeps_its_name() {
    for keys in ["nokey-first.txt", "meters.d"] {
        assert_eq!(decode("plain-telegram.txt", &path(keys), None).success().field("name"), ["Garage"]);
    }
}

#[test]
fn a_missing_or_wrong_password_is_named() {
    let scratch = Scratch::new();
    let wrong = scratch.write("wrong.txt", "0".repeat(32));
    for keys in ["order.kem", "order.zip.kem2", "oms.xml"].map(path) {
        decode("telegram.txt", &keys, None).failure(1, "--key-password-file");
        decode("telegram.txt", &keys, Some(&wrong)).failure(1, "does not open");
    }
}

#[test]
fn a_file_without_meters_gets_a_warning() {
    let scratch = Scratch::new();
    for text in ["", "id,key,name\n", "# none yet\n"] {
        let finished = decode("telegram.txt", &scratch.write("keys.csv", text), None).success();
        assert!(finished.stderr.contains("keys.csv lists no meter"), "{finished:?}");
    }
}

#[test]
fn a_configuration_can_name_a_delivery_and_its_password() {
    let scratch = Scratch::new();
    let text = format!("keys = {:?}\nkey-password-file = {:?}", path("order.kem"), path("password.txt"));
    let heard = run(&["listen", &path(RECORDING), "--config", &scratch.write("config.toml", text)]).success();
    assert_eq!(heard.field("security"), ["decrypted"]);
}

#[test]
fn a_configuration_is_read_as_windows_saves_it_and_a_web_page_gives_it() {
    let scratch = Scratch::new();
    let text = format!("keys = {:?}\r\n", scratch.write("Schlüssel.csv", bytes("good.csv")));
    let utf16 = Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes));
    let pasted = format!("```toml\n{}```", text.replacen(' ', "\u{a0}", 2).replacen('"', "“", 1).replace('"', "”"));
    for saved in [encoding_rs::WINDOWS_1252.encode(&text).0.into(), utf16, pasted.into()] {
        let heard = run(&["listen", &path(RECORDING), "--config", &scratch.write("config.toml", saved)]).success();
        assert_eq!(heard.field("security"), ["decrypted"]);
    }
}
