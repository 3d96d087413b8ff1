//! Recovering every endpoint of a tenant, or of all tenants. The request counts, and stores the list of endpoints.
//! The engine then gives each a recovery of its own.

mod count;

use std::sync::Arc;

use chrono::{DateTime, Utc};
use derive_new::new;
use serde::Serialize;
use utoipa::ToSchema;

use super::broadcasts::WorkState;
use super::page::{Page, PageQuery};
use super::recoveries::{FAILURE_SLACK, RecoveryCount, RecoverySpan};
use super::{Action, Caller, audit};
use crate::engine::recovery::Recoverer;
use crate::model::{Error, RecoveryId, Result, TenantId, recovery::RecoveryKind};
pub use crate::store::history::bulk_recovery::RecoverySummary;
use crate::store::history::bulk_recovery::{self, Scope};
use crate::store::{Db, TenantCache, remaining};

/// Of one tenant, and of those for all. One that only waits for a dead endpoint does not count.
const MAX_STARTING: i64 = 16;

#[derive(Serialize, ToSchema)]
pub struct RecoveryReceipt {
    pub id: RecoveryId,
    /// The deliveries in the span of the kinds in `include`, without test events.
    pub count: u64,
    /// True if not all could be counted. The recovery takes all of them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub partial: Option<bool>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct RecoveryView {
    pub id: RecoveryId,
    /// Null for a recovery of all tenants.
    pub tenant_id: Option<TenantId>,
    /// `finished` once all is queued. The last deliveries may then still be pending.
    pub state: WorkState,
    pub include: Vec<RecoveryKind>,
    #[serde(skip)]
    pub since: DateTime<Utc>,
    #[serde(skip)]
    pub until: DateTime<Utc>,
    /// What the request counted.
    pub count: u64,
    /// Whether that was only a part.
    pub partial: bool,
    /// The deliveries that it has made due so far.
    pub queued: u64,
    /// The endpoints that it covers.
    pub endpoints: u64,
    /// Those that it is not through with.
    pub remaining: u64,
    /// Those that were disabled or deleted meanwhile, or had too many recoveries under way.
    pub skipped: u64,
    /// The errors that hold some endpoints up, in words.
    pub delays: Vec<String>,
    pub created_at: DateTime<Utc>,
    pub finished_at: Option<DateTime<Utc>>,
}

#[derive(new)]
pub struct BulkRecoveries {
    db: Db,
    tenants: Arc<TenantCache>,
    recoverer: Arc<Recoverer>,
}

impl BulkRecoveries {
    /// What [`Self::start`] would take now. Without `include`, the other kinds are counted beside it.
    pub async fn count(&self, caller: &Caller, tenant: Option<&str>, span: &RecoverySpan) -> Result<RecoveryCount> {
        let tenant = authorize(caller, tenant, Action::Read).await?;
        let each = self.count_kinds(tenant, span.range()?, &span.kinds_to_count()?).await?;
        Ok(span.with_count_of_start(each))
    }

    /// For one tenant, or else for all.
    pub async fn start(&self, caller: &Caller, tenant: Option<&str>, span: &RecoverySpan) -> Result<RecoveryReceipt> {
        let tenant = authorize(caller, tenant, Action::Support).await?;
        let now = self.db.now();
        let (range, include) = (span.range_so_far(now)?, span.kinds()?);
        let counted @ RecoveryCount { count, partial, .. } = self.count_kinds(tenant, range, &include).await?;
        let details = span.audit_details(&include, counted);
        let scope = Scope { include, first_event: range.first, end_event: range.end, failed_by: now + FAILURE_SLACK };

        let mut tx = self.db.begin().await?;
        if bulk_recovery::lock_and_count_starting(&mut tx, tenant).await? >= MAX_STARTING {
            let detail =
                format!("{MAX_STARTING} such recoveries have yet to reach all their endpoints, which is the limit");
            return Err(Error::conflict("too_many_recoveries", detail));
        }
        let id = RecoveryId::generate();
        bulk_recovery::insert(&mut tx, id, tenant, &scope, count, partial.is_some()).await?;
        let action = if tenant.is_some() { "tenant.recover" } else { "server.recover" };
        audit(&mut tx, caller, tenant, action, &id.to_string(), details).await?;
        tx.commit().await?;
        self.recoverer.bulk.look_now();
        Ok(RecoveryReceipt { id, count, partial })
    }

    /// Those of one tenant, or else all that are kept. Newest first.
    pub async fn list(&self, caller: &Caller, tenant: Option<&str>, page: &PageQuery) -> Result<Page<RecoverySummary>> {
        let tenant = authorize(caller, tenant, Action::Read).await?;
        let (limit, before) = (page.limit()?, page.cursor()?);
        let rows = bulk_recovery::list(&mut *self.db.conn().await?, tenant, before, limit + 1).await?;
        Ok(Page::new(rows, limit, |recovery| recovery.id))
    }

    /// A tenant sees only its own.
    pub async fn get(&self, caller: &Caller, id: &str) -> Result<RecoveryView> {
        let own = authorize(caller, caller.own_tenant().map(|own| own.api_key.as_str()), Action::Read).await?;
        let id = id.parse().map_err(|_| Error::not_found("recovery"))?;
        let mut conn = self.db.begin_on_one_snapshot().await?;
        let found = bulk_recovery::by_id(&mut conn, id).await?;
        let found = found.filter(|found| own.is_none() || found.tenant_id == own);
        let found = found.ok_or_else(|| Error::not_found("recovery"))?;
        let parts = bulk_recovery::remaining(&mut conn, id).await?;
        Ok(RecoveryView {
            id,
            tenant_id: found.tenant_id,
            state: WorkState::of(found.finished_at),
            include: found.include,
            since: found.first_event.accepted_at(),
            until: found.end_event.accepted_at().min(found.created_at),
            count: found.count.unsigned_abs(),
            partial: found.partial,
            queued: found.queued.unsigned_abs(),
            endpoints: found.endpoints.unsigned_abs(),
            remaining: remaining::total(&parts),
            skipped: found.skipped.unsigned_abs(),
            delays: remaining::delays(&self.db, &parts),
            created_at: found.created_at,
            finished_at: found.finished_at,
        })
    }
}

async fn authorize(caller: &Caller, tenant: Option<&str>, action: Action) -> Result<Option<TenantId>> {
    Ok(caller.tenant_or_server(tenant, action).await?.map(|tenant| tenant.id))
}
