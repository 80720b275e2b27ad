//! The `.db` source: a store, played again.
