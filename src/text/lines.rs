//! Lines of text as people save them, in bounded memory.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;

/// More than the JSON of the longest message that fragments can make, packed with records.
pub(crate) const MAX_LINE_LEN: usize = 4 << 20;

/// The lines of `input` that are not blank, trimmed, each with its number.
///
/// A byte order mark is obeyed, since PowerShell's `>` writes UTF-16. An error is the end, unless it [`is_too_long`].
pub(crate) fn numbered(input: impl Read) -> impl Iterator<Item = io::Result<(u64, String)>> {
    let text = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(input);
    let mut lines = Lines { reader: BufReader::new(text), number: 0, is_skipping: false, after_cr: false };
    let mut failed = false;
    let all = std::iter::from_fn(move || {
        let line = if failed { None } else { lines.read().transpose() };
        failed = matches!(&line, Some(Err(error)) if !is_too_long(error));
        line
    });
    all.filter(|line| !line.as_ref().is_ok_and(|(_, text)| text.is_empty()))
}

/// Whether `error` is about one line that was skipped for its length.
pub(crate) fn is_too_long(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::FileTooLarge
}

struct Lines<R> {
    reader: R,
    /// Of the line that was begun last.
    number: u64,
    /// In the rest of a line that is too long.
    is_skipping: bool,
    /// A lone CR ends a line too, and a LF after it must not count again.
    after_cr: bool,
}

impl<R: BufRead> Lines<R> {
    fn read(&mut self) -> io::Result<Option<(u64, String)>> {
        let mut line = Vec::new();
        self.number += u64::from(!self.is_skipping);
        loop {
            let buffer = self.reader.fill_buf()?;
            if std::mem::take(&mut self.after_cr) && buffer.starts_with(b"\n") {
                self.reader.consume(1);
                continue;
            }
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let (part, is_last) = (&buffer[..end.unwrap_or(buffer.len())], buffer.is_empty());
            if !self.is_skipping {
                line.extend(part);
            }
            self.after_cr = end.is_some_and(|end| buffer[end] == b'\r');
            let taken = part.len() + usize::from(end.is_some());
            self.reader.consume(taken);
            self.is_skipping &= end.is_none();
            if line.len() > MAX_LINE_LEN {
                self.is_skipping = end.is_none();
                let message = format!("line {} is longer than the limit of {} MiB", self.number, MAX_LINE_LEN >> 20);
                return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
            }
            if end.is_some() || is_last {
                // A power cut leaves zeros where a log's last lines were, and joined files keep their marks.
                let text = String::from_utf8_lossy(&line);
                let text = text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{feff}' | '\u{1a}'));
                return Ok((!is_last || !line.is_empty()).then(|| (self.number, text.to_owned())));
            }
        }
    }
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
    fn a_line_that_is_too_long_costs_only_itself() {
        let long = io::repeat(b'x').take(3 * MAX_LINE_LEN as u64);
        let lines: Vec<_> = numbered(b"one\n".chain(long).chain(&b"\r\nthree"[..])).collect();
        let [Ok(_), Err(error), Ok((3, last))] = &lines[..] else { panic!("{} lines", lines.len()) };
        assert!(is_too_long(error) && error.to_string().contains("line 2 is longer") && last == "three");
    }

    #[test]
    fn an_endless_line_is_named_at_once() {
        assert!(numbered(io::repeat(b'x')).next().unwrap().is_err_and(|error| is_too_long(&error)));
    }
}
