//! Finding the senders that speak for a meter.
//!
//! The store files by link address. That may be an adapter's or a repeater's, and a key or a layout can change whose
//! telegram it turns out to be, so each sender's first and last telegrams are read to find out.

use std::collections::{BTreeMap, BTreeSet};

use crate::packet::entry::{Entry, Interpreter};
use crate::packet::identity::Wanted;
use crate::store::{self, Reader, Sender};

/// Meters take turns between kinds of telegram, and send a full frame among eight compact ones or so.
pub(crate) const ROUND: usize = 16;

/// A sender that is worth reading.
pub(super) struct Found {
    pub(super) sender: Sender,
    /// The ids of the meters that it is known to speak for.
    pub(super) meters: BTreeSet<String>,
}

/// Whether `entry` is from one of `meters`, by its own id or its adapter's. No meters means all.
pub(crate) fn is_taken(entry: &Entry<'_>, meters: &[Wanted]) -> bool {
    entry.is_meter() && (meters.is_empty() || meters.iter().any(|wanted| entry.is_wanted(wanted)))
}

/// The senders of `meters`, grouped so that no meter is in two groups, in order of their lowest ids.
///
/// On the way `interpreter` learns the full frames, which open the compact frames that were heard before them.
pub(super) fn groups(
    store: &Reader,
    interpreter: &mut Interpreter,
    meters: &[Wanted],
) -> Result<Vec<Vec<Found>>, store::Error> {
    let mut found = Vec::new();
    for sender in store.senders()? {
        let mut ids = BTreeSet::from_iter(sender.meters.iter().cloned());
        let mut is_wanted = ids.iter().any(|id| meters.is_empty() || meters.contains(&Wanted::new(id)));
        let ends = [store.earliest(&sender, Reader::ALL_TIME, 1)?, store.latest(&sender, Reader::ALL_TIME, ROUND)?];
        for entry in ends.iter().flatten().filter_map(|reception| interpreter.entry(reception)) {
            is_wanted |= is_taken(&entry, meters);
            ids.extend(entry.is_meter().then_some(entry.identity.id));
        }
        // Where a key has brought several meters to light, there may be more in between.
        let may_hide_more = ids.len() > sender.meters.len().max(1);
        if sender.can_be_meter && (is_wanted || may_hide_more) {
            found.push(Found { sender, meters: ids });
        }
    }
    Ok(connected(found))
}

fn connected(found: Vec<Found>) -> Vec<Vec<Found>> {
    let mut senders_of = BTreeMap::<String, Vec<usize>>::new();
    for (index, sender) in found.iter().enumerate() {
        sender.meters.iter().for_each(|id| senders_of.entry(id.clone()).or_default().push(index));
    }
    let (mut left, mut groups) = (Vec::from_iter(found.into_iter().map(Some)), Vec::new());
    while let Some((_, mut open)) = senders_of.pop_first() {
        let mut group = Vec::new();
        while let Some(index) = open.pop() {
            if let Some(sender) = left[index].take() {
                open.extend(sender.meters.iter().filter_map(|id| senders_of.remove(id)).flatten());
                group.push(sender);
            }
        }
        groups.push(group);
    }
    groups
}
