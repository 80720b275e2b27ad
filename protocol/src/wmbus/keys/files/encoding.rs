//! Text, in whichever encoding it was saved.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text in `bytes`, and whether its code page had to be guessed.
pub(super) fn decode(bytes: &[u8]) -> (Cow<'_, str>, bool) {
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => marked,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() || is_mostly_utf8(bytes) => UTF_8,
        _ => WINDOWS_1252,
    };
    (encoding.decode(bytes).0, encoding == WINDOWS_1252)
}

/// One byte that another editor left should not garble every other name.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let beyond_ascii: usize =
        bytes.utf8_chunks().map(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count()).sum();
    beyond_ascii > 2 * bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count()
}
