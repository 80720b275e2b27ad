//! The two promises: a program written against a release keeps working, and what users stored with it opens.
//!
//! `v1/` holds what c18d038 read and wrote, and `store1/` a store in the format of 4e78d99. Their files never change: a
//! later format gets a folder of its own.

#![expect(clippy::type_complexity, reason = "signatures are spelled out as they were released")]

mod commands;
mod dsp;
mod files;
mod hw;
mod library;
mod store;
mod topics;

use serde_json::Value;

use crate::support::{Finished, Running, wmbus_rx};

const V1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/product/promises/v1");

fn released(name: &str) -> String {
    std::fs::read_to_string(format!("{V1}/{name}")).unwrap()
}

fn lines(text: &str) -> Value {
    text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()).collect()
}

/// Runs the binary among the released files, in the time zone that they were written in.
fn run_in_v1(args: &[&str]) -> Finished {
    let mut command = wmbus_rx(args);
    command.current_dir(V1).env("TZ", "UTC0");
    Running::start(command).finish().success()
}

/// Checks that `today` has every field of `released`, with values that are the `same`. It may have more fields.
#[track_caller]
fn assert_holds(today: &Value, released: &Value, same: fn(&Value, &Value) -> bool, path: &str) {
    match (today, released) {
        (Value::Object(_), Value::Object(fields)) => {
            for (name, value) in fields {
                assert_holds(&today[name], value, same, &format!("{path}.{name}"));
            }
        }
        (Value::Array(items), Value::Array(old)) => {
            assert_eq!(items.len(), old.len(), "{path}");
            items.iter().zip(old).for_each(|(item, old)| assert_holds(item, old, same, &format!("{path}[]")));
        }
        _ => assert!(same(today, released), "{path} was {released} and is {today}"),
    }
}

fn same_type(today: &Value, released: &Value) -> bool {
    std::mem::discriminant(today) == std::mem::discriminant(released)
}
