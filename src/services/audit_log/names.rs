//! What the ids in a page of the audit log stand for today.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::{sync::Arc, time::Duration};

use futures_util::future::join_all;
use uuid::Uuid;

use super::{AuditEntry, AuditLog};
use crate::model::{DeliveryId, EventId, Result, ShardId, Tenant, TenantId};
use crate::services::{Action, Caller, time_limit::read_within};
use crate::store::{Freshness, audit_search, tenant_cache::Lookup};

/// The log is read most while something is down, so it does not wait long for a shard.
const SHARD_TIMEOUT: Duration = Duration::from_secs(2);

/// Each holds only what still exists, and can be read.
#[derive(Default)]
pub struct Names {
    pub tenants: HashMap<TenantId, Arc<Tenant>>,
    pub event_types: HashMap<EventId, String>,
    /// Server keys, tokens and recoveries, with the names that they have.
    pub others: HashMap<Uuid, Option<String>>,
}

impl AuditLog {
    /// For entries that the caller was given.
    pub async fn names(&self, caller: &Caller, entries: &[AuditEntry]) -> Result<Names> {
        let tenants = self.tenants_of(entries).await?;
        let texts = entries.iter().flat_map(|entry| [entry.object.as_str(), entry.actor.trim_start_matches("token:")]);
        let ids: Vec<Uuid> = texts.filter_map(|text| text.parse().ok()).collect();
        let others = audit_search::names(&mut *self.db.conn().await?, &ids, caller.may(Action::Own))
            .await?
            .into_iter()
            .collect();

        let mut by_shard: BTreeMap<ShardId, Vec<(TenantId, EventId)>> = BTreeMap::new();
        for entry in entries {
            if let Some((tenant, event)) = entry.tenant_id.and_then(|id| tenants.get(&id)).zip(event_of(entry)) {
                by_shard.entry(tenant.shard).or_default().push((tenant.id, event));
            }
        }
        let reads: Vec<_> = by_shard.into_iter().map(|(shard, events)| self.event_types(shard, events)).collect();
        Ok(Names { tenants, event_types: join_all(reads).await.into_iter().flatten().collect(), others })
    }

    async fn tenants_of(&self, entries: &[AuditEntry]) -> Result<HashMap<TenantId, Arc<Tenant>>> {
        let ids = Vec::from_iter(entries.iter().filter_map(|entry| entry.tenant_id).collect::<BTreeSet<_>>());
        let found = self.tenants.current(&mut *self.db.conn().await?, &ids).await?;
        let mut tenants = HashMap::new();
        for (id, lookup) in found {
            let tenant = match lookup {
                Lookup::Found(tenant) => Ok(Some(tenant)),
                Lookup::Large => self.tenants.by_id(id, Freshness::Current).await,
                Lookup::Damaged(error) => Err(error),
            };
            match tenant {
                Ok(tenant) => tenants.extend(tenant.map(|tenant| (id, tenant))),
                Err(error) => tracing::warn!(tenant = %id, %error, "the audit log is shown without a tenant's names"),
            }
        }
        Ok(tenants)
    }

    async fn event_types(&self, shard: ShardId, events: Vec<(TenantId, EventId)>) -> Vec<(EventId, String)> {
        let db = self.db.of_shard(shard);
        let read = async { audit_search::event_types(&mut *db.begin_on_indexes().await?, &events).await };
        let read = read_within(SHARD_TIMEOUT, read).await;
        read.inspect_err(|error| tracing::warn!(%shard, %error, "the audit log is shown without a shard's events"))
            .unwrap_or_default()
    }
}

fn event_of(entry: &AuditEntry) -> Option<EventId> {
    let of_delivery = entry.object.parse::<DeliveryId>().ok().map(|delivery| delivery.event);
    of_delivery.or_else(|| entry.object.parse().ok().filter(|_| entry.action.starts_with("event.")))
}
