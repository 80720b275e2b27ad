//! The receiver on simulated air.

mod air;
mod band;
mod notices;
mod others;
mod wmbus;

use super::*;
use crate::simulate::{Radio, Scene};
use crate::wmbus::link::Telegram;

const TUNING: Tuning = Tuning { sample_rate: 1.6e6, centre_hz: 868.95e6 };

fn samples(source: &mut dyn SampleSource) -> Vec<Complex32> {
    let (mut all, mut block) = (Vec::new(), [Complex32::ZERO; 4096]);
    while let count @ 1.. = source.read(&mut block) {
        all.extend(&block[..count]);
    }
    all
}

fn bursts(tuning: Tuning, options: &Options, source: &mut dyn SampleSource) -> Vec<Burst> {
    let mut all = Vec::new();
    receive(tuning, options, source, &mut |burst| all.push(burst)).unwrap();
    all.sort_by(|a, b| a.offset_s.total_cmp(&b.offset_s));
    all
}

/// How many of `sent` are among `bursts`. Nothing else may be, and nothing twice.
#[track_caller]
fn count(bursts: &[Burst], sent: &[Telegram]) -> usize {
    let mut left = sent.to_vec();
    for message in bursts.iter().filter_map(|burst| burst.content.as_ref().ok()) {
        let place = left.iter().position(|telegram| telegram.bytes() == message.bytes());
        left.swap_remove(place.expect("a telegram is wrong or repeated"));
    }
    sent.len() - left.len()
}

#[track_caller]
fn heard(mut scene: Scene, options: &Options) -> usize {
    count(&bursts(TUNING, options, &mut scene), &scene.sent)
}

/// `count` typical meters, after `change` has had its way with each.
fn meters(mode: Mode, count: usize, snr_db: f64, change: impl Fn(&mut Radio, usize)) -> Scene {
    let mut scene = Scene::new(TUNING, 1);
    for index in 0..count {
        let mut radio = Radio::typical(mode, &mut scene.rng);
        change(&mut radio, index);
        scene.send(radio, 40, snr_db);
    }
    scene
}

fn using(demodulator: Demodulator) -> Options {
    Options { demodulator, ..Options::default() }
}
