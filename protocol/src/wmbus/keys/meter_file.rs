//! The meter files of wmbusmeters: lines such as `id=12345678`. Several may be joined into one.

use super::error::KeyLineError;
use super::list::{Gathered, Meter};
use super::{cells, fields};

const FIELDS: [&str; 3] = ["id", "key", "name"];

/// The value of each of [`FIELDS`], with the number of its line.
type Values<'a> = [Option<(usize, &'a str)>; FIELDS.len()];

pub(super) fn is_one(text: &str) -> bool {
    let lines = || cells::lines(text).map(cells::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines().all(|line| setting(line).is_some())
        && lines().filter_map(setting).any(|(name, _)| name.eq_ignore_ascii_case("id"))
}

fn setting(line: &str) -> Option<(&str, &str)> {
    let (name, value) = line.split_once('=')?;
    let name = cells::trim(name);
    let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic()) && !name.contains(cells::SEPARATORS);
    is_word.then(|| (name, cells::trim(value)))
}

pub(super) fn read(text: &str, gathered: &mut Gathered) -> Result<(), KeyLineError> {
    let mut values = Values::default();
    for (number, line) in (1..).zip(cells::lines(text)) {
        let Some((name, value)) = setting(line) else { continue };
        if let Some(field) = FIELDS.iter().position(|field| name.eq_ignore_ascii_case(field)) {
            if values[field].is_some() {
                add(std::mem::take(&mut values), gathered)?;
            }
            values[field] = Some((number, value));
        }
    }
    add(values, gathered)
}

fn add([ids, key, name]: Values<'_>, gathered: &mut Gathered) -> Result<(), KeyLineError> {
    let (number, ids) = ids.or(key.or(name).map(|(number, _)| (number, ""))).unwrap_or_default();
    let key = key.filter(|(_, key)| !key.is_empty());
    let key = key.map_or(Ok(None), |(number, key)| fields::parse_key(key).map_err(|cause| cause.at("line", number)))?;
    // `!` excludes a meter, and `p1` is one on a wire.
    for id in ids.split(',').map(cells::trim).filter(|id| !id.starts_with(['!', 'p'])) {
        if id.contains('*') || id.eq_ignore_ascii_case("anyid") {
            gathered.warn(format!("line {number} is left out, since its id is a pattern; list each meter by its id"));
            continue;
        }
        let meter = fields::parse_id(id).map(|id| Meter::new(id, key.clone(), name.map_or("", |(_, name)| name)));
        meter.and_then(|meter| gathered.add(meter)).map_err(|cause| cause.at("line", number))?;
    }
    Ok(())
}
