//! `--db`, a store as a source, and `history`.

mod failing;
mod history;
mod keeping;

use std::io::Write;
use std::process::Command;

use jiff::Timestamp;
use serde_json::json;

use crate::support::{Finished, Running, Scratch, run, wmbus_rx};

/// What c18d038 wrote: telegrams of every protocol, and keys for some.
pub const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/product/promises/v1");

/// A telegram of maker `SIM`, from its CI-field on.
pub fn telegram(id: u32, device_type: u8, payload: &str) -> String {
    let id = hex::encode(u32::from_str_radix(&id.to_string(), 16).unwrap().to_le_bytes());
    let body = format!("442d4d{id}01{device_type:02x}{}", payload.replace(' ', ""));
    format!("{:02x}{body}", body.len() / 2)
}

pub fn register(value: u32) -> String {
    hex::encode(value.to_le_bytes())
}

pub fn water(id: u32, litres: u32) -> String {
    telegram(id, 0x07, &format!("7a 00 00 0000 0413{}", register(litres)))
}

/// So many seconds into 2026, in UTC.
pub fn at(seconds: i64) -> Timestamp {
    Timestamp::from_second(1_767_225_600 + seconds).unwrap()
}

/// A line of a log.
pub fn line(time: Timestamp, source: &str, telegram: &str) -> String {
    json!({"time": time.to_string(), "source": source, "mode": "T", "snr_db": 17.5, "telegram": telegram}).to_string()
        + "\n"
}

/// A log in which 100 meters take turns, one a second, and the litres count the lines.
fn street(numbers: std::ops::Range<u32>) -> String {
    numbers.map(|number| line(at(number.into()), "a", &water(10_000_000 + number % 100, number))).collect()
}

/// `listen`, on a log that is written to it as the test goes on.
pub struct Fed {
    pub process: Running,
    input: std::fs::File,
}

impl Fed {
    pub fn start(scratch: &Scratch, options: &[&str]) -> Self {
        let path = scratch.path(&format!("{}.jsonl", fastrand::u64(..)));
        assert!(Command::new("mkfifo").arg(&path).status().unwrap().success());
        // Open for reading too, so that it does not wait for the program.
        let input = std::fs::File::options().read(true).write(true).open(&path).unwrap();
        let mut command = wmbus_rx(&[&["listen", &path], options].concat());
        command.env("TZ", "UTC0");
        Self { process: Running::start(command), input }
    }

    pub fn feed(&mut self, lines: &str) {
        self.input.write_all(lines.as_bytes()).unwrap();
    }

    /// Ends the log. The program must have opened it.
    pub fn finish(self) -> Finished {
        drop(self.input);
        self.process.wait()
    }
}

/// A store in a folder of its own.
pub struct Store {
    pub scratch: Scratch,
    pub path: String,
}

impl Store {
    pub fn new() -> Self {
        let scratch = Scratch::new();
        Self { path: scratch.path("meters 100%?.db"), scratch }
    }

    pub fn of(log: &str) -> Self {
        let store = Self::new();
        store.import(log, &[]).success();
        store
    }

    fn import(&self, log: &str, options: &[&str]) -> Finished {
        run(&[&["listen", &self.scratch.write("log.jsonl", log), "--db", &self.path], options].concat())
    }

    fn replay(&self) -> Finished {
        run(&["listen", &self.path])
    }

    /// The litres of each transmission.
    fn litres(&self) -> Vec<u32> {
        litres(&self.replay().success())
    }

    fn sql(&self) -> rusqlite::Connection {
        rusqlite::Connection::open(&self.path).unwrap()
    }
}

fn litres(finished: &Finished) -> Vec<u32> {
    let of = |line: &serde_json::Value| (line["records"][0]["value"].as_f64().unwrap() * 1000.0).round() as u32;
    finished.json().iter().map(of).collect()
}
