//! Which code runs for each kind of source.

use super::spec::Kind;
use super::{Args, Link, Spec, cc1101, log, mqtt, samples, shared, software, store};
use crate::radio;
use crate::wmbus::link::Channel;

/// The life of one source's thread. It returns at the end of its input, or soon after [`Link::stop`] is set.
///
/// An error ends the source for good, so a live source returns one only if it cannot start. It is shown behind the
/// source's name, as one line that says what to do.
pub(super) fn run(spec: &Spec, tap: Option<shared::Tap>, args: &Args, link: &Link) -> anyhow::Result<()> {
    let open = |input| tap.map_or_else(|| samples::open(input, args, link.stop()), shared::Tap::open);
    // Before a device is opened for it.
    args.carrier.or(args.freq).map_or(Ok(()), radio::refuse_mode_n)?;
    if matches!(spec.kind, Kind::Cc1101 { .. } | Kind::Cc1101Model(_)) {
        let modes = args.modes().iter().copied().filter(|mode| mode.channel() == Channel::TC);
        link.set_air(|air| air.modes = Some(modes.collect()));
    }
    match &spec.kind {
        Kind::Samples(input, demodulator) => software::run(&mut *open(input)?, *demodulator, args, link),
        Kind::Log(path) => log::replay(path, args, link),
        Kind::Store(path) => store::replay(path, args, link),
        Kind::Cc1101 { serial } => cc1101::run(serial.clone(), args, link),
        Kind::Cc1101Model(input) => cc1101::run_model(&mut *open(input)?, args, link),
        Kind::Mqtt { url } => mqtt::run(url, args, link),
    }
}
