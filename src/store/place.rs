//! Where a store is, and opening it there.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags, TransactionBehavior};

use super::error::Error;

const FORMAT: i32 = 1;
const APPLICATION_ID: i32 = i32::from_be_bytes(*b"wMBs");
const SCHEMA: &str = include_str!("schema.sql");
/// Longer than another instance's commit.
const LOCK_WAIT: Duration = Duration::from_secs(2);

/// The cache holds the last pages of some hundred meters. With a write-ahead log, `NORMAL` syncs only at a checkpoint,
/// which spares an SD card, and still cannot corrupt the file.
const FOR_WRITING: &str = "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -12000;
    PRAGMA journal_size_limit = 4194304; PRAGMA temp_store = MEMORY";
/// A copy of the fresh rows with an index spares each query for a sender the scan of them all.
const FOR_READING: &str = "PRAGMA cache_size = -4000; PRAGMA temp_store = MEMORY;
    CREATE TEMP TABLE unfiled AS SELECT * FROM fresh; CREATE INDEX temp.by_sender ON unfiled (sender, time_ms, serial);
    PRAGMA query_only = ON";

#[derive(Clone, Debug)]
pub(crate) enum Place {
    File(PathBuf),
    /// It lasts as long as its writer. The number tells it from others.
    Memory(u64),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Memory(_) => f.write_str("the store in memory"),
        }
    }
}

impl Place {
    pub(crate) fn in_memory() -> Self {
        Self::Memory(fastrand::u64(..))
    }

    pub(super) fn exists(&self) -> bool {
        !matches!(self, Self::File(path) if !path.exists())
    }

    /// Makes the store if there is none.
    pub(super) fn open_to_write(&self) -> Result<Connection, Error> {
        if let Self::File(path) = self {
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
            folder.map(Path::metadata).transpose().map_err(|e| Error::Inaccessible(format!("its folder: {e}")))?;
        }
        let (mut db, is_blank) = self.open(OpenFlags::SQLITE_OPEN_CREATE, "")?;
        if db.is_readonly(rusqlite::MAIN_DB)? {
            return Err(Error::Inaccessible("this user may not write to it".into()));
        }
        if is_blank {
            db.execute_batch("PRAGMA auto_vacuum = INCREMENTAL")?;
        }
        db.execute_batch(FOR_WRITING)?;
        if is_blank {
            let transaction = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
            // Another instance may have been quicker.
            if check_format(&transaction)? {
                transaction.execute_batch(SCHEMA)?;
                transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
                transaction.pragma_update(None, "user_version", FORMAT)?;
            }
            transaction.commit()?;
        }
        Ok(db)
    }

    pub(super) fn open_to_read(&self) -> Result<Connection, Error> {
        if let Self::File(path) = self {
            path.metadata().map_err(|error| Error::Inaccessible(error.to_string()))?;
        }
        let (mut db, is_blank) = match self.open(OpenFlags::empty(), "") {
            // Reading makes files beside it, which takes permission and space. With no log it can do without them.
            Err(Error::Inaccessible(_) | Error::Disk(_) | Error::Full) if self.log_len().unwrap_or(0) == 0 => {
                self.open(OpenFlags::empty(), "immutable=1")?
            }
            opened => opened?,
        };
        // Its writer was killed before it had made the tables.
        if is_blank {
            db = Connection::open_in_memory()?;
            db.execute_batch(SCHEMA)?;
        }
        db.execute_batch(FOR_READING)?;
        Ok(db)
    }

    /// Also says whether the database is still blank.
    fn open(&self, flags: OpenFlags, parameters: &str) -> Result<(Connection, bool), Error> {
        let uri = match self {
            Self::File(path) if path.metadata().is_ok_and(|metadata| !metadata.is_file()) => {
                return Err(Error::Inaccessible("it is not a regular file".into()));
            }
            Self::File(path) => {
                let path = std::path::absolute(path).map_err(|error| Error::Inaccessible(error.to_string()))?;
                format!("file:{}?{parameters}", percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC))
            }
            Self::Memory(number) => format!("file:/{number}?vfs=memdb"),
        };
        let usual = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let db = Connection::open_with_flags(uri, flags | usual)?;
        db.busy_timeout(LOCK_WAIT)?;
        let is_blank = check_format(&db);
        // Closing would move the log into a file that must stay untouched.
        if is_blank.is_err() && self.log_len() > Some(0) {
            db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        }
        Ok((db, is_blank?))
    }

    fn log_len(&self) -> Option<u64> {
        let Self::File(path) = self else { return None };
        let mut log = path.canonicalize().ok()?.into_os_string();
        log.push("-wal");
        Some(Path::new(&log).metadata().ok()?.len())
    }
}

/// Refuses what is not a store of a known format, and returns whether the database is blank.
pub(super) fn check_format(db: &Connection) -> Result<bool, Error> {
    let sql = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
        FROM pragma_application_id, pragma_user_version";
    match db.prepare_cached(sql)?.query_row([], |row| <(i32, i32, u32)>::try_from(row))? {
        (0, 0, 0) => Ok(true),
        (APPLICATION_ID, FORMAT, _) => Ok(false),
        (APPLICATION_ID, format, _) if format > FORMAT => Err(Error::Newer(format)),
        _ => Err(Error::Foreign),
    }
}
