//! The text of a key file.

use std::str::FromStr;

use zeroize::Zeroizing;

use super::cells::{self, SEPARATORS};
use super::error::{Cause, KeyLineError, MAX_LINE_LEN};
use super::list::{Gathered, Keys};
use super::table::Table;
use super::{meter_file, row};

/// Enough for a postal address in one cell.
const MAX_LINES_IN_A_CELL: usize = 16;

impl FromStr for Keys {
    type Err = KeyLineError;

    fn from_str(text: &str) -> Result<Self, KeyLineError> {
        let mut gathered = Gathered::default();
        read(text, &mut gathered)?.map_or(Ok(gathered.keys), Err)
    }
}

/// Adds the meters in `text`. If it is about something else, returns why its first line is no meter.
pub(super) fn read(text: &str, gathered: &mut Gathered) -> Result<Option<KeyLineError>, KeyLineError> {
    if meter_file::is_one(text) {
        return meter_file::read(text, gathered).map(|()| None);
    }
    let mut table = Table::new("line".into());
    let mut lines = (1..).zip(cells::lines(text));
    while let Some((number, line)) = lines.next() {
        let mut line = Zeroizing::new(line.to_owned());
        while line.len() <= MAX_LINE_LEN
            && line.contains('"')
            && cells::split(&line, None).is_open
            && let Some(count) = lines_to_close(lines.clone().map(|(_, line)| line))
        {
            lines.by_ref().take(count).for_each(|(_, more)| line.extend([" ", more]));
        }
        if line.len() > MAX_LINE_LEN {
            return Err(table.error(number, Cause::TooLong));
        }
        table.take_line(number, &line, gathered)?;
    }
    Ok(table.finish().err())
}

/// How many of the next lines belong to a quoted cell. `None` if its quote is a slip, which must not swallow meters.
fn lines_to_close<'a>(lines: impl Iterator<Item = &'a str>) -> Option<usize> {
    for (count, line) in (1..=MAX_LINES_IN_A_CELL).zip(lines).take_while(|(_, line)| line.len() <= MAX_LINE_LEN) {
        let line = Zeroizing::new(line.replace("\"\"", "'"));
        let (inside, after) =
            line.split_once('"').map_or((line.as_str(), None), |(inside, after)| (inside, Some(after)));
        if row::is_meant_as_meter(&cells::split(inside, None).trimmed()) {
            return None;
        }
        if let Some(after) = after.map(|after| after.trim_start_matches(' ')) {
            return (after.is_empty() || after.starts_with(SEPARATORS)).then_some(count);
        }
    }
    None
}
