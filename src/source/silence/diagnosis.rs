//! What to tell a user whose source hears nothing: what it listened to, what it saw, and what to try.

use super::level::{Level, Verdict};
use crate::source::event::Air;
use crate::source::spec::{Input, Kind};
use crate::text::units::duration_text;

/// A neighbour that takes less of a channel than this cannot hide every meter.
const NOTABLY_OCCUPIED: f64 = 0.2;

/// What a source has seen since its last good frame.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::source) struct Seen {
    /// `None` for a source without samples.
    pub(in crate::source) level: Option<Level>,
    pub(in crate::source) failed_bursts: u64,
}

/// One line, to stand behind the source's name.
pub(in crate::source) fn diagnose(kind: &Kind, silent_s: f64, air: &Air, seen: &Seen) -> String {
    let time = duration_text(silent_s);
    match kind {
        Kind::Log(_) | Kind::Store(_) => "it holds no telegram".into(),
        Kind::Mqtt { .. } => {
            format!("no telegram in {time}. Check that a gateway runs with --mqtt on this broker, and hears meters")
        }
        Kind::Samples(..) | Kind::Cc1101Model(_) if seen.level.is_none() && silent_s == 0.0 => {
            "it gave no samples".into()
        }
        _ => format!("no telegram in {time}{}; {}. {}", settings(air), findings(air, seen), advice(kind, air, seen)),
    }
}

fn settings(air: &Air) -> String {
    let modes = air.modes.as_ref().map(|modes| Vec::from_iter(modes.iter().map(|mode| mode.name())).join(","));
    let tuning =
        air.tuning.map(|tuning| format!(" at {} kS/s around {} MHz", tuning.sample_rate / 1e3, tuning.centre_hz / 1e6));
    tuning.unwrap_or_default() + &modes.map(|modes| format!(", in mode {modes}")).unwrap_or_default()
}

fn findings(air: &Air, seen: &Seen) -> String {
    let level = seen.level.map(|level| level.verdict().to_string());
    let occupied = air.channels.iter().filter(|channel| channel.occupied >= NOTABLY_OCCUPIED).map(|channel| {
        let (megahertz, percent) = (channel.carrier_hz as f64 / 1e6, 100.0 * channel.occupied);
        format!("something else occupies {megahertz} MHz for {percent:.0}% of the time")
    });
    let failed = match seen.failed_bursts {
        0 => "no burst looked like a frame".into(),
        1 => "1 burst failed its CRC".into(),
        count => format!("{count} bursts failed their CRC"),
    };
    Vec::from_iter(level.into_iter().chain(occupied).chain([failed])).join(", ")
}

fn advice(kind: &Kind, air: &Air, seen: &Seen) -> &'static str {
    const WEAK: &str = "Meters are in range, but too weak or disturbed: move the antenna nearer to them";
    let is_dongle = matches!(kind.input(), Some(Input::RtlSdr { .. } | Input::RtlTcp { .. }));
    let is_crowded = air.channels.iter().any(|channel| channel.occupied >= NOTABLY_OCCUPIED);
    match (seen.level.map(|level| level.verdict()), is_dongle) {
        (None, _) if seen.failed_bursts > 0 => WEAK,
        (None, _) => "Check the antenna, and --cc1101-crystal; some meters send only every 15 minutes, or by day",
        (Some(Verdict::Flat), true) => {
            "The dongle gives no signal at all: plug it in again, and run `wmbus-rx devices`"
        }
        (Some(Verdict::Flat), false) => {
            "The samples hold no signal at all: check what recorded them, and --sample-format"
        }
        (Some(Verdict::Clipped { .. }), true) => "Lower --gain",
        (Some(Verdict::Clipped { .. }), false) => "Check --sample-format, or record with less gain",
        (Some(Verdict::Low { .. }), true) => "Raise --gain, and check the antenna",
        (_, true) if is_crowded => "Move the antenna away from chargers, computers and other transmitters",
        (_, true) if seen.failed_bursts > 0 => WEAK,
        (_, true) => "Check the antenna, --ppm and --carrier; some meters send only every 15 minutes, or by day",
        (_, false) => "Check that --rate, --freq and --sample-format are those of the samples, and try --swap-iq",
    }
}
