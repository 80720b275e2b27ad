//! Text for people: reading what they type, and laying out what they read.

pub(crate) mod chart;
pub(crate) mod columns;
pub(crate) mod file;
pub(crate) mod lines;
pub(crate) mod terminal;
pub(crate) mod units;
