//! Sensitivity and speed for ERT, against an envelope detector on the whole band.

use fastrand::Rng;

use super::receiver::{Recorded, Run};
use super::{Curve, LEVELS_DB, Receiver};
use crate::ert::{CHIP_RATE, Opening, Packet};
use crate::radio::Protocol;
use crate::simulate::{Air, keyed_burst};
use wmbus_protocol::bits::pack;

/// From one message to the next while a curve is measured: twice their length.
const SPACING_S: f64 = 0.012;
/// Ordinary traffic in a dongle's share of the band.
pub(crate) const TRAFFIC_S: f64 = 30.0;
const TRAFFIC_PER_S: f64 = 10.0;

/// SCM messages on random channels, at these times and levels.
fn record(
    messages: impl Iterator<Item = (f64, f64)>,
    duration_s: f64,
    rng: &mut Rng,
) -> anyhow::Result<(Recorded, Vec<String>)> {
    let tuning = Protocol::Ert.usual_tuning();
    let (mut air, mut sent) = (Air::new(tuning, rng.u64(..), duration_s), Vec::new());
    for (at_s, snr_db) in messages {
        let Some(packet) = Packet::scm(rng.u32(1..1 << 26), 7, rng.u32(..1 << 24)) else { continue };
        let offset_hz = 0.85 * tuning.sample_rate * (rng.f64() - 0.5);
        air.send(at_s, keyed_burst(&packet, tuning.sample_rate, offset_hz), snr_db);
        sent.push(hex::encode(packet.bytes));
    }
    Ok((Recorded::new(&mut air, tuning)?, sent))
}

/// Our curve and the envelope detector's. The level is that of the carrier while it is on.
pub(crate) fn sensitivity(count: usize, seed: u64) -> anyhow::Result<Vec<Curve>> {
    let mut curves = [Receiver::Default.name(), "whole-band envelope"].map(|name| Curve { name, ..Curve::default() });
    let mut rng = Rng::with_seed(seed);
    for snr_db in LEVELS_DB.map(f64::from) {
        if curves.iter().all(Curve::is_complete) {
            break;
        }
        let times = (1..=count).map(|index| (index as f64 * SPACING_S, snr_db));
        let (recorded, sent) = record(times, (count + 2) as f64 * SPACING_S, &mut rng)?;
        let runs = [Receiver::Default.run(&recorded)?, whole_band(&std::fs::read(recorded.path())?)];
        for (run, curve) in runs.iter().zip(&mut curves) {
            curve.add(snr_db, run, &sent);
        }
    }
    Ok(curves.into())
}

/// Our CPU seconds for [`TRAFFIC_S`] of ordinary traffic, the messages heard, and those sent.
pub(crate) fn speed(seed: u64) -> anyhow::Result<(f64, usize, usize)> {
    let mut rng = Rng::with_seed(seed);
    let message = |_| (rng.f64() * (TRAFFIC_S - SPACING_S), 8.0 + 24.0 * rng.f64());
    let messages: Vec<(f64, f64)> = (0..(TRAFFIC_S * TRAFFIC_PER_S) as usize).map(message).collect();
    let (recorded, sent) = record(messages.into_iter(), TRAFFIC_S, &mut rng)?;
    let run = Receiver::Default.run(&recorded)?;
    Ok((run.cpu_s, run.score(&sent).0, sent.len()))
}

/// The usual way: the power of every sample, a Manchester matched filter, and the preamble tried at every sample.
fn whole_band(cu8: &[u8]) -> Run {
    let chip = (Protocol::Ert.usual_tuning().sample_rate / CHIP_RATE).round() as usize;
    let mut sums = vec![0u64];
    for pair in cu8.as_chunks::<2>().0 {
        sums.push(
            sums[sums.len() - 1] + pair.iter().map(|&part| (2 * i64::from(part) - 255).pow(2) as u64).sum::<u64>(),
        );
    }
    let is_one = |at: usize| 2 * sums[at + chip] > sums[at] + sums[at + 2 * chip];
    let bits = |start: usize| (0..96).map(move |bit| is_one(start + 2 * chip * bit));
    let starts = (0..sums.len().saturating_sub(2 * chip * 96))
        .filter(|&start| bits(start).zip(Opening::ScmPreamble.bits()).all(|(a, b)| a == b));
    let telegrams =
        starts.filter_map(|start| Packet::parse(&pack(bits(start)))).map(|packet| hex::encode(packet.bytes));
    Run { telegrams: telegrams.collect(), cpu_s: 0.0 }
}
