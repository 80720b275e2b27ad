//! How long the keys of a city take to load, in each form that a supplier may deliver them.

use std::fs;
use std::io::{Cursor, Write};
use std::time::Instant;

use aes::cipher::{Array, BlockModeEncrypt, KeyIvInit};
use anyhow::ensure;
use base64::Engine;
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

use crate::text::columns;
use crate::wmbus::Keys;

const METERS: usize = 100_000;
const PASSWORD: &str = "sixteen  letters";
const HEADINGS: [&str; 4] = ["Customer ID", "Meter number", "AES key", "Location"];

type Row = [String; HEADINGS.len()];

/// The size of each form, and the time that it takes.
pub(crate) fn table() -> anyhow::Result<String> {
    let mut rng = fastrand::Rng::with_seed(1);
    let row = |n| {
        [
            format!("{}", 700_000 + n),
            format!("{}", 40_000_000 + n),
            format!("{:032X}", rng.u128(..)),
            format!("Flat {n}"),
        ]
    };
    let rows = Vec::from_iter([HEADINGS.map(String::from)].into_iter().chain((0..METERS).map(row)));
    let folder = tempfile::tempdir()?;
    let [path, password_file] = ["keys", "password"].map(|name| folder.path().join(name));
    fs::write(&password_file, PASSWORD)?;
    let text = String::from_iter(rows.iter().map(|row| row.join(";") + "\r\n"));
    let mut lines = vec![[&format!("{METERS} keys as"), "Size", "CPU time", "Time"].map(String::from).to_vec()];
    for (form, bytes) in [("Text", text.into_bytes()), ("Workbook", workbook(&rows)?), ("KEM", kem(&rows[1..])?)] {
        fs::write(&path, &bytes)?;
        let (started, cpu_before_s) = (Instant::now(), cpu_s()?);
        let keys = Keys::load_with_password_file(&path, &password_file)?;
        let times = [cpu_s()? - cpu_before_s, started.elapsed().as_secs_f64()].map(|seconds| format!("{seconds:.2} s"));
        ensure!(keys.ids().count() == METERS, "{form}: not every meter was loaded");
        lines.push([form.into(), format!("{:.1} MB", bytes.len() as f64 / 1e6)].into_iter().chain(times).collect());
    }
    Ok(columns::render(&lines, |column| column > 0) + "\n")
}

fn cpu_s() -> anyhow::Result<f64> {
    let usage = getrusage(UsageWho::RUSAGE_SELF)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
}

/// As Excel saves it: numbers in the sheet, and text in a list of its own.
fn workbook(rows: &[Row]) -> anyhow::Result<Vec<u8>> {
    const TYPES: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut sheet, mut strings) = (String::new(), Vec::new());
    for (number, row) in (1..).zip(rows) {
        sheet += &format!(r#"<row r="{number}">"#);
        for (column, text) in ('A'..).zip(row) {
            if text.parse::<u32>().is_ok() {
                sheet += &format!(r#"<c r="{column}{number}"><v>{text}</v></c>"#);
            } else {
                sheet += &format!(r#"<c r="{column}{number}" t="s"><v>{}</v></c>"#, strings.len());
                strings.push(format!("<si><t>{text}</t></si>"));
            }
        }
        sheet += "</row>";
    }
    let link = |kind: &str, target: &str| {
        format!(r#"<Relationships><Relationship Id="r" Type="{TYPES}/{kind}" Target="{target}"/></Relationships>"#)
    };
    let sheets = r#"<sheets><sheet name="Keys" sheetId="1" r:id="r"/></sheets>"#;
    zip([
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "sheet.xml")),
        ("xl/workbook.xml", format!(r#"<workbook xmlns:r="{TYPES}">{sheets}</workbook>"#)),
        ("xl/sheet.xml", format!("<worksheet><sheetData>{sheet}</sheetData></worksheet>")),
        ("xl/sharedStrings.xml", format!("<sst>{}</sst>", strings.concat())),
    ])
}

/// The larger and slower kind: KEM2, in an archive.
fn kem(rows: &[Row]) -> anyhow::Result<Vec<u8>> {
    let device = |[customer, id, key, _]: &Row| {
        format!(
            "<Device><ShortName>KWM</ShortName><ConsumptionTypeName>VolumeCold</ConsumptionTypeName>\
             <CustomerDeviceNumber>{customer}</CustomerDeviceNumber><SerialNumber>{id}</SerialNumber>\
             <ManufacturerId>SIM</ManufacturerId><ConfigNumber>1</ConfigNumber><TypeNumber>02K</TypeNumber>\
             <Keys><Key><Name>DEK</Name><Value>{key}</Value></Key></Keys></Device>"
        )
    };
    let mut bytes = format!("<Devices>{}</Devices>", String::from_iter(rows.iter().map(device))).into_bytes();
    let padding = PASSWORD.len() - bytes.len() % PASSWORD.len();
    bytes.resize(bytes.len() + padding, padding as u8);
    cbc::Encryptor::<aes::Aes128>::new_from_slices(PASSWORD.as_bytes(), PASSWORD.as_bytes())?
        .encrypt_blocks(Array::slice_as_chunks_mut(&mut bytes).0);
    let value = base64::prelude::BASE64_STANDARD.encode(bytes);
    zip([(
        "order.kem2",
        format!("<EncryptedData><CipherData><CipherValue>{value}</CipherValue></CipherData></EncryptedData>"),
    )])
}

fn zip(members: impl IntoIterator<Item = (&'static str, String)>) -> anyhow::Result<Vec<u8>> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in members {
        zip.start_file(name, zip::write::SimpleFileOptions::default())?;
        zip.write_all(text.as_bytes())?;
    }
    Ok(zip.finish()?.into_inner())
}
