//! Reading a key file, in whichever encoding it was saved.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use zeroize::Zeroizing;

use super::Keys;
use super::text::{KEY_DIGITS, KeyLineError, holds_a_key};

/// Room for 100,000 meters.
const MAX_FILE_LEN: u64 = 16 << 20;

/// Why a key file cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum KeyFileError {
    /// It cannot be opened or read.
    #[error("cannot read the key file {}: {}", .0.display(), .1)]
    Unreadable(PathBuf, io::Error),
    /// It is over the limit.
    #[error("{} is larger than {} MiB, so it is not a key file", .0.display(), MAX_FILE_LEN >> 20)]
    TooLarge(PathBuf),
    /// It is a spreadsheet's own file.
    #[error("{} is a workbook or an archive; save the keys as CSV or text", .0.display())]
    NotText(PathBuf),
    /// One of its lines is bad.
    #[error("{}, {}", .0.display(), .1)]
    Line(PathBuf, KeyLineError),
}

impl Keys {
    /// Reads a key file as an editor or a spreadsheet saved it.
    pub fn load(path: &Path) -> Result<Self, KeyFileError> {
        let mut bytes = Zeroizing::new(Vec::new());
        File::open(path)
            .and_then(|file| file.take(MAX_FILE_LEN + 1).read_to_end(&mut bytes))
            .map_err(|error| KeyFileError::Unreadable(shown(path), error))?;
        if bytes.len() as u64 > MAX_FILE_LEN {
            return Err(KeyFileError::TooLarge(path.into()));
        }
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
            return Err(KeyFileError::NotText(path.into()));
        }
        let (text, guessed) = decode(&bytes);
        let keys: Self =
            Zeroizing::new(text.into_owned()).parse().map_err(|line| KeyFileError::Line(path.into(), line))?;
        if guessed && keys.0.values().any(|entry| entry.name.as_ref().is_some_and(|name| !name.is_ascii())) {
            tracing::warn!("{} is read as Windows-1252; if a name looks wrong, save it as UTF-8", path.display());
        }
        Ok(keys)
    }
}

/// People pass the key itself where its file belongs.
fn shown(path: &Path) -> PathBuf {
    let is_key = !path.exists() && holds_a_key(&path.to_string_lossy(), KEY_DIGITS);
    if is_key { "(not shown, as it looks like a key; put keys in a file)".into() } else { path.into() }
}

/// The text in `bytes`, and whether its code page had to be guessed.
fn decode(bytes: &[u8]) -> (Cow<'_, str>, bool) {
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
