//! A reception as one line of JSON, and back.

mod objects;
mod read;
mod rtl_433;
mod write;

pub(crate) use objects::objects;
pub(crate) use read::parse;
pub(crate) use write::{line, line_without_origin};
