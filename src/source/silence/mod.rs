//! Noticing that a source hears nothing, and saying why.

mod diagnosis;
mod level;
mod vigil;

pub(super) use diagnosis::{Seen, diagnose};
pub(crate) use vigil::FIRST_MINUTES_S;
pub(super) use vigil::{Silence, Vigil};
