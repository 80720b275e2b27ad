//! What the key file says of a meter, which a user may have listed under another id than its own.

use super::keys::{Key, Keys};

#[derive(Clone, Copy)]
pub(super) struct Listing<'a> {
    /// The id under which the meter is listed.
    pub id: Option<u32>,
    pub name: Option<&'a str>,
    pub key: Option<&'a Key>,
    /// Anyone can send plain text under a meter's address, so its key is also a demand for encryption.
    pub demands_encryption: bool,
    /// Whether the meter has no key under its own id, so that any key here may be meant for another device.
    pub is_borrowed: bool,
}

impl<'a> Listing<'a> {
    /// Looks under the meter's `own` id, and then under those of the `senders` that its telegram came through.
    pub fn find(keys: &'a Keys, own: u32, senders: &[u32]) -> Self {
        let ids = || std::iter::once(own).chain(senders.iter().copied());
        let id = ids().find(|&id| keys.lists(id));
        Self {
            id,
            name: id.and_then(|id| keys.name(id)),
            key: ids().find_map(|id| keys.key(id)),
            demands_encryption: id.is_some_and(|id| keys.key(id).is_some()),
            is_borrowed: keys.key(own).is_none(),
        }
    }
}
