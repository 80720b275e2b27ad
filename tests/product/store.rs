//! The store and `history`.
