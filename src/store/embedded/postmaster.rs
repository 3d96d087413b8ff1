//! Runs `postgres`, forwards its log, and starts it again if it dies.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStderr, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use parking_lot::Mutex;

use super::{POLL, account::Account, folder::Folder, socket::PORT};

const RESTART_PAUSE: Duration = Duration::from_secs(1);
const WATCH_INTERVAL: Duration = Duration::from_millis(250);
const STOP_TIMEOUT: Duration = Duration::from_secs(60);
const LINES_KEPT: usize = 10;

/// Given on the command line, where no edit of postgresql.conf can undo them.
const FIXED_SETTINGS: [&str; 11] = [
    "listen_addresses=",
    "unix_socket_permissions=0700",
    "fsync=on",
    "synchronous_commit=on",
    "full_page_writes=on",
    "logging_collector=off",
    "log_line_prefix=%e ",
    "log_checkpoints=off",
    "log_autovacuum_min_duration=-1",
    // Statements and details can quote users' data.
    "log_min_error_statement=panic",
    "log_error_verbosity=terse",
];

pub fn write_settings(pgdata: &Path) -> Result<()> {
    let mut file = File::options().append(true).open(pgdata.join("postgresql.conf"))?;
    file.write_all(include_bytes!("postgresql.conf"))?;
    Ok(file.sync_all()?)
}

pub struct Postmaster {
    shared: Arc<Shared>,
    watcher: Option<JoinHandle<Result<()>>>,
}

#[derive(Default)]
struct Shared {
    /// Off during the first start, whose failure is for the user to see.
    restart: AtomicBool,
    stop: AtomicBool,
    last_lines: Mutex<VecDeque<String>>,
}

struct Watcher {
    program: PathBuf,
    account: Account,
    folder: Folder,
    socket: PathBuf,
    shared: Arc<Shared>,
}

impl Postmaster {
    pub fn start(bin_dir: &Path, account: &Account, folder: Folder, socket: &Path, lock: File) -> Result<Self> {
        let shared = Arc::<Shared>::default();
        let program = bin_dir.join("postgres");
        let watcher = Watcher { program, account: *account, folder, socket: socket.into(), shared: shared.clone() };
        // A thread of its own, because the signal for a parent's death comes when the spawning thread ends.
        let watcher = thread::Builder::new().name("postgres".into()).spawn(move || watcher.watch(lock))?;
        Ok(Self { shared, watcher: Some(watcher) })
    }

    pub fn keep_running(&self) {
        self.shared.restart.store(true, SeqCst);
    }

    pub fn has_failed(&self) -> bool {
        self.watcher.as_ref().is_none_or(JoinHandle::is_finished)
    }

    pub fn log_tail(&self) -> String {
        self.shared.last_lines.lock().make_contiguous().join("\n")
    }

    pub fn stop(mut self) -> Result<()> {
        self.begin_stop();
        let Some(watcher) = self.watcher.take() else { return Ok(()) };
        watcher.join().map_err(|_| anyhow!("the thread that watches PostgreSQL panicked"))?
    }

    fn begin_stop(&self) {
        self.shared.stop.store(true, SeqCst);
        if let Some(watcher) = &self.watcher {
            watcher.thread().unpark();
        }
    }
}

impl Drop for Postmaster {
    fn drop(&mut self) {
        self.begin_stop();
    }
}

impl Shared {
    fn remember(&self, line: &str) {
        let mut lines = self.last_lines.lock();
        if lines.len() == LINES_KEPT {
            lines.pop_front();
        }
        lines.push_back(line.to_owned());
    }

    /// Lines are an SQLSTATE, a severity and a message.
    fn forward_log(&self, log: ChildStderr) {
        for line in BufReader::new(log).split(b'\n').map_while(Result::ok) {
            let line = String::from_utf8_lossy(&line);
            let (state, message) = line.split_once(' ').filter(|(state, _)| state.len() == 5).unwrap_or(("", &line));
            self.remember(message);
            // Sessions refused or ended around a start or stop, and errors that the failed query reports itself.
            let routine = state.starts_with("57P") || message.starts_with("ERROR:");
            let crash = message.contains("terminated by signal");
            if routine || (message.starts_with("LOG:") && !crash) {
                tracing::debug!(target: "pushcart::postgres", "{message}");
            } else {
                tracing::warn!(target: "pushcart::postgres", "{message}");
            }
        }
    }
}

impl Watcher {
    fn watch(self, lock: File) -> Result<()> {
        let mut outcome = self.run(lock);
        while let Err(error) = &outcome {
            if self.shared.stop.load(SeqCst) || !self.shared.restart.load(SeqCst) {
                self.shared.remember(&format!("{error:#}"));
                break;
            }
            tracing::error!(error = format!("{error:#}"), "the embedded PostgreSQL is down; starting it again");
            thread::park_timeout(RESTART_PAUSE);
            outcome = self.folder.wait_for_children().and_then(|lock| self.run(lock));
        }
        outcome
    }

    /// Succeeds only if PostgreSQL ran until it was asked to stop.
    fn run(&self, lock: File) -> Result<()> {
        let mut child = self.command(lock)?.spawn().context("cannot run postgres")?;
        let (log, shared) = (child.stderr.take().context("postgres has no log")?, self.shared.clone());
        let reader = thread::Builder::new().name("postgres-log".into()).spawn(move || shared.forward_log(log))?;
        while !self.shared.stop.load(SeqCst) {
            if let Some(status) = child.try_wait()? {
                // Its last lines say why, but a child process may hold the pipe open.
                let deadline = Instant::now() + RESTART_PAUSE;
                while !reader.is_finished() && Instant::now() < deadline {
                    thread::sleep(POLL);
                }
                bail!("postgres ended with {status}");
            }
            thread::park_timeout(WATCH_INTERVAL);
        }
        shut_down(child)
    }

    fn command(&self, lock: File) -> Result<Command> {
        let mut command = self.account.command(&self.program);
        let pgdata = self.account.reachable_path(&self.folder.pgdata(), &mut command)?;
        command.arg("-D").arg(pgdata).args(["-p", &PORT.to_string()]);
        command.arg("-c").arg(format!("unix_socket_directories=\"{}\"", self.socket.display()));
        command.args(FIXED_SETTINGS.into_iter().flat_map(|setting| ["-c", setting]));
        command.stdin(lock).stdout(Stdio::null()).stderr(Stdio::piped());
        #[cfg(target_os = "linux")]
        {
            use std::os::unix::process::CommandExt;
            let stop_with_us = || Ok(nix::sys::prctl::set_pdeathsig(Signal::SIGINT)?);
            // SAFETY: between fork and exec, the closure makes one system call and allocates nothing.
            unsafe { command.pre_exec(stop_with_us) };
        }
        Ok(command)
    }
}

/// SIGINT is PostgreSQL's fast shutdown: it ends sessions and writes a checkpoint.
fn shut_down(mut child: Child) -> Result<()> {
    kill(Pid::from_raw(child.id().try_into()?), Signal::SIGINT)?;
    let deadline = Instant::now() + STOP_TIMEOUT;
    while child.try_wait()?.is_none() {
        ensure!(Instant::now() < deadline, "PostgreSQL (process {}) is still shutting down", child.id());
        thread::sleep(POLL);
    }
    Ok(())
}
