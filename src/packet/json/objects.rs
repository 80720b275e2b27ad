//! A log's objects, also after an editor or a script has indented them or made an array of them.

use std::collections::VecDeque;
use std::io;

use crate::text::lines::MAX_LINE_LEN;

type Line = io::Result<(u64, String)>;

/// One item for each JSON object in `lines`, with the number of its first line.
///
/// Comments, code fences and the punctuation of an array are dropped, and any other line passes as it is.
pub(crate) fn objects(mut lines: impl Iterator<Item = Line>) -> impl Iterator<Item = Line> {
    let mut splitter = Splitter::default();
    std::iter::from_fn(move || {
        while splitter.found.is_empty() {
            match lines.next() {
                Some(Ok((number, line))) => splitter.take(number, &line),
                Some(Err(error)) => return Some(Err(error)),
                None => return splitter.open.take().map(Ok),
            }
        }
        splitter.found.pop_front().map(Ok)
    })
}

#[derive(Default)]
struct Splitter {
    found: VecDeque<(u64, String)>,
    /// An object that goes on in the next line.
    open: Option<(u64, String)>,
    /// How many of its braces and brackets are open.
    depth: usize,
}

impl Splitter {
    fn take(&mut self, number: u64, mut line: &str) {
        // A key has to come here, so the open object was cut off.
        if self.depth == 1 && line.starts_with('{') {
            self.close();
        }
        loop {
            if self.open.is_none() {
                let rest = line.trim_start_matches(['[', ']', ',', ' ', '\t']);
                if rest.is_empty() || ["#", "//", "```"].iter().any(|mark| rest.starts_with(mark)) {
                    return;
                }
                if !rest.starts_with('{') {
                    return self.found.push_back((number, line.to_owned()));
                }
                line = rest;
            }
            let end = self.end_in(line);
            let (part, rest) = line.split_at(end.unwrap_or(line.len()));
            let (_, text) = self.open.get_or_insert((number, String::new()));
            // An indented object opens with a line of its own. Any other line that leaves one open was cut off.
            let goes_on = end.is_none() && (!text.is_empty() || part == "{") && text.len() < MAX_LINE_LEN;
            text.push_str(part);
            if goes_on {
                return;
            }
            self.close();
            line = rest;
        }
    }

    /// Where in `line` the open object ends.
    fn end_in(&mut self, line: &str) -> Option<usize> {
        outside_strings(line).find_map(|(index, byte)| {
            match byte {
                b'{' | b'[' => self.depth += 1,
                b'}' | b']' => self.depth -= 1,
                _ => {}
            }
            (self.depth == 0).then_some(index + 1)
        })
    }

    fn close(&mut self) {
        self.found.extend(self.open.take());
        self.depth = 0;
    }
}

/// `text` without what Python and people write and JSON forbids: NaN, Infinity, and a comma after the last item.
pub(super) fn made_strict(text: &str) -> String {
    let (mut strict, mut copied) = (String::new(), 0);
    for (index, _) in outside_strings(text).filter(|(_, byte)| byte.is_ascii()) {
        let rest = &text[index..];
        let (len, replacement) = match ["NaN", "Infinity", "-Infinity"].iter().find(|word| rest.starts_with(**word)) {
            _ if index < copied => continue,
            Some(word) => (word.len(), "null"),
            None if rest.strip_prefix(',').is_some_and(|rest| rest.trim_start().starts_with(['}', ']'])) => (1, ""),
            None => continue,
        };
        strict.extend([&text[copied..index], replacement]);
        copied = index + len;
    }
    strict + &text[copied..]
}

fn outside_strings(text: &str) -> impl Iterator<Item = (usize, u8)> {
    let (mut in_string, mut escaped) = (false, false);
    text.bytes().enumerate().filter(move |&(_, byte)| {
        let was_in_string = in_string;
        in_string ^= byte == b'"' && !escaped;
        escaped = in_string && byte == b'\\' && !escaped;
        !was_in_string && !in_string
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::lines;

    fn split(text: &str) -> Vec<String> {
        objects(lines::numbered(text.as_bytes())).map(|object| object.unwrap().1).collect()
    }

    #[test]
    fn every_layout_gives_the_same_objects() {
        let [a, b] = [r#"{"a":"}\"\\"}"#, r#"{"b":[{},{}]}"#];
        let indented = "[\n {\n  \"a\":\"}\\\"\\\\\"\n },\n {\n  \"b\":[\n   {},\n   {}\n  ]\n }\n]";
        for text in [&format!("```json\n// note\n{a}\n{b},\n```"), &format!("[{a}, {b}]"), &format!("{a}{b}"), indented]
        {
            assert_eq!(split(text), [a, b], "{text}");
        }
    }

    #[test]
    fn a_line_that_was_cut_off_costs_only_itself() {
        for cut in ["{", r#"{"records":[{"#, r#"{"time":"20"#, "[2e 44]"] {
            assert_eq!(split(&format!("{cut}\n{{}}\n{cut}")), [cut, "{}", cut]);
        }
    }
}
