//! The meters that a user lists, with their keys and names.

mod cells;
#[cfg(feature = "key-files")]
mod file;
#[cfg(all(test, feature = "key-files"))]
mod tests;
mod text;

use std::collections::HashMap;
use std::fmt;

use zeroize::Zeroizing;

#[cfg(feature = "key-files")]
pub use file::KeyFileError;
pub use text::KeyLineError;

/// An AES-128 key. It cannot be printed, and is wiped when dropped.
#[derive(Clone, PartialEq)]
pub(super) struct Key(Zeroizing<[u8; 16]>);

impl Key {
    pub fn new(bytes: [u8; 16]) -> Self {
        Self(Zeroizing::new(bytes))
    }

    pub fn bytes(&self) -> &[u8; 16] {
        &self.0
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(hidden)")
    }
}

/// The content of a key file: `Keys::load` reads one, and `parse` its text.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Keys(HashMap<u32, Entry>);

#[derive(Clone, Debug, PartialEq)]
struct Entry {
    /// A meter that does not encrypt can be listed for the sake of its name.
    key: Option<Key>,
    name: Option<String>,
}

impl Keys {
    /// The ids of the meters listed, with or without a key.
    pub fn ids(&self) -> impl Iterator<Item = u32> {
        self.0.keys().copied()
    }

    pub(super) fn lists(&self, id: u32) -> bool {
        self.0.contains_key(&id)
    }

    pub(super) fn key(&self, id: u32) -> Option<&Key> {
        self.0.get(&id)?.key.as_ref()
    }

    pub(super) fn name(&self, id: u32) -> Option<&str> {
        self.0.get(&id)?.name.as_deref()
    }
}
