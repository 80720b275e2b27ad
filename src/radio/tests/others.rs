//! ERT and BLE.

use wmbus_dsp::modulator::Noise;

use super::*;
use crate::simulate::{Air, keyed_burst};
use crate::{ble, ert};

const SCM_PLUS: &str = "16a31eab0410d35b00001ae3490039be";
const IDM: &str = "16a31c5cc6041700ac171df6bc020100ef09000000000000000000000530040000000000000000000000000000\
    00000000000000000000000000008000000000000000000000200000000000000000000008000001dceaba7c37";

fn messages(bursts: Vec<Burst>) -> Vec<Message> {
    bursts.into_iter().filter_map(|burst| burst.content.ok()).collect()
}

#[test]
fn three_ert_meters_that_send_at_once_are_heard_on_their_own_channels() {
    let parsed = |text: &str| ert::Packet::parse(&hex::decode(text).unwrap());
    let packets = [ert::Packet::scm(17_580_293, 8, 111_414), parsed(SCM_PLUS), parsed(IDM)].map(Option::unwrap);
    for sample_rate in [1e6, 2_359_296.0, 3.2e6] {
        let tuning = Tuning { sample_rate, centre_hz: 912.6e6 };
        let mut air = Air::new(tuning, 1, 0.1);
        let offsets_hz = [-400e3, -200e3, 311e3];
        for (index, (packet, offset_hz)) in packets.iter().zip(offsets_hz).enumerate() {
            // Its clock is a little off, too.
            air.send(0.02 + 0.001 * index as f64, keyed_burst(packet, sample_rate * 1.004, offset_hz * 1.004), 13.0);
        }
        let heard = messages(bursts(tuning, &Options::default(), &mut air));
        assert_eq!(heard.len(), 3, "{sample_rate}");
        for ((message, packet), offset_hz) in heard.iter().zip(&packets).zip(offsets_hz) {
            let Message::Ert(heard) = message else { panic!() };
            assert!(
                heard.bytes == packet.bytes && (heard.freq_hz.unwrap() - 912.6e6 - offset_hz).abs() < 8e3,
                "{heard:?}"
            );
        }
    }
}

#[test]
fn noise_holds_no_ert_meter_and_no_beacon() {
    for protocol in [Protocol::Ert, Protocol::Ble] {
        let tuning = protocol.usual_tuning();
        assert_eq!(bursts(tuning, &Options::default(), &mut Air::new(tuning, 1, 1.0)), []);
    }
}

#[test]
fn beacons_are_heard_from_one_sample_per_bit_up_at_any_timing_and_offset() {
    const FINE_RATE: f64 = 120e6;
    let packet = ble::Packet::beacon(39, [0xC4, 1, 2, 3, 4, 5], &ble::data_for_name("wmbus-rx test beacon")).unwrap();
    for offset_hz in [-150e3, 0.0, 150e3] {
        let fine = super::super::ble::modulate(&packet, FINE_RATE, offset_hz);
        for sample_rate in [1e6, 1.2e6, 1.5e6, 2e6, 2.4e6, 4e6, 10e6, 20e6] {
            let step = (FINE_RATE / sample_rate) as usize;
            let delayed = |phase: usize| {
                [Complex32::ZERO; 999].into_iter().chain(fine.iter().copied().skip(phase * 15).step_by(step))
            };
            let mut samples: Vec<Complex32> = (0..8).flat_map(delayed).collect();
            Noise::new(1).add_to(&mut samples, 0.003 * (sample_rate / 1e6) as f32);
            let heard =
                messages(bursts(Tuning { sample_rate, centre_hz: 2480e6 }, &Options::default(), &mut &samples[..]));
            assert_eq!(heard.len(), 8, "{sample_rate} {offset_hz}");
            assert!(heard.iter().all(|message| *message == Message::Ble(packet.clone())));
        }
    }
}
