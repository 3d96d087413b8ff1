//! The memory for bodies too large to travel with their job, and how tenants share it.

use std::{
    collections::HashMap,
    sync::{Arc, Weak},
};

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::model::ids::TenantId;

/// Endpoints that are not healthy get only a part of each pool, as with seats.
struct Pool {
    all: Arc<Semaphore>,
    suspects: Arc<Semaphore>,
}

impl Pool {
    fn of_mebibytes(all: usize, suspects: usize) -> Self {
        Self { all: Arc::new(Semaphore::new(all << 20)), suspects: Arc::new(Semaphore::new(suspects << 20)) }
    }
}

pub struct LargeBodies {
    node: Pool,
    /// Of the tenants that hold or await memory.
    tenants: Mutex<HashMap<TenantId, Weak<Pool>>>,
}

/// Gives the memory back when dropped.
pub struct Share {
    _permits: Vec<OwnedSemaphorePermit>,
    _tenant: Arc<Pool>,
}

impl Default for LargeBodies {
    fn default() -> Self {
        Self { node: Pool::of_mebibytes(32, 16), tenants: Mutex::default() }
    }
}

impl LargeBodies {
    pub async fn share(&self, tenant: TenantId, bytes: usize, suspect: bool) -> Option<Share> {
        let tenant = self.pool_of(tenant);
        // The narrower pools come first, so that a job that waits there holds nothing that others need.
        let narrow = [&tenant.suspects, &self.node.suspects].into_iter().filter(|_| suspect);
        let pools: Vec<_> = narrow.chain([&tenant.all, &self.node.all]).cloned().collect();
        let mut permits = Vec::new();
        for pool in pools {
            permits.push(pool.acquire_many_owned(bytes as u32).await.ok()?);
        }
        Some(Share { _permits: permits, _tenant: tenant })
    }

    fn pool_of(&self, tenant: TenantId) -> Arc<Pool> {
        let mut tenants = self.tenants.lock();
        tenants.get(&tenant).and_then(Weak::upgrade).unwrap_or_else(|| {
            let pool = Arc::new(Pool::of_mebibytes(12, 8));
            tenants.retain(|_, pool| pool.strong_count() > 0);
            tenants.insert(tenant, Arc::downgrade(&pool));
            pool
        })
    }
}
