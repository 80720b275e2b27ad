//! The store: what was heard, kept in SQLite as it was received.
//!
//! A [`Writer`] queues receptions for a thread, which [`insert`]s them in batches and keeps the file within its
//! [`Bounds`]. A [`Reader`] gives them back, by sender or by time. `schema.sql` describes the format. Nothing here
//! knows a key or what a telegram means.

mod args;
mod bounds;
mod error;
mod insert;
mod place;
mod reader;
mod row;
mod slices;
mod writer;

pub(crate) use args::Args;
pub(crate) use bounds::Bounds;
pub(crate) use error::Error;
pub(crate) use place::Place;
pub(crate) use reader::{Reader, Sender};
pub(crate) use writer::{Watch, Writer};
