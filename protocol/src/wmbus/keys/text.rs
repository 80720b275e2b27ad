//! The text of a key file. No message quotes a line, since any part of a bad line may be a key.

use std::str::FromStr;

use zeroize::Zeroizing;

use super::{Entry, Key, Keys, cells};

/// Room for a spreadsheet row with many other columns.
const MAX_LINE_LEN: usize = 4096;
const ID_DIGITS: usize = 8;
pub(super) const KEY_DIGITS: usize = 32;

/// What is wrong with a line of a key file.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct KeyLineError {
    line: usize,
    cause: Cause,
}

#[derive(Debug, PartialEq, thiserror::Error)]
enum Cause {
    #[error("it is longer than {MAX_LINE_LEN} bytes; write one meter a line")]
    TooLong,
    #[error("expected a meter's id of up to {ID_DIGITS} digits, then its key, then optionally a name")]
    BadId,
    #[error("the key is missing; write NOKEY for a meter that does not encrypt")]
    MissingKey,
    #[error("the key has 40 digits, which is usually the id and the key joined; put a comma after the first 8")]
    Joined,
    #[error("the key has {0} hex digits and needs {KEY_DIGITS}")]
    KeyLength(usize),
    #[error("character {0} of the key is not a hex digit (0-9, A-F); look for an O in place of a 0")]
    NotHex(usize),
    #[error(
        "a spreadsheet has rounded the id or key to a number like 1.2E+31; format the column as text and enter it again"
    )]
    Rounded,
    #[error("meter {0:08x} has a different key on an earlier line; remove one of them")]
    Conflict(u32),
}

impl FromStr for Keys {
    type Err = KeyLineError;

    fn from_str(text: &str) -> Result<Self, KeyLineError> {
        let (mut keys, mut columns, mut first_title) = (Self::default(), None, None);
        for (line, text) in (1..).zip(cells::lines(text)) {
            let fail = |cause| KeyLineError { line, cause };
            if text.len() > MAX_LINE_LEN {
                return Err(fail(Cause::TooLong));
            }
            let row = Zeroizing::new(cells::split(text));
            let row: Vec<&str> = row.iter().map(|cell| cells::trim(cell)).collect();
            if row.iter().all(|cell| cell.is_empty()) {
                continue;
            }
            match parse_row(&row, columns) {
                Ok((id, entry)) => keys.add(id, entry).map_err(fail)?,
                Err(Cause::BadId) if !row.iter().any(|cell| holds_a_key(cell, KEY_DIGITS / 2)) => {
                    match Columns::from_header(&row) {
                        Some(named) => (columns, first_title) = (Some(named), None),
                        None if keys.0.is_empty() => first_title = first_title.or(Some(line)),
                        None => return Err(fail(Cause::BadId)),
                    }
                }
                Err(cause) => return Err(fail(cause)),
            }
        }
        // Titles above nothing: this is some other file.
        match first_title.filter(|_| keys.0.is_empty()) {
            Some(line) => Err(KeyLineError { line, cause: Cause::BadId }),
            None => Ok(keys),
        }
    }
}

impl Keys {
    fn add(&mut self, id: u32, entry: Entry) -> Result<(), Cause> {
        let known = self.0.entry(id).or_insert_with(|| entry.clone());
        if known.key != entry.key {
            return Err(Cause::Conflict(id));
        }
        known.name = known.name.take().or(entry.name);
        Ok(())
    }
}

/// Where a header row says that the fields are.
#[derive(Clone, Copy)]
struct Columns {
    id: usize,
    key: usize,
    name: Option<usize>,
}

impl Columns {
    fn from_header(row: &[&str]) -> Option<Self> {
        let find = |words: &[&str], taken: &[usize]| {
            words.iter().find_map(|word| {
                let has_word = |cell: &str| cell.to_lowercase().split(|c: char| !c.is_alphabetic()).any(|w| w == *word);
                (0..row.len()).find(|i| !taken.contains(i) && has_word(row[*i]))
            })
        };
        let key = find(&["key", "aes", "aeskey", "schlüssel"], &[])?;
        let id = find(&["id", "meterid", "serial", "zählernummer", "number", "nummer", "meter"], &[key])?;
        let after_key = Some(key + 1).filter(|&next| next != id);
        Some(Self { id, key, name: find(&["name", "bezeichnung"], &[key, id]).or(after_key) })
    }
}

fn parse_row(row: &[&str], columns: Option<Columns>) -> Result<(u32, Entry), Cause> {
    let cell = |i: usize| row.get(i).copied().unwrap_or_default();
    let joined;
    let (id, key, name) = if let Some(columns) = columns.filter(|_| row.len() > 1) {
        (cell(columns.id), cell(columns.key), columns.name.map_or("", cell))
    } else {
        // Empty cells come from tabs that line the columns up, and from a table that does not start in column A.
        let filled: Vec<&str> = row.iter().copied().filter(|cell| !cell.is_empty()).collect();
        let cell = |i: usize| filled.get(i).copied().unwrap_or_default();
        match cell(0).split_once(char::is_whitespace) {
            Some((id, rest)) if parse_id(cell(0)).is_err() => {
                joined = Zeroizing::new([&[rest], &filled[1..]].concat().join(", "));
                let (key, name) = split_after_key(&joined);
                (id, key, name)
            }
            _ if filled.len() == 2 && row.get(1) == Some(&"") && !holds_a_key(cell(1), ID_DIGITS) => {
                (cell(0), "", cell(1))
            }
            _ => match split_after_key(cell(1)) {
                (key, "") => (cell(0), key, cell(2)),
                (key, name) => (cell(0), key, name),
            },
        }
    };
    let id = parse_id(id)?;
    // A second key in the name's column must not reach the outputs.
    let name = Some(name).filter(|name| !name.is_empty() && !holds_a_key(name, KEY_DIGITS));
    let key = if key.is_empty() && name.is_some() { None } else { parse_key(key)? };
    Ok((id, Entry { key, name: name.map(|name| name.replace(char::is_control, " ")) }))
}

/// Cuts `text` after the word that completes a key, which may itself have spaces.
fn split_after_key(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    let word_ends = text.match_indices(|c: char| c.is_whitespace() || c == ',').map(|(end, _)| end);
    let end = word_ends.take(KEY_DIGITS).find(|&end| parse_key(&text[..end]).is_ok()).unwrap_or(text.len());
    (&text[..end], cells::trim(text[end..].trim_start_matches([' ', ','])))
}

/// A spreadsheet drops leading zeros, so fewer than eight digits are fine.
fn parse_id(text: &str) -> Result<u32, Cause> {
    let digits = digits_of(text.strip_suffix(".0").unwrap_or(text));
    let is_hex = digits.chars().all(|c| c.is_ascii_hexdigit());
    // Words such as "Bad" are hex too.
    let is_number = digits.len() == ID_DIGITS || digits.chars().all(|c| c.is_ascii_digit());
    match digits.len() {
        1..=ID_DIGITS if is_hex && is_number => u32::from_str_radix(&digits, 16).or(Err(Cause::BadId)),
        40 if is_hex => Err(Cause::Joined),
        _ if is_rounded(text) => Err(Cause::Rounded),
        _ => Err(Cause::BadId),
    }
}

fn parse_key(text: &str) -> Result<Option<Key>, Cause> {
    if cells::trim(text).eq_ignore_ascii_case("nokey") {
        return Ok(None);
    }
    let digits = digits_of(text);
    let mut key = Zeroizing::new([0; KEY_DIGITS / 2]);
    if hex::decode_to_slice(&*digits, &mut *key).is_ok() {
        return Ok(Some(Key(key)));
    }
    let first_word = text.split_whitespace().next().unwrap_or_default();
    Err(match (digits.chars().position(|c| !c.is_ascii_hexdigit()), digits.len()) {
        _ if is_rounded(text) => Cause::Rounded,
        (_, 0) => Cause::MissingKey,
        // The fault is in the key's own word, not in the name after it.
        (Some(_), _) if first_word.len() > KEY_DIGITS / 2 && first_word != text => return parse_key(first_word),
        (Some(good), _) => Cause::NotHex(good + 1),
        (None, 40) => Cause::Joined,
        (None, len) => Cause::KeyLength(len),
    })
}

/// `text` without what people write around and between hex digits.
fn digits_of(text: &str) -> Zeroizing<String> {
    let groups = text.split(|c: char| c.is_whitespace() || matches!(c, ':' | '-' | '=')).map(cells::trim);
    Zeroizing::new(groups.map(|group| group.strip_prefix("0x").or(group.strip_prefix("0X")).unwrap_or(group)).collect())
}

fn is_rounded(text: &str) -> bool {
    text.contains('+') && text.replace(',', ".").parse::<f64>().is_ok()
}

/// Whether `text` has a run of at least `digits` hex digits.
pub(super) fn holds_a_key(text: &str, digits: usize) -> bool {
    digits_of(text).split(|c: char| !c.is_ascii_hexdigit()).any(|run| run.len() >= digits)
}
