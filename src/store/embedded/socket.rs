//! The only way to connect: a Unix socket, in a folder that only its owner can enter.

use std::fs::{self, Permissions};
use std::os::unix::{fs::PermissionsExt, net::UnixStream};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::TempDir;

use super::{account::Account, folder::Folder};

/// Only a part of the socket's name: nothing listens on TCP.
pub const PORT: u16 = 5432;
/// macOS allows a socket's path 103 bytes, of which its name takes 14.
const MAX_FOLDER: usize = 89;
const TEMPORARY_PREFIX: &str = "pushcart-socket-";

pub struct SocketFolder {
    pub path: PathBuf,
    /// For data whose path cannot be a socket's.
    _temporary: Option<TempDir>,
}

impl SocketFolder {
    pub fn choose(folder: &Folder, account: &Account) -> Result<Self> {
        let pgdata = folder.pgdata();
        let fits = pgdata.to_str().is_some_and(|path| path.len() <= MAX_FOLDER && !path.contains(['"', '\n']));
        if fits && account.can_enter(&pgdata) {
            return Ok(Self { path: pgdata, _temporary: None });
        }
        // Not TMPDIR, which may be just as long or as closed.
        let temporary = tempfile::Builder::new()
            .prefix(TEMPORARY_PREFIX)
            .permissions(Permissions::from_mode(0o700))
            .tempdir_in("/tmp")
            .context("cannot make a folder for PostgreSQL's socket in /tmp; a shorter data_dir needs none")?;
        account.own(temporary.path())?;
        Ok(Self { path: temporary.path().to_owned(), _temporary: Some(temporary) })
    }
}

/// The socket that the last PostgreSQL on this data opened, unless it stopped cleanly.
pub fn recorded_path(folder: &Folder) -> Option<PathBuf> {
    let (port, parent) = (folder.pid_file_line(4)?, folder.pid_file_line(5)?);
    Some(Path::new(&parent).join(format!(".s.PGSQL.{}", port.trim())))
}

pub fn is_listening(socket: &Path) -> bool {
    UnixStream::connect(socket).is_ok()
}

/// The folder of the socket, if a PostgreSQL is listening on it.
pub fn of_running_postgres(folder: &Folder) -> Option<PathBuf> {
    recorded_path(folder).filter(|socket| is_listening(socket))?.parent().map(Path::to_owned)
}

/// Removes a dead socket's lock file. If that fails and it matters, PostgreSQL says so as it starts.
pub fn clear(socket: &Path) {
    fs::remove_file(socket.with_added_extension("lock")).ok();
}
