//! Lines of text as people save them, in bounded memory.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;

/// Ten times the JSON of a telegram that is packed with records.
pub(crate) const MAX_LINE_LEN: usize = 256 * 1024;

/// The lines of `input` that are not blank, trimmed, each with its number.
///
/// A byte order mark is obeyed, since PowerShell's `>` writes UTF-16. A line that is too long is an error and the end.
pub(crate) fn numbered(input: impl Read) -> impl Iterator<Item = io::Result<(u64, String)>> {
    let text = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(input);
    let (mut reader, mut number, mut failed) = (BufReader::new(text), 0, false);
    let mut next = move || {
        let mut line = Vec::new();
        number += 1;
        // A lone CR ends a line too, and one before a LF must not count twice.
        loop {
            let buffer = reader.fill_buf()?;
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let (taken, ending) = (end.unwrap_or(buffer.len()), end.map(|end| buffer[end]));
            let crlf = ending == Some(b'\r') && buffer.get(taken + 1) == Some(&b'\n');
            line.extend(&buffer[..taken]);
            reader.consume(taken + usize::from(ending.is_some()) + usize::from(crlf));
            if line.len() > MAX_LINE_LEN {
                return Err(io::Error::other(format!("line {number} is longer than the limit of 256 KiB")));
            }
            if ending.is_some() || taken == 0 {
                // A power cut leaves zeros where a log's last lines were, and joined files keep their marks.
                let text = String::from_utf8_lossy(&line);
                let text = text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{feff}' | '\u{1a}'));
                return Ok((ending.is_some() || !line.is_empty()).then(|| (number, text.to_owned())));
            }
        }
    };
    let all = std::iter::from_fn(move || {
        let line = if failed { None } else { next().transpose() };
        failed = matches!(line, Some(Err(_)));
        line
    });
    all.filter(|line| !line.as_ref().is_ok_and(|(_, text)| text.is_empty()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Vec<(u64, String)> {
        numbered(bytes).map(Result::unwrap).collect()
    }

    #[test]
    fn every_way_to_save_them_gives_the_same_lines() {
        let expected = [(1, "one".to_owned()), (3, "zwölf".to_owned())];
        let utf16: Vec<u8> = "\u{feff}one\r\n\r\nzwölf".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in ["one\n\nzwölf\n".as_bytes(), "\u{feff} one \r\r\0\0zwölf".as_bytes(), &utf16] {
            assert_eq!(read(bytes), expected);
        }
    }

    #[test]
    fn an_endless_line_is_refused() {
        let lines: Vec<_> = numbered(io::repeat(b'x')).collect();
        assert!(matches!(&lines[..], [Err(error)] if error.to_string().contains("line 1 is longer")));
    }
}
