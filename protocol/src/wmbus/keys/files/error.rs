//! Why a key file cannot be used.

use std::io;
use std::path::{Path, PathBuf};

use crate::wmbus::keys::KeyLineError;

/// For all that one key file or folder holds, packed or unpacked. A KEM of 100,000 meters has 50 MB.
pub(super) const MAX_LEN: u64 = 64 << 20;

/// Why a key file cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum KeyFileError {
    /// It cannot be opened or read.
    #[error("cannot read the key file {}: {}", .0.display(), .1)]
    Unreadable(PathBuf, io::Error),
    /// It is over the limit.
    #[error("{} is, or unpacks to, more than the limit of {} MiB for keys", .0.display(), MAX_LEN >> 20)]
    TooLarge(PathBuf),
    /// It is a kind of document that is not read.
    #[error("{} is a PDF, or a workbook that is old (.xls) or locked; save the keys as .xlsx or CSV", .0.display())]
    NotText(PathBuf),
    /// One of its lines is bad.
    #[error("{}, {}", .0.display(), .1)]
    Line(PathBuf, KeyLineError),
    /// It is encrypted in the format named, and no password was given.
    #[error("{} is {}, and needs its password", .0.display(), .1)]
    Locked(PathBuf, &'static str),
    /// It is damaged, is of another kind, or does not open with the password. The text says which.
    #[error("{}: {}", .0.display(), .1)]
    Unusable(PathBuf, String),
}

/// The same, where the file's name is not at hand.
#[derive(Debug)]
pub(super) enum Fault {
    TooLarge,
    NotText,
    Line(KeyLineError),
    /// It has text and no meter; this is why its first line is none.
    NoMeters(KeyLineError),
    Locked(&'static str),
    Unusable(&'static str),
}

impl From<KeyLineError> for Fault {
    fn from(error: KeyLineError) -> Self {
        Self::Line(error)
    }
}

impl Fault {
    pub(super) fn of(self, path: &Path) -> KeyFileError {
        let path = path.to_owned();
        match self {
            Self::TooLarge => KeyFileError::TooLarge(path),
            Self::NotText => KeyFileError::NotText(path),
            Self::Line(error) | Self::NoMeters(error) => KeyFileError::Line(path, error),
            Self::Locked(format) => KeyFileError::Locked(path, format),
            Self::Unusable(why) => KeyFileError::Unusable(path, why.into()),
        }
    }
}
