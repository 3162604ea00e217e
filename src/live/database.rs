//! The SQLite file: the server's key, its accounts and its settled games.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OptionalExtension, params};

use super::password::Hashed;
use crate::dgmt::Outcome;
use crate::dgmt::crypto::PrivateKey;
use crate::dgmt::wire::{PlayerResult, SessionId};

const APPLICATION_ID: u32 = u32::from_be_bytes(*b"DGMT");
const SCHEMA_VERSION: u32 = 2;
/// Version 1 kept no reports, so for its games the new column is unknown.
const FROM_VERSION_1: &str =
    "ALTER TABLE games ADD COLUMN minority INTEGER; PRAGMA user_version = 2";
/// How long a write waits for someone who is reading the file.
const READER_PATIENCE: Duration = Duration::from_secs(5);

const MAGIC: &[u8] = b"SQLite format 3\0";
const HEADER_LEN: usize = 100;
const USER_VERSION_AT: usize = 60;
const APPLICATION_ID_AT: usize = 68;

const FIND_ACCOUNT: &str = "SELECT display_name, salt, hash FROM accounts WHERE username = ?";
const ADD_ACCOUNT: &str = "INSERT INTO accounts (username, display_name, email, salt, hash)
    VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING";
const ADD_GAME: &str = "INSERT INTO games (session, outcome, minority) VALUES (?, ?, ?)";
const ADD_RESULT: &str =
    "INSERT INTO results (game, peer_id, username, rank, score) VALUES (?, ?, ?, ?, ?)";

#[derive(Debug, thiserror::Error)]
pub(crate) enum Unusable {
    #[error("it is damaged, or not an SQLite file")]
    NotSqlite,
    #[error("it belongs to another program")]
    Foreign,
    #[error("its schema version is {0}, and this build knows only up to {SCHEMA_VERSION}")]
    OtherVersion(u32),
    #[error("it is damaged: {0}")]
    Damaged(String),
    #[error("it cannot be written, or its folder cannot: {0}")]
    ReadOnly(rusqlite::Error),
    #[error("another server is using it")]
    Held,
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Sqlite(rusqlite::Error),
}

impl From<rusqlite::Error> for Unusable {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
                Self::Damaged(error.to_string())
            }
            _ => Self::Sqlite(error),
        }
    }
}

pub(super) struct Account {
    pub display_name: String,
    pub password: Hashed,
}

pub(super) struct SettledGame {
    pub session: SessionId,
    pub outcome: Outcome,
    pub minority: bool,
    /// By user name.
    pub results: Vec<(String, PlayerResult)>,
}

pub(super) struct Database {
    connection: Connection,
    _lock: File,
}

impl Database {
    /// Creates the file if it is missing or empty. A file that is refused is not written to.
    pub fn open(path: &Path) -> Result<(Self, PrivateKey), Unusable> {
        check_header(open_private(path)?)?;
        // Absolute, so that SQLite cannot take it for a URI or for `:memory:`.
        let path = path.canonicalize()?;
        let lock = lock_beside(&path)?;
        let mut connection = Connection::open(&path)?;
        connection.busy_timeout(READER_PATIENCE)?;
        // FULL, and the removal of the journal, which is the commit, is synced too.
        connection.execute_batch("PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON")?;
        if connection.query_row("PRAGMA page_count", [], |row| row.get::<_, u32>(0))? == 0 {
            keep_private(&path)?;
            create(&mut connection)?;
        }
        // A file that turns out to be unsound is left as it was.
        let change = connection.transaction()?;
        check_integrity(&change)?;
        if change.query_row("PRAGMA user_version", [], |row| row.get::<_, u32>(0))? == 1 {
            change.execute_batch(FROM_VERSION_1).map_err(|error| {
                match error.sqlite_error_code() {
                    Some(ErrorCode::Unknown) => Unusable::Damaged(error.to_string()),
                    _ => error.into(),
                }
            })?;
        }
        let key = inspect(&change)?;
        change.commit()?;
        // A write that is taken back shows that the journal can be made.
        connection
            .transaction()?
            .pragma_update(None, "user_version", SCHEMA_VERSION)
            .map_err(Unusable::ReadOnly)?;
        keep_private(&path)?;
        Ok((Self { connection, _lock: lock }, key))
    }

    pub fn account(&self, username: &str) -> rusqlite::Result<Option<Account>> {
        let account = self.connection.query_row(FIND_ACCOUNT, [username], |row| {
            let password = Hashed { salt: row.get(1)?, hash: row.get(2)? };
            Ok(Account { display_name: row.get(0)?, password })
        });
        account.optional()
    }

    /// Whether the name was free. If so, the account is on disk.
    pub fn add_account(&self, name: &str, email: &str, new: &Account) -> rusqlite::Result<bool> {
        let values = params![name, new.display_name, email, new.password.salt, new.password.hash];
        Ok(self.connection.execute(ADD_ACCOUNT, values)? == 1)
    }

    pub fn add_game(&mut self, game: &SettledGame) -> rusqlite::Result<()> {
        let change = self.connection.transaction()?;
        change.execute(
            ADD_GAME,
            params![game.session.to_string(), game.outcome.to_string(), game.minority],
        )?;
        let id = change.last_insert_rowid();
        for (user, PlayerResult { peer_id, rank, score }) in &game.results {
            change.execute(ADD_RESULT, params![id, peer_id.0, user, rank, score])?;
        }
        change.commit()
    }
}

/// Read by hand, because SQLite may write to a file merely to open it.
fn check_header(file: File) -> Result<(), Unusable> {
    if !file.metadata()?.is_file() {
        return Err(Unusable::NotSqlite);
    }
    let mut header = Vec::new();
    file.take(HEADER_LEN as u64).read_to_end(&mut header)?;
    let number = |at: usize| u32::from_be_bytes(std::array::from_fn(|byte| header[at + byte]));
    if header.is_empty() {
        Ok(())
    } else if header.len() < HEADER_LEN || !header.starts_with(MAGIC) {
        Err(Unusable::NotSqlite)
    } else if number(APPLICATION_ID_AT) != APPLICATION_ID {
        Err(Unusable::Foreign)
    } else if !(1..=SCHEMA_VERSION).contains(&number(USER_VERSION_AT)) {
        Err(Unusable::OtherVersion(number(USER_VERSION_AT)))
    } else {
        Ok(())
    }
}

/// A lock on the database itself would shut readers out, and on some systems SQLite too.
fn lock_beside(database: &Path) -> Result<File, Unusable> {
    let file = open_private(&database.with_added_extension("lock"))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(Unusable::Held),
        Err(TryLockError::Error(error)) => Err(error.into()),
    }
}

fn create(connection: &mut Connection) -> Result<(), Unusable> {
    let key = super::new_key()?.to_der().expect("a real key has an encoding");
    let change = connection.transaction()?;
    change.pragma_update(None, "application_id", APPLICATION_ID)?;
    change.pragma_update(None, "user_version", SCHEMA_VERSION)?;
    change.execute_batch(include_str!("schema.sql"))?;
    change.execute("INSERT INTO server (private_key) VALUES (?)", [key])?;
    Ok(change.commit()?)
}

fn check_integrity(connection: &Connection) -> Result<(), Unusable> {
    let verdict: String =
        connection.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0))?;
    if verdict != "ok" {
        return Err(Unusable::Damaged(verdict.replace('\n', " ")));
    }
    Ok(())
}

/// The server's key, if the tables are sound.
fn inspect(connection: &Connection) -> Result<PrivateKey, Unusable> {
    for statement in [FIND_ACCOUNT, ADD_ACCOUNT, ADD_GAME, ADD_RESULT] {
        connection.prepare(statement).map_err(|error| Unusable::Damaged(error.to_string()))?;
    }
    let der = connection.query_row("SELECT private_key FROM server", [], |row| row.get(0));
    let key = der.ok().and_then(|der: Vec<u8>| PrivateKey::from_der(&der));
    key.ok_or_else(|| Unusable::Damaged("the server's key cannot be read".to_owned()))
}

fn open_private(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.read(true).write(true).create(true).truncate(false).open(path)
}

/// A file that was copied or made beforehand may be open to others.
fn keep_private(path: &Path) -> io::Result<()> {
    let mut permissions = path.metadata()?.permissions();
    #[cfg(unix)]
    std::os::unix::fs::PermissionsExt::set_mode(&mut permissions, 0o600);
    std::fs::set_permissions(path, permissions)
}
