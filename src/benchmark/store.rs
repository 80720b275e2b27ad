//! A year of a street in a store: how fast it goes in and comes out, each step in a process of its own.

use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use aes::Aes128;
use aes::cipher::{Array, BlockModeEncrypt, KeyIvInit};
use anyhow::{Context, ensure};
use jiff::Timestamp;
use nix::sys::resource::{UsageWho, getrusage};

use super::receiver::children_cpu_s;
use crate::text::columns;

const METERS: u64 = 500;
const FIRST_ID: u64 = 10_000_000;
const DAYS: usize = 365;
const YEAR_MS: u64 = DAYS as u64 * 86_400_000;
/// The start of 2025, in UTC.
const START_MS: u64 = 1_735_689_600_000;
const KEY: [u8; 16] = *b"benchmark, store";

/// Measures a store of `transmissions`, which is made in the folder for temporary files, and gives a table.
pub(crate) fn measure(transmissions: u64) -> anyhow::Result<String> {
    ensure!(transmissions >= METERS * DAYS as u64, "a year takes {} transmissions or more", METERS * DAYS as u64);
    let folder = tempfile::Builder::new().prefix("wmbus-rx-").tempdir().context("cannot make a folder")?;
    let folder = folder.path();
    let key_line = |meter| format!("{},{},Flat {meter}\n", FIRST_ID + meter, hex::encode(KEY));
    std::fs::write(folder.join("keys.csv"), String::from_iter((0..METERS).map(key_line)))?;
    std::os::unix::fs::symlink("/dev/stdin", folder.join("input.jsonl"))?;

    let importing = timed(|| import(folder, transmissions))?;
    let bytes = folder.join("store.db").metadata()?.len() as f64;
    let steps = [("Import", importing), ("A year of one meter by day", timed(|| history(folder))?)];
    let steps = steps.into_iter().chain([("Start, and the page's first view", timed(|| first_view(folder))?)]);
    let row =
        |(step, [wall_s, cpu_s]): (&str, [f64; 2])| [step.into(), format!("{wall_s:.3} s"), format!("{cpu_s:.3} s")];
    let heading = [format!("{transmissions} transmissions of {METERS} meters"), "Time".into(), "CPU time".into()];
    let table = Vec::from_iter([heading].into_iter().chain(steps.map(row)).map(Vec::from));
    let [per_s, per_cpu_s] = importing.map(|seconds| transmissions as f64 / seconds);
    Ok(format!(
        "{}Imported {per_s:.0} a second, {per_cpu_s:.0} a second of CPU time\n\
        {:.1} bytes a transmission of {} bytes; at most {:.1} MB of memory\n\n",
        columns::render(&table, |column| column > 0),
        bytes / transmissions as f64,
        telegram(0, 0).len(),
        getrusage(UsageWho::RUSAGE_CHILDREN)?.max_rss() as f64 * 1024.0 / 1e6,
    ))
}

/// The time that `step` takes, and the CPU time of the processes that it has waited for.
fn timed(step: impl FnOnce() -> anyhow::Result<()>) -> anyhow::Result<[f64; 2]> {
    let (start, cpu_s) = (Instant::now(), children_cpu_s()?);
    step()?;
    Ok([start.elapsed().as_secs_f64(), children_cpu_s()? - cpu_s])
}

fn start(folder: &Path, arguments: &[&str], stderr: Stdio) -> anyhow::Result<Child> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(arguments).arg("--keys=keys.csv").current_dir(folder).env_clear().env("TZ", "UTC");
    Ok(command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(stderr).spawn()?)
}

fn import(folder: &Path, transmissions: u64) -> anyhow::Result<()> {
    let mut child = start(folder, &["listen", "input.jsonl", "--db=store.db", "--format=none"], Stdio::inherit())?;
    let mut input = BufWriter::with_capacity(1 << 16, child.stdin.take().context("no pipe")?);
    for number in 0..transmissions {
        let offset_ms = (u128::from(number) * u128::from(YEAR_MS) / u128::from(transmissions)) as u64;
        let time = Timestamp::from_millisecond((START_MS + offset_ms).cast_signed())?;
        let (bytes, offset_s, level) = (telegram(number % METERS, number / METERS), offset_ms / 1000, number % 23);
        write!(input, r#"{{"time":"{time}","offset_s":{offset_s}.5,"source":"rtlsdr:00000001","mode":"T","#)?;
        write!(input, r#""snr_db":{level}.5,"level_dbfs":-3{}.2,"freq_offset_hz":-13400,"#, level % 10)?;
        writeln!(input, r#""chip_rate":99850,"telegram":"{}"}}"#, hex::encode(bytes))?;
    }
    drop(input.into_inner()?);
    ensure!(child.wait()?.success(), "the import failed");
    Ok(())
}

/// A water meter's telegram number `count`, in security mode 5: its volume now and at the billing date, flow,
/// temperature and error flags.
fn telegram(meter: u64, count: u64) -> Vec<u8> {
    let id = u32::from_str_radix(&(FIRST_ID + meter).to_string(), 16).expect("it has eight digits");
    let (address, access_number) = ([&[0x2D, 0x4D], &id.to_le_bytes()[..], &[0x01, 0x07]].concat(), count as u8);
    let mut records = [&[0x2F, 0x2F, 0x04, 0x13], &(count as u32 * 5).to_le_bytes()[..]].concat();
    records.extend([
        0x44, 0x13, 0, 0, 0, 0, 0x42, 0x6C, 0x1F, 0x3C, 0x02, 0x3B, 12, 0, 0x01, 0x5B, 11, 0x01, 0xFD, 0x17, 0,
    ]);
    records.resize(32, 0x2F);
    let start: [u8; 16] = std::array::from_fn(|index| address.get(index).copied().unwrap_or(access_number));
    cbc::Encryptor::<Aes128>::new(&KEY.into(), &start.into())
        .encrypt_blocks(Array::slice_as_chunks_mut(&mut records).0);
    [&[46, 0x44], &address[..], &[0x7A, access_number, 0, 0x20, 0x05], &records].concat()
}

fn history(folder: &Path) -> anyhow::Result<()> {
    let meter = format!("--meter={}", FIRST_ID + METERS / 2);
    let child = start(folder, &["history", "store.db", &meter, "--by=day", "--format=json"], Stdio::inherit())?;
    let days = child.wait_with_output()?.stdout.lines().count();
    ensure!(days == DAYS, "the history has {days} days");
    Ok(())
}

fn first_view(folder: &Path) -> anyhow::Result<()> {
    let arguments = ["listen", "input.jsonl", "--db=store.db", "--http=0", "--format=none"];
    let mut child = start(folder, &arguments, Stdio::piped())?;
    let mut messages = BufReader::new(child.stderr.take().context("no pipe")?).lines().map_while(Result::ok);
    let address = messages.find_map(|line| Some(line.split_once("http://")?.1.trim_end_matches('/').to_owned()));
    let page = address.context("the page did not start").and_then(|address| {
        let (mut stream, mut page) = (TcpStream::connect(&address)?, String::new());
        write!(stream, "GET / HTTP/1.1\r\nHost: {address}\r\n\r\n")?;
        stream.read_to_string(&mut page)?;
        Ok(page)
    });
    child.kill()?;
    child.wait()?;
    let readings = page?.matches(" m3<").count();
    ensure!(readings as u64 == METERS, "the page has {readings} readings");
    Ok(())
}
