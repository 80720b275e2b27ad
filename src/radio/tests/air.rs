//! What happens on real air.

use std::f64::consts::TAU;

use super::*;

/// The noise in 100 kHz, as an amplitude.
const UNIT: f32 = 0.0166;

/// How many of twenty meters at `snr_db` are heard after `spoil` has changed each sample.
fn heard_despite(snr_db: f64, mut spoil: impl FnMut(usize, Complex32) -> Complex32) -> usize {
    let mut scene = meters(Mode::T, 20, snr_db, |_, _| {});
    let spoilt =
        Vec::from_iter(samples(&mut scene).into_iter().enumerate().map(|(index, sample)| spoil(index, sample)));
    count(&bursts(TUNING, &Options::default(), &mut &spoilt[..]), &scene.sent)
}

fn tone(index: usize, hz: f64, amplitude: f32) -> Complex32 {
    Complex32::from_polar(amplitude, (TAU * (hz * index as f64 / TUNING.sample_rate).fract()) as f32)
}

#[test]
fn transmitters_at_the_ends_of_every_range_are_heard() {
    let scene = meters(Mode::T, 32, 14.0, |radio, index| {
        let end = |bit: usize, low: f64, high: f64| if index >> bit & 1 == 0 { low } else { high };
        let transmitter = &mut radio.transmitter;
        (transmitter.chip_rate, transmitter.deviation_hz) = (end(0, 88e3, 112e3), end(1, 40e3, 80e3));
        (transmitter.offset_hz, transmitter.skew) = (end(2, -100e3, 100e3), end(3, -0.15, 0.15));
        transmitter.rate_drift = end(4, -0.02, 0.02);
    });
    assert!(heard(scene, &Options::default()) >= 31);
}

#[test]
fn odd_preambles_are_heard() {
    type Edit = fn(&mut Vec<bool>);
    let edits: [(&str, Edit); 6] = [
        ("short", |chips| drop(chips.drain(..32))),
        ("long", |chips| drop(chips.splice(..0, [false, true].repeat(279)))),
        ("damaged", |chips| chips[20..30].fill(true)),
        ("stray zero", |chips| chips.insert(40, false)),
        ("stray one", |chips| chips.insert(40, true)),
        ("bare carrier first", |chips| drop(chips.splice(..0, [false; 300]))),
    ];
    for (name, edit) in edits {
        let mut scene = Scene::new(TUNING, 1);
        for index in 0..10 {
            let radio = Radio { preamble_pairs: 20, ..Radio::typical(Mode::T, &mut scene.rng) };
            let telegram = scene.random_telegram(30);
            let mut chips = radio.chips(&telegram);
            edit(&mut chips);
            scene.send_chips(0.03 + 0.02 * f64::from(index), radio, chips, 14.0);
            scene.sent.push(telegram);
        }
        assert_eq!(heard(scene, &Options::default()), 10, "{name}");
    }
}

#[test]
fn dc_a_spur_and_a_loud_neighbour_are_rejected() {
    let heard = heard_despite(10.0, |index, sample| {
        sample + tone(index, 0.0, 20.0 * UNIT) + tone(index, 71e3, 5.0 * UNIT) + tone(index, 300e3, 100.0 * UNIT)
    });
    assert!(heard >= 19, "{heard}");
}

#[test]
fn a_modulated_neighbour_at_the_edge_of_the_channel_is_rejected() {
    for offset_hz in [-200e3, 150e3] {
        let wobble = |index: usize| tone(index, 4e3, 2.0).re;
        let heard = heard_despite(12.0, |index, sample| {
            sample + tone(index, offset_hz, 30.0 * UNIT) * Complex32::cis(wobble(index))
        });
        assert!(heard >= 19, "{offset_hz}: {heard}");
    }
}

#[test]
fn clipping_impulses_fading_and_an_unbalanced_mixer_do_little_harm() {
    let clipped = |_, sample: Complex32| Complex32::new(sample.re.clamp(-1.0, 1.0), sample.im.clamp(-1.0, 1.0));
    assert_eq!(heard_despite(55.0, clipped), 20);
    assert!(
        heard_despite(12.0, |index, sample| if index % 1500 == 0 { Complex32::new(3.0, 3.0) } else { sample }) >= 19
    );
    assert!(heard_despite(16.0, |index, sample| sample * (1.0 + tone(index, 120.0, 0.4).re)) >= 19);
    assert_eq!(heard_despite(14.0, |_, sample| Complex32::new(1.2 * sample.re, sample.im + 0.15 * sample.re)), 20);
}

#[test]
fn any_amplitude_will_do_and_samples_that_are_no_numbers_cost_only_their_own_frame() {
    for scale in [1e-9, 32_768.0, 1e12] {
        assert_eq!(heard_despite(12.0, |_, sample| sample * scale), 20, "{scale}");
    }
    for bad in [f32::NAN, f32::INFINITY, f32::MAX] {
        let is_bad = |index: usize| index < 30_000 || (100_000..100_500).contains(&index);
        assert!(
            heard_despite(12.0, |index, sample| if is_bad(index) { Complex32::new(bad, -bad) } else { sample }) >= 19,
            "{bad}"
        );
    }
}

#[test]
fn both_frames_of_a_collision_are_heard_whichever_comes_first() {
    let mut scene = Scene::new(TUNING, 1);
    for index in 0..20 {
        let levels_db = if index % 2 == 0 { [18.0, 28.0] } else { [28.0, 18.0] };
        for (delay_s, snr_db) in [0.0, 0.001 + 0.0002 * f64::from(index)].into_iter().zip(levels_db) {
            let radio = Radio::typical(Mode::T, &mut scene.rng);
            scene.send_at(0.03 + 0.02 * f64::from(index) + delay_s, radio, 45, snr_db);
        }
    }
    let [auto, plain] =
        [Demodulator::Auto, Demodulator::Discriminator].map(|which| heard(scene.clone(), &using(which)));
    assert!(auto >= 38 && plain <= 22, "{auto} {plain}");
}

#[test]
fn a_frame_that_breaks_off_is_reported_once_and_hides_nothing() {
    for mode in [Mode::T, Mode::C] {
        let mut scene = Scene::new(TUNING, 1);
        let radio = Radio { format: crate::wmbus::link::Format::B, ..Radio::typical(mode, &mut scene.rng) };
        let broken = scene.random_telegram(120);
        scene.send_chips(0.03, radio, radio.chips(&broken)[..400].to_vec(), 20.0);
        let next = Radio::typical(Mode::T, &mut scene.rng);
        scene.send_at(0.0345, next, 30, 12.0);
        let all = bursts(TUNING, &Options::default(), &mut scene);
        assert_eq!((all.len(), count(&all, &scene.sent)), (2, 1), "{all:?}");
        let sender = (mode == Mode::T).then(|| broken.sender());
        assert_eq!(all[0].content, Err(Damaged { mode: Some(mode), sender }));
    }
}

#[test]
fn a_meter_is_heard_after_an_endless_preamble_and_after_a_flood_of_sync_words() {
    let opening = [[false, true].repeat(16), Mode::T.channel().sync_word()].concat();
    for jammer in [[false, true].repeat(25_000), opening.repeat(1200), vec![true; 50_000]] {
        let mut scene = Scene::new(TUNING, 1);
        let radio = Radio::typical(Mode::T, &mut scene.rng);
        scene.send_chips(0.03, radio, jammer, 25.0);
        scene.pause(0.02);
        scene.send(radio, 30, 10.0);
        assert_eq!(heard(scene, &Options::default()), 1);
    }
}

#[test]
fn a_burst_at_the_very_start_or_end_of_a_recording_is_heard() {
    let mut scene = Scene::new(TUNING, 1);
    let (radio, telegram) = (Radio::typical(Mode::T, &mut scene.rng), scene.random_telegram(12));
    let bare = radio.burst(&telegram, TUNING, &mut scene.rng);
    let after_silence = [vec![Complex32::ZERO; 50_000], bare.clone()].concat();
    for recording in [bare, after_silence] {
        assert_eq!(
            count(&bursts(TUNING, &Options::default(), &mut &recording[..]), std::slice::from_ref(&telegram)),
            1
        );
    }
}

#[test]
fn noise_and_silence_give_nothing() {
    let mut scene = Scene::new(TUNING, 1);
    scene.pause(3.0);
    assert_eq!(bursts(TUNING, &Options::default(), &mut scene), []);
    assert_eq!(bursts(TUNING, &Options::default(), &mut &vec![Complex32::ZERO; 100_000][..]), []);
}
