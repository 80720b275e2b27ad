//! The page as HTML. `maud` escapes every text.
//!
//! An element with `data-follow` names an address that `live.js` keeps asking. Each element with `data-live` in the
//! answer takes the place of the one with its id.

mod meter;
mod overview;
mod parts;
mod series;
mod sources;
mod usage;
mod window;

pub(super) use meter::{MeterView, unknown_meter};
pub(super) use overview::Overview;
pub(super) use usage::{Past, usage};
pub(super) use window::Window;
