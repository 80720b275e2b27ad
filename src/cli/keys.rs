//! The options that name the key file and its password.

use std::path::{Path, PathBuf};

use anyhow::anyhow;

use crate::wmbus::{KeyFileError, Keys};

#[derive(Clone, Debug, Default, clap::Args)]
#[group(skip)]
pub(super) struct Args {
    /// Decrypt with the keys in FILE: lines of id, key and name, a supplier's table, workbook or KEM file, or a folder
    /// of wmbusmeters' meter files
    #[arg(long, value_name = "FILE", env = "WMBUS_RX_KEYS")]
    keys: Option<PathBuf>,
    /// A file that holds the password of a KEM file, or the transport key of an OMS key exchange
    #[arg(long, value_name = "FILE", env = "WMBUS_RX_KEY_PASSWORD_FILE")]
    key_password_file: Option<PathBuf>,
}

impl Args {
    /// What [`Self::load`] reads.
    pub(super) fn files(&self) -> impl Iterator<Item = &Path> {
        self.keys.iter().chain(&self.key_password_file).map(PathBuf::as_path)
    }

    /// No keys if no file is named.
    pub(super) fn load(&self) -> anyhow::Result<Keys> {
        let keys = match (&self.keys, &self.key_password_file) {
            (Some(path), Some(password_file)) => Keys::load_with_password_file(path, password_file),
            (Some(path), None) => Keys::load(path),
            (None, password_file) => {
                if password_file.is_some() {
                    tracing::warn!("--key-password-file opens nothing without --keys");
                }
                Ok(Keys::default())
            }
        };
        keys.map_err(|error| match error {
            KeyFileError::Locked(..) => anyhow!("{error}: put that in a file, and name it with --key-password-file"),
            error => error.into(),
        })
    }
}
