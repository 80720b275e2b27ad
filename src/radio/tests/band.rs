//! A band that is shared with neighbours, and with other meters.

use super::notices::notices;
use super::*;
use crate::simulate::Neighbour;

/// Thirty short telegrams at 14 dB, beside a neighbour that hits about half of them.
fn beside(neighbour: Neighbour, mode: Mode) -> Scene {
    let mut scene = meters(mode, 30, 14.0, |_, _| {});
    scene.share_with(neighbour, mode.carrier_hz());
    scene
}

#[test]
fn meters_are_heard_beside_every_neighbour() {
    let heard = Neighbour::ALL.map(|neighbour| heard(beside(neighbour, Mode::T), &Options::default()));
    assert!(heard.iter().all(|heard| *heard >= 26), "{heard:?}");
}

#[test]
fn mode_s_is_heard_under_lora() {
    assert!(heard(beside(Neighbour::Lora, Mode::S), &Options::default()) >= 28);
}

#[test]
fn a_neighbour_counts_as_occupying_its_channel_and_meters_do_not() {
    let shares = |mut scene: Scene| {
        let all = notices(TUNING, &mut scene);
        [Mode::T, Mode::S].map(|mode| {
            let times = all.iter().filter_map(|notice| match *notice {
                Notice::Occupancy { carrier_hz, span_s, occupied_s } if carrier_hz == mode.carrier_hz() => {
                    Some((span_s, occupied_s))
                }
                _ => None,
            });
            let (span_s, occupied_s) = times.fold((0.0, 0.0), |sums, times| (sums.0 + times.0, sums.1 + times.1));
            occupied_s / span_s
        })
    };
    let mut scene = Scene::new(TUNING, 1);
    for index in 1..40 {
        let radio = Radio::typical(Mode::T, &mut scene.rng);
        scene.send_at(0.04 * f64::from(index), radio, 60, 20.0);
    }
    assert!(shares(scene.clone()).iter().all(|share| *share < 0.01));
    scene.share_with(Neighbour::Alarms, Mode::T.carrier_hz());
    let [occupied, free] = shares(scene);
    assert!((0.4..0.6).contains(&occupied) && free < 0.01, "{occupied} {free}");
}

/// Of 15 collisions between frames at `levels_db`, which begin 2 to 5 ms apart.
fn heard_in_collisions(levels_db: &[f64]) -> usize {
    let mut scene = Scene::new(TUNING, 1);
    for index in (0..15).map(f64::from) {
        for (place, &snr_db) in (0u8..).map(f64::from).zip(levels_db) {
            let radio = Radio::typical(Mode::T, &mut scene.rng);
            scene.send_at(0.03 + 0.03 * index + place * (0.002 + 0.0002 * index), radio, 45, snr_db);
        }
    }
    heard(scene, &Options::default())
}

#[test]
fn frames_of_equal_strength_are_heard_on_top_of_each_other() {
    let heard = [&[22.0, 22.0][..], &[15.0, 15.0], &[22.0, 22.0, 22.0]].map(heard_in_collisions);
    assert!(heard[0] >= 29 && heard[1] >= 27 && heard[2] >= 36, "{heard:?}");
}

#[test]
fn a_frame_is_heard_whose_last_chips_lie_under_the_start_of_a_stronger_one() {
    let mut scene = Scene::new(TUNING, 1);
    for index in 0..30 {
        let (at_s, [first, second]) =
            (0.03 + 0.02 * f64::from(index), [(); 2].map(|()| Radio::typical(Mode::T, &mut scene.rng)));
        let telegram = scene.random_telegram(30);
        let chips = first.chips(&telegram);
        let overlap_s = 0.0003 + 0.00004 * f64::from(index);
        let end_s = at_s + chips.len() as f64 / first.transmitter.chip_rate;
        scene.send_chips(at_s, first, chips, 13.0);
        scene.sent.push(telegram);
        scene.send_at(end_s - overlap_s, second, 30, [19.0, 27.0][index as usize % 2]);
    }
    let heard = heard(scene, &Options::default());
    assert!(heard >= 59, "{heard}");
}

#[test]
fn frames_that_follow_each_other_without_a_gap_are_all_heard() {
    // For longer than it takes a change of gain to become the floor, and also from the very first sample on.
    for (start_s, levels_db) in [(0.03, [14.0, 14.0]), (0.0, [20.0, 20.0]), (0.03, [30.0, 12.0])] {
        let (mut scene, mut at_s) = (Scene::new(TUNING, 1), start_s);
        for index in 0..60 {
            let radio =
                Radio { preamble_pairs: 19, ..Radio::typical([Mode::T, Mode::T, Mode::C][index % 3], &mut scene.rng) };
            let telegram = scene.random_telegram(30);
            let chips = radio.chips(&telegram);
            let length_s = chips.len() as f64 / radio.transmitter.chip_rate;
            scene.send_chips(at_s, radio, chips, levels_db[index % 2]);
            scene.sent.push(telegram);
            at_s += length_s;
        }
        assert_eq!(heard(scene, &Options::default()), 60, "{start_s} {levels_db:?}");
    }
}

#[test]
fn weak_meters_are_heard_although_their_carrier_drifts_or_is_noisy() {
    let drifting = meters(Mode::T, 20, 9.0, |radio, _| radio.transmitter.carrier_drift_hz = 15e3);
    let noisy = meters(Mode::T, 20, 9.0, |radio, _| radio.transmitter.linewidth_hz = 2e3);
    let heard = [drifting, noisy].map(|scene| heard(scene, &Options::default()));
    assert!(heard[0] >= 19 && heard[1] >= 15, "{heard:?}");
}

#[test]
fn weak_meters_are_heard_although_their_carrier_settles_late() {
    let mut scene = Scene::new(TUNING, 1);
    let mut air = crate::simulate::Air::new(TUNING, 1, 0.25);
    for index in 0..20 {
        let (radio, telegram) = (Radio::typical(Mode::T, &mut scene.rng), scene.random_telegram(30));
        let mut burst = radio.burst(&telegram, TUNING, &mut scene.rng);
        // It starts 20 kHz off, with a time constant of 0.5 ms.
        let phase = |sample: usize| std::f32::consts::TAU * 20e3 * 0.5e-3 * (-(sample as f32) / 800.0).exp();
        burst.iter_mut().enumerate().for_each(|(sample, value)| *value *= Complex32::cis(phase(sample)));
        air.send(0.03 + 0.01 * f64::from(index), burst, 9.0);
        scene.sent.push(telegram);
    }
    let heard = count(&bursts(TUNING, &Options::default(), &mut air), &scene.sent);
    assert!(heard >= 17, "{heard}");
}
