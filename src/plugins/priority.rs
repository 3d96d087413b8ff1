//! Makes a thread give way to all others. Only Linux has a priority for each thread.

#[derive(Clone, Copy)]
pub struct ThreadHandle(#[cfg(target_os = "linux")] nix::unistd::Pid);

impl ThreadHandle {
    pub fn current() -> Self {
        Self(
            #[cfg(target_os = "linux")]
            nix::unistd::gettid(),
        )
    }

    /// It cannot be undone, and threads that this one starts would inherit it.
    pub fn lower_priority(self) -> std::io::Result<()> {
        #[cfg(target_os = "linux")]
        {
            const LOWEST: i32 = 19;
            // SAFETY: it takes only integers.
            let result = unsafe { nix::libc::setpriority(nix::libc::PRIO_PROCESS, self.0.as_raw() as _, LOWEST) };
            nix::errno::Errno::result(result)?;
        }
        Ok(())
    }
}
