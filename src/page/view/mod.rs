//! The page as HTML. `maud` escapes every text.
//!
//! An element with `data-follow` names an address that `live.js` keeps asking. Each element with `data-live` in the
//! answer takes the place of the one with its id.

mod meter;
mod overview;
mod parts;
mod sources;
mod usage;

pub(super) use meter::{MeterView, unknown_meter};
pub(super) use overview::Overview;
pub(super) use usage::{Past, Window, usage};
