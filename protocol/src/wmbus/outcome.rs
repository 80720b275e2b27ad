//! How far a layer got with a telegram.

use std::fmt;

/// How a telegram was protected, and whether it could be opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Security {
    /// It was not encrypted.
    Plain,
    /// It was decrypted, and passed every check that it carries.
    Decrypted,
    /// It is encrypted, and the meter has no key.
    NoKey,
    /// The meter's key does not fit, or the telegram was altered.
    WrongKey,
    /// Its cipher or layout is unknown, or it is incomplete.
    Unsupported,
    /// It was not encrypted although the meter has a key. Anyone could have sent it, so its values are withheld.
    UnexpectedPlain,
}

impl Security {
    /// The name used in every output.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Decrypted => "decrypted",
            Self::NoKey => "no_key",
            Self::WrongKey => "wrong_key",
            Self::Unsupported => "unsupported",
            Self::UnexpectedPlain => "unexpected_plain",
        }
    }
}

impl fmt::Display for Security {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// Why a layer hands nothing on to the next.
#[derive(Debug, PartialEq)]
pub(super) enum Unreadable {
    NoKey,
    WrongKey(&'static str),
    UnexpectedPlain,
    Unsupported(String),
}

impl Unreadable {
    pub fn cut_off(part: &str) -> Self {
        Self::Unsupported(format!("the telegram ends inside its {part}"))
    }

    /// What a reading says of it: its `security` and its `note`.
    pub fn into_parts(self) -> (Security, Option<String>) {
        match self {
            Self::NoKey => (Security::NoKey, None),
            Self::WrongKey(check) => (Security::WrongKey, Some(check.to_owned())),
            Self::UnexpectedPlain => (Security::UnexpectedPlain, None),
            Self::Unsupported(what) => (Security::Unsupported, Some(what)),
        }
    }
}
