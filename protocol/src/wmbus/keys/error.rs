//! What can be wrong with a list of meters. No message quotes a line, since any part of a bad line may be a key.

/// Room for a spreadsheet row with many other columns.
pub(super) const MAX_LINE_LEN: usize = 4096;
/// More than a city has, and a hundred megabytes.
pub(super) const MAX_METERS: usize = 1_000_000;

/// What is wrong with a line of a key file, a row of a workbook or a meter of a delivery.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct KeyLineError {
    pub(super) place: String,
    pub(super) cause: Cause,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub(super) enum Cause {
    #[error("it is longer than {MAX_LINE_LEN} bytes; write one meter a line")]
    TooLong,
    #[error("there are more meters than the limit of {MAX_METERS}")]
    TooMany,
    #[error("expected a meter's id of up to 8 digits, then its key, then optionally a name")]
    BadId,
    #[error("several numbers could be the meter's id; put a row of headings above them, with `id` and `key`")]
    NoHeadings,
    #[error("none of the columns {0} is headed as the meter's id; change the right heading to `id`")]
    NoIdColumn(String),
    #[error("the key is missing; write NOKEY for a meter that does not encrypt")]
    MissingKey,
    #[error("the key has 40 digits, which is usually the id and the key joined; put a comma after the first 8")]
    Joined,
    #[error("the key has {0} hex digits and needs 32")]
    KeyLength(usize),
    #[error("character {0} of the key is not a hex digit (0-9, A-F); look for an O in place of a 0")]
    NotHex(usize),
    #[error(
        "a spreadsheet has rounded the id or key to a number like 1.2E+31; format the column as text and enter it again"
    )]
    Rounded,
    #[error("meter {0:08x} is listed earlier with a different key; remove one of them")]
    Conflict(u32),
}

impl Cause {
    /// As in `line 7`.
    pub(super) fn at(self, unit: &str, number: usize) -> KeyLineError {
        KeyLineError { place: format!("{unit} {number}"), cause: self }
    }
}
