//! Text, in whichever encoding it was saved.

use std::borrow::Cow;
use std::ops::Deref;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use zeroize::Zeroize;

/// Wiped when dropped, if it is a copy.
pub(super) struct Text<'a> {
    text: Cow<'a, str>,
    /// Nothing told its code page.
    pub(super) is_guessed: bool,
}

impl Deref for Text<'_> {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text
    }
}

impl Drop for Text<'_> {
    fn drop(&mut self) {
        if let Cow::Owned(text) = &mut self.text {
            text.zeroize();
        }
    }
}

pub(super) fn decode(bytes: &[u8]) -> Text<'_> {
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => marked,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() || is_mostly_utf8(bytes) => UTF_8,
        _ => WINDOWS_1252,
    };
    Text { text: encoding.decode(bytes).0, is_guessed: encoding == WINDOWS_1252 }
}

/// One byte that another editor left should not garble every other name.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let beyond_ascii: usize =
        bytes.utf8_chunks().map(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count()).sum();
    beyond_ascii > 2 * bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count()
}
