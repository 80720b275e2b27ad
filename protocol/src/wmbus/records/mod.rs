//! The application layer (EN 13757-3): data records.
//!
//! A record is a DIF (how the value is coded, and which register it is), a VIF (what it measures, in which unit),
//! and the value. [`wire`] finds these parts, [`vif`] and [`vife`] say what they mean, and [`value`] reads the value.
//! [`compact`] puts a compact frame's headers back, and [`profile`] and [`tariffs`] add what follows from records.

mod compact;
mod date;
mod decimal;
mod evidence;
mod known_formats;
mod made;
mod meaning;
mod parse;
mod profile;
mod record;
mod sent;
mod tariffs;
#[cfg(test)]
mod tests;
mod value;
mod vif;
mod vife;
mod wire;

pub(super) use compact::{Formats, Sender};
pub use date::{Date, Time};
pub use decimal::Decimal;
pub(super) use evidence::{are_credible, evidence_bits};
pub(super) use made::{ALARM_FLAGS, INFO_FLAGS};
pub(super) use parse::{parse, parse_amended};
pub use record::{Function, Record};
pub(super) use sent::Sent;
pub(super) use tariffs::sums_of_tariffs;
pub use value::Value;
pub(super) use vif::ERROR_FLAGS;
