//! A small text file, read whole in bounded memory.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;

/// The text without its byte order mark, or `None` if it has more than `max_len` bytes.
pub(crate) fn read(path: &Path, max_len: u64) -> io::Result<Option<String>> {
    let mut bytes = Vec::new();
    let text = DecodeReaderBytesBuilder::new().strip_bom(true).build(File::open(path)?);
    text.take(max_len + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= max_len).then(|| String::from_utf8_lossy(&bytes).into_owned()))
}
