//! What every long-running thread needs.

pub(crate) mod backoff;
pub(crate) mod stop;
pub(crate) mod watchdog;
