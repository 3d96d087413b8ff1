//! The data folder, and the two locks that say who is using it. The kernel frees both, however a process ends.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, geteuid};

use super::{NAME, POLL, account::Account, socket};

/// Held by the Pushcart that runs PostgreSQL.
const SERVER_LOCK: &str = "server.lock";
/// Held by every PostgreSQL process, which inherits it as its standard input.
const PROCESS_LOCK: &str = "postgres.lock";
/// A server that was killed a moment ago may not be gone yet.
const SERVER_TIMEOUT: Duration = Duration::from_secs(1);
const PROCESS_TIMEOUT: Duration = Duration::from_secs(120);

pub struct Folder(PathBuf);

impl Folder {
    pub fn at(data_dir: &Path) -> Self {
        Self(data_dir.to_owned())
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    /// PostgreSQL's own data directory.
    pub fn pgdata(&self) -> PathBuf {
        self.file("postgres")
    }

    /// `None` until the database has been created.
    pub fn major_version(&self) -> Result<Option<u32>> {
        let (pgdata, path) = (self.pgdata(), self.pgdata().join("PG_VERSION"));
        match fs::read_to_string(&path) {
            Ok(text) => {
                let major = text.trim().split('.').next().and_then(|major| major.parse().ok());
                Ok(Some(major.with_context(|| format!("{} is damaged; restore a backup", path.display()))?))
            }
            Err(error) if error.kind() == ErrorKind::NotFound => {
                let occupied = fs::read_dir(&pgdata).is_ok_and(|mut entries| entries.next().is_some());
                ensure!(!occupied, "{} holds files but no PostgreSQL cluster; set another data_dir", pgdata.display());
                Ok(None)
            }
            Err(error) => Err(error).with_context(|| format!("cannot read {}; run as its owner", path.display())),
        }
    }

    pub fn is_in_use(&self) -> Result<bool> {
        Ok(self.file(SERVER_LOCK).exists() && !try_lock(&self.open(SERVER_LOCK)?)?)
    }

    /// Creates the folder if need be, and keeps other servers out while the returned file is open.
    pub fn claim(&self) -> Result<File> {
        let shown = self.0.display();
        // Under root, PostgreSQL's own user must be able to pass through.
        let mode = if geteuid().is_root() { 0o711 } else { 0o700 };
        let created = DirBuilder::new().recursive(true).mode(mode).create(&self.0);
        created.with_context(|| format!("cannot create {shown}; set data_dir to a folder that you can write to"))?;
        let lock = self.open(SERVER_LOCK)?;
        ensure!(
            lock_within(&lock, SERVER_TIMEOUT)?,
            "another Pushcart is using {shown}. Stop it, or give this one its own --data-dir. To run several nodes \
             on the same data, give them one database_url"
        );
        Ok(lock)
    }

    /// Ends a PostgreSQL that outlived its server, and returns the lock for the next one to hold.
    pub fn take_over_processes(&self) -> Result<File> {
        let lock = self.open(PROCESS_LOCK)?;
        let shown = self.0.display();
        let running = socket::of_running_postgres(self).and_then(|_| self.postmaster());
        if !try_lock(&lock)? {
            tracing::info!("waiting for the previous server's PostgreSQL to stop");
            if let Some(pid) = running {
                // It may have gone by itself meanwhile, which the lock will show.
                kill(pid, Signal::SIGINT).ok();
            }
            ensure!(
                lock_within(&lock, PROCESS_TIMEOUT)?,
                "PostgreSQL processes of an earlier server are still using {shown}; end them and start again"
            );
        } else if let Some(pid) = running {
            bail!("a PostgreSQL that Pushcart did not start (process {pid}) is using {shown}; stop it first");
        }
        self.clear_stale_files()?;
        Ok(lock)
    }

    /// Waits until no PostgreSQL process is left, after the postmaster has died.
    pub fn wait_for_children(&self) -> Result<File> {
        let lock = self.open(PROCESS_LOCK)?;
        ensure!(lock_within(&lock, SERVER_TIMEOUT)?, "some of its processes are still running");
        self.clear_stale_files()?;
        Ok(lock)
    }

    /// PostgreSQL takes these files for live whenever some process has the id in them, which is
    /// common after a restart of the machine or container.
    fn clear_stale_files(&self) -> Result<()> {
        let Some(socket) = socket::recorded_path(self) else { return Ok(()) };
        if !socket::is_listening(&socket) {
            socket::clear(&socket);
            fs::remove_file(self.pgdata().join("postmaster.pid")).or_else(ignore_not_found)?;
        }
        Ok(())
    }

    /// A line, counted from 1, of the file in which PostgreSQL describes itself while it runs.
    pub fn pid_file_line(&self, number: usize) -> Option<String> {
        let text = fs::read_to_string(self.pgdata().join("postmaster.pid")).ok()?;
        text.lines().nth(number - 1).filter(|line| !line.is_empty()).map(str::to_owned)
    }

    fn postmaster(&self) -> Option<Pid> {
        self.pid_file_line(1)?.parse().ok().filter(|pid| *pid > 1).map(Pid::from_raw)
    }

    /// Builds it aside, so that an interrupted first start leaves nothing that looks like data.
    pub fn create_pgdata(&self, bin_dir: &Path, account: &Account, process_lock: &File) -> Result<()> {
        let unfinished = self.file("postgres.unfinished");
        fs::remove_dir_all(&unfinished).or_else(ignore_not_found)?;
        DirBuilder::new().mode(0o700).create(&unfinished)?;
        account.own(&unfinished)?;

        let mut initdb = account.command(&bin_dir.join("initdb"));
        let path = account.reachable_path(&unfinished, &mut initdb)?;
        // Trust is safe: only the owner can enter the folder that holds the socket.
        initdb.args(["--auth-local=trust", "--auth-host=reject", "--encoding=UTF8", "--locale=C", "--data-checksums"]);
        initdb.args(["--username", NAME, "--pgdata"]).arg(path).stdin(process_lock.try_clone()?);
        let output = initdb.output().context("cannot run initdb")?;
        ensure!(output.status.success(), "initdb failed:\n{}", String::from_utf8_lossy(&output.stderr).trim());

        super::postmaster::write_settings(&unfinished)?;
        fs::rename(&unfinished, self.pgdata())?;
        Ok(File::open(&self.0)?.sync_all()?)
    }

    fn open(&self, name: &str) -> Result<File> {
        let path = self.file(name);
        let file = File::options().read(true).append(true).create(true).mode(0o600).open(&path);
        file.with_context(|| format!("cannot open {}; run as its owner, or set another data_dir", path.display()))
    }
}

fn try_lock(file: &File) -> Result<bool> {
    match file.try_lock() {
        Ok(()) => Ok(true),
        Err(TryLockError::WouldBlock) => Ok(false),
        Err(TryLockError::Error(error)) => Err(error).context("cannot lock the data folder"),
    }
}

fn lock_within(file: &File, timeout: Duration) -> Result<bool> {
    let deadline = Instant::now() + timeout;
    while !try_lock(file)? {
        if Instant::now() >= deadline {
            return Ok(false);
        }
        std::thread::sleep(POLL);
    }
    Ok(true)
}

fn ignore_not_found(error: io::Error) -> io::Result<()> {
    if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) }
}
