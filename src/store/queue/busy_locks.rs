//! The tenants whose order lock has just made a shared statement give up. Leaving their ordered work out of the next ones
//! lets everyone else's stay in batches.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::order::with_order_locked;
use crate::model::TenantId;
use crate::store::Db;

const REMEMBERED_FOR: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct BusyOrderLocks(Mutex<HashMap<TenantId, Instant>>);

impl BusyOrderLocks {
    pub fn contains(&self, tenant: TenantId) -> bool {
        self.0.lock().get(&tenant).is_some_and(|since| since.elapsed() < REMEMBERED_FOR)
    }

    /// Returns whether it found any. If not, the statement waited for some other lock.
    pub async fn find_among(&self, db: &Db, mut tenants: Vec<TenantId>) -> bool {
        tenants.sort_unstable();
        tenants.dedup();
        if tenants.is_empty() {
            return false;
        }
        let found = async { with_order_locked(&mut *db.writer().await?, &tenants).await }.await;
        let found =
            found.inspect_err(|error| tracing::debug!(%error, "cannot look for busy order locks")).unwrap_or_default();
        let mut busy = self.0.lock();
        busy.retain(|_, since| since.elapsed() < REMEMBERED_FOR);
        busy.extend(found.iter().map(|tenant| (*tenant, Instant::now())));
        !found.is_empty()
    }
}
