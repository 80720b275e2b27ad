//! Key files as people really save them.

use std::io::{Cursor, Write};

use aes::cipher::{Array, BlockModeEncrypt, KeyIvInit};
use base64::Engine;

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
fn a_key_in_place_of_a_path_is_not_shown() {
    assert!(!Keys::load(KEY.as_ref()).unwrap_err().to_string().contains(KEY));
    let error = Keys::load_with_password_file("x.kem".as_ref(), "hunter2".as_ref()).unwrap_err().to_string();
    assert!(error.contains("file with its password") && !error.contains("hunter2"), "{error}");
}

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// Each sheet is its cells, by reference. Digits are stored as a number.
fn xlsx(sheets: &[&[(&str, &str)]]) -> Vec<u8> {
    const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let cell = |(place, text): &(&str, &str)| match text.parse::<f64>() {
        Ok(_) => format!(r#"<row><c r="{place}"><v>{text}</v></c></row>"#),
        Err(_) => format!(r#"<row><c r="{place}" t="inlineStr"><is><t>{text}</t></is></c></row>"#),
    };
    let (mut members, mut names, mut relations) = (Vec::new(), String::new(), String::new());
    for (n, cells) in sheets.iter().enumerate() {
        let cells: String = cells.iter().map(cell).collect();
        members.push((format!("xl/{n}.xml"), format!("<worksheet><sheetData>{cells}</sheetData></worksheet>")));
        names += &format!(r#"<sheet name="S{n}" sheetId="{n}" r:id="r{n}"/>"#);
        relations += &format!(r#"<Relationship Id="r{n}" Type="{RELATIONS}/worksheet" Target="{n}.xml"/>"#);
    }
    let root = format!(r#"<Relationship Id="r" Type="{RELATIONS}/officeDocument" Target="xl/workbook.xml"/>"#);
    members.extend([
        ("_rels/.rels".into(), format!("<Relationships>{root}</Relationships>")),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{relations}</Relationships>")),
        ("xl/workbook.xml".into(), format!(r#"<workbook xmlns:r="{RELATIONS}"><sheets>{names}</sheets></workbook>"#)),
    ]);
    zip(&Vec::from_iter(members.iter().map(|(name, text)| (name.as_str(), text.as_bytes()))))
}

#[test]
fn workbooks_and_archives_give_what_text_gives() {
    let text = format!("00345678,{KEY},A & B");
    let expected = load(text.as_bytes()).unwrap();
    let cover: &[_] = &[("A1", "20260412"), ("B1", "Delivery"), ("IV1048576", "far away")];
    let headings = [("B1", "Keys"), ("B3", "Name"), ("D3", "Meter no."), ("E3", "AES key")];
    let workbook = xlsx(&[cover, &[&headings[..], &[("B4", "A &amp; B"), ("D4", "345678"), ("E4", KEY)]].concat()]);
    let content = format!(
        r#"<o:d><table:table table:name="S"><table:table-row table:number-rows-repeated="999999999"/><table:table-row>
        <table:table-cell table:number-columns-repeated="2"/>
        <table:table-cell office:value="345678"><text:p>345,678</text:p></table:table-cell>
        <table:table-cell><office:annotation><text:p>new</text:p></office:annotation><text:p>{KEY}</text:p></table:table-cell>
        <table:table-cell><text:p>A<text:s/>&amp; B</text:p></table:table-cell>
        <table:table-cell table:number-columns-repeated="999999999"/></table:table-row></table:table></o:d>"#
    );
    let files = [
        zip(&[("content.xml", content.as_bytes())]),
        zip(&[("Read me.txt", b"Dear customer"), ("__MACOSX/._k.csv", b"\0\x05"), ("k.CSV", text.as_bytes())]),
        zip(&[("keys.xlsx", &workbook)]),
        xlsx(&[&[("A1", &text.replace('&', "&amp;"))]]),
        workbook,
    ];
    for (index, bytes) in files.iter().enumerate() {
        assert_eq!(load(bytes).as_ref(), Ok(&expected), "{index}");
    }
}

#[test]
fn what_cannot_be_read_is_named() {
    let bomb = zip(&[("a.csv", &vec![b'\n'; MAX_LEN as usize + 1])]);
    let lie = |mut archive: Vec<u8>| {
        while let Some(at) = archive.windows(4).position(|bytes| bytes == 0x0001_2345u32.to_le_bytes()) {
            archive[at + 2] = 0;
        }
        archive
    };
    let [text_liar, workbook_liar] = ["a.csv", "xl/workbook.xml"].map(|name| lie(zip(&[(name, &[b'\n'; 0x12345])])));
    let cases: [(&[u8], _); 11] = [
        (&text_liar, "archive or workbook is damaged"),
        (&workbook_liar, "archive or workbook is damaged"),
        (&bomb, "limit of 64 MiB"),
        (&bomb[..1000], "damaged"),
        (&zip(&[("a.zip", &zip(&[]))]), "holds no KEM"),
        (&xlsx(&[&[("A1", "12345678"), ("B1", &"1".repeat(32))]]), "sheet `S0`, row 1: a spreadsheet has rounded"),
        (&xlsx(&[&[("A1", "12345678"), ("B1", &"1".repeat(16))]]), "rounded"),
        (b"\xD0\xCF\x11\xE0", ".xls"),
        (b"<?xml version='1.0'?><Invoice/>", "neither"),
        (b"<Devices><Device><SerialNumber>1", "cut off"),
        (b"<EncryptedData/>", "Kamstrup KEM file, and needs its password"),
    ];
    for (bytes, cause) in cases {
        let error = load(bytes).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

fn kem(plain: &str, password: &[u8]) -> String {
    let mut key = [0; 16];
    key[..password.len()].copy_from_slice(password);
    let padding = 16 - plain.len() % 16;
    let mut bytes = [plain.as_bytes(), &vec![padding as u8; padding]].concat();
    let blocks = Array::slice_as_chunks_mut(&mut bytes).0;
    cbc::Encryptor::<aes::Aes128>::new(&key.into(), &key.into()).encrypt_blocks(blocks);
    let lines = Vec::from_iter(bytes.chunks(57).map(|line| base64::prelude::BASE64_STANDARD.encode(line)));
    format!("<e:EncryptedData xmlns:e='x'><e:CipherValue>\n{}</e:CipherValue></e:EncryptedData>", lines.join("&#13;\n"))
}

#[test]
fn a_kem_opens_with_its_password_however_that_was_saved() {
    let other = KEY.replace('0', "7");
    let plain = format!(
        "\u{feff}<Devices><Device><SerialNumber>12345678</SerialNumber><Keys><Key><Name>PK1</Name><Value>{other}</Value>\
         </Key><Key><Value>{KEY}</Value><Name>DEK</Name></Key></Keys></Device></Devices>"
    );
    let folder = tempfile::tempdir().unwrap();
    let [file, password_file] = ["k", "p"].map(|name| folder.path().join(name));
    let open = |password: &[u8], saved: &[u8]| {
        fs::write(&file, kem(&plain, password)).and(fs::write(&password_file, saved)).unwrap();
        Keys::load_with_password_file(&file, &password_file).map_err(|error| error.to_string())
    };
    let utf16 = Vec::from_iter("\u{feff}süß\r\n".encode_utf16().flat_map(u16::to_le_bytes));
    let cases: [(&[u8], &[u8]); 4] =
        [("süß".as_bytes(), &utf16), (b"s\xfc\xdf", "süß".as_bytes()), (b"abc", b"\n abc \r\n"), (b"abc ", b"abc \n")];
    for (password, saved) in cases {
        assert_eq!(open(password, saved), load(format!("12345678,{KEY}").as_bytes()));
    }
    // About one wrong password in 256 gives valid padding.
    for wrong in 0..600 {
        assert!(open(b"abc", wrong.to_string().as_bytes()).unwrap_err().contains("password does not open"));
    }
}

#[test]
fn a_folder_gives_the_meters_of_all_its_files_but_backups() {
    let folder = tempfile::tempdir().unwrap();
    let files = [("a", format!("id=1\nkey={KEY}")), ("a~", "id=1".into()), ("b.csv", "2,NOKEY".into())];
    for (name, text) in files.into_iter().chain([("README", "Our meters".into())]) {
        fs::write(folder.path().join(name), text).unwrap();
    }
    assert_eq!(Keys::load(folder.path()).unwrap(), format!("1,{KEY}\n2,NOKEY").parse().unwrap());
    fs::write(folder.path().join("c"), "id=1\nkey=").unwrap();
    assert!(
        Keys::load(folder.path()).unwrap_err().to_string().contains("/c, line 1: meter 00000001 is listed earlier")
    );
}

#[test]
fn no_damage_causes_a_panic_or_shows_a_key() {
    let plain = format!("<MetersInOrder><Meter><SerialNo>1</SerialNo><DEK>{KEY}</DEK></Meter></MetersInOrder>");
    let table = format!("Kunde;Gerätenr.;\"AES\nkey\"\n\"ä\n\";8 ABC33 1234 5678;{KEY}\n");
    let valid = [xlsx(&[&[("A1", "1"), ("B1", KEY)]]), kem(&plain, b"p").into(), plain.into(), table.into()];
    let (mut rng, mut read) = (fastrand::Rng::with_seed(3), 0);
    for _ in 0..8_000 {
        let mut bytes = valid[rng.usize(..valid.len())].clone();
        for _ in 0..rng.usize(..3) {
            let at = rng.usize(..bytes.len());
            bytes[at] = [b'"', b'\n', b';', b'<', b' ', rng.u8(..)][rng.usize(..6)];
        }
        let mut loader = Loader::new(Some("p"));
        let result = loader.take(&bytes, false);
        read += usize::from(result.is_ok());
        let said = format!("{result:?} {:?}", loader.gathered.warnings);
        assert!(!said.contains(&KEY[..12]) && !said.contains(&KEY[20..]), "{said}");
    }
    assert!(read > 2_500, "{read}");
}
