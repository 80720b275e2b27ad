//! Sensitivity, CPU time and wrong telegrams, for wireless M-Bus.

use super::receiver::Recorded;
use super::{Curve, LEVELS_DB, Receiver};
use crate::radio::Tuning;
use crate::simulate::{Radio, Scene};
use crate::wmbus::link::Mode;

/// rtl_wmbus's default.
const SAMPLE_RATE: f64 = 1.6e6;
pub(super) const L_FIELDS: std::ops::RangeInclusive<u8> = 25..=110;
/// Ordinary traffic.
pub(crate) const STREET_S: f64 = 60.0;
const STREET_TELEGRAMS: usize = 120;
/// Telegrams in one file, while wrong ones are counted.
const BATCH: usize = 1000;

pub(super) fn tuning(mode: Mode) -> Tuning {
    Tuning { sample_rate: SAMPLE_RATE, centre_hz: mode.carrier_hz() }
}

pub(super) fn record(mut scene: Scene, mode: Mode) -> anyhow::Result<(Recorded, Vec<String>)> {
    let sent = scene.sent.iter().map(|telegram| hex::encode(telegram.bytes())).collect();
    Ok((Recorded::new(&mut scene, tuning(mode))?, sent))
}

/// `count` telegrams, each from another radio.
fn at_level(mode: Mode, snr_db: f64, count: usize, seed: u64) -> anyhow::Result<(Recorded, Vec<String>)> {
    let mut scene = Scene::new(tuning(mode), seed);
    for _ in 0..count {
        let (radio, l_field) = (Radio::typical(mode, &mut scene.rng), scene.rng.u8(L_FIELDS));
        scene.send(radio, l_field, snr_db);
    }
    record(scene, mode)
}

/// One curve for each receiver, with `count` telegrams at each level.
pub(crate) fn sensitivity(mode: Mode, receivers: &[Receiver], count: usize, seed: u64) -> anyhow::Result<Vec<Curve>> {
    let mut curves: Vec<Curve> =
        receivers.iter().map(|receiver| Curve { name: receiver.name(), ..Curve::default() }).collect();
    for snr_db in LEVELS_DB {
        if curves.iter().all(Curve::is_complete) {
            break;
        }
        let (recorded, sent) = at_level(mode, snr_db.into(), count, seed << 8 | u64::from(snr_db.cast_unsigned()))?;
        for (receiver, curve) in receivers.iter().zip(&mut curves).filter(|(_, curve)| !curve.is_complete()) {
            curve.add(snr_db.into(), &receiver.run(&recorded)?, &sent);
        }
    }
    Ok(curves)
}

/// Each receiver's CPU seconds and telegrams in a minute of ordinary traffic, and how many were sent.
pub(crate) fn street(receivers: &[Receiver], seed: u64) -> anyhow::Result<(Vec<(f64, usize)>, usize)> {
    let mut scene = Scene::new(tuning(Mode::T), seed);
    scene.pause(STREET_S);
    for _ in 0..STREET_TELEGRAMS {
        let rng = &mut scene.rng;
        let radio = Radio::typical(if rng.f64() < 0.7 { Mode::T } else { Mode::C }, rng);
        let (at_s, l_field, snr_db) = (0.03 + rng.f64() * (STREET_S - 0.06), rng.u8(L_FIELDS), 2.0 + 28.0 * rng.f64());
        scene.send_at(at_s, radio, l_field, snr_db);
    }
    let (recorded, sent) = record(scene, Mode::T)?;
    let runs = receivers.iter().map(|receiver| receiver.run(&recorded).map(|run| (run.cpu_s, run.score(&sent).0)));
    Ok((runs.collect::<Result<_, _>>()?, sent.len()))
}

/// Sends at `snr_db` until `least` have been delivered. Returns those sent, those delivered, and the wrong ones.
pub(crate) fn wrong_telegrams(
    receiver: &Receiver,
    mode: Mode,
    snr_db: f64,
    least: usize,
    seed: u64,
) -> anyhow::Result<[usize; 3]> {
    let [mut sent, mut delivered, mut wrong] = [0; 3];
    // The second limit only matters if the receiver is broken.
    while delivered < least && sent < 20 * least {
        let count = BATCH.min(2 * least);
        let (recorded, telegrams) = at_level(mode, snr_db, count, seed << 32 | sent as u64)?;
        let (right, others) = receiver.run(&recorded)?.score(&telegrams);
        (sent, delivered, wrong) = (sent + count, delivered + right + others, wrong + others);
    }
    Ok([sent, delivered, wrong])
}
