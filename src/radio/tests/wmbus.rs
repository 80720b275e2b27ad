//! Modes, demodulators, rates and figures.

use super::*;
use crate::wmbus::link::Format;

#[test]
fn weak_meters_are_heard_in_every_mode() {
    for (mode, snr_db) in [(Mode::T, 7.0), (Mode::C, 10.0), (Mode::S, 2.0)] {
        let heard = heard(meters(mode, 40, snr_db, |_, _| {}), &Options::default());
        assert!(heard >= 37, "{mode}: {heard}");
    }
}

#[test]
fn auto_is_never_worse_than_either_demodulator() {
    for (mode, snr_db) in [(Mode::T, 5.0), (Mode::T, 8.5), (Mode::C, 11.0), (Mode::S, 6.0)] {
        let [auto, coherent, discriminator] = [Demodulator::Auto, Demodulator::Coherent, Demodulator::Discriminator]
            .map(|demodulator| heard(meters(mode, 30, snr_db, |_, _| {}), &using(demodulator)));
        assert!(
            auto >= coherent.max(discriminator) && coherent > discriminator,
            "{mode}: {auto} {coherent} {discriminator}"
        );
    }
}

#[test]
fn the_discriminator_alone_hears_every_mode() {
    for mode in Mode::ALL {
        assert_eq!(heard(meters(mode, 20, 16.0, |_, _| {}), &using(Demodulator::Discriminator)), 20, "{mode}");
    }
}

#[test]
fn repair_gains_frames_says_so_and_can_be_switched_off() {
    let repairs = |repair: bool| {
        let all = bursts(TUNING, &Options { repair, ..Options::default() }, &mut meters(Mode::T, 40, 5.5, |_, _| {}));
        Vec::from_iter(all.into_iter().filter_map(|burst| Some(burst.content.ok()?.repaired())))
    };
    let (with, without) = (repairs(true), repairs(false));
    assert!(
        with.len() > without.len() + 5
            && with.iter().any(|count| *count > 0)
            && without.iter().all(|count| *count == 0)
    );
}

#[test]
fn all_modes_are_heard_at_once_at_every_rate_and_each_can_be_switched_off() {
    for sample_rate in [1e6, 1.024e6, 1.2e6, 2.048e6, 2.4e6, 3.2e6] {
        let tuning = Tuning { sample_rate, centre_hz: 868.625e6 };
        let mut scene = Scene::new(tuning, 2);
        for (at_s, mode) in [(0.03, Mode::S), (0.035, Mode::T), (0.05, Mode::C)] {
            let radio = Radio::typical(mode, &mut scene.rng);
            scene.send_at(at_s, radio, 50, 12.0);
        }
        let kinds = |modes: &[Mode]| {
            let all = bursts(tuning, &Options { modes: modes.to_vec(), ..Options::default() }, &mut scene.clone());
            String::from_iter(all.iter().map(|burst| burst.content.as_ref().map_or("?", Message::kind)))
        };
        assert_eq!(
            [kinds(&Mode::ALL), kinds(&[Mode::T]), kinds(&[Mode::C, Mode::S])],
            ["STC", "T", "SC"],
            "{sample_rate}"
        );
    }
}

#[test]
fn the_shortest_and_longest_frames_arrive() {
    let mut scene = Scene::new(TUNING, 3);
    for (mode, format) in [(Mode::T, Format::A), (Mode::C, Format::A), (Mode::C, Format::B), (Mode::S, Format::A)] {
        for l_field in [9, 125, 126, 251, 255] {
            let radio = Radio { format, ..Radio::typical(mode, &mut scene.rng) };
            scene.send(radio, l_field, 14.0);
        }
    }
    assert_eq!(heard(scene, &Options::default()), 20);
}

#[test]
fn the_same_bytes_again_are_a_new_transmission() {
    let mut scene = Scene::new(TUNING, 4);
    let (radio, telegram) = (Radio::typical(Mode::T, &mut scene.rng), scene.random_telegram(20));
    // The second follows the first without a pause.
    let length_s = radio.chips(&telegram).len() as f64 / radio.transmitter.chip_rate;
    for at_s in [0.03, 0.03 + length_s, 0.06] {
        scene.send_chips(at_s, radio, radio.chips(&telegram), 25.0);
        scene.sent.push(telegram.clone());
    }
    assert_eq!(heard(scene, &Options::default()), 3);
}

#[test]
fn the_figures_are_those_of_the_signal() {
    for demodulator in [Demodulator::Coherent, Demodulator::Discriminator] {
        let mut scene = Scene::new(TUNING, 5);
        let transmitter = wmbus_dsp::modulator::Transmitter {
            offset_hz: -21e3,
            ..wmbus_dsp::modulator::Transmitter::ideal(103e3, 50e3)
        };
        let radio = Radio { transmitter, preamble_pairs: 20, ..Radio::typical(Mode::T, &mut scene.rng) };
        scene.send_at(0.1, radio, 60, 18.0);
        let [Burst { offset_s, signal, .. }] = &bursts(TUNING, &using(demodulator), &mut scene)[..] else { panic!() };
        let near = |found: Option<f32>, expected: f32, tolerance: f32| (found.unwrap() - expected).abs() < tolerance;
        assert!((offset_s - 0.1 - 50.0 / 103e3).abs() < 5e-6, "{offset_s}");
        assert!(near(signal.snr_db, 18.0, 0.7) && near(signal.level_dbfs, -17.6, 0.5), "{signal:?}");
        assert!(near(signal.freq_offset_hz, -21e3, 2e3) && near(signal.chip_rate, 103e3, 600.0), "{signal:?}");
    }
}

#[test]
fn the_result_does_not_depend_on_how_the_input_is_cut() {
    struct Crumbs<'a>(&'a [Complex32], fastrand::Rng);
    impl SampleSource for Crumbs<'_> {
        fn read(&mut self, buffer: &mut [Complex32]) -> usize {
            let len = self.1.usize(1..700).min(buffer.len());
            self.0.read(&mut buffer[..len])
        }
    }
    let all = samples(&mut meters(Mode::T, 20, 5.0, |_, _| {}));
    let whole = bursts(TUNING, &Options::default(), &mut &all[..]);
    assert!(whole.len() > 10);
    assert_eq!(bursts(TUNING, &Options::default(), &mut Crumbs(&all, fastrand::Rng::with_seed(1))), whole);
}

#[test]
fn a_band_without_a_channel_and_a_wild_rate_are_refused() {
    let error = |sample_rate: f64, centre_hz: f64| {
        receive(Tuning { sample_rate, centre_hz }, &Options::default(), &mut &[][..], &mut |_| {})
            .unwrap_err()
            .to_string()
    };
    assert!(error(1.6e6, 433.92e6).contains("868.95 MHz") && error(1e12, 868.95e6).contains("limits"));
    assert!(error(f64::NAN, 868.95e6).contains("limits") && error(1.6e6, f64::NAN).contains("does not hold"));
}
