//! A small text file, read whole in bounded memory.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::string::FromUtf8Error;

use encoding_rs::WINDOWS_1252;
use encoding_rs_io::DecodeReaderBytesBuilder;

/// The text of a file in UTF-8, UTF-16 or Windows-1252, or `None` if it has more than `max_len` bytes.
pub(crate) fn read(path: &Path, max_len: u64) -> io::Result<Option<String>> {
    let mut bytes = Vec::new();
    let text = DecodeReaderBytesBuilder::new().strip_bom(true).build(File::open(path)?);
    text.take(max_len + 1).read_to_end(&mut bytes)?;
    let as_windows_saves = |error: FromUtf8Error| WINDOWS_1252.decode(error.as_bytes()).0.into_owned();
    Ok((bytes.len() as u64 <= max_len).then(|| String::from_utf8(bytes).unwrap_or_else(as_windows_saves)))
}
