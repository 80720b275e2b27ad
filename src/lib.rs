//! A receiver for wireless M-Bus utility meters.
//!
//! [`radio::receive`] turns samples into [`packet`]s, and a [`wmbus::Reader`] turns those into readings:
//!
//! ```
#![doc = include_str!("../examples/readings.rs")]
//! ```

mod backoff;
mod benchmark;
mod chart;
pub mod cli;
mod columns;
mod compare;
mod entry;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzz;
mod identity;
mod json;
mod lines;
mod net;
mod output;
pub mod packet;
mod pasted;
pub mod radio;
mod recording;
pub mod simulate;
mod source;
mod stop;
mod terminal;
mod units;

pub use wmbus_protocol::{ble, ert, wmbus};
