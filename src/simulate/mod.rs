//! Simulated meters, for the demo, the benchmark and the tests.

mod air;
mod building;
mod meter;

pub(crate) use air::Air;
pub use building::Building;
pub(crate) use meter::Radio;
