//! Opens SQLite files for reading, without harm to those who write them.
//!
//! There are two traps. Closing any handle to a file drops every POSIX lock that the process holds on it, so only SQLite,
//! which knows its own handles, may open a file that can be a database. And a reader of a database in write-ahead mode
//! creates `-wal` and `-shm` files, which lock the writer out if they get another owner or no permission to write.

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, MAIN_DB, OpenFlags};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// The size of SQLite's file header. No database is shorter, unless it is empty.
pub(crate) const HEADER_BYTES: u64 = 100;
/// How long to wait while another connection blocks the database. More outlasts slower ones, and reports a stuck one
/// later.
pub(crate) const BUSY_TIMEOUT: Duration = Duration::from_secs(10);
/// SQLite's layer for files that takes no locks.
const WITHOUT_LOCKS: &str = if cfg!(windows) { "vfs=win32-none" } else { "vfs=unix-none" };

fn connect(path: &Path, flags: OpenFlags, parameters: &str) -> rusqlite::Result<Connection> {
    // With a folder in front, SQLite cannot take the name for `:memory:`.
    let name = Path::new(".").join(path).into_os_string();
    let escaped: String = name.as_encoded_bytes().iter().map(|byte| format!("%{byte:02X}")).collect();
    let connection = Connection::open_with_flags(
        format!("file:{escaped}?{parameters}"),
        flags | OpenFlags::SQLITE_OPEN_URI,
    )?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    Ok(connection)
}

fn read_header(connection: &Connection) -> rusqlite::Result<()> {
    connection.query_row("PRAGMA schema_version", [], |_| Ok(()))
}

/// Why the header cannot be read under these parameters, if it cannot.
fn probe(path: &Path, parameters: &str) -> Option<ErrorCode> {
    connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY, parameters)
        .and_then(|it| read_header(&it))
        .err()?
        .sqlite_error_code()
}

/// This neither locks the file nor creates any.
pub(crate) fn is_database(path: &Path) -> bool {
    std::fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() >= HEADER_BYTES)
        && !matches!(probe(path, "immutable=1"), Some(ErrorCode::NotADatabase | ErrorCode::CannotOpen))
}

/// The file that SQLite keeps beside a database, such as `-wal`.
pub(crate) fn side_file(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.canonicalize().unwrap_or_else(|_| path.to_owned()).into_os_string();
    name.push(suffix);
    name.into()
}

/// The size and the time of last change of a file.
type Stamp = Option<(u64, SystemTime)>;

fn stamp(path: &Path) -> Stamp {
    std::fs::metadata(path).and_then(|file| Ok((file.len(), file.modified()?))).ok()
}

pub(crate) struct Reader {
    pub connection: Connection,
    /// The files that are read without a lock, as they were at the start.
    unlocked: Vec<(PathBuf, Stamp)>,
}

impl Reader {
    /// With `may_recover`, what a crashed writer left is put in order, if the file can be written.
    pub fn open(path: &Path, may_recover: bool) -> rusqlite::Result<Self> {
        let read_only = OpenFlags::SQLITE_OPEN_READ_ONLY;
        let locking =
            || connect(path, if may_recover { OpenFlags::SQLITE_OPEN_READ_WRITE } else { read_only }, "");
        let locked = |connection| Self { connection, unlocked: Vec::new() };
        let log = side_file(path, "-wal");
        let mut unlocked = [path, &log].map(|file| (file.to_owned(), stamp(file))).to_vec();
        // SQLite cannot open a database in write-ahead mode without locks, and no other call shows the mode without
        // creating the files.
        let has_log = unlocked[1].1.is_some();
        if (has_log && side_file(path, "-shm").exists())
            || (!has_log && probe(path, "nolock=1") != Some(ErrorCode::CannotOpen))
        {
            return locking().map(locked);
        }
        if !has_log {
            unlocked.truncate(1);
            return Ok(Self { connection: connect(path, read_only, "immutable=1")?, unlocked });
        }
        let can_recover = |it: &Connection| it.is_readonly(MAIN_DB) == Ok(false) && read_header(it).is_ok();
        if let Some(connection) = locking().ok().filter(can_recover) {
            return Ok(locked(connection));
        }
        // Nobody has a database open that has no `-shm`. In exclusive mode, its log is indexed in memory instead.
        let connection = connect(path, read_only, WITHOUT_LOCKS)?;
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
        Ok(Self { connection, unlocked })
    }

    /// False if a writer has come since the opening, so that what was read may be a mix of two states.
    pub fn is_undisturbed(&self) -> bool {
        self.unlocked.iter().all(|(file, before)| stamp(file) == *before)
    }
}
