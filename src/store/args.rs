//! The options of the store.

use std::path::{Path, PathBuf};

use super::bounds::Bounds;
use super::place::Place;
use super::writer::Writer;
use crate::text::units::parse_seconds;

/// Below this the tables' own pages would be most of it.
const MIN_BYTES: f64 = 1e6;

#[derive(Clone, Debug, Default, clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Store")]
pub(crate) struct Args {
    /// Also keep what is heard in FILE, for `history` and the page
    #[arg(long, value_name = "FILE.db")]
    db: Option<PathBuf>,
    /// Delete what is older than this, such as 730d [default: keep everything]
    #[arg(long, value_name = "TIME", value_parser = parse_age, requires = "db")]
    db_keep: Option<f64>,
    /// Delete the oldest telegrams to stay within this size, such as 500M or 2G [default: no limit]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, requires = "db")]
    db_max_size: Option<u64>,
}

impl Args {
    pub(crate) fn path(&self) -> Option<&Path> {
        self.db.as_deref()
    }

    /// `may_wait` says that the sources can wait for the store.
    pub(crate) fn start(&self, may_wait: bool) -> anyhow::Result<Option<Writer>> {
        let bounds = Bounds { max_age_s: self.db_keep, max_bytes: self.db_max_size };
        self.db.clone().map(|path| Writer::start(Place::File(path), bounds, may_wait)).transpose()
    }
}

/// `365` or `6m`, meant as days or months, would delete nearly everything.
fn parse_age(text: &str) -> Result<f64, &'static str> {
    let has_unit = text.contains(char::is_alphabetic);
    parse_seconds(text)
        .ok()
        .filter(|age_s| has_unit && *age_s >= 86_400.0)
        .ok_or("give a day or more, like 90d or 730d")
}

/// Reads `500M`, `2 GB`, `1.5GiB` or a number of bytes.
fn parse_size(text: &str) -> Result<u64, &'static str> {
    let lower = text.trim().to_ascii_lowercase();
    let bare = lower.trim_end_matches('b');
    let (bare, base) = bare.strip_suffix('i').map_or((bare, 1000f64), |bare| (bare, 1024.0));
    let scaled = ['k', 'm', 'g', 't'].into_iter().zip(1..).find_map(|(unit, n)| Some((bare.strip_suffix(unit)?, n)));
    let (number, power) = scaled.unwrap_or((bare, 0));
    let bytes = number.trim().parse::<f64>().ok().map(|number| number * base.powi(power));
    let bytes = bytes.filter(|bytes| bytes.is_finite() && *bytes >= MIN_BYTES);
    bytes.map(|bytes| bytes as u64).ok_or("give 1M or more, like 500M or 2G")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_in_every_spelling() {
        for text in ["1500M", "1.5G", "1.5 gb", "1500000k", "1500000000"] {
            assert_eq!(parse_size(text), Ok(1_500_000_000), "{text}");
        }
        assert_eq!(parse_size("8GiB"), Ok(8 << 30));
        for text in ["", "500", "-2G", "1,5G", "infG", "big"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }

    #[test]
    fn an_age_that_was_meant_in_another_unit_is_refused() {
        assert_eq!(parse_age("90d"), Ok(90.0 * 86_400.0));
        for text in ["365", "100000", "6m", "2y"] {
            assert!(parse_age(text).is_err(), "{text}");
        }
    }
}
