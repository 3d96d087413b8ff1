//! Threads for work that computes for too long to run beside requests and attempts.

use std::{num::NonZero, thread::available_parallelism, time::Duration};

use super::{Limits, Party, Resource};
use crate::model::{Error, Result};

/// With fewer, two busy tenants would make a third wait.
const MIN_THREADS: usize = 3;
const MAX_WAIT: Duration = Duration::from_secs(10);

#[derive(Clone)]
pub struct Threads(Resource);

impl Default for Threads {
    fn default() -> Self {
        let threads = available_parallelism().map_or(1, NonZero::get).max(MIN_THREADS);
        Self::new(Limits::new("large requests are being worked on", threads, MAX_WAIT))
    }
}

impl Threads {
    pub fn new(limits: Limits) -> Self {
        Self(Resource::new(limits))
    }

    pub async fn run<T: Send + 'static>(
        &self,
        party: impl Into<Party>,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let permit = self.0.acquire(party, 1).await?;
        let working = tokio::task::spawn_blocking(move || {
            let _permit = permit;
            work()
        });
        working.await.map_err(Error::internal)?
    }
}
