//! Comparisons of made-up events.

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::*;
use crate::packet::{Burst, Damaged, Message, Signal};
use crate::wmbus::link::{Address, Frame, Telegram};

fn at(offset_s: f64) -> Moment {
    Moment { offset_s, time: Timestamp::UNIX_EPOCH.checked_add(SignedDuration::from_secs_f64(offset_s)).unwrap() }
}

fn address(id: u32) -> Address {
    Address { id, manufacturer: 0x1593, version: 1, device_type: 7 }
}

fn burst(offset_s: f64, content: Result<Message, Damaged>) -> Event {
    let burst =
        Burst { offset_s, duration_s: 0.0, signal: Signal { snr_db: Some(10.0), ..Signal::default() }, content };
    Event::Heard(Reception { source: "".into(), time: at(offset_s).time, burst })
}

fn heard(offset_s: f64, id: u32) -> Event {
    burst(offset_s, Ok(Message::Wmbus(Frame::new(None, Telegram::from_parts(address(id), &[]), 0))))
}

fn until(offset_s: f64) -> Event {
    Event::Progress { at: at(offset_s), fraction: None, losses: Losses::default(), air: Default::default() }
}

fn compare(names: [&str; 2], events: [Vec<Event>; 2]) -> Summary {
    let mut comparison = Comparison::new(&names.map(|name| name.parse().unwrap()), Align::Offset, 0.25);
    for (source, events) in events.iter().enumerate() {
        events.iter().for_each(|event| comparison.take(source, event));
    }
    comparison.finish()
}

fn figures(events: [Vec<Event>; 2]) -> Value {
    serde_json::to_value(compare(["a.cu8", "b.cu8"], events)).unwrap()
}

#[test]
fn receptions_are_matched_by_content_and_time() {
    let failed = burst(40.0, Err(Damaged { mode: None, sender: Some(address(2)) }));
    let found = figures([
        vec![
            Event::Running(at(0.0)),
            heard(1.0, 1),
            heard(1.2, 1),
            heard(10.0, 1),
            heard(20.0, 2),
            heard(40.0, 2),
            until(60.0),
        ],
        vec![Event::Running(at(0.0)), heard(1.21, 1), heard(11.0, 1), heard(20.01, 2), failed, until(60.0)],
    ]);
    assert_eq!((&found["duration_s"], &found["transmissions"]), (&json!(60.0), &json!(6)));
    let row = |source: usize| {
        ["heard", "only", "per_minute", "crc_failures"].map(|field| found["sources"][source][field].as_f64().unwrap())
    };
    assert_eq!([row(0), row(1)], [[5.0, 3.0, 5.0, 0.0], [3.0, 1.0, 3.0, 1.0]]);
    assert_eq!((&found["meters"][0]["id"], &found["meters"][0]["heard"]), (&json!("00000001"), &json!([3, 2])));
    assert_eq!(found["meters"][1]["crc_failures"], json!([0, 1]));
}

#[test]
fn only_the_time_in_which_all_ran_counts() {
    let always = [Event::Running(at(0.0))]
        .into_iter()
        .chain((0..20).map(|n| heard(2.0 + 5.0 * f64::from(n), 1)))
        .chain([until(100.0)]);
    let at_times =
        vec![Event::Running(at(10.0)), until(30.0), Event::Down(at(30.0)), Event::Running(at(50.0)), until(60.0)];
    let found = figures([always.collect(), at_times]);
    assert_eq!((&found["duration_s"], &found["sources"][0]["heard"]), (&json!(30.0), &json!(6)));
}

#[test]
fn a_flood_of_ids_leaves_the_table_bounded_and_the_totals_right() {
    let flood = (0..10_000).map(|id| heard(f64::from(id) * 0.001, id));
    let run = |events: Vec<Event>| [Event::Running(at(0.0))].into_iter().chain(events).chain([until(11.0)]).collect();
    let summary = compare(["a.cu8", "b.cu8"], [run(flood.collect()), run(vec![])]);
    assert!(summary.meters.len() <= crate::packet::identity::MAX_SENDERS);
    assert_eq!((summary.transmissions, summary.unlisted + summary.meters.len() as u64), (10_000, 10_000));
}

#[test]
fn names_stay_text_and_a_model_is_labelled() {
    let run = || vec![Event::Running(at(0.0)), heard(1.0, 1), until(10.0)];
    let summary = compare(["<script>\u{1b}[2J.cu8", "cc1101-model:demo"], [run(), run()]);
    let (page, table) = (report::render(&summary), text::render(&summary, 9));
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script") && !table.contains('\u{1b}'));
    assert!(page.contains("is a software model") && table.contains("B is a software model"));
}
