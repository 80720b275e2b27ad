//! The places at which a maker can depart from the standard.

use super::fields::{Checked, Fields};
use crate::wmbus::keys::Key;
use crate::wmbus::link::{Address, Telegram};
use crate::wmbus::outcome::{Security, Unreadable};
use crate::wmbus::records::{Record, Sent};

/// A maker's departures, from the link layer up. Each method's default is the standard's way.
pub(in crate::wmbus) trait Maker: Sync {
    /// Names a device type outside the standard's.
    fn device_type_name(&self, _device_type: u8) -> Option<&'static str> {
        None
    }

    /// Recognises the frames of its repeaters and network nodes.
    fn relay(&self, _: &Telegram) -> Option<Relay> {
        None
    }

    /// The meter, where the link header has to be read in another way or does not name it.
    fn meter(&self, _: &Telegram) -> Option<Address> {
        None
    }

    /// The key that the meter has for a standard security mode, unless its buyer asked for another.
    fn factory_key(&self, _meter: Address) -> Option<Key> {
        None
    }

    /// Reads a layout that takes the place of transport header and records.
    fn read_message(&self, _: Message) -> Option<Layout> {
        None
    }

    /// Reads a layout that takes the place of the records, after a standard header and cipher.
    fn read_data(&self, _meter: Address, _data: &[u8]) -> Option<Layout> {
        None
    }

    /// Corrects the records to which it gives another meaning, and returns what its own records hold.
    fn amend(&self, _meter: Address, _: &mut [Sent]) -> Vec<Record> {
        Vec::new()
    }
}

/// A frame from a device that passes telegrams on.
pub(in crate::wmbus) enum Relay {
    /// The telegram as its meter sent it.
    Of(Telegram),
    /// Something between such devices, which is not understood.
    Own,
}

/// A telegram on its way to the transport layer.
#[derive(Clone, Copy)]
pub(in crate::wmbus) struct Message<'a> {
    pub meter: Address,
    /// The link header as on air, and from offset 10 on what the layers below left of the payload.
    pub fields: Fields<'a>,
    /// From the key file.
    pub key: Option<&'a Key>,
}

/// What a maker's layout held.
pub(in crate::wmbus) struct Layout {
    pub name: &'static str,
    pub security: Security,
    pub note: Option<String>,
    pub records: Vec<Record>,
}

impl Layout {
    /// One that was sent in the clear, with its records or the check that it failed.
    pub(super) fn plain(name: &'static str, records: Checked<Vec<Record>>) -> Self {
        match records {
            Ok(records) => Self { name, security: Security::Plain, note: None, records },
            Err(why) => Self::refused(name, Unreadable::Unsupported(format!("{name}: {why}"))),
        }
    }

    /// One that was encrypted, after it was opened with the user's `key` or else a well-known one.
    pub(super) fn opened(name: &'static str, key: Option<&Key>, records: Checked<Vec<Record>>) -> Self {
        match (records, key) {
            (Ok(records), _) => Self { name, security: Security::Decrypted, note: None, records },
            (Err(why), Some(_)) => Self::refused(name, Unreadable::WrongKey(why)),
            (Err(_), None) => Self::refused(name, Unreadable::NoKey),
        }
    }

    fn refused(name: &'static str, why: Unreadable) -> Self {
        let (security, note) = why.into_parts();
        Self { name, security, note, records: Vec::new() }
    }
}
