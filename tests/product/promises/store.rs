//! A store of the first format opens whole, and can be written on.

use serde_json::Value;

use super::{assert_holds, lines, released, run_in_v1};
use crate::support::Scratch;

#[test]
fn the_first_format_gives_every_transmission_and_its_history() {
    let scratch = Scratch::new();
    // A copy, since opening it makes files beside it.
    let db = scratch.write("store.db", include_bytes!("store1/store.db"));
    let read = |command| lines(&run_in_v1(&[command, &db, "--keys=keys.csv", "--format=json"]).stdout);
    assert_holds(&read("history"), &lines(&released("../store1/history.jsonl")), Value::eq, "");
    let transmissions = lines(&released("../store1/store.jsonl"));
    assert_holds(&read("listen"), &transmissions, Value::eq, "");

    // It holds this log already.
    run_in_v1(&["listen", "log.jsonl", "--db", &db]);
    assert_holds(&read("listen"), &transmissions, Value::eq, "");
}
