//! What the heartbeat has learnt of the database. A link that swallows packets gives no error of its own.

use std::time::Instant;

use parking_lot::Mutex;
use tokio::sync::Notify;

use super::errors::UNREACHABLE;
use crate::error::{Error, Result};

#[derive(Default)]
pub struct Watchdog {
    state: Mutex<State>,
    unreachable: Notify,
}

#[derive(Default)]
struct State {
    fault: Option<Error>,
    last_fault_at: Option<Instant>,
    last_broken_connection_at: Option<Instant>,
}

impl Watchdog {
    pub fn note_probe(&self, fault: Option<Error>) {
        let mut state = self.state.lock();
        if fault.as_ref().is_some_and(|fault| fault.code == UNREACHABLE) {
            self.unreachable.notify_waiters();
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

    /// Ends with the next heartbeat that cannot reach the database, so that statements need not wait for their deadline.
    pub async fn found_unreachable(&self) {
        self.unreachable.notified().await;
    }

    pub fn fault(&self) -> Option<Error> {
        self.state.lock().fault.clone()
    }

    pub fn check_reachable(&self) -> Result<()> {
        self.fault().filter(|fault| fault.code == UNREACHABLE).map_or(Ok(()), Err)
    }

    pub fn failed_since(&self, time: Instant) -> bool {
        self.state.lock().last_fault_at.is_some_and(|at| at > time)
    }

    pub fn note_broken_connection(&self) {
        self.state.lock().last_broken_connection_at = Some(Instant::now());
    }

    pub fn broke_since(&self, time: Instant) -> bool {
        self.state.lock().last_broken_connection_at.is_some_and(|at| at > time)
    }
}
