//! Adding receptions, so that a transmission is stored once however often it is reported.

use std::collections::BTreeMap;

use rusqlite::{CachedStatement, Connection, OptionalExtension, ToSql, TransactionBehavior};

use super::error::Error;
use super::place::check_format;
use super::row::{self, Decoder, Key, Row};
use crate::packet::{CLOCKS_APART_MS, Message, REPEATER_DELAY_MS, Reception};

/// A few hundred kilobytes, which a reader can scan in no time.
const MAX_FRESH_ROWS: usize = 4096;

/// A reception that waits to be stored.
pub(super) struct Arrival {
    pub(super) reception: Reception,
    /// The meter's id, where that is not the sender's.
    pub(super) meter: Option<String>,
    /// It is only worth keeping if its transmission is.
    pub(super) is_copy: bool,
}

/// Stores all of `batch` or nothing.
pub(super) fn insert(db: &mut Connection, batch: &[Arrival]) -> Result<(), Error> {
    let transaction = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
    check_format(&transaction)?;
    let fresh_rows: u32 = transaction.query_row("SELECT count(*) FROM fresh", [], |row| row.get(0))?;
    let is_due = fresh_rows as usize + batch.len() > MAX_FRESH_ROWS;
    if is_due {
        transaction.execute_batch("INSERT INTO filed SELECT * FROM fresh ORDER BY 1, 2, 3, 4; DELETE FROM fresh")?;
    }
    let mut inserter = Inserter::new(&transaction, if is_due { "filed" } else { "fresh" })?;
    for (address, arrivals) in by_sender(batch) {
        inserter.add_all(&address, &arrivals)?;
    }
    drop(inserter);
    Ok(transaction.commit()?)
}

struct Pending<'a> {
    arrival: &'a Arrival,
    message: &'a Message,
    /// Its place among those of the same millisecond, which keeps their order across senders.
    serial: i64,
}

/// One sender after the other touches each page once.
fn by_sender(batch: &[Arrival]) -> BTreeMap<Vec<u8>, Vec<Pending<'_>>> {
    let mut senders = BTreeMap::<_, Vec<_>>::new();
    for instant in batch.chunk_by(|a, b| a.reception.time.as_millisecond() == b.reception.time.as_millisecond()) {
        for (arrival, serial) in instant.iter().zip(0..) {
            if let Ok(message) = &arrival.reception.burst.content {
                senders.entry(row::address(message)).or_default().push(Pending { arrival, message, serial });
            }
        }
    }
    senders
}

struct Inserter<'a> {
    db: &'a Connection,
    insertion: CachedStatement<'a>,
    nearby: CachedStatement<'a>,
    sources: BTreeMap<&'a str, i64>,
}

impl<'a> Inserter<'a> {
    fn new(db: &'a Connection, table: &str) -> rusqlite::Result<Self> {
        let nearby = "SELECT * FROM reception WHERE sender = ?1 AND time_ms BETWEEN ?2 AND ?3 ORDER BY 2, 3, 4";
        let (insertion, nearby) = (db.prepare_cached(&row::insertion(table))?, db.prepare_cached(nearby)?);
        Ok(Self { db, insertion, nearby, sources: BTreeMap::new() })
    }

    fn add_all(&mut self, address: &[u8], arrivals: &[Pending<'a>]) -> rusqlite::Result<()> {
        let sender = self.id_in("sender", "address", &address)?;
        let mut noted = None;
        for pending in arrivals {
            self.add(sender, pending)?;
            if let Some(meter) = pending.arrival.meter.as_ref().filter(|meter| noted.replace(*meter) != Some(meter)) {
                self.db.prepare_cached("INSERT OR IGNORE INTO meter VALUES (?, ?)")?.execute((sender, meter))?;
            }
        }
        Ok(())
    }

    fn add(&mut self, sender: i64, &Pending { arrival, message, serial }: &Pending<'a>) -> rusqlite::Result<()> {
        let reception = &arrival.reception;
        let (time_ms, source) = (reception.time.as_millisecond(), self.source_id(&reception.source)?);
        let reach_ms = if matches!(message, Message::Wmbus(_)) { REPEATER_DELAY_MS } else { CLOCKS_APART_MS };
        let (mut alike, mut decoder) = (Vec::new(), Decoder::default());
        let mut key = Key { sender, time_ms, serial, copy: 0 };
        let mut rows = self.nearby.query((sender, time_ms - reach_ms, time_ms + reach_ms))?;
        while let Some(row) = rows.next()? {
            if row.get::<_, i64>("time_ms")? == time_ms {
                key.serial = key.serial.max(row.get::<_, i64>("serial")?.saturating_add(1));
            }
            alike.extend(decoder.read(row).filter(|row| row.message.canonical() == message.canonical()));
        }
        drop(rows);

        if alike.iter().any(|row| row.source == source && row.time.as_millisecond() == time_ms) {
            return Ok(());
        }
        let transmissions = alike.chunk_by(|a, b| a.key.is_of_same_transmission(b.key));
        let same = transmissions.filter(|rows| is_copy_of(rows, message, time_ms, source));
        let first = match same.min_by_key(|rows| rows[0].key.time_ms.abs_diff(time_ms)) {
            Some(rows) => {
                key = Key { copy: rows[rows.len() - 1].key.copy + 1, ..rows[0].key };
                Some(&rows[0].message)
            }
            None if arrival.is_copy => return Ok(()),
            None => None,
        };
        row::write(&mut self.insertion, (key, source), (reception, message), first)
    }

    fn source_id(&mut self, name: &'a str) -> rusqlite::Result<i64> {
        if !self.sources.contains_key(name) {
            self.sources.insert(name, self.id_in("source", "name", &name)?);
        }
        Ok(self.sources[name])
    }

    fn id_in(&self, table: &str, column: &str, value: &dyn ToSql) -> rusqlite::Result<i64> {
        let mut search = self.db.prepare_cached(&format!("SELECT id FROM {table} WHERE {column} = ?"))?;
        match search.query_row([value], |row| row.get(0)).optional()? {
            Some(id) => Ok(id),
            None => self.db.prepare_cached(&format!("INSERT INTO {table} ({column}) VALUES (?)"))?.insert([value]),
        }
    }
}

/// Whether `message` is another reception of the transmission that `rows` hold, given that its bytes are alike.
fn is_copy_of(rows: &[Row], message: &Message, time_ms: i64, source: i64) -> bool {
    let later_ms = time_ms - rows[0].key.time_ms;
    let mut direct = rows.iter().filter(|row| !row.message.is_repeated()).peekable();
    match (message.is_repeated(), direct.peek()) {
        (true, _) => later_ms >= -CLOCKS_APART_MS,
        // Only a repeater's copy is known so far.
        (false, None) => later_ms <= CLOCKS_APART_MS,
        // A source that hears the same bytes twice has heard two transmissions, however close.
        (false, Some(first)) => {
            (time_ms - first.time.as_millisecond()).abs() <= CLOCKS_APART_MS && direct.all(|row| row.source != source)
        }
    }
}
