//! Key files as people really save them.

use super::*;

const KEY: &str = "000102030405060708090A0B0C0D0E0F";

fn load(bytes: &[u8]) -> Result<Keys, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Keys::load(file.path()).map_err(|error| error.to_string())
}

#[test]
fn every_way_to_save_a_file_gives_the_same_keys() {
    let clean = format!("00345678,{KEY},Küche\n");
    let expected = load(clean.as_bytes()).unwrap();
    assert_eq!((expected.name(0x0034_5678), expected.key(0x0034_5678).unwrap().bytes()[15]), (Some("Küche"), 15));
    let texts = [
        format!("\u{feff}00345678;{KEY};Küche\r\n\r\n"),
        format!("Keys of house 7\nID\tKey\tName\n345678\t{}\tKüche", KEY.to_lowercase()),
        format!("# cellar\r\"00345678\",\"{KEY}\",\"Küche\" # since May\r;;\r"),
        "00345678  0001 0203 0405 0607 0809 0a0b 0c0d 0e0f  Küche".into(),
        format!("sep=;\nName;Zählernummer;AES-Schlüssel\nKüche;=\"00345678\";0x{KEY}\n"),
        format!("{clean}{clean}"),
    ];
    for text in texts {
        assert_eq!(load(text.as_bytes()).as_ref(), Ok(&expected), "{text}");
    }
    let utf16 =
        |to_bytes: fn(u16) -> [u8; 2]| Vec::from_iter(format!("\u{feff}{clean}").encode_utf16().flat_map(to_bytes));
    for bytes in [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), encoding_rs::WINDOWS_1252.encode(&clean).0.into()] {
        assert_eq!(load(&bytes).as_ref(), Ok(&expected));
    }
}

#[test]
fn one_stray_byte_garbles_no_other_name() {
    let keys = load(&[format!("1,{KEY},Küche süß\n# caf").as_bytes(), b"\xe9"].concat()).unwrap();
    assert_eq!(keys.name(1), Some("Küche süß"));
}

#[test]
fn a_bad_line_is_named_with_its_cause_and_never_quoted() {
    let cases = [
        (format!("12345678{KEY}"), "id and the key joined"),
        (format!("12345678,{}", &KEY[1..]), "has 31 hex digits"),
        (format!("12345678,{}", KEY.replacen('0', "O", 1)), "character 1 of the key"),
        ("12345678,1.02E+30".into(), "rounded"),
        ("12345678".into(), "key is missing"),
        (format!("{KEY},12345678"), "expected a meter's id"),
        (format!("11111111,{}", KEY.replace('F', "0")), "different key"),
        ("1".repeat(5000), "longer than"),
    ];
    for (line, cause) in cases {
        let error = load(format!("11111111,{KEY}\n{line}").as_bytes()).unwrap_err();
        assert!(error.contains(".tmp") && error.contains("line 2: ") && error.contains(cause), "{error}");
        assert!(!error.contains(&KEY[4..20]));
    }
}

#[test]
fn a_key_cannot_be_printed_or_become_a_name() {
    let keys: Keys = format!("12345678,{KEY},{KEY}").parse().unwrap();
    assert!(keys.name(0x1234_5678).is_none() && format!("{keys:?}").contains("hidden"));
    assert!(!Keys::load(KEY.as_ref()).unwrap_err().to_string().contains(KEY));
}
