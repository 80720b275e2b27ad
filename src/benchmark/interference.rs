//! Reception and CPU time beside other users of the band.

use super::Receiver;
use super::wmbus::{L_FIELDS, record, tuning};
use crate::simulate::{Neighbour, Radio, Scene};
use crate::wmbus::link::Mode;

/// Well above the limit on clean air, and 6 to 16 dB below the neighbours.
pub(crate) const SNR_DB: f64 = 14.0;
/// From one telegram to the next, so that they never overlap.
const SPACING_S: f64 = 0.05;

/// What one receiver made of one scene.
pub(crate) struct Outcome {
    pub(crate) heard: usize,
    pub(crate) wrong: usize,
    pub(crate) cpu_s: f64,
}

/// Each receiver's outcome for `count` telegrams in modes T and C, beside `neighbour` or on clean air.
pub(crate) fn beside(
    neighbour: Option<Neighbour>,
    receivers: &[Receiver],
    count: usize,
    seed: u64,
) -> anyhow::Result<Vec<Outcome>> {
    let mut scene = Scene::new(tuning(Mode::T), seed);
    for index in 1..=count {
        let rng = &mut scene.rng;
        let radio = Radio::typical(if rng.f64() < 0.7 { Mode::T } else { Mode::C }, rng);
        let (at_s, l_field) = ((index as f64 + 0.3 * rng.f64()) * SPACING_S, rng.u8(L_FIELDS));
        scene.send_at(at_s, radio, l_field, SNR_DB);
    }
    neighbour.into_iter().for_each(|neighbour| scene.share_with(neighbour, Mode::T.carrier_hz()));
    let (recorded, sent) = record(scene, Mode::T)?;
    let outcome = |receiver: &Receiver| {
        let run = receiver.run(&recorded)?;
        let (heard, wrong) = run.score(&sent);
        Ok(Outcome { heard, wrong, cpu_s: run.cpu_s })
    };
    receivers.iter().map(outcome).collect()
}
