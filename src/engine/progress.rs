//! Whether a task gets its work done.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::model::{Error, ErrorKind};
use crate::store::{Db, queue};

pub const STALLED_AFTER: Duration = Duration::from_secs(6);
/// A task with no work shows this often that it lives, and one that has failed probes this often.
pub const CHECK_EVERY: Duration = Duration::from_secs(1);

/// Before a write that must not be given up is tried again.
pub const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(200);

/// When a task last did its work, or had none.
pub struct Progress(Mutex<State>);

struct State {
    at: Instant,
    /// What has gone wrong since.
    error: Option<Error>,
    probed_at: Instant,
}

impl Default for Progress {
    fn default() -> Self {
        Self(Mutex::new(State { at: Instant::now(), error: None, probed_at: Instant::now() }))
    }
}

impl Progress {
    pub fn succeeded(&self) {
        let mut state = self.0.lock();
        (state.at, state.error) = (Instant::now(), None);
    }

    pub fn failed(&self, error: &Error) {
        self.0.lock().error = Some(error.clone());
    }

    pub fn is_failing(&self) -> bool {
        self.0.lock().error.is_some()
    }

    /// Having no work is progress, unless the last work failed.
    pub fn idle(&self) {
        let mut state = self.0.lock();
        if state.error.is_none() {
            state.at = Instant::now();
        }
    }

    /// After a failure, a trial write tells one tenant's error from the node's. It also clears the node's, when a load
    /// balancer has taken all other work away.
    pub async fn probe_if_failing(&self, db: &Db) {
        {
            let mut state = self.0.lock();
            if state.error.is_none() || state.probed_at.elapsed() < CHECK_EVERY {
                return;
            }
            state.probed_at = Instant::now();
        }
        match async { queue::probe(&mut *db.writer().await?).await }.await {
            Ok(()) => self.succeeded(),
            Err(error) => self.failed(&error),
        }
    }

    pub fn check(&self, work: &str) -> Result<(), String> {
        let state = self.0.lock();
        let silence = state.at.elapsed();
        if silence < STALLED_AFTER {
            return Ok(());
        }
        let cause = match &state.error {
            // That of an internal error is for the log alone.
            Some(error) if error.kind == ErrorKind::Internal => "; the log has the cause".to_owned(),
            Some(error) => format!(": {error}"),
            None => String::new(),
        };
        Err(format!("no progress in {work} for {} s{cause}", silence.as_secs()))
    }
}
