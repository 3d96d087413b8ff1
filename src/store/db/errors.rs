//! What a database error means for the caller.

use sqlx::postgres::PgDatabaseError;

use crate::model::{Error, ErrorKind};

pub const UNREACHABLE: &str = "database_unavailable";
/// The database responds, but refuses for now: it is read-only, full, or busy.
const REFUSING: &str = "database_refusing";
/// A statement gave up waiting for a lock.
pub const LOCKED: &str = "database_locked";
/// Citus has moved the shard, and nothing was written. The next try finds it.
pub const SHARD_MOVED: &str = "shard_moved";
const SHARD_MOVED_STATE: &str = "PC001";
pub const ALREADY_STORED: &str = "already_stored";

pub fn no_response() -> Error {
    Error::unavailable(UNREACHABLE, "the database does not answer")
}

/// Whatever keeps a connection from opening may pass, and is not caused by the statement that needed it.
pub fn not_connected(error: sqlx::Error) -> Error {
    match Error::from(error) {
        error if error.kind == ErrorKind::Unavailable => error,
        error => Error::unavailable(UNREACHABLE, format!("the database cannot be reached: {error}")),
    }
}

pub(super) fn is_shard_moved(error: &sqlx::Error) -> bool {
    error.as_database_error().is_some_and(|error| error.code().as_deref() == Some(SHARD_MOVED_STATE))
}

/// A later release's migration has changed the columns of a statement that this session has prepared.
pub(super) fn is_outdated_statement(error: &sqlx::Error) -> bool {
    let reported = error.as_database_error().and_then(|error| error.try_downcast_ref::<PgDatabaseError>());
    reported.is_some_and(|error| error.code() == "0A000" && error.routine() == Some("RevalidateCachedQuery"))
}

/// Citus gives no code to most failures of its connections to a worker, and drops that of an error in `COPY`, by which it
/// inserts. Nothing in Pushcart's rows makes an insert fail for good.
fn is_from_worker_without_code(error: &sqlx::Error) -> bool {
    const FILES: [&str; 5] =
        ["adaptive_executor.c", "connection_management.c", "multi_copy.c", "remote_commands.c", "remote_transaction.c"];
    let reported = error.as_database_error().and_then(|error| error.try_downcast_ref::<PgDatabaseError>());
    reported.is_some_and(|error| error.code() == "XX000" && error.file().is_some_and(|file| FILES.contains(&file)))
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        use sqlx::Error::{Database, Io, PoolClosed, PoolTimedOut, Protocol, Tls};
        if let Io(cause) = &error
            && let Some(own) = cause.get_ref().and_then(|cause| cause.downcast_ref::<Self>())
        {
            return own.clone();
        }
        match &error {
            _ if is_outdated_statement(&error) => Self::unavailable(REFUSING, "the database has just been migrated"),
            Io(_) | Protocol(_) | Tls(_) | PoolClosed => {
                Self::unavailable(UNREACHABLE, format!("the database cannot be reached: {error}"))
            }
            PoolTimedOut => Self::unavailable(UNREACHABLE, "no database connection came free in time"),
            Database(cause) if is_from_worker_without_code(&error) => {
                Self::unavailable(REFUSING, format!("the database refuses for now: {}", cause.message()))
            }
            // The message alone: the details of an error may quote a row.
            Database(cause) => from_sqlstate(&cause.code().unwrap_or_default(), cause.message()),
            _ => Self::internal(error),
        }
    }
}

fn from_sqlstate(state: &str, message: &str) -> Error {
    let is_any = |prefixes: &[&str]| prefixes.iter().any(|prefix| state.starts_with(prefix));
    // Connection failures, refused sign-ins, a missing database, shutdowns, an ended session.
    if is_any(&["08", "28", "3D", "57P", "25P03"]) {
        Error::unavailable(UNREACHABLE, format!("the database cannot be reached: {message}"))
    } else if state == SHARD_MOVED_STATE {
        Error::unavailable(SHARD_MOVED, message)
    } else if state == "55P03" {
        Error::unavailable(LOCKED, format!("the database refuses for now: {message}"))
    // Read-only, deadlocks, no resources, statement timeouts, disk errors.
    } else if is_any(&["25006", "40", "53", "57", "58"]) {
        Error::unavailable(REFUSING, format!("the database refuses for now: {message}"))
    } else if state == "23505" {
        Error::new(ErrorKind::Internal, ALREADY_STORED, message)
    } else {
        Error::internal(format!("database error {state}: {message}"))
    }
}
