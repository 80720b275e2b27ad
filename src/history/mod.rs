//! Readings and use over time.
