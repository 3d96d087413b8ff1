//! The event types that a tenant's endpoints can choose from.

use super::{CatalogQuery, Catalogs, Version, default};
use crate::model::Result;
use crate::model::event::own;
use crate::services::{Action, Caller};
use crate::store::{Db, history::events, tenant::read_in_shard};

const MAX_PUBLISHED: usize = 300;

pub struct Offered {
    /// Kill Bill's catalog counts only for a tenant that has its callback or its events.
    pub version: Option<Version>,
    /// Where nobody has made a catalog: the other types that the tenant's stored events have.
    pub published: Vec<String>,
}

impl Catalogs {
    pub async fn offered(&self, caller: &Caller, tenant: &str) -> Result<Offered> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        if let Some(version) = self.of_tenant(&tenant, &CatalogQuery::default()).await? {
            let version = self.as_seen_by(caller, &tenant, version).await?;
            return Ok(Offered { version: Some(version), published: Vec::new() });
        }
        let id = tenant.id;
        let read = |db: Db| async move { events::types(&mut *db.begin_on_indexes().await?, id, MAX_PUBLISHED).await };
        let mut published = read_in_shard(&self.db, &tenant, read).await?;
        published.retain(|name| own::event_types().all(|own| own != name));
        let count = published.len();
        published.retain(|name| default::names().all(|known| known != name));
        let is_killbill = published.len() < count || tenant.endpoints.iter().any(|endpoint| endpoint.killbill);
        Ok(Offered { version: is_killbill.then(default::version).transpose()?, published })
    }
}
