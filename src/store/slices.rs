//! Going through all rows in order of time, although they are filed by sender.

use std::ops::RangeInclusive;

use rusqlite::Connection;

/// One seek for each sender, where a scan would read everything.
const NEXT_TIME: &str = "SELECT min(time_ms) FROM (
    SELECT (SELECT min(time_ms) FROM filed WHERE sender = sender.id AND time_ms >= ?1) AS time_ms FROM sender
    UNION ALL SELECT min(time_ms) FROM fresh WHERE time_ms >= ?1)";

/// The query for `columns` of every row whose time lies from `?1` to `?2`.
pub(super) fn select(columns: &str) -> String {
    format!(
        "SELECT {columns} FROM sender CROSS JOIN filed AS r ON r.sender = sender.id AND r.time_ms BETWEEN ?1 AND ?2
        UNION ALL SELECT {columns} FROM fresh AS r WHERE r.time_ms BETWEEN ?1 AND ?2"
    )
}

/// Cuts time into spans that each hold a bounded number of rows, unless a single millisecond has more.
pub(super) struct Slices {
    max_rows: u32,
    from_ms: i64,
    /// What suited last time.
    span_ms: i64,
}

impl Slices {
    pub(super) fn of_at_most(max_rows: u32) -> Self {
        Self { max_rows, from_ms: i64::MIN, span_ms: 3_600_000 }
    }

    /// The next span, which is never empty. `None` after the newest row.
    pub(super) fn next(&mut self, db: &Connection) -> rusqlite::Result<Option<RangeInclusive<i64>>> {
        let next_ms: Option<i64> = db.prepare_cached(NEXT_TIME)?.query_row([self.from_ms], |row| row.get(0))?;
        // Only a damaged file fails the filter.
        let Some(start_ms) = next_ms.filter(|ms| (self.from_ms..i64::MAX).contains(ms)) else { return Ok(None) };
        let mut count =
            db.prepare_cached(&format!("SELECT count(*) FROM ({} LIMIT {})", select("1"), self.max_rows + 1))?;
        loop {
            self.from_ms = start_ms.saturating_add(self.span_ms);
            let rows: u32 = count.query_row([start_ms, self.from_ms - 1], |row| row.get(0))?;
            if rows > self.max_rows && self.span_ms > 1 {
                self.span_ms /= 2;
                continue;
            }
            if rows < self.max_rows / 2 {
                self.span_ms = self.span_ms.saturating_mul(2);
            }
            return Ok(Some(start_ms..=self.from_ms - 1));
        }
    }
}
