//! Readings and use over time, worked out from the telegrams in a store with today's keys and layouts.
//!
//! [`senders`] finds whose telegrams to read, [`samples`] reads as few of them as give the same answer, [`counter`]
//! tells use from a register's other moves, and [`series`] adds that up for each [`period`].

mod counter;
mod period;
pub(crate) mod print;
mod samples;
mod senders;
mod series;

use std::collections::BTreeMap;

pub(crate) use period::{By, Period};
pub(crate) use samples::Query;
pub(crate) use senders::{ROUND, is_taken};
pub(crate) use series::{Row, Series};

use crate::packet::entry::Interpreter;
use crate::packet::identity::Identity;
use crate::store::Reader;
use crate::wmbus::Keys;
use samples::Sampler;

/// The meters that were found and gave no reading, each with the reason.
pub(crate) type Unread = BTreeMap<Identity, String>;

/// Hands on one series for each register of each meter, in order of their ids. Only one meter is in memory at a time.
pub(crate) fn read(
    store: &Reader,
    keys: Keys,
    query: &Query<'_>,
    mut take: impl FnMut(Series) -> anyhow::Result<()>,
) -> anyhow::Result<Unread> {
    let (mut interpreter, mut unread) = (Interpreter::new(keys), Unread::new());
    for group in senders::groups(store, &mut interpreter, query.meters)? {
        let mut sampler = Sampler::new(store, &mut interpreter, query);
        group.iter().try_for_each(|sender| sampler.read(sender))?;
        let (registers, without) = sampler.finish();
        unread.extend(without);
        registers.into_iter().try_for_each(|(register, track)| take(Series::new(register, track, query)))?;
    }
    Ok(unread)
}
