//! A key in memory.

use std::fmt;

use zeroize::Zeroizing;

/// An AES-128 key, or a key of 8 bytes twice. It cannot be printed, and is wiped when dropped.
#[derive(Clone, PartialEq)]
pub(in crate::wmbus) struct Key(Zeroizing<[u8; 16]>);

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
