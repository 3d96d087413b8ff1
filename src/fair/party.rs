//! Who is charged for the use of a resource.

use std::cell::Cell;

use crate::model::{KeyId, ShardId, TenantId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Party {
    Tenant(TenantId),
    /// The admin, in what is for no one tenant.
    Admin,
    /// A server key, in what is for no one tenant.
    Key(KeyId),
    /// All callers that have not shown who they are.
    Anonymous,
    /// Background work that is for no one tenant.
    Server,
    /// All work on one shard, where shards share a resource.
    Shard(ShardId),
}

impl From<TenantId> for Party {
    fn from(tenant: TenantId) -> Self {
        Self::Tenant(tenant)
    }
}

tokio::task_local! {
    static CURRENT: Cell<Party>;
}

impl Party {
    /// Runs `work`, and charges this party for the database connections that it takes.
    pub fn scope<T>(self, work: impl Future<Output = T>) -> impl Future<Output = T> {
        CURRENT.scope(Cell::new(self), work)
    }

    /// Charges this party for the rest of the scope: a request learns on its way whom it is for.
    pub fn make_current(self) {
        // Outside any scope the server is charged.
        CURRENT.try_with(|current| current.set(self)).ok();
    }

    pub fn current() -> Self {
        CURRENT.try_with(Cell::get).unwrap_or(Self::Server)
    }
}
