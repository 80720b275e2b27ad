//! Reading a store, also while another process writes to it.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::ops::{ControlFlow, RangeInclusive};
use std::sync::Arc;

use rusqlite::{Connection, OptionalExtension, Params};

use super::error::Error;
use super::place::Place;
use super::row::{Decoder, Row};
use super::slices::{self, Slices};
use crate::packet::Reception;

/// Enough to make up for a seek to each sender, in a megabyte or two.
const SLICE_ROWS: u32 = 8192;

/// A link address, and what is known of it without reading its telegrams.
#[derive(Debug)]
pub(crate) struct Sender {
    id: i64,
    /// The ids other than its own that it has spoken for.
    pub(crate) meters: Vec<String>,
    /// False for the one that stands for all of BLE.
    pub(crate) can_be_meter: bool,
}

/// Times are in milliseconds since 1970. A damaged row is left out, and [`Self::verdict`] says so.
///
/// By sender it gives at least what was stored when it was opened; a row that a writer has filed since comes twice.
pub(crate) struct Reader {
    db: Connection,
    source_names: RefCell<HashMap<i64, Arc<str>>>,
    has_skipped: Cell<bool>,
}

impl Reader {
    pub(crate) const ALL_TIME: RangeInclusive<i64> = i64::MIN..=i64::MAX;

    pub(crate) fn open(place: &Place) -> Result<Self, Error> {
        Ok(Self { db: place.open_to_read()?, source_names: RefCell::default(), has_skipped: Cell::new(false) })
    }

    pub(crate) fn senders(&self) -> Result<Vec<Sender>, Error> {
        let sql = "SELECT id, (SELECT group_concat(meter.id) FROM meter WHERE sender = sender.id), length(address) > 0
            FROM sender";
        let sender = |row: &rusqlite::Row<'_>| {
            let meters = row.get::<_, Option<String>>(1)?.unwrap_or_default();
            let meters = meters.split_terminator(',').map(str::to_owned).collect();
            Ok(Sender { id: row.get(0)?, meters, can_be_meter: row.get(2)? })
        };
        Ok(self.db.prepare(sql)?.query_map([], sender)?.collect::<Result<_, _>>()?)
    }

    /// The first `count` transmissions of `sender` within `span`.
    pub(crate) fn earliest(
        &self,
        sender: &Sender,
        span: RangeInclusive<i64>,
        count: usize,
    ) -> Result<Vec<Reception>, Error> {
        self.some(sender, span, "ASC", count)
    }

    /// The last `count`, oldest first.
    pub(crate) fn latest(
        &self,
        sender: &Sender,
        span: RangeInclusive<i64>,
        count: usize,
    ) -> Result<Vec<Reception>, Error> {
        Ok(self.some(sender, span, "DESC", count)?.into_iter().rev().collect())
    }

    /// All of them, oldest first.
    pub(crate) fn each(
        &self,
        sender: &Sender,
        span: RangeInclusive<i64>,
        mut take: impl FnMut(Reception),
    ) -> Result<(), Error> {
        self.of_sender(sender, span, "ASC", |reception| {
            take(reception);
            ControlFlow::Continue(())
        })
    }

    /// Every reception, oldest first, and whether it is a further one of the transmission before.
    pub(crate) fn replay(&self, mut take: impl FnMut(Reception, bool) -> ControlFlow<()>) -> Result<(), Error> {
        let sql = slices::select("r.*") + " ORDER BY 2, 3, 1, 4";
        let (mut slices, mut flow) = (Slices::of_at_most(SLICE_ROWS), ControlFlow::Continue(()));
        // Handed on after the query: `take` may wait for long, and an open query keeps the writer's log growing.
        let mut slice = Vec::new();
        let mut hand_on = |slice: &mut Vec<_>| slice.drain(..).try_for_each(|(heard, is_copy)| take(heard, is_copy));
        while flow.is_continue()
            && let Some(span) = slices.next(&self.db)?
        {
            let read = self.query(&sql, span.into_inner(), |reception, is_copy| {
                slice.push((reception, is_copy));
                if slice.len() > SLICE_ROWS as usize {
                    flow = hand_on(&mut slice);
                }
                flow
            });
            if flow.is_continue() {
                flow = hand_on(&mut slice);
            }
            read?;
        }
        Ok(())
    }

    /// An error if any row has been left out.
    pub(crate) fn verdict(&self) -> Result<(), Error> {
        if self.has_skipped.get() { Err(Error::DamagedRows) } else { Ok(()) }
    }

    fn some(
        &self,
        sender: &Sender,
        span: RangeInclusive<i64>,
        order: &str,
        count: usize,
    ) -> Result<Vec<Reception>, Error> {
        let mut receptions = Vec::new();
        self.of_sender(sender, span, order, |reception| {
            receptions.push(reception);
            if receptions.len() < count { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        Ok(receptions)
    }

    fn of_sender(
        &self,
        sender: &Sender,
        span: RangeInclusive<i64>,
        order: &str,
        mut take: impl FnMut(Reception) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let sql = format!(
            "SELECT * FROM (SELECT * FROM filed UNION ALL SELECT * FROM unfiled)
            WHERE sender = ?1 AND time_ms BETWEEN ?2 AND ?3 AND copy = 0 ORDER BY time_ms {order}, serial {order}"
        );
        self.query(&sql, (sender.id, span.start(), span.end()), |reception, _| take(reception))
    }

    fn query(
        &self,
        sql: &str,
        parameters: impl Params,
        mut take: impl FnMut(Reception, bool) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let (mut statement, mut decoder) = (self.db.prepare_cached(sql)?, Decoder::default());
        let mut rows = statement.query(parameters)?;
        loop {
            let row = match rows.next().map_err(Error::from) {
                Ok(Some(row)) => row,
                Ok(None) => break,
                // One meter's damaged page should not hide the others.
                Err(Error::Damaged) => {
                    self.has_skipped.set(true);
                    break;
                }
                Err(error) => return Err(error),
            };
            let Some(row @ Row { key, source, .. }) = decoder.read(row) else {
                self.has_skipped.set(true);
                continue;
            };
            if take(row.into_reception(self.source_name(source)?), key.copy > 0).is_break() {
                break;
            }
        }
        Ok(())
    }

    fn source_name(&self, id: i64) -> rusqlite::Result<Arc<str>> {
        if let Some(name) = self.source_names.borrow().get(&id) {
            return Ok(name.clone());
        }
        let mut search = self.db.prepare_cached("SELECT name FROM source WHERE id = ?")?;
        let name: Arc<str> = search.query_row([id], |row| row.get(0)).optional()?.unwrap_or_default();
        self.source_names.borrow_mut().insert(id, name.clone());
        Ok(name)
    }
}
