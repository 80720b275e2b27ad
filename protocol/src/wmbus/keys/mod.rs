//! The meters that a user lists, with their keys and names.
//!
//! [`text`] and the workbooks in `files` give rows of cells to a [`table`], which finds its columns by their
//! [`headings`] or else by what each [`row`] holds.

mod cells;
mod error;
mod fields;
#[cfg(feature = "key-files")]
mod files;
mod headings;
mod key;
mod list;
mod meter_file;
mod row;
mod table;
#[cfg(test)]
mod tests;
mod text;

pub use error::KeyLineError;
#[cfg(feature = "key-files")]
pub use files::KeyFileError;
pub(super) use key::Key;
pub use list::Keys;
