//! A meter from a row of cells that no headings explain.

use zeroize::Zeroizing;

use super::cells;
use super::error::Cause;
use super::fields::{self, ID_DIGITS, KEY_DIGITS, SHORT_KEY_DIGITS, has_digits, holds_a_key, holds_a_serial};
use super::list::Meter;

/// More hex digits in a row than an order's number has, and fewer than a key with a slip.
const NEARLY_A_KEY: usize = 24;

pub(super) fn meter(id: &str, key: &str, name: &str) -> Result<Meter, Cause> {
    let id = fields::parse_id(id)?;
    if key.is_empty() {
        return Some(Meter::new(id, None, name)).filter(|meter| !meter.is_bare()).ok_or(Cause::MissingKey);
    }
    // That is a long key cut in two, and its second half must not become a name.
    if key.len() < KEY_DIGITS && has_digits(key, SHORT_KEY_DIGITS) && holds_a_key(name, SHORT_KEY_DIGITS - 2) {
        return Err(Cause::KeyLength(SHORT_KEY_DIGITS));
    }
    Ok(Meter::new(id, fields::parse_key(key)?, name))
}

/// Reads id, key and name in this order or, if there is no doubt which is which, in another.
pub(super) fn parse(row: &[&str]) -> Result<Meter, Cause> {
    in_order(row).or_else(|cause| {
        let filled = filled(row);
        let words = Vec::from_iter(filled.iter().flat_map(|cell| cell.split_whitespace()));
        in_any_order(&filled).or_else(|| in_words(&words)).unwrap_or(Err(cause))
    })
}

/// Whether a row that cannot be read was meant as a meter, and so is no title or remark.
pub(super) fn is_meant_as_meter(row: &[&str]) -> bool {
    let has_short_key = row.iter().any(|cell| cell.len() == SHORT_KEY_DIGITS && has_digits(cell, SHORT_KEY_DIGITS));
    let words = || row.iter().flat_map(|cell| cell.split_whitespace());
    let has_nokey = words().any(fields::is_nokey);
    let serials = row.iter().filter(|cell| holds_a_serial(cell) || cell.split_whitespace().any(holds_a_serial)).count();
    row.iter().any(|cell| holds_a_key(cell, NEARLY_A_KEY)) || has_nokey && serials > 0 || has_short_key && serials > 1
}

/// Empty cells come from tabs that line the columns up, and from a table that does not start in column A.
fn filled<'a>(row: &[&'a str]) -> Vec<&'a str> {
    row.iter().copied().filter(|cell| !cell.is_empty()).collect()
}

pub(super) fn in_order(row: &[&str]) -> Result<Meter, Cause> {
    let filled = filled(row);
    let cell = |i: usize| filled.get(i).copied().unwrap_or_default();
    match cell(0).split_once(char::is_whitespace) {
        Some((id, rest)) if fields::parse_id(cell(0)).is_err() => {
            let joined = Zeroizing::new([&[rest], &filled[1..]].concat().join(", "));
            let (key, name) = split_after_key(&joined);
            meter(id, key, name)
        }
        _ if filled.len() == 2 && row[1].is_empty() && !holds_a_key(cell(1), ID_DIGITS) => meter(cell(0), "", cell(1)),
        _ => match split_after_key(cell(1)) {
            (key, "") => meter(cell(0), key, cell(2)),
            (key, name) => meter(cell(0), key, name),
        },
    }
}

/// Cuts `text` after the word that completes a key, which may itself have spaces.
fn split_after_key(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    let word_ends = text.match_indices(|c: char| c.is_whitespace() || c == ',').map(|(end, _)| end).take(KEY_DIGITS);
    let long = word_ends.clone().find(|&end| fields::is_key(&text[..end]));
    // The words after a short key must not be the rest of a long one with a slip.
    let short = || {
        let is_cut = |end: usize| holds_a_key(text[end..].split_whitespace().next().unwrap_or(""), 4);
        word_ends.take(1).find(|&end| has_digits(&text[..end], SHORT_KEY_DIGITS) && !is_cut(end))
    };
    let end = long.or_else(short).unwrap_or(text.len());
    (&text[..end], cells::trim(text[end..].trim_start_matches([' ', ','])))
}

/// `None` unless one cell is a key, and no other looks like one.
fn in_any_order(cells: &[&str]) -> Option<Result<Meter, Cause>> {
    let key = cells.iter().position(|cell| fields::is_key(cell))?;
    let others = || cells.iter().enumerate().filter(move |(place, _)| *place != key);
    if others().any(|(_, cell)| holds_a_key(cell, SHORT_KEY_DIGITS)) {
        return None;
    }
    // A number after the key is a date or a flat, and must not stand in for a mistyped id.
    let serials = Vec::from_iter(others().filter(|(place, cell)| (*place < key || key == 0) && holds_a_serial(cell)));
    match serials[..] {
        [(place, id)] if fields::is_whole_id(id) => {
            let name = others().find(|(other, cell)| *other != place && cell.contains(char::is_alphabetic));
            Some(meter(id, cells[key], name.map_or("", |(_, name)| name)))
        }
        [_, _, ..] => Some(Err(Cause::NoHeadings)),
        _ => None,
    }
}

/// Reads `Flat 3 12345678 KEY`, and `8 ABC33 1234 5678 KEY Flat 3`.
fn in_words(words: &[&str]) -> Option<Result<Meter, Cause>> {
    let (before, [key, after @ ..]) = words.split_at(words.iter().position(|word| fields::is_key(word))?) else {
        return None;
    };
    let start = (0..before.len()).take(KEY_DIGITS).find(|&start| fields::is_whole_id(&before[start..].join(" ")))?;
    let (name, id) = before.split_at(start);
    if name.iter().any(|word| holds_a_serial(word)) {
        return Some(Err(Cause::NoHeadings));
    }
    // Small numbers of a name could make up eight digits together with a short id.
    let is_clear = id.len() == 1 || name.is_empty() && id.concat().len() > ID_DIGITS;
    is_clear.then(|| meter(&id.join(" "), key, &if name.is_empty() { after } else { name }.join(" ")))
}
