//! Other carriers and low rates, and what the receiver says besides bursts.

use super::*;
use crate::simulate::Building;

pub(super) fn notices(tuning: Tuning, source: &mut dyn SampleSource) -> Vec<Notice> {
    let mut all = Vec::new();
    receive_with_notices(tuning, &Options::default(), source, &mut |_| {}, &mut |notice| all.push(notice)).unwrap();
    all
}

fn three_meters(tuning: Tuning, mode: Mode) -> Scene {
    let mut scene = Scene::new(tuning, 1);
    for _ in 0..3 {
        let radio = Radio::typical(mode, &mut scene.rng);
        scene.send(radio, 30, 12.0);
    }
    scene
}

#[test]
fn modes_t_and_c_are_heard_on_another_carrier_and_only_there() {
    // The second lies where ERT would be chosen.
    for carrier_hz in [434.475e6, 915e6] {
        let tuning = Tuning::beside(carrier_hz, None);
        let heard = |told_hz: f64| {
            let options = Options { carrier_hz: Some(told_hz), ..Options::default() };
            let mut building = Building::with_meters(tuning, 1, 0.5, Some(carrier_hz), 200);
            bursts(tuning, &options, &mut building).iter().filter(|burst| burst.content.is_ok()).count()
        };
        assert!(heard(carrier_hz) >= 5 && heard(carrier_hz - 650e3) == 0);
    }
}

#[test]
fn every_mode_is_heard_down_to_400k() {
    for sample_rate in [400e3, 410e3, 450e3, 512e3, 799e3] {
        for mode in Mode::ALL {
            let tuning = Tuning::beside(mode.carrier_hz(), Some(sample_rate));
            let mut scene = three_meters(tuning, mode);
            assert_eq!(count(&bursts(tuning, &Options::default(), &mut scene), &scene.sent), 3, "{mode} {sample_rate}");
        }
    }
}

#[test]
fn mode_n_is_refused_by_name() {
    for (centre_hz, carrier_hz) in [(169.43e6, None), (169.1e6, Some(169.40625e6))] {
        let options = Options { carrier_hz, ..Options::default() };
        let error = receive(Tuning { centre_hz, ..TUNING }, &options, &mut &[][..], &mut |_| {}).unwrap_err();
        assert!(error.to_string().contains("mode N, which is not supported"), "{error}");
    }
}

#[test]
fn a_mirrored_spectrum_is_noticed_once_wherever_the_centre_lies() {
    for (mode, centre_hz) in [(Mode::T, 868.95e6), (Mode::C, 868.625e6), (Mode::S, 868.625e6), (Mode::T, 869.2e6)] {
        let tuning = Tuning { centre_hz, ..TUNING };
        let upright = samples(&mut three_meters(tuning, mode));
        let mirrored = Vec::from_iter(upright.iter().map(|sample| Complex32::new(sample.im, sample.re)));
        let counts = [upright, mirrored]
            .map(|all| notices(tuning, &mut &all[..]).into_iter().filter(|&notice| notice == Notice::Mirrored).count());
        assert_eq!(counts, [0, 1], "{mode} {centre_hz}");
    }
}

#[test]
fn the_image_that_an_unbalanced_mixer_gives_a_strong_meter_is_no_mirrored_spectrum() {
    let tuning = Tuning { centre_hz: 868.625e6, ..TUNING };
    for start_s in [0.0300, 0.0302, 0.0304] {
        let mut scene = Scene::new(tuning, 1);
        let radio = Radio::typical(Mode::T, &mut scene.rng);
        scene.send_at(start_s, radio, 30, 40.0);
        let unbalanced = Vec::from_iter(samples(&mut scene).into_iter().map(|sample| sample + 0.1 * sample.conj()));
        assert!(!notices(tuning, &mut &unbalanced[..]).contains(&Notice::Mirrored));
    }
}

#[test]
fn a_mode_outside_the_band_is_named() {
    let outside = |sample_rate: f64| notices(Tuning { sample_rate, ..TUNING }, &mut &[][..]);
    assert_eq!(outside(1e6), [Notice::OutOfBand { mode: Mode::S, carrier_hz: 868.3e6 }]);
    assert_eq!(outside(1.6e6), []);
}
