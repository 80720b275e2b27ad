//! Logins and certificates. Nothing here can print a password.

use std::convert::Infallible;
use std::fmt;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::Context;

use super::tls::Tls;
use crate::text::lines;

/// Text that may hold a password.
#[derive(Clone, PartialEq)]
pub(crate) struct Secret(String);

impl Secret {
    /// The first line of the file that `option` names.
    pub(crate) fn from_file(path: &Path, option: &str) -> anyhow::Result<Self> {
        // The path stays out of the messages, in case it is the password itself.
        let name = format!("the file that {option} names");
        let file = File::open(path).with_context(|| format!("cannot open {name}"))?;
        let first = lines::numbered(file).next().with_context(|| format!("{name} is empty"))?;
        Ok(Self(first.with_context(|| format!("cannot read {name}"))?.1))
    }

    pub(crate) fn reveal(&self) -> &str {
        &self.0
    }
}

impl FromStr for Secret {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(Self(text.to_owned()))
    }
}

impl From<&str> for Secret {
    fn from(text: &str) -> Self {
        Self(text.to_owned())
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(hidden)")
    }
}

/// `text` without the `user:password@` of a URL in it.
pub(crate) fn without_login(text: &str) -> String {
    match text.split_once("://").and_then(|(before, rest)| Some((before, rest.rsplit_once('@')?.1))) {
        Some((before, host)) => format!("{before}://{host}"),
        None => text.to_owned(),
    }
}

/// How to get in, for a broker that is a source or an output, and for `--post`.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Network")]
pub(crate) struct Access {
    /// The user name at the broker
    #[arg(long, value_name = "NAME", env = "WMBUS_RX_MQTT_USER")]
    pub(super) mqtt_user: Option<String>,
    /// A file that holds the password; or set WMBUS_RX_MQTT_PASSWORD
    #[arg(long, value_name = "FILE")]
    mqtt_password_file: Option<PathBuf>,
    /// For the environment and the configuration file, since every user can see a command line.
    #[arg(long, env = "WMBUS_RX_MQTT_PASSWORD", hide = true, hide_env_values = true, allow_hyphen_values = true)]
    mqtt_password: Option<Secret>,
    /// Trust the certificates in this PEM file for mqtts:// and https://, in place of the system's
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
}

impl Access {
    pub(super) fn password(&self) -> anyhow::Result<Option<Secret>> {
        let Some(path) = &self.mqtt_password_file else { return Ok(self.mqtt_password.clone()) };
        Secret::from_file(path, "--mqtt-password-file").map(Some)
    }

    /// The files that these options name.
    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        [&self.mqtt_password_file, &self.ca_file].into_iter().filter_map(Option::as_deref)
    }

    pub(super) fn tls(&self) -> anyhow::Result<Tls> {
        Tls::new(self.ca_file.as_deref())
    }
}
