//! Comparisons of made-up events.

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use super::*;
use crate::packet::{Burst, Damaged, Message, Moment, Signal};
use crate::source::{Air, Losses};
use crate::wmbus::link::{Address, Frame, Mode, Telegram};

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
    heard_in(None, offset_s, id, &[])
}

fn heard_in(mode: Option<Mode>, offset_s: f64, id: u32, payload: &[u8]) -> Event {
    burst(offset_s, Ok(Message::Wmbus(Frame::new(mode, Telegram::from_parts(address(id), payload), 0))))
}

/// A minute of a source that can hear `modes`, or does not say.
fn minute(modes: Option<&[Mode]>, events: impl IntoIterator<Item = Event>) -> Vec<Event> {
    let air = Air { modes: modes.map(Vec::from), ..Air::default() };
    let end = Event::Progress { at: at(60.0), fraction: None, losses: Losses::default(), air };
    [Event::Running(at(0.0))].into_iter().chain(events).chain([end]).collect()
}

fn until(offset_s: f64) -> Event {
    Event::Progress { at: at(offset_s), fraction: None, losses: Losses::default(), air: Default::default() }
}

fn compare(names: [&str; 2], events: [Vec<Event>; 2]) -> Summary {
    let method = Method { align: Align::Offset, window_s: 0.25, modes: Vec::new(), settings: Vec::new() };
    let mut comparison = Comparison::new(&names.map(|name| name.parse().unwrap()), method);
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
    assert!(summary.all.meters.len() <= crate::packet::identity::MAX_SENDERS);
    assert_eq!((summary.all.transmissions, summary.all.unlisted() + summary.all.meters.len() as u64), (10_000, 10_000));
}

#[test]
fn names_stay_text_and_a_model_is_labelled() {
    let run = || vec![Event::Running(at(0.0)), heard(1.0, 1), until(10.0)];
    let summary = compare(["<script>\u{1b}[2J.cu8", "cc1101-model:demo"], [run(), run()]);
    let (page, table) = (report::render(&summary), text::render(&summary, 9, 80));
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script") && !table.contains('\u{1b}'));
    assert!(page.contains("is a software model") && table.contains("B is a software model"));
}

/// Twelve transmissions in each of `modes`, by one meter a mode.
fn traffic(modes: &[Mode]) -> impl Iterator<Item = Event> {
    (1..=12).flat_map(move |n| modes.iter().map(move |&mode| heard_in(Some(mode), f64::from(n), mode as u32 + 1, &[])))
}

#[test]
fn a_mode_that_one_source_cannot_hear_stands_apart() {
    let (both, narrow) = (&[Mode::T, Mode::S], &[Mode::T]);
    let events = [minute(Some(both), traffic(both)), minute(Some(narrow), traffic(narrow))];
    let summary = compare(["a.cu8", "b.cu8"], events);
    let found = serde_json::to_value(&summary).unwrap();
    assert_eq!([&found["transmissions"], &found["sources"][0]["only"], &found["pairs"][0]["only"][0]], [24, 12, 12]);
    let common = &found["common"];
    assert_eq!([&common["transmissions"], &common["sources"][0]["only"], &common["pairs"][0]["both"]], [12, 0, 12]);
    assert_eq!([&common["modes"], &common["pairs"][0]["significant"]], [&json!(["T"]), &json!(false)]);
    assert_eq!(found["apart"], json!([{"mode": "S", "transmissions": 12, "heard": [12, null]}]));
    let (text, page) = (text::render(&summary, 9, 200), report::render(&summary));
    for shown in [&text, &page] {
        assert!(shown.contains("heard equally many") && shown.contains("A heard 12, B cannot hear it"), "{shown}");
    }
    // The curve has no dip at the level of the meter in mode S.
    assert!(page.contains("B: 12 of 12") && !page.contains("of 24"));
}

#[test]
fn what_a_log_can_hear_is_inferred_or_doubted() {
    let compared = |lqi: Option<u8>| {
        let mut narrow = minute(None, traffic(&[Mode::T]));
        for event in &mut narrow {
            if let Event::Heard(reception) = event {
                reception.burst.signal.lqi = lqi;
            }
        }
        compare(["a.jsonl", "b.jsonl"], [minute(None, traffic(&[Mode::T, Mode::S])), narrow])
    };
    let (of_cc1101, of_unknown) = (compared(Some(3)), compared(None));
    assert_eq!((of_cc1101.common.transmissions, of_cc1101.doubts().len()), (12, 0));
    assert_eq!(of_unknown.common.transmissions, 24);
    assert!(of_unknown.doubts()[0].starts_with("b.jsonl heard nothing in mode S"));
}

#[test]
fn a_repeaters_copy_is_the_same_transmission() {
    // The lowest bit of the configuration word counts the hops.
    let sent = |offset_s, id, hops| heard_in(Some(Mode::T), offset_s, id, &[0x7a, 1, 0, hops, 0]);
    let found = figures([
        minute(None, [sent(1.0, 1, 0), sent(2.0, 2, 0), sent(3.0, 3, 0), sent(20.0, 1, 1), sent(21.0, 2, 1)]),
        minute(None, [sent(20.0, 1, 1), sent(50.0, 3, 1)]),
    ]);
    let [heard, only] = ["heard", "only"].map(|field| [0, 1].map(|source| found["sources"][source][field].clone()));
    assert_eq!(json!([found["transmissions"], heard, only, found["pairs"][0]["both"]]), json!([4, [3, 2], [2, 1], 1]));
}
