//! Where receptions come from: each SOURCE of the command line runs in a thread of its own.
//!
//! There are two ways to be a source. One that has samples implements [`samples::SampleStream`] and gets an arm in
//! [`samples::open`]; any front end can then listen to it. One that has bursts gets an arm in [`run`] and reports
//! through its [`Link`]. Either keeps its options in its own `Args`, flattened into [`Args`].

mod args;
mod clock;
mod event;
mod group;
mod link;
mod log;
mod samples;
mod spec;

use anyhow::bail;

pub(crate) use args::Args;
pub(crate) use event::{Event, Losses, Moment, Reception};
pub(crate) use group::Sources;
use link::Link;
use spec::Kind;
pub(crate) use spec::{Pace, Spec};

/// The life of one source's thread. It returns at the end of its input, or soon after [`Link::stop`] is set.
///
/// An error ends the source for good, so a live source returns one only if it cannot start. It is shown behind the
/// source's name, as one line that says what to do.
fn run(spec: &Spec, args: &Args, link: &Link) -> anyhow::Result<()> {
    match &spec.kind {
        Kind::Samples(input) => samples::feed(input, args, link, &mut |_, _, _| bail!("no receiver in this build")),
        Kind::Log(path) => log::replay(path, args, link),
        Kind::Cc1101 { .. } => bail!("not in this build"),
        Kind::Cc1101Model(_) => bail!("not in this build"),
        Kind::Mqtt { .. } => bail!("not in this build"),
    }
}
