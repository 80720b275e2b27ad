//! An id and a key, as people write them.

use zeroize::Zeroizing;

use super::cells;
use super::error::Cause;
use super::key::Key;

pub(super) const ID_DIGITS: usize = 8;
pub(super) const KEY_DIGITS: usize = 32;
/// Of DES, and of Diehl's scrambling.
pub(super) const SHORT_KEY_DIGITS: usize = 16;
/// Fewer digits in a row are a year, a flat or a count.
const SERIAL_DIGITS: usize = 5;

/// A spreadsheet drops leading zeros, so fewer than eight digits are fine.
pub(super) fn parse_id(text: &str) -> Result<u32, Cause> {
    let digits = id_digits(text);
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

/// Whether `text` is an id with all its digits, which few other numbers are.
pub(super) fn is_whole_id(text: &str) -> bool {
    id_digits(text).len() == ID_DIGITS && parse_id(text).is_ok()
}

fn id_digits(text: &str) -> Zeroizing<String> {
    // wmbusmeters may add the maker, version and type, as in `12345678.M=ABC.V=33.T=07`.
    let text = match text.split_once('.') {
        Some((id, rest)) if rest == "0" || matches!(rest.as_bytes(), [b'A'..=b'Z', b'=', ..]) => id,
        _ => text,
    };
    let mut digits = digits_of(text);
    // A spreadsheet may show it as 1.2345678E+07, which has lost nothing, or as 12,345,678.
    if let [_, b'.' | b',', _, _, _, _, _, _, _, b'E' | b'e', b'+', b'0', b'7'] = digits.as_bytes() {
        digits.truncate(1 + ID_DIGITS);
        digits.remove(1);
    }
    if let [.., b',' | b'.' | b'\'', _, _, _, b',' | b'.' | b'\'', _, _, _] = digits.as_bytes() {
        digits.retain(|c| !matches!(c, ',' | '.' | '\''));
    }
    // The number printed on a meter (DIN 43863-5) starts with the medium, the maker and the batch.
    if let [medium, maker @ .., _, _] = digits.as_bytes().get(..6).unwrap_or_default()
        && digits.len() == 6 + ID_DIGITS
        && digits.is_ascii()
        && medium.is_ascii_hexdigit()
        && maker.iter().all(u8::is_ascii_alphabetic)
    {
        digits.drain(..6);
    }
    digits
}

/// `None` for `NOKEY`.
pub(super) fn parse_key(text: &str) -> Result<Option<Key>, Cause> {
    let digits = digits_of(text);
    let digits = if digits.len() == SHORT_KEY_DIGITS { Zeroizing::new(digits.repeat(2)) } else { digits };
    let mut key = Zeroizing::new([0; KEY_DIGITS / 2]);
    if hex::decode_to_slice(&*digits, &mut *key).is_ok() {
        return Ok(Some(Key::new(*key)));
    }
    if is_nokey(text) {
        return Ok(None);
    }
    let first_word = text.split_whitespace().next().unwrap_or_default();
    Err(match (digits.chars().position(|c| !c.is_ascii_hexdigit()), digits.len()) {
        _ if is_rounded(text) => Cause::Rounded,
        (_, 0) => Cause::MissingKey,
        // The fault is in the key's own word, not in the name after it.
        (Some(_), _) if first_word.len() > SHORT_KEY_DIGITS && first_word != text => return parse_key(first_word),
        (Some(good), _) => Cause::NotHex(good + 1),
        (None, 40) => Cause::Joined,
        (None, len) => Cause::KeyLength(len),
    })
}

pub(super) fn is_nokey(text: &str) -> bool {
    cells::trim(text).eq_ignore_ascii_case("nokey")
}

/// Whether `text` is exactly so many hex digits.
pub(super) fn has_digits(text: &str, count: usize) -> bool {
    text.len() >= count && {
        let digits = digits_of(text);
        digits.len() == count && digits.bytes().all(|byte| byte.is_ascii_hexdigit())
    }
}

/// Whether `text` can only be meant as a key. A short key could be another number.
pub(super) fn is_key(text: &str) -> bool {
    is_nokey(text) || has_digits(text, KEY_DIGITS)
}

/// Whether `text` has a run of at least `digits` hex digits.
pub(super) fn holds_a_key(text: &str, digits: usize) -> bool {
    text.len() >= digits && digits_of(text).split(|c: char| !c.is_ascii_hexdigit()).any(|run| run.len() >= digits)
}

/// Whether `text` has a number that may be a meter's.
pub(super) fn holds_a_serial(text: &str) -> bool {
    text.split(|c: char| !c.is_ascii_digit()).any(|run| run.len() >= SERIAL_DIGITS) || is_whole_id(text)
}

/// `text` without what people write around and between hex digits.
fn digits_of(text: &str) -> Zeroizing<String> {
    let groups = text.split(|c: char| c.is_whitespace() || matches!(c, ':' | '-' | '=')).map(cells::trim);
    // With all its room from the start, so that growing leaves no copy behind.
    let mut digits = Zeroizing::new(String::with_capacity(text.len()));
    digits.extend(groups.map(|group| group.strip_prefix("0x").or(group.strip_prefix("0X")).unwrap_or(group)));
    digits
}

fn is_rounded(text: &str) -> bool {
    text.contains('+') && text.replace(',', ".").parse::<f64>().is_ok()
}
