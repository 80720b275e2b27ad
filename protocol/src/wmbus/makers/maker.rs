//! The places at which a maker can depart from the standard.

use crate::wmbus::link::Address;
use crate::wmbus::records::Record;

pub(super) struct Maker {
    /// The three letters of its M-field.
    pub code: &'static str,
    /// Names the device types that it uses outside the standard's.
    pub device_type_name: fn(u8) -> Option<&'static str>,
    /// Reads a payload, from its CI-field on. Gives `None` for any layout that it does not know for certain.
    pub read: fn(Address, &[u8]) -> Option<Layout>,
}

/// What a maker's layout held.
pub(in crate::wmbus) struct Layout {
    pub name: &'static str,
    pub meter: Address,
    pub records: Vec<Record>,
}
