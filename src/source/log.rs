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
    for line in lines::numbered(File::open(path).context("cannot open it")?).take_while(|_| !link.stop().is_set()) {
        let (number, text) = line?;
        let reception = match json::parse(&text) {
            Ok(reception) => reception,
            Err(error) => {
                bad_lines += 1;
                if bad_lines <= MAX_WARNINGS {
                    tracing::warn!("{}:{number}: {error:#}", path.display());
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
    Ok(())
}
