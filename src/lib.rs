//! A receiver for wireless M-Bus utility meters.
//!
//! [`radio::receive`] turns samples into [`packet`]s, and a [`wmbus::Reader`] turns those into readings:
//!
//! ```
#![doc = include_str!("../examples/readings.rs")]
//! ```

mod backoff;
mod benchmark;
mod bits;
pub mod ble;
mod chart;
pub mod cli;
mod columns;
mod compare;
mod entry;
pub mod ert;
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
mod recent;
mod recording;
mod repair;
pub mod simulate;
mod source;
mod stop;
mod terminal;
mod units;
pub mod wmbus;
