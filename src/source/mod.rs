//! Where receptions come from: each SOURCE of the command line runs in a thread of its own.
//!
//! There are two ways to be a source. One that has samples implements [`samples::SampleStream`] and gets an arm in
//! [`samples::open`]; any front end can then listen to it. One that has bursts gets an arm in [`run`] and reports
//! through its [`Link`]. Either keeps its options in its own `Args`, flattened into [`Args`].

mod args;
mod cc1101;
mod clock;
mod copies;
mod dongle;
mod event;
mod file;
mod group;
mod link;
mod log;
mod mqtt;
mod samples;
mod shared;
mod shortfall;
mod software;
mod spec;

pub(crate) use args::{Args, parse_mode};
pub(crate) use event::{Event, Losses};
pub(crate) use group::Sources;
use link::Link;
use spec::Kind;
pub(crate) use spec::{Pace, Spec};

/// The life of one source's thread. It returns at the end of its input, or soon after [`Link::stop`] is set.
///
/// An error ends the source for good, so a live source returns one only if it cannot start. It is shown behind the
/// source's name, as one line that says what to do.
fn run(spec: &Spec, tap: Option<shared::Tap>, args: &Args, link: &Link) -> anyhow::Result<()> {
    let open = |input| tap.map_or_else(|| samples::open(input, args, link.stop()), shared::Tap::open);
    match &spec.kind {
        Kind::Samples(input, demodulator) => software::run(&mut *open(input)?, *demodulator, args, link),
        Kind::Log(path) => log::replay(path, args, link),
        Kind::Cc1101 { serial } => cc1101::run(serial.clone(), args, link),
        Kind::Cc1101Model(input) => cc1101::run_model(&mut *open(input)?, args, link),
        Kind::Mqtt { url } => mqtt::run(url, args, link),
    }
}
