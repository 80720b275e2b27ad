//! What can go wrong with a store, in words that say what to do.

use rusqlite::ErrorCode;

/// Shown behind the file's name.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("it has format {0}, which a newer wmbus-rx wrote; update this one")]
    Newer(i32),
    #[error("it is another program's database, not a store")]
    Foreign,
    #[error("cannot open it: {0}")]
    Inaccessible(String),
    #[error("the disk is full")]
    Full,
    #[error("another program has locked it")]
    Locked,
    #[error("it is damaged, or no store; move it away, and save what is left with `sqlite3 FILE .recover`")]
    Damaged,
    #[error("some of its telegrams are damaged, and were left out")]
    DamagedRows,
    #[error("the disk is full or faulty ({0})")]
    Disk(String),
    #[error("{0}")]
    Other(String),
}

impl Error {
    /// Whether the user has named the wrong file, so that waiting would not help.
    pub(super) fn is_refusal(&self) -> bool {
        matches!(self, Self::Newer(_) | Self::Foreign | Self::Inaccessible(_))
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        use rusqlite::Error::{IntegralValueOutOfRange, InvalidColumnType, Utf8Error};
        match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => Self::Full,
            Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => Self::Locked,
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => Self::Damaged,
            Some(ErrorCode::SystemIoFailure) => Self::Disk(error.to_string()),
            Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly | ErrorCode::PermissionDenied) => {
                Self::Inaccessible("this user may not use the file or its folder, or the disk is read-only".into())
            }
            None if matches!(error, InvalidColumnType(..) | IntegralValueOutOfRange(..) | Utf8Error(..)) => {
                Self::Damaged
            }
            _ => Self::Other(error.to_string()),
        }
    }
}
