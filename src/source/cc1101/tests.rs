//! The whole CC1101 front end, on the model.

use fastrand::Rng;
use wmbus_hw::cc1101::model::Fault;

use super::*;
use crate::radio::Tuning;
use crate::simulate::{Radio, Scene};
use crate::wmbus::link::{Format, Telegram};

const TUNING: Tuning = Tuning { sample_rate: 1.6e6, centre_hz: 868.95e6 };

fn news(scene: &mut Scene, faults: &[(u64, Fault)]) -> Vec<News> {
    let faults = faults.iter().map(|&(ms, fault)| (WARM_UP + Duration::from_millis(ms), fault)).collect();
    let setup =
        Setup { transfer_time: Duration::from_micros(500), faults, ..Setup::new(TUNING.sample_rate, TUNING.centre_hz) };
    let mut all = Vec::new();
    receive_on_model(setup, scene, &super::super::Args::default(), |news| all.push(news)).unwrap();
    all
}

fn telegrams(news: &[News]) -> Vec<Telegram> {
    let telegram = |news: &News| match news {
        News::Heard(Burst { content: Ok(Message::Wmbus(frame)), .. }) => Some(frame.telegram.clone()),
        _ => None,
    };
    news.iter().filter_map(telegram).collect()
}

#[test]
fn a_thousand_frames_of_every_length_mode_and_format_arrive_at_500_us_per_transfer() {
    let kinds =
        [(Mode::T, Format::A, 255), (Mode::C, Format::A, 255), (Mode::C, Format::B, 251), (Mode::T, Format::A, 255)];
    let all = kinds.into_iter().flat_map(|(mode, format, longest)| (9..=longest).map(move |len| (mode, format, len)));
    let mut scene = Scene::new(TUNING, 1);
    for (mode, format, l_field) in all.cycle().take(1000) {
        let radio = Radio { format, ..Radio::typical(mode, &mut scene.rng) };
        scene.pause(0.003);
        scene.send(radio, l_field, 30.0);
    }
    let news = news(&mut scene, &[]);
    assert_eq!(telegrams(&news).len(), 1000);
    assert!(telegrams(&news) == scene.sent && !news.contains(&News::LostFrame));
}

/// Frames of 17 ms, which start every 100 ms from 20 ms on.
fn steady(count: usize, offset_hz: f64) -> Scene {
    let mut scene = Scene::new(TUNING, 2);
    for index in 0..count {
        let mut radio = Radio::typical(Mode::T, &mut Rng::with_seed(3));
        radio.transmitter.offset_hz = offset_hz;
        scene.send_at(0.02 + 0.1 * index as f64, radio, 120, 30.0);
    }
    scene
}

#[test]
fn an_overflow_is_counted_and_the_next_frame_is_heard() {
    let mut scene = steady(3, 0.0);
    let news = news(&mut scene, &[(125, Fault::HostStall(Duration::from_millis(7)))]);
    assert_eq!(telegrams(&news), [0, 2].map(|index| scene.sent[index].clone()));
    assert_eq!(news.iter().filter(|news| **news == News::LostFrame).count(), 1);
}

#[test]
fn an_unplugged_adapter_is_reported_and_opened_again() {
    let mut scene = steady(12, 0.0);
    let news = news(&mut scene, &[(150, Fault::Unplug(Duration::from_millis(400)))]);
    let states: Vec<_> = news.iter().filter(|news| !matches!(news, News::Heard(_))).collect();
    assert!(matches!(states[..], [News::Running, News::Down(_), News::Down(_), News::Running]), "{states:?}");
    assert_eq!(telegrams(&news), [0, 1, 9, 10, 11].map(|index| scene.sent[index].clone()));
}

#[test]
fn a_wire_that_comes_loose_takes_the_source_down() {
    let news = news(&mut steady(3, 0.0), &[(150, Fault::LooseWire(true))]);
    assert_eq!(telegrams(&news).len(), 2);
    assert!(matches!(news.last(), Some(News::Down(why)) if why.contains("SO stays high")), "{news:?}");
}

#[test]
fn a_bad_contact_does_not_flood_the_log() {
    let faults = Vec::from_iter((1..=20).map(|index| (20 * index, Fault::BrownOut)));
    let news = news(&mut steady(6, 0.0), &faults);
    assert_eq!(news.iter().filter(|news| matches!(news, News::Warning(_))).count(), 5, "{news:?}");
}

#[test]
fn a_false_sync_word_does_not_hide_a_frame_five_milliseconds_later() {
    let mut scene = Scene::new(TUNING, 4);
    let radio = Radio::typical(Mode::T, &mut scene.rng);
    let opening = [[false, true].repeat(20), Channel::TC.sync_word()].concat();
    scene.send_chips(0.02, radio, opening, 30.0);
    scene.send_at(0.0255, radio, 40, 30.0);
    assert_eq!(telegrams(&news(&mut scene, &[])), scene.sent);
}

#[test]
fn a_module_that_is_far_off_gets_advice() {
    let advice = |offset_hz: f64| {
        news(&mut steady(16, offset_hz), &[]).into_iter().find_map(|news| match news {
            News::Warning(text) => text.split(' ').nth(3)?.parse::<f64>().ok(),
            _ => None,
        })
    };
    assert!(advice(-45e3).is_some_and(|khz| (khz + 45.0).abs() < 6.0) && advice(3e3).is_none());
}
