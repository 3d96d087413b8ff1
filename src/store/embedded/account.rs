//! Who PostgreSQL runs as. It refuses to run as root, so root hands it to an unprivileged user.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use nix::fcntl::{FcntlArg, FdFlag, fcntl};
use nix::unistd::{User, geteuid};

#[derive(Clone, Copy)]
pub enum Account {
    Current,
    Unprivileged { uid: u32, gid: u32 },
}

impl Account {
    /// Existing data keeps its owner.
    pub fn for_pgdata(existing: Option<&Path>) -> Result<Self> {
        let me = geteuid();
        if let Some(pgdata) = existing {
            let (owner, shown) = (pgdata.metadata()?, pgdata.display());
            ensure!(owner.uid() != 0, "{shown} belongs to root, which PostgreSQL refuses; `chown -R postgres` it");
            if me.is_root() {
                return Ok(Self::Unprivileged { uid: owner.uid(), gid: owner.gid() });
            }
            ensure!(owner.uid() == me.as_raw(), "{shown} belongs to user {}; run Pushcart as that user", owner.uid());
        }
        if !me.is_root() {
            return Ok(Self::Current);
        }
        let user = ["pushcart", "postgres", "nobody"].into_iter().find_map(|name| User::from_name(name).ok()?);
        let user = user.context("PostgreSQL does not run as root; add a user for it: useradd --system pushcart")?;
        Ok(Self::Unprivileged { uid: user.uid.as_raw(), gid: user.gid.as_raw() })
    }

    pub fn own(&self, path: &Path) -> Result<()> {
        let Self::Unprivileged { uid, gid } = *self else { return Ok(()) };
        std::os::unix::fs::chown(path, Some(uid), Some(gid))
            .with_context(|| format!("cannot hand {} to user {uid}", path.display()))
    }

    /// The command inherits none of our secrets, and no `PG*` variable that could redirect it.
    pub fn command(&self, program: &Path) -> Command {
        let kept = ["PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"];
        let mut command = Command::new(program);
        command.env_clear().envs(std::env::vars_os().filter(|(name, _)| kept.iter().any(|kept| name == kept)));
        command.env("LC_ALL", "C").current_dir("/").stdin(Stdio::null());
        // In a group of its own, Ctrl-C does not stop it before attempts in flight are recorded.
        command.process_group(0);
        if let Self::Unprivileged { uid, gid } = *self {
            command.uid(uid).gid(gid);
        }
        command
    }

    pub fn can_enter(&self, folder: &Path) -> bool {
        matches!(self, Self::Current) || {
            let mut shell = self.command(Path::new("/bin/sh"));
            shell.args(["-c", "test -x \"$0\""]).arg(folder).status().is_ok_and(|status| status.success())
        }
    }

    /// A path by which the command reaches its own folder, even one inside a folder that is closed
    /// to it, such as /root. Opening up root's folders instead would expose whatever else they hold.
    pub fn reachable_path(&self, folder: &Path, command: &mut Command) -> Result<PathBuf> {
        if self.can_enter(folder) {
            return Ok(folder.to_owned());
        }
        let handle = File::open(folder)?;
        let path = PathBuf::from(format!("/proc/self/fd/{}", handle.as_raw_fd()));
        ensure!(
            path.exists(),
            "PostgreSQL's unprivileged user cannot reach {}; choose a data_dir such as /var/lib/pushcart",
            folder.display()
        );
        let inherit = move || Ok(fcntl(&handle, FcntlArg::F_SETFD(FdFlag::empty())).map(drop)?);
        // SAFETY: between fork and exec, the closure makes one system call and allocates nothing.
        unsafe { command.pre_exec(inherit) };
        Ok(path)
    }
}
