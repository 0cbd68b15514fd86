//! The SQLite database of asserted and retracted facts and proximities. It has one row for each subject, which is the
//! text of a fact or a proximity, so its size follows the net changes and not their history.
//!
//! Each commit is one transaction in a write-ahead log, synced before it returns. A lock file admits one writer, and
//! readers see a consistent snapshot meanwhile. A file that is not a store is never written to.

use crate::database::{BUSY_TIMEOUT, HEADER_BYTES, Reader, side_file};
use crate::error::{Diagnostic, Error};
use rusqlite::{Connection, OpenFlags, params};
use std::fmt::Display;
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

/// "SQCL", in the header of the file.
const APPLICATION_ID: i32 = 0x5351_434c;
const FORMAT_VERSION: i32 = 1;
/// How often a reader starts over because a writer came while it read without a lock. More outlasts more writers in a
/// row.
const READ_ATTEMPTS: usize = 20;
/// The write-ahead log is copied into the database once it has this many pages. More means fewer syncs, and a larger
/// log.
const CHECKPOINT_PAGES: u32 = 100;
/// The log file is cut back to this size after a checkpoint. More saves growing it again, and holds more disk space.
const KEPT_LOG_BYTES: u32 = 1_000_000;

const SCHEMA: &str = "
    CREATE TABLE store (domain TEXT NOT NULL, commits INTEGER NOT NULL) STRICT;
    CREATE TABLE changes (
        subject TEXT PRIMARY KEY,  -- such as road(oslo,hamar,126) or cprox(fog,mist,0)
        is_proximity INTEGER NOT NULL,
        value TEXT                 -- NULL if it is retracted
    ) STRICT, WITHOUT ROWID;";

pub(crate) struct Entry {
    pub subject: String,
    pub is_proximity: bool,
    /// `None` if the subject is retracted.
    pub value: Option<String>,
}

#[derive(Default)]
pub(crate) struct Contents {
    pub commits: u64,
    pub entries: Vec<Entry>,
}

/// A store that is open for writing. No other process can open the file for writing until this is dropped.
pub(crate) struct Store {
    path: PathBuf,
    /// The connection and the lock, which must be dropped in this order. `None` if the file cannot be written.
    writer: Option<(Connection, File)>,
}

fn failure(path: &Path, what: impl Display) -> Diagnostic {
    Diagnostic::error(format!("{}: {what}", path.display()))
}

fn not_a_store(path: &Path) -> Diagnostic {
    failure(path, "this file is not a sqclp store").hint("it was left as it is; give --store another name")
}

fn sqlite_failure(path: &Path, doing: &str, cause: &rusqlite::Error) -> Diagnostic {
    match cause.sqlite_error_code() {
        Some(rusqlite::ErrorCode::NotADatabase) => not_a_store(path),
        Some(rusqlite::ErrorCode::DiskFull | rusqlite::ErrorCode::SystemIoFailure) => {
            failure(path, format!("cannot {doing} the store: {cause}"))
                .hint("the disk may be full; earlier commits are safe")
        }
        _ => failure(path, format!("cannot {doing} the store: {cause}")),
    }
}

/// Creates the file if it does not exist, and opens it only for reading if it cannot be written.
fn connect(path: &Path) -> rusqlite::Result<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
    // With a folder in front, SQLite cannot take the name for `:memory:` or a URI.
    let connection = Connection::open_with_flags(Path::new(".").join(path), flags)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    Ok(connection)
}

/// The same connection, or a new one if the `-wal` and `-shm` files could not be written and have been removed. Other
/// programs leave such files when they read the store as another user, or while it is read-only.
fn with_writable_log(connection: Connection, path: &Path) -> Result<Connection, Diagnostic> {
    // An empty file has no log, and a transaction would fix its vacuum mode before `create` has set it.
    if path.metadata().is_ok_and(|file| file.len() == 0) {
        return Ok(connection);
    }
    let refusal =
        connection.execute_batch("BEGIN IMMEDIATE; ROLLBACK").err().and_then(|it| it.sqlite_error_code());
    if refusal != Some(rusqlite::ErrorCode::ReadOnly) {
        return Ok(connection);
    }
    drop(connection);
    let [log, index] = ["-wal", "-shm"].map(|suffix| side_file(path, suffix));
    let is_gone = |file: &Path| std::fs::remove_file(file).is_ok() || !file.exists();
    if log.metadata().is_ok_and(|log| log.len() > 0) || !is_gone(&index) || !is_gone(&log) {
        return Err(failure(path, format!("cannot write to {} or {}", log.display(), index.display())).hint(
            "give them the store's owner and permissions; the first may hold commits, so do not delete it",
        ));
    }
    connect(path).map_err(|cause| sqlite_failure(path, "open", &cause))
}

/// Reads the whole store in one snapshot, and checks its format and domain. `None` for a database with nothing in it
/// yet.
fn contents(connection: &mut Connection, path: &Path, domain: &str) -> Result<Option<Contents>, Diagnostic> {
    let failed = |cause: rusqlite::Error| sqlite_failure(path, "read", &cause);
    let snapshot = connection.transaction().map_err(failed)?;
    let number = |query: &str| snapshot.query_row(query, [], |row| row.get::<_, i32>(0)).map_err(failed);
    match (number("PRAGMA application_id")?, number("PRAGMA user_version")?) {
        (0, 0) if number("SELECT count(*) FROM sqlite_schema")? == 0 => return Ok(None),
        (APPLICATION_ID, FORMAT_VERSION) => {}
        (APPLICATION_ID, newer) if newer > FORMAT_VERSION => {
            let message = format!(
                "the store has format version {newer}, and this release reads up to {FORMAT_VERSION}"
            );
            return Err(failure(path, message).hint("it was written by a newer release; upgrade to open it"));
        }
        _ => return Err(not_a_store(path)),
    }
    let header =
        snapshot.query_row("SELECT domain, commits FROM store", [], |row| Ok((row.get(0)?, row.get(1)?)));
    let (stored_domain, commits): (String, i64) = header.map_err(failed)?;
    if stored_domain != domain {
        return Err(failure(
            path,
            format!("the store has the domain {stored_domain}, but the program has {domain}"),
        )
        .hint("values cannot be converted; use another store for this program"));
    }
    let mut query = snapshot.prepare("SELECT subject, is_proximity, value FROM changes").map_err(failed)?;
    let entries = query.query_map([], |row| {
        Ok(Entry { subject: row.get(0)?, is_proximity: row.get(1)?, value: row.get(2)? })
    });
    Ok(Some(Contents {
        commits: commits.unsigned_abs(),
        entries: entries.and_then(Iterator::collect).map_err(failed)?,
    }))
}

/// Rejects a path that cannot be a database. SQLite takes a file of one byte for an empty database, and would write
/// over it.
fn check_header(path: &Path) -> Result<(), Diagnostic> {
    match std::fs::metadata(path) {
        Ok(file) if !file.is_file() || (1..HEADER_BYTES).contains(&file.len()) => Err(not_a_store(path)),
        _ => Ok(()),
    }
}

/// Reads what is committed, even while another process writes. A missing file is an empty store.
pub(crate) fn read(path: &Path, domain: &str) -> Result<Contents, Error> {
    if !path.try_exists().map_err(|cause| failure(path, cause))? {
        return Ok(Contents::default());
    }
    check_header(path)?;
    for _ in 0..READ_ATTEMPTS {
        let mut reader = Reader::open(path, true).map_err(|cause| sqlite_failure(path, "open", &cause))?;
        let found = contents(&mut reader.connection, path, domain);
        if reader.is_undisturbed() {
            return Ok(found?.unwrap_or_default());
        }
    }
    Err(failure(path, "the store kept changing while it was read").hint("run again").into())
}

/// Takes the writer's lock. It is on a file of its own, because on some systems a lock on the database would also block
/// SQLite.
fn lock(path: &Path) -> Result<File, Diagnostic> {
    let cannot = |cause: std::io::Error| failure(path, format!("cannot lock the store: {cause}"));
    let file = File::options().create(true).append(true).open(side_file(path, "-lock")).map_err(cannot)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::Error(cause)) => Err(cannot(cause)),
        Err(TryLockError::WouldBlock) => Err(failure(path, "another process is writing to this store").hint(
            "a store has one writer at a time; actions other than --updates, --repl and --serve can read it meanwhile",
        )),
    }
}

impl Store {
    /// Creates the file if it does not exist.
    pub fn open(path: &Path, domain: &str) -> Result<(Self, Contents), Error> {
        let failed = |cause: rusqlite::Error| sqlite_failure(path, "open", &cause);
        check_header(path)?;
        let connection = connect(path).map_err(failed)?;
        // A query would leave files behind that lock a later writer out.
        if connection.is_readonly(rusqlite::MAIN_DB).map_err(failed)? {
            return Ok((Self { path: path.to_owned(), writer: None }, read(path, domain)?));
        }
        // This query fails on a file that is not a database, before a lock file is left beside it.
        connection.query_row("PRAGMA application_id", [], |_| Ok(())).map_err(failed)?;
        let lock = lock(path)?;
        let mut connection = with_writable_log(connection, path)?;
        let found = contents(&mut connection, path, domain)?;
        if found.is_none() {
            create(&mut connection, domain).map_err(failed)?;
        }
        let durable = format!(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;
            PRAGMA wal_autocheckpoint = {CHECKPOINT_PAGES}; PRAGMA journal_size_limit = {KEPT_LOG_BYTES};"
        );
        connection.execute_batch(&durable).map_err(failed)?;
        Ok((Self { path: path.to_owned(), writer: Some((connection, lock)) }, found.unwrap_or_default()))
    }

    /// Writes commit `number`, which is durable on success and has no effect on failure. `forgotten` are the subjects
    /// whose rows are deleted.
    pub fn commit(&mut self, number: u64, entries: &[Entry], forgotten: &[String]) -> Result<(), Error> {
        let Some((connection, _)) = &mut self.writer else {
            return Err(failure(&self.path, "cannot write to the store: the file is read-only").into());
        };
        let mut write = || {
            let transaction = connection.transaction()?;
            for Entry { subject, is_proximity, value } in entries {
                transaction.prepare_cached("REPLACE INTO changes VALUES (?, ?, ?)")?.execute(params![
                    subject,
                    is_proximity,
                    value
                ])?;
            }
            for subject in forgotten {
                transaction.prepare_cached("DELETE FROM changes WHERE subject = ?")?.execute([subject])?;
            }
            transaction.prepare_cached("UPDATE store SET commits = ?")?.execute([number.cast_signed()])?;
            transaction.commit()
        };
        write().map_err(|cause| sqlite_failure(&self.path, "write to", &cause).into())
    }
}

impl Drop for Store {
    /// A child that was forked meanwhile shares the lock, so closing its file would not release it.
    fn drop(&mut self) {
        if let Some((connection, lock)) = self.writer.take() {
            drop(connection);
            drop(lock.unlock());
        }
    }
}

fn create(connection: &mut Connection, domain: &str) -> rusqlite::Result<()> {
    connection.pragma_update(None, "auto_vacuum", "FULL")?;
    let transaction = connection.transaction()?;
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", FORMAT_VERSION)?;
    transaction.execute_batch(SCHEMA)?;
    transaction.execute("INSERT INTO store VALUES (?, 0)", [domain])?;
    transaction.commit()
}
