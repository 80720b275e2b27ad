//! A receiver for wireless M-Bus utility meters.

pub mod cli;
mod output;
pub mod packet;
mod recent;
mod repair;
mod source;
mod stop;
mod terminal;
mod units;
pub mod wmbus;
