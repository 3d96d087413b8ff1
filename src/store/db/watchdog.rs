//! Ends waits on a database that hangs. A link that swallows packets gives no error of its own.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use super::errors::{UNREACHABLE, unanswered};
use crate::error::{Error, Result};

/// A little over the statement timeout, so that a database that works gets to say what is wrong.
const LONGEST_HOLD: Duration = Duration::from_secs(22);

tokio::task_local! {
    static ABANDON: CancellationToken;
}

pub async fn guarded<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    let abandon = CancellationToken::new();
    ABANDON.scope(abandon.clone(), abandon.run_until_cancelled(work)).await.unwrap_or_else(|| Err(unanswered()))
}

#[derive(Default)]
pub struct Watchdog(Mutex<State>);

#[derive(Default)]
struct State {
    holds: HashMap<u64, (Instant, CancellationToken)>,
    next_hold: u64,
    fault: Option<Error>,
    last_fault_at: Option<Instant>,
}

/// Says that a guarded task is using a connection.
pub struct Hold {
    watchdog: Arc<Watchdog>,
    id: u64,
}

impl Drop for Hold {
    fn drop(&mut self) {
        self.watchdog.0.lock().holds.remove(&self.id);
    }
}

impl Watchdog {
    pub fn hold(self: &Arc<Self>) -> Option<Hold> {
        let abandon = ABANDON.try_with(CancellationToken::clone).ok()?;
        let mut state = self.0.lock();
        state.next_hold += 1;
        let id = state.next_hold;
        state.holds.insert(id, (Instant::now(), abandon));
        Some(Hold { watchdog: self.clone(), id })
    }

    pub fn note_probe(&self, fault: Option<Error>) {
        let mut state = self.0.lock();
        let unreachable = fault.as_ref().is_some_and(|fault| fault.code == UNREACHABLE);
        for (since, abandon) in state.holds.values() {
            if unreachable || since.elapsed() > LONGEST_HOLD {
                abandon.cancel();
            }
        }
        match (&state.fault, &fault) {
            (None, Some(error)) => tracing::error!(%error, "the database takes no writes"),
            (Some(_), None) => tracing::info!("the database takes writes again"),
            _ => {}
        }
        if fault.is_some() || state.fault.is_some() {
            state.last_fault_at = Some(Instant::now());
        }
        state.fault = fault;
    }

    pub fn fault(&self) -> Option<Error> {
        self.0.lock().fault.clone()
    }

    pub fn check_reachable(&self) -> Result<()> {
        self.fault().filter(|fault| fault.code == UNREACHABLE).map_or(Ok(()), Err)
    }

    pub fn failed_within(&self, span: Duration) -> bool {
        self.0.lock().last_fault_at.is_some_and(|at| at.elapsed() < span)
    }
}
