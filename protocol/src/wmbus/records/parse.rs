//! From application data to all the records that it holds or implies.

use super::record::Record;
use super::sent::Sent;
use super::{profile, wire};

/// Every record in `data`. What cannot be understood is kept as bytes and does not affect the rest.
pub(in crate::wmbus) fn parse(data: &[u8]) -> Vec<Record> {
    parse_amended(data, data.len(), |_| Vec::new())
}

/// The same, followed by the history in compact profiles and by what `amend` adds.
///
/// Records that reach past `protected_len` are marked, and nothing is worked out from them.
pub(in crate::wmbus) fn parse_amended(
    data: &[u8],
    protected_len: usize,
    amend: impl FnOnce(&mut [Sent]) -> Vec<Record>,
) -> Vec<Record> {
    let mut protected: Vec<_> = wire::items(&data[..protected_len]).map(Sent::new).collect();
    let added = amend(&mut protected);
    let history = profile::expand_all(&protected);
    let mut protected = protected.into_iter();
    let as_sent = wire::items(data).map(|item| match protected.next() {
        Some(sent) if std::ptr::eq(sent.item.bytes(), item.bytes()) => sent.record,
        _ => Record { unprotected: true, ..Sent::new(item).record },
    });
    as_sent.chain(added).chain(history).collect()
}
