//! Broadcasts: one event for every tenant. The request stores it with the list of tenants, and the engine hands it out.

use std::{sync::Arc, time::Duration};

use chrono::{DateTime, Utc};
use derive_new::new;
use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;

use super::{Action, Caller, audit, catalog::Enforcer};
use crate::engine::{Broadcaster, IdempotencyKey};
use crate::fair::{Limits, Party, Resource};
use crate::model::event::parse::Published;
use crate::model::{BroadcastId, Error, ErrorKind, NewEvent, Result};
use crate::store::{Conn, Db, broadcast, remaining};

const MAX_UNDER_WAY: i64 = 1000;
/// The sum of their remaining tenants, from which on no further one is taken.
const MAX_TENANTS_UNDER_WAY: i64 = 1_000_000;
/// They would queue on one lock anyway, and there each would hold a connection.
const STORING: Limits = Limits::new("broadcasts are waiting to be stored", 1, Duration::from_secs(10));

#[derive(Serialize, ToSchema)]
pub struct BroadcastReceipt {
    pub id: BroadcastId,
    /// How many tenants existed when it was accepted.
    pub tenants: u64,
}

/// How far work that spans tenants has come.
#[derive(Clone, Copy, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum WorkState {
    Running,
    Finished,
}

impl WorkState {
    pub(super) fn of(finished_at: Option<DateTime<Utc>>) -> Self {
        if finished_at.is_some() { Self::Finished } else { Self::Running }
    }
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct BroadcastView {
    pub id: BroadcastId,
    pub event_type: String,
    pub state: WorkState,
    /// How many tenants existed when it was accepted.
    pub tenants: u64,
    /// How many of them have yet to get it.
    pub remaining: u64,
    /// What holds some of those up, in words.
    pub delays: Vec<String>,
    pub created_at: DateTime<Utc>,
    pub finished_at: Option<DateTime<Utc>>,
}

#[derive(new)]
pub struct Broadcasts {
    db: Db,
    enforcer: Arc<Enforcer>,
    broadcaster: Arc<Broadcaster>,
    #[new(value = "Resource::new(STORING)")]
    storing: Resource,
}

impl Broadcasts {
    /// Returns once it is on disk. `read` is awaited only for a caller who may broadcast.
    pub async fn send(
        &self,
        caller: &Caller,
        read: impl Future<Output = Result<Published>>,
    ) -> Result<BroadcastReceipt> {
        caller.require_server(Action::Publish)?;
        let event = only_event(read.await?)?;
        let key = IdempotencyKey::of(&event);
        // A repeat gets the first answer even if the catalog has changed since.
        let allowed = self.enforcer.enforce_server_catalog(&event).await;

        let _storing = self.storing.acquire(Party::current(), 1).await?;
        let mut tx = self.db.begin().await?;
        broadcast::lock(&mut tx).await?;
        if let Some(key) = &key
            && let Some(first) = broadcast::by_key(&mut tx, &key.name).await?
        {
            key.check_same_content(first.content.as_ref())?;
            return Ok(BroadcastReceipt { id: first.id, tenants: first.tenants.unsigned_abs() });
        }
        allowed?;
        check_room(&mut tx).await?;
        let id = BroadcastId::generate();
        let tenants = broadcast::insert(&mut tx, id, &event, key.map(|key| (key.name, key.content))).await?;
        let details = json!({ "eventType": event.event_type, "tenants": tenants });
        audit(&mut tx, caller, None, "broadcast.create", &id.to_string(), details).await?;
        tx.commit().await?;
        self.broadcaster.under_way.look_now();
        Ok(BroadcastReceipt { id, tenants: tenants.unsigned_abs() })
    }

    pub async fn get(&self, caller: &Caller, id: &str) -> Result<BroadcastView> {
        caller.require_server(Action::Read)?;
        let id = id.parse().map_err(|_| Error::not_found("broadcast"))?;
        let mut conn = self.db.conn().await?;
        let found = broadcast::by_id(&mut conn, id).await?.ok_or_else(|| Error::not_found("broadcast"))?;
        let parts = broadcast::remaining(&mut conn, found.number).await?;
        Ok(BroadcastView {
            id,
            event_type: found.event_type,
            state: WorkState::of(found.finished_at),
            tenants: found.tenants.unsigned_abs(),
            remaining: remaining::total(&parts),
            delays: remaining::delays(&self.db, &parts),
            created_at: found.created_at,
            finished_at: found.finished_at,
        })
    }
}

fn only_event(mut published: Published) -> Result<NewEvent> {
    let parsed = published.events.pop().filter(|_| !published.is_array);
    let parsed = parsed.ok_or_else(|| Error::invalid("body: a broadcast takes one event, not an array"))?;
    if parsed.tenant.is_some() {
        return Err(Error::invalid("tenantId: a broadcast goes to every tenant; leave this out, or publish the event"));
    }
    Ok(parsed.event)
}

async fn check_room(tx: &mut Conn) -> Result<()> {
    let (broadcasts, tenants) = broadcast::count_under_way(tx).await?;
    if broadcasts < MAX_UNDER_WAY && tenants < MAX_TENANTS_UNDER_WAY {
        return Ok(());
    }
    let oldest = broadcast::oldest_under_way(tx).await?.map(|oldest| format!("; the oldest is {}", oldest.id));
    let detail = format!("{broadcasts} broadcasts are under way, which is the limit{}", oldest.unwrap_or_default());
    Err(Error::new(ErrorKind::TooManyRequests, "too_many_broadcasts", detail))
}
