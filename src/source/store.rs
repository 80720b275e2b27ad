//! The `.db` source: a store, played again.

use std::ops::ControlFlow;
use std::path::Path;

use super::{Args, Link};
use crate::store::{Place, Reader};

/// Reports every transmission in the store at `path`, oldest first.
pub(super) fn replay(path: &Path, args: &Args, link: &Link) -> anyhow::Result<()> {
    let reader = Reader::open(&Place::File(path.to_owned()))?;
    let (mut start, mut end_s) = (None, 0.0);
    reader.replay(|reception, is_copy| {
        let start = *start.get_or_insert_with(|| {
            link.recorded(reception.time, None);
            link.running(0.0);
            reception.time
        });
        if !is_copy {
            end_s = reception.time.duration_since(start).as_secs_f64();
        }
        if link.stop().is_set() || args.duration.is_some_and(|duration_s| end_s > duration_s) {
            return ControlFlow::Break(());
        }
        if is_copy && !args.comparing {
            link.relay_copy(reception)
        } else {
            link.relay(reception)
        }
        link.advance(end_s);
        ControlFlow::Continue(())
    })?;
    if start.is_none() {
        link.warn("it holds no telegram yet");
    }
    Ok(reader.verdict()?)
}
