//! Layouts that are one maker's own. To add a maker, write one file like `techem.rs` and list it in [`MAKERS`].

mod bfw;
mod diehl;
mod maker;
mod techem;

use super::keys::Key;
use super::link::Address;
use maker::{Layout, Maker};

const MAKERS: &[Maker] = &[bfw::MAKER, diehl::MAKER, techem::MAKER];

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
