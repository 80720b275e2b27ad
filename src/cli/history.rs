//! `history`: readings and use over time, from a store.
