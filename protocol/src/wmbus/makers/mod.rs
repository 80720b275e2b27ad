//! What is one maker's own. To add a maker, write one file like `bfw.rs` and list it in [`MAKERS`].
//!
//! Hardly any of this is published. Others worked it out from meters, so a layout whose check fails gives no value.

mod apator;
mod axioma;
mod bfw;
mod bmeters;
mod diehl;
mod ebz;
mod ei;
mod engelmann;
mod fields;
mod gwf;
mod history;
mod hydroclima;
mod itron;
mod kamstrup;
mod lansen;
mod maddalena;
mod maker;
mod qundis;
mod techem;
mod zenner;

pub(super) use fields::Fields;
pub(super) use maker::{Layout, Maker, Message, Relay};

use super::link::Address;

const MAKERS: &[(&[&str], &dyn Maker)] = &[
    (&["APA", "APT"], &apator::Apator),
    (&["AXI"], &axioma::Axioma),
    (&["BFW"], &bfw::Bfw),
    (&["BMP"], &hydroclima::Hydroclima),
    (&["BMT"], &bmeters::BMeters),
    (&["DME", "EWT", "HYD", "SAP", "SPL"], &diehl::Diehl),
    (&["EBZ", "ESY"], &ebz::Ebz),
    (&["EFE"], &engelmann::Engelmann),
    (&["EIE"], &ei::Ei),
    (&["GWF"], &gwf::Gwf),
    (&["ITW"], &itron::Itron),
    (&["KAM", "KAW"], &kamstrup::Kamstrup),
    (&["LAS"], &lansen::Lansen),
    (&["LSE", "QDS"], &qundis::Qundis),
    (&["MAD"], &maddalena::Maddalena),
    (&["TCH"], &techem::Techem),
    (&["ZRI"], &zenner::Zenner),
];

/// Every maker that keeps to the standard.
struct Standard;

impl Maker for Standard {}

/// The maker of the device at `address`.
pub(super) fn of(address: Address) -> &'static dyn Maker {
    let made_it = |(codes, _): &&(&[&str], _)| codes.iter().any(|code| address.is_made_by(code));
    MAKERS.iter().find(made_it).map_or(&Standard, |(_, maker)| *maker)
}
