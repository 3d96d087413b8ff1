//! Whether a reader makes progress. A bus may respond to every call and still deliver nothing.

use std::time::Duration;

use tokio::time::Instant;

/// Longer than a NATS server takes to hand a dead reader's messages out again.
const STALL_TIMEOUT: Duration = Duration::from_secs(15);

#[derive(Debug, PartialEq)]
pub enum Health {
    Running,
    Failing(String),
    /// Messages wait, and the connection is too new to tell. The last report stands.
    Unknown,
}

/// Of one connection.
pub struct Progress {
    opened_at: Instant,
    /// When it last stored a batch, or had nothing to read.
    progressed_at: Option<Instant>,
}

impl Progress {
    pub fn new(now: Instant) -> Self {
        Self { opened_at: now, progressed_at: None }
    }

    pub fn record(&mut self, now: Instant) {
        self.progressed_at = Some(now);
    }

    pub fn health(&mut self, lag: u64, now: Instant) -> Health {
        if lag == 0 {
            self.record(now);
        }
        if now - self.progressed_at.unwrap_or(self.opened_at) >= STALL_TIMEOUT {
            return Health::Failing(format!(
                "messages wait, but the bus has handed over none for {} s; \
                 look for another consumer, a pause or a limit there",
                STALL_TIMEOUT.as_secs()
            ));
        }
        if self.progressed_at.is_some() { Health::Running } else { Health::Unknown }
    }
}
