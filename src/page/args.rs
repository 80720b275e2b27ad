//! The options of the page.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};

use anyhow::ensure;

use crate::net::Secret;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Live page")]
pub(crate) struct Args {
    /// Serve the live page: 8080 is for this machine alone, and another address, as in 0.0.0.0:8080, needs a password
    #[arg(long, value_name = "[ADDRESS:]PORT", value_parser = parse_address)]
    http: Option<SocketAddr>,
    /// A file that holds the page's password; or set WMBUS_RX_HTTP_PASSWORD
    #[arg(long, value_name = "FILE")]
    http_password_file: Option<PathBuf>,
    /// For the environment and the configuration file, since every user can see a command line.
    #[arg(long, env = "WMBUS_RX_HTTP_PASSWORD", hide = true, hide_env_values = true, allow_hyphen_values = true)]
    http_password: Option<Secret>,
}

/// Where the page is, and who may see it.
pub(crate) struct Site {
    pub(super) address: SocketAddr,
    pub(super) password: Option<Secret>,
}

impl Args {
    pub(crate) fn is_on(&self) -> bool {
        self.http.is_some()
    }

    /// The files that it reads.
    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        self.http_password_file.as_deref().into_iter()
    }

    /// `None` without `--http`. An error is wrong usage.
    pub(crate) fn site(&self) -> anyhow::Result<Option<Site>> {
        let Some(address) = self.http else { return Ok(None) };
        let from_file = self.http_password_file.as_ref().map(|path| Secret::from_file(path, "--http-password-file"));
        let password = from_file.transpose()?.or(self.http_password.clone());
        let password = password.filter(|password| !password.reveal().is_empty());
        ensure!(
            password.is_some() || address.ip().is_loopback(),
            "--http {address} lets others see when you are at home, so it needs a password: \
            give --http-password-file FILE, or set WMBUS_RX_HTTP_PASSWORD"
        );
        Ok(Some(Site { address, password }))
    }
}

fn parse_address(text: &str) -> Result<SocketAddr, &'static str> {
    let lower = text.trim().to_ascii_lowercase();
    let bare = lower.trim_start_matches("http://").trim_end_matches('/');
    let port = bare.strip_prefix("localhost:").unwrap_or(bare).parse::<u16>();
    let address = port.map(|port| (Ipv4Addr::LOCALHOST, port).into()).or_else(|_| bare.parse());
    address.map_err(|_| "write it like 8080, 0.0.0.0:8080 or [::1]:8080")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_port_alone_is_on_loopback() {
        for text in ["8080", " 8080 ", "localhost:8080", "127.0.0.1:8080", "http://LocalHost:8080/"] {
            assert_eq!(parse_address(text), Ok(([127, 0, 0, 1], 8080).into()), "{text}");
        }
        for text in ["", ":8080", "80800", "0.0.0.0", "pi.local:8080"] {
            assert!(parse_address(text).is_err(), "{text}");
        }
    }

    #[test]
    fn any_other_address_needs_a_password() {
        let site = |address: &str, password: Option<&str>| {
            Args { http: address.parse().ok(), http_password: password.map(Secret::from), ..Args::default() }.site()
        };
        for address in ["0.0.0.0:8080", "[::]:8080", "192.0.2.1:8080"] {
            assert!(site(address, None).is_err() && site(address, Some("")).is_err(), "{address}");
            assert!(site(address, Some("x")).is_ok(), "{address}");
        }
        assert!(site("[::1]:8080", None).is_ok());
    }
}
