//! The option that names the key file.

use std::path::{Path, PathBuf};

use crate::wmbus::{KeyFileError, Keys};

#[derive(Clone, Debug, Default, clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// Decrypt with the keys in FILE: one meter a line, with id, key and optionally a name
    #[arg(long, value_name = "FILE", env = "WMBUS_RX_KEYS")]
    keys: Option<PathBuf>,
}

impl Args {
    /// What [`Self::load`] reads.
    pub(super) fn files(&self) -> impl Iterator<Item = &Path> {
        self.keys.as_deref().into_iter()
    }

    /// No keys if no file is named.
    pub(super) fn load(&self) -> Result<Keys, KeyFileError> {
        self.keys.as_deref().map_or_else(|| Ok(Keys::default()), Keys::load)
    }
}
