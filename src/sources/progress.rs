//! Whether a reader gets anywhere. A bus may answer every call and still hand nothing over.

use std::time::Duration;

use tokio::time::Instant;

/// Longer than a NATS server takes to hand a dead reader's messages out again.
const MAX_STANDSTILL: Duration = Duration::from_secs(15);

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
    noted_at: Option<Instant>,
}

impl Progress {
    pub fn new(now: Instant) -> Self {
        Self { opened_at: now, noted_at: None }
    }

    pub fn note(&mut self, now: Instant) {
        self.noted_at = Some(now);
    }

    pub fn health(&mut self, lag: u64, now: Instant) -> Health {
        if lag == 0 {
            self.note(now);
        }
        if now - self.noted_at.unwrap_or(self.opened_at) >= MAX_STANDSTILL {
            return Health::Failing(format!(
                "messages wait, but the bus has handed over none for {} s; \
                 look for another consumer, a pause or a limit there",
                MAX_STANDSTILL.as_secs()
            ));
        }
        if self.noted_at.is_some() { Health::Running } else { Health::Unknown }
    }
}
