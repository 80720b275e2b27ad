//! A receiver for wireless M-Bus utility meters.
//!
//! [`radio::receive`] turns samples into [`packet`]s, and a [`wmbus::Reader`] turns those into readings:
//!
//! ```
#![doc = include_str!("../examples/readings.rs")]
//! ```

mod benchmark;
pub mod cli;
mod compare;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzz;
mod history;
mod net;
mod output;
pub mod packet;
mod page;
pub mod radio;
mod recording;
pub mod simulate;
mod source;
mod store;
mod text;
mod worker;

pub use wmbus_protocol::{ble, ert, wmbus};
