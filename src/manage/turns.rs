//! Lets one request at a time do something costly for a tenant, so that a busy tenant waits behind itself alone.

use std::{sync::Arc, time::Duration};

use quick_cache::sync::Cache;
use tokio::{
    sync::{Mutex, OwnedMutexGuard},
    time::timeout,
};

use crate::{
    error::{Error, ErrorKind, Result},
    model::ids::TenantId,
};

/// Forgetting a tenant only lets two of its requests overlap.
const REMEMBERED_TENANTS: usize = 4096;
pub const LONGEST_WAIT: Duration = Duration::from_secs(15);

pub type Turn = OwnedMutexGuard<()>;

pub struct Turns {
    lines: Cache<TenantId, Arc<Mutex<()>>>,
    longest_line: usize,
    /// What is waiting, for the refusal.
    what: &'static str,
}

impl Turns {
    pub fn new(longest_line: usize, what: &'static str) -> Self {
        Self { lines: Cache::new(REMEMBERED_TENANTS), longest_line, what }
    }

    pub async fn take(&self, tenant: TenantId) -> Result<Turn> {
        let line = self.lines.get_or_insert_async(&tenant, async { Ok::<_, Error>(Arc::default()) }).await?;
        if Arc::strong_count(&line) > self.longest_line {
            return Err(self.refusal());
        }
        timeout(LONGEST_WAIT, line.lock_owned()).await.map_err(|_| self.refusal())
    }

    pub fn refusal(&self) -> Error {
        Error::new(
            ErrorKind::TooManyRequests,
            "overloaded",
            format!("too many {} are waiting; try again shortly", self.what),
        )
    }
}
