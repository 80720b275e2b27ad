//! Layouts that are one maker's own. To add a maker, write one file like `techem.rs` and list it in [`MAKERS`].

mod bfw;
mod diehl;
mod techem;

use super::keys::Key;
use super::link::Address;
use super::records::Record;

const MAKERS: &[Maker] = &[bfw::MAKER, diehl::MAKER, techem::MAKER];

struct Maker {
    /// The three letters of its M-field.
    code: &'static str,
    /// Names the device types that it uses outside the standard's.
    device_type_name: fn(u8) -> Option<&'static str>,
    /// Reads a payload, from its CI-field on. Gives `None` for any layout that it does not know for certain.
    read: fn(Address, &[u8]) -> Option<Layout>,
}

/// What a maker's layout held.
pub(super) struct Layout {
    pub name: &'static str,
    pub meter: Address,
    pub records: Vec<Record>,
}

fn maker_of(address: Address) -> Option<&'static Maker> {
    let code = address.manufacturer_text();
    MAKERS.iter().find(|maker| maker.code == code)
}

pub(super) fn device_type_name(address: Address) -> Option<&'static str> {
    (maker_of(address)?.device_type_name)(address.device_type)
}

/// The key that a maker's meters have unless the buyer asks for another.
pub(super) fn factory_key(meter: Address) -> Option<Key> {
    const DIEHL: u128 = 0x5172_8910_E66D_83F8_5172_8910_E66D_83F8;
    (meter.manufacturer_text() == "DME").then(|| Key::new(DIEHL.to_be_bytes()))
}

pub(super) fn read(sender: Address, payload: &[u8]) -> Option<Layout> {
    (maker_of(sender)?.read)(sender, payload)
}
