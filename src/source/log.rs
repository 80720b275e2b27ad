//! The `.jsonl` source: an earlier log, played again.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, bail};

use super::{Args, Link};
use crate::packet::json;
use crate::text::lines;

/// A file that is no log at all should not flood the terminal.
const MAX_WARNINGS: u64 = 20;

/// Reports every line of the log at `path`. A bad line is skipped with a warning, and makes the source fail at its end.
pub(super) fn replay(path: &Path, args: &Args, link: &Link) -> anyhow::Result<()> {
    let (mut start, mut end_s, mut bad_lines) = (None, 0f64, 0u64);
    let lines = lines::numbered(File::open(path).context("cannot open it")?);
    for object in json::objects(lines.take_while(|_| !link.stop().is_set())) {
        let parsed = match object {
            Ok((number, text)) => json::parse(&text).map_err(|error| format!("{number}: {error:#}")),
            Err(error) if lines::is_too_long(&error) => Err(format!(" {error}")),
            Err(error) => return Err(error.into()),
        };
        let reception = match parsed {
            Ok(reception) => reception,
            Err(why) => {
                bad_lines += 1;
                if bad_lines <= MAX_WARNINGS {
                    tracing::warn!("{}:{why}", path.display());
                }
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
    if start.is_none() && !link.stop().is_set() {
        link.warn("the log is empty");
    }
    Ok(())
}
