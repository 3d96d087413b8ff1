//! The server's readiness, its metrics, its nodes and its shards.

mod scrape;

use std::{sync::Arc, time::Duration};

use chrono::{DateTime, Utc};
use derive_new::new;
use futures_util::{StreamExt, stream};
use serde::Serialize;
use utoipa::ToSchema;

use super::page::{Page, PageQuery};
use super::{Action, Caller, time_limit::read_within};
use crate::engine::EngineStatus;
use crate::model::{NodeId, Result, ShardId};
use crate::store::{Db, Shard, shards, stats::nodes};
use crate::telemetry::Metrics;

/// A scrape matters most while the database is down, so it does not wait long for it.
const DATABASE_TIMEOUT: Duration = Duration::from_secs(3);
const SHARDS_AT_ONCE: usize = 3;

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Node)]
pub struct NodeView {
    pub id: NodeId,
    pub name: String,
    pub version: String,
    pub started_at: DateTime<Utc>,
    /// Its latest heartbeat.
    pub seen_at: DateTime<Utc>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Shard)]
pub struct ShardView {
    pub id: ShardId,
    pub tenants: i64,
    /// Of its events, deliveries and idempotency keys, with their indexes. Null if it does not answer.
    #[schema(required)]
    pub bytes: Option<i64>,
    /// The server that holds it, with its port.
    pub host: String,
    /// Why this node cannot use it.
    #[schema(required)]
    pub error: Option<String>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct UnavailableShard {
    pub id: ShardId,
    pub error: String,
}

#[derive(new)]
pub struct Monitoring {
    db: Db,
    engine: Arc<EngineStatus>,
    pull: Arc<super::pull::Pull>,
    metrics: Arc<Metrics>,
}

impl Monitoring {
    /// Fails, with the cause, unless at least one shard can be used.
    pub fn readiness(&self) -> Result<Vec<UnavailableShard>, String> {
        Ok(self.engine.readiness()?.into_iter().map(|(id, error)| UnavailableShard { id, error }).collect())
    }

    pub async fn nodes(&self, caller: &Caller, page: &PageQuery) -> Result<Page<NodeView>> {
        caller.require_server(Action::Read)?;
        let (limit, before) = (page.limit()?, page.cursor()?);
        let rows = nodes::list(&mut *self.db.conn().await?, before, limit + 1).await?;
        let views = rows.into_iter().map(|row| NodeView {
            id: row.id,
            name: row.name,
            version: row.version,
            started_at: row.started_at,
            seen_at: row.seen_at,
        });
        Ok(Page::new(views.collect(), limit, |node| node.id))
    }

    pub async fn shards(&self, caller: &Caller, page: &PageQuery) -> Result<Page<ShardView>> {
        caller.require_server(Action::Read)?;
        let (limit, after) = (page.limit()?, page.cursor::<ShardId>()?);
        self.db.refresh_shards().await?;
        let tenants = shards::count_tenants(&mut *self.db.conn().await?).await?;
        let wanted = self.db.shards().into_iter().filter(|shard| Some(shard.id) > after).take(limit + 1);
        let views: Vec<_> = wanted.map(|shard| self.shard_view(shard, &tenants)).collect();
        Ok(Page::new(stream::iter(views).buffered(SHARDS_AT_ONCE).collect().await, limit, |shard| shard.id))
    }

    async fn shard_view(&self, shard: Arc<Shard>, tenants: &[(ShardId, i64)]) -> ShardView {
        let db = self.db.of_shard(shard.id);
        let bytes = read_within(DATABASE_TIMEOUT, async { shards::bytes(&mut *db.conn().await?).await }).await;
        ShardView {
            id: shard.id,
            tenants: tenants.iter().find(|(id, _)| *id == shard.id).map_or(0, |(_, count)| *count),
            bytes: bytes.inspect_err(|error| tracing::warn!(shard = %shard.id, %error, "cannot measure a shard")).ok(),
            host: self.db.address_of(&shard),
            error: self.engine.check(&shard).err(),
        }
    }
}
