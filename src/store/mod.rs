//! The store: what was heard, kept in SQLite.
