//! A receiver for wireless M-Bus utility meters.

pub mod packet;
pub mod wmbus;
