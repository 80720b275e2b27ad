//! Home Assistant's MQTT discovery: each listed meter is a device, with its values, alarms and diagnostics.
//!
//! A packet becomes a [`Report`], which is judged and then changes its meter's state. Nothing here does I/O.

mod devices;
mod entity;
mod expiry;
mod listing;
mod meter;
mod report;
mod retained;
mod sensor;
mod state;
#[cfg(test)]
mod tests;
mod trust;

pub(super) use devices::Devices;
pub(crate) use listing::{Listed, MeterMedium};
pub(super) use report::Report;
pub(super) use retained::Retained;
