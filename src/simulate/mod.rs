//! Simulated meters and their neighbours, for the demo, the benchmark and the tests.

mod air;
mod building;
mod keyed;
mod meter;
mod neighbour;
mod scene;

pub(crate) use air::Air;
pub use building::Building;
pub(crate) use building::USUAL_METERS;
pub(crate) use keyed::keyed_burst;
pub(crate) use meter::Radio;
pub(crate) use neighbour::Neighbour;
pub(crate) use scene::Scene;
