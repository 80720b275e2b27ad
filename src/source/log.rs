//! The `.jsonl` source: an earlier log, played again.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use anyhow::{Context, bail};

use super::{Args, Link};
use crate::output::json;

/// Reports every line of the log at `path`. A bad line is skipped with a warning, and makes the source fail at its end.
pub(super) fn replay(path: &Path, args: &Args, link: &Link) -> anyhow::Result<()> {
    let mut reader = BufReader::new(File::open(path).context("cannot open it")?);
    let (mut line, mut start, mut end_s, mut bad_lines) = (Vec::new(), None, 0f64, 0u64);
    for number in 1u64.. {
        line.clear();
        let len = reader.by_ref().take(json::MAX_LINE_LEN as u64 + 1).read_until(b'\n', &mut line)?;
        if len == 0 || link.stop().is_set() {
            break;
        }
        if len > json::MAX_LINE_LEN {
            bail!("line {number} is longer than {} bytes, so this is no log of `--format json`", json::MAX_LINE_LEN);
        }
        let reception = match json::parse(&String::from_utf8_lossy(&line)) {
            Ok(reception) => reception,
            Err(error) => {
                tracing::warn!("{}:{number}: {error:#}", path.display());
                bad_lines += 1;
                continue;
            }
        };
        let start = *start.get_or_insert_with(|| {
            link.recorded(reception.time, None);
            link.running(0.0);
            reception.time
        });
        end_s = end_s.max(reception.time.duration_since(start).as_secs_f64());
        if args.duration.is_some_and(|duration_s| end_s > duration_s) {
            break;
        }
        link.relay(reception);
        link.advance(end_s);
    }
    if bad_lines > 0 {
        bail!("{bad_lines} of its lines could not be read");
    }
    Ok(())
}
