//! What the decoder delivers.

use super::mode::Mode;
use super::telegram::Telegram;

/// A telegram as it came off the air.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// The mode it was sent in; unknown for bytes that did not come with one.
    pub mode: Option<Mode>,
    /// Its content.
    pub telegram: Telegram,
    /// How many symbols were changed to make the CRCs pass.
    pub repaired: u32,
}

impl Frame {
    /// A frame that came some other way than through [`decode`](super::decode).
    #[doc(hidden)]
    pub fn new(mode: Option<Mode>, telegram: Telegram, repaired: u32) -> Self {
        Self { mode, telegram, repaired }
    }
}
