//! The meters that a store knows, so that the page is not empty after a restart.

use super::state::{Shared, Table};
use crate::history::{ROUND, is_taken};
use crate::packet::entry::Interpreter;
use crate::packet::identity::Wanted;
use crate::store::{self, Place, Reader};
use crate::wmbus::Keys;

/// Of an adapter that speaks for very many meters.
const MAX_TELEGRAMS: usize = 4096;

pub(super) fn recall(store: &Place, keys: &Keys, meters: &[Wanted], state: &Shared) {
    let mut table = Table::default();
    // The store's writer or source reports its trouble, and so does each chart.
    if let Err(error) = read(store, Interpreter::new(keys.clone()), meters, &mut table) {
        tracing::debug!("{store}: the page starts without its meters: {error}");
    }
    state.lock().recall(table);
}

fn read(store: &Place, mut interpreter: Interpreter, meters: &[Wanted], table: &mut Table) -> Result<(), store::Error> {
    let store = Reader::open(store)?;
    for sender in store.senders()?.iter().filter(|sender| sender.can_be_meter) {
        let count = (ROUND * sender.meters.len()).clamp(ROUND, MAX_TELEGRAMS);
        let receptions = store.latest(sender, Reader::ALL_TIME, count)?;
        let entries = receptions.iter().filter_map(|reception| interpreter.entry(reception));
        entries.filter(|entry| is_taken(entry, meters)).for_each(|entry| table.add(&entry, 0));
    }
    Ok(())
}
