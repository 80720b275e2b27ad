//! Where receptions come from: each SOURCE of the command line runs in a thread of its own.
//!
//! There are two ways to be a source. One that has samples implements [`stream::SampleStream`] and gets an arm in
//! [`samples::open`]; any front end can then listen to it. One that has bursts gets an arm in [`start::run`] and reports
//! through its [`Link`]. Either keeps its options in its own `Args`, flattened into [`Args`].

mod args;
mod cc1101;
mod clock;
mod closing;
mod copies;
mod dongle;
mod event;
mod file;
mod group;
mod health;
mod link;
mod log;
mod mqtt;
mod notices;
mod paced;
mod samples;
mod shared;
mod shortfall;
mod silence;
mod software;
mod spec;
mod start;
mod store;
mod stream;

pub(crate) use args::{Args, parse_mode};
#[cfg(test)]
pub(crate) use event::Occupancy;
pub(crate) use event::{Air, Event, Losses};
pub(crate) use group::Sources;
pub(crate) use health::{Health, SourceHealth};
use link::Link;
pub(crate) use silence::FIRST_MINUTES_S;
pub(crate) use spec::{Pace, Spec, is_model};
