//! The driver on the model, and proof that the model can fail a driver.

use std::f64::consts::TAU;
use std::time::Duration;

use num_complex::Complex32;

use super::bus::Bus;
use super::model::{Fault, Model, Setup, WARM_UP};
use super::registers::*;
use super::*;

const RATE: f64 = 1e6;
const CARRIER_HZ: f64 = 868.95e6;
const PAYLOAD_LEN: usize = 300;

fn payload() -> Vec<u8> {
    (0..PAYLOAD_LEN).map(|index| (index * 37 + 11) as u8).collect()
}

fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// Sends [`payload`] at each of these times of the model, `offset_hz` above the channel, and ends soon after the last.
fn model(setup: Setup, offset_hz: f64, times: &[Duration]) -> Model<'static> {
    model_at_level(0.3, setup, offset_hz, times)
}

fn model_at_level(amplitude: f32, setup: Setup, offset_hz: f64, times: &[Duration]) -> Model<'static> {
    let bytes = [&[0x55; 5][..], &[0x54, 0x3D], &payload(), &[0x55]].concat();
    let starts: Vec<u64> = times.iter().map(|time| ((*time - WARM_UP).as_secs_f64() * RATE) as u64).collect();
    let (mut index, mut phase, end) = (0, 0.0, starts[starts.len() - 1] + 40_000);
    Model::new(setup, move |buffer: &mut [Complex32]| {
        for sample in buffer.iter_mut() {
            let chip = starts.iter().rfind(|start| **start <= index).map(|start| (index - start) as usize / 10);
            *sample =
                chip.and_then(|chip| Some(bytes.get(chip / 8)? << (chip % 8) >= 0x80)).map_or(Complex32::ZERO, |one| {
                    phase = (phase + TAU * (offset_hz + if one { 50e3 } else { -50e3 }) / RATE) % TAU;
                    Complex32::from_polar(amplitude, phase as f32)
                });
            index += 1;
        }
        if index < end { buffer.len() } else { 0 }
    })
}

fn setup(faults: &[(Duration, Fault)]) -> Setup {
    Setup { faults: faults.to_vec(), ..Setup::new(RATE, CARRIER_HZ) }
}

/// Every event but `Quiet`. A capture says whether its bytes were right.
fn events(model: &Model, settings: Settings) -> Result<Vec<Event<bool>>, Error> {
    let (mut chip, mut events) = (Cc1101::open(model.adapter(), settings)?, Vec::new());
    while !model.has_ended() {
        let event = chip.receive(|bytes| bytes.take(PAYLOAD_LEN).eq(payload()))?;
        events.extend((event != Event::Quiet).then_some(event));
    }
    Ok(events)
}

fn story(model: &Model, settings: Settings) -> String {
    let word = |event: Event<bool>| match event {
        Event::Captured(true, _) => Some("frame"),
        // After a frame's start is missed, its data can look like a sync word.
        Event::Captured(false, _) | Event::Quiet => None,
        Event::Overflow => Some("overflow"),
        Event::Restarted => Some("restart"),
    };
    events(model, settings).unwrap().into_iter().filter_map(word).collect::<Vec<_>>().join(" ")
}

#[test]
fn it_reports_time_level_and_offset() {
    let found = events(&model(setup(&[]), 30e3, &[ms(60)]), Settings::default()).unwrap();
    let [Event::Captured(true, capture)] = found[..] else { panic!("{found:?}") };
    assert!(capture.sync_time.abs_diff(Duration::from_micros(60_560)) < Duration::from_micros(300), "{capture:?}");
    assert!((capture.rssi_dbm + 80.5).abs() < 1.5 && (capture.freq_offset_hz - 30e3).abs() < 6e3, "{capture:?}");
}

#[test]
fn the_model_hears_only_what_its_registers_say() {
    let usual = Settings::default();
    let other_crystal = Setup { crystal_hz: 27e6, ..setup(&[]) };
    let cases = [
        (setup(&[]), 0.0, Settings { offset_hz: 300e3, ..usual }, false),
        (setup(&[]), 200e3, usual, false),
        (setup(&[]), 200e3, Settings { offset_hz: 190e3, ..usual }, true),
        (setup(&[]), 0.0, Settings { bandwidth_hz: 58e3, carrier_sense_db: Some(7), ..usual }, false),
        (setup(&[]), 0.0, Settings { preamble_quality: 7, carrier_sense_db: None, ..usual }, true),
        (other_crystal.clone(), 0.0, usual, false),
        (other_crystal, 0.0, Settings { crystal_hz: 27e6, ..usual }, true),
    ];
    for (setup, offset_hz, settings, heard) in cases {
        assert_eq!(story(&model(setup, offset_hz, &[ms(60)]), settings).contains("frame"), heard, "{settings:?}");
    }
}

#[test]
fn without_carrier_sense_a_weak_frame_is_followed_to_its_offset() {
    let heard = |carrier_sense_db| {
        let settings = Settings { carrier_sense_db, ..Settings::default() };
        story(&model_at_level(0.01, setup(&[]), 55e3, &[ms(60)]), settings)
    };
    assert_eq!([heard(Some(-7)), heard(None)], ["", "frame"]);
}

#[test]
fn it_hears_on_another_carrier() {
    let model = model(Setup::new(RATE, 434.475e6), 10e3, &[ms(60)]);
    let mut chip = Cc1101::open_on(model.adapter(), Settings::default(), 434.475e6).unwrap();
    let mut events = std::iter::from_fn(|| {
        (!model.has_ended()).then(|| chip.receive(|bytes| bytes.take(PAYLOAD_LEN).eq(payload())).unwrap())
    });
    let Some(Event::Captured(true, capture)) = events.find(|event| *event != Event::Quiet) else { panic!() };
    assert!((capture.freq_offset_hz - 10e3).abs() < 6e3, "{capture:?}");
}

#[test]
fn it_keeps_up_until_a_transfer_takes_over_a_millisecond() {
    for (micros, expected) in [(125, "frame"), (1_000, "frame"), (1_500, "overflow")] {
        let setup = Setup { transfer_time: Duration::from_micros(micros), ..setup(&[]) };
        assert_eq!(story(&model(setup, 0.0, &[ms(100)]), Settings::default()), expected);
    }
}

/// A driver that polls with `poll`, after the usual set-up and writing `change`.
fn naive(change: &[u8], mut poll: impl FnMut(&mut dyn FnMut(&[u8], bool) -> Vec<u8>) -> Vec<u8>) -> Vec<u8> {
    let model = model(setup(&[]), 0.0, &[ms(60)]);
    let mut bus = Bus::new(model.adapter()).unwrap();
    let table = Settings::default().table(CARRIER_HZ).unwrap();
    bus.batch(&[&[&[BURST], &table[..]].concat(), &[MCSM0 as u8, 0x18], change, &[SRX]]).unwrap();
    let mut bytes = Vec::new();
    while !model.has_ended() {
        bytes.extend(poll(&mut |access, batched| {
            if batched { bus.batch(&[access]) } else { bus.access(access) }.unwrap()
        }));
    }
    bytes.truncate(PAYLOAD_LEN);
    bytes
}

#[test]
fn the_model_fails_a_driver_that_is_slow_careless_or_set_up_wrong() {
    let drain = |batched: bool, leave: u8| {
        move |access: &mut dyn FnMut(&[u8], bool) -> Vec<u8>| {
            let counts = [(); 2].map(|()| access(&[RXBYTES, 0], batched)[1] & !OVERFLOWED);
            let take = counts[0].min(counts[1]).saturating_sub(leave);
            access(&[vec![0xFF], vec![0; take.into()]].concat(), batched)[1..].to_vec()
        }
    };
    let empty_it = |access: &mut dyn FnMut(&[u8], bool) -> Vec<u8>| {
        let waiting = access(&[RXBYTES, 0], true)[1] > 0;
        access(&[0xFF; 30][..if waiting { 30 } else { 1 }], true)[1..].to_vec()
    };
    assert_eq!(naive(&[SNOP], drain(true, 1)), payload());
    assert_ne!(naive(&[SNOP], drain(false, 1)), payload(), "the plain SpiDevice is too slow");
    assert_ne!(naive(&[SNOP], empty_it), payload(), "the FIFO must not be read empty");
    assert_ne!(naive(&[PKTCTRL0 as u8, 0], drain(true, 1)), payload(), "a fixed length ends at 255");
    assert_ne!(naive(&[SYNC1 as u8, 0xD3], drain(true, 1)), payload(), "another sync word");
}

#[test]
fn it_recovers_from_overflows_and_brown_outs() {
    let stall = (ms(70), Fault::HostStall(ms(8)));
    let cases: [(&[_], _); 4] = [
        (&[stall], "overflow frame"),
        (&[(ms(55), Fault::SilentOverflow), stall], "overflow frame"),
        (&[(ms(55), Fault::BrownOut)], "restart frame"),
        (&[(ms(70), Fault::BrownOut)], "restart frame"),
    ];
    for (faults, expected) in cases {
        assert_eq!(story(&model(setup(faults), 0.0, &[ms(60), ms(150)]), Settings::default()), expected, "{faults:?}");
    }
}

#[test]
fn the_periodic_check_finds_a_lost_lock_and_a_flipped_bit() {
    for (fault, expected) in [(Fault::Unlock(2), "frame"), (Fault::BitFlip, "restart frame")] {
        let model = model(setup(&[(ms(55), fault)]), 0.0, &[ms(60), ms(60_200)]);
        assert_eq!(story(&model, Settings::default()), expected);
    }
}

#[test]
fn the_periodic_check_also_runs_when_no_poll_is_quiet() {
    let model = model(setup(&[(ms(70), Fault::Unlock(99))]), 0.0, &[ms(60)]);
    let mut chip = Cc1101::open(model.adapter(), Settings::default()).unwrap();
    // The check falls due while a frame waits in the FIFO, so the next poll is a capture.
    model.sleep(ms(60_100));
    assert!(matches!(chip.receive(|bytes| bytes.count()), Err(Error::NoLock)));
}

#[test]
fn a_wire_that_comes_loose_between_frames_or_within_one_is_named() {
    for (high, expected) in [(true, "stays high"), (false, "stays low")] {
        for at in [ms(55), ms(70)] {
            let model = model(setup(&[(at, Fault::LooseWire(high))]), 0.0, &[ms(60)]);
            let error = events(&model, Settings::default()).unwrap_err();
            assert!(error.to_string().contains(expected) && model.now() < at + ms(50), "{error}");
        }
    }
}

#[test]
fn bad_wiring_and_a_synthesiser_that_never_locks_are_named() {
    let cases =
        [(Fault::LooseWire(true), "stays high"), (Fault::LooseWire(false), "stays low"), (Fault::Unlock(99), "lock")];
    for (fault, expected) in cases {
        let error = events(&model(setup(&[(ms(0), fault)]), 0.0, &[ms(60)]), Settings::default()).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
}
