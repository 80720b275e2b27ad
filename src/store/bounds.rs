//! Deleting the oldest transmissions, if the user has asked for that.

use std::time::Instant;

use jiff::Timestamp;
use rusqlite::{Connection, TransactionBehavior};

use super::error::Error;
use super::slices::Slices;

/// A step deletes a fortieth of a full store or less, at some 100 bytes a row.
const BYTES_PER_ROW_DELETED: u64 = 4000;
/// Few enough that a step does not hold up a commit.
const MAX_ROWS_DELETED: u64 = 8192;
/// Rows expire all the time, but deleting a few changes as many pages as deleting an hour's.
const OVERDUE_MS: i64 = 3_600_000;

/// How much a store may hold. The default is everything.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bounds {
    pub(crate) max_age_s: Option<f64>,
    pub(crate) max_bytes: Option<u64>,
}

impl Bounds {
    /// Deletes what is too much, in steps, and leaves the rest for next time once `deadline` has passed.
    pub(super) fn enforce(self, db: &mut Connection, deadline: Option<Instant>) -> Result<(), Error> {
        let keep_from_ms = self.max_age_s.map(|age_s| Timestamp::now().as_millisecond() - (age_s * 1e3) as i64);
        let max_bytes = self.max_bytes.unwrap_or(u64::MAX);
        let mut slices = Slices::of_at_most((max_bytes / BYTES_PER_ROW_DELETED).clamp(1, MAX_ROWS_DELETED) as u32);
        let mut overdue_ms = OVERDUE_MS;
        loop {
            let is_too_large = Size::of(db)?.used_bytes > max_bytes;
            let oldest = if is_too_large || keep_from_ms.is_some() { slices.next(db)? } else { None };
            let until_ms = match (oldest, keep_from_ms) {
                (Some(oldest), _) if is_too_large => *oldest.end(),
                (Some(oldest), Some(keep_from_ms)) if *oldest.start() < keep_from_ms - overdue_ms => {
                    overdue_ms = 0;
                    (keep_from_ms - 1).min(*oldest.end())
                }
                _ => break,
            };
            delete_until(db, until_ms, max_bytes)?;
            if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                break;
            }
        }
        Ok(())
    }
}

struct Size {
    file_bytes: u64,
    used_bytes: u64,
    page_bytes: u64,
}

impl Size {
    fn of(db: &Connection) -> rusqlite::Result<Self> {
        let number = |name: &str| db.pragma_query_value(None, name, |row| row.get::<_, u32>(0)).map(u64::from);
        let (pages, free, page_bytes) = (number("page_count")?, number("freelist_count")?, number("page_size")?);
        Ok(Self { file_bytes: pages * page_bytes, used_bytes: pages.saturating_sub(free) * page_bytes, page_bytes })
    }
}

fn delete_until(db: &mut Connection, until_ms: i64, max_bytes: u64) -> rusqlite::Result<()> {
    let transaction = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
    transaction.execute("DELETE FROM filed WHERE sender IN (SELECT id FROM sender) AND time_ms <= ?", [until_ms])?;
    transaction.execute("DELETE FROM fresh WHERE time_ms <= ?", [until_ms])?;
    transaction.execute_batch(
        "DELETE FROM sender WHERE NOT EXISTS (SELECT 1 FROM filed WHERE sender = sender.id)
            AND id NOT IN (SELECT sender FROM fresh);
        DELETE FROM meter WHERE sender NOT IN (SELECT id FROM sender)",
    )?;
    // Free pages are used again, so only those past the limit go back to the disk.
    let size = Size::of(&transaction)?;
    if let excess @ 1.. = size.file_bytes.saturating_sub(max_bytes).div_ceil(size.page_bytes) {
        transaction.pragma(None, "incremental_vacuum", excess.cast_signed(), |_| Ok(()))?;
    }
    transaction.commit()
}
