//! Recoveries of many endpoints at once, and each endpoint's part of them.

use sqlx::AssertSqlSafe;
use uuid::Uuid;

use super::EventRange;
use crate::model::{EndpointId, EventId, RecoveryId, Result, ShardId, TenantId, Time, recovery::RecoveryKind};
use crate::store::{Conn, queue::column, remaining::Remaining};

/// The rows of tenant `$1`, or of all if that is NULL.
const OF_TENANT: &str = "($1::uuid IS NULL OR tenant_id = $1)";

#[derive(sqlx::FromRow)]
pub struct Scope {
    pub include: Vec<RecoveryKind>,
    pub first_event: EventId,
    pub end_event: EventId,
    pub failed_by: Time,
}

#[derive(sqlx::FromRow)]
pub struct BulkRecovery {
    pub tenant_id: Option<TenantId>,
    pub include: Vec<RecoveryKind>,
    pub first_event: EventId,
    pub end_event: EventId,
    pub count: i64,
    pub partial: bool,
    pub endpoints: i64,
    pub queued: i64,
    pub skipped: i64,
    pub created_at: Time,
    pub finished_at: Option<Time>,
}

#[derive(Clone, Copy, sqlx::FromRow)]
pub struct Target {
    pub endpoint_id: EndpointId,
    pub tenant_id: TenantId,
    pub shard: ShardId,
}

/// A page of the endpoints that a recovery would cover, by id.
pub async fn targets(
    conn: &mut Conn,
    tenant: Option<TenantId>,
    after: Option<EndpointId>,
    limit: i64,
) -> Result<Vec<Target>> {
    let sql = format!(
        "SELECT endpoint.id AS endpoint_id, tenant_id, shard FROM endpoint JOIN tenant ON tenant.id = tenant_id
         WHERE {OF_TENANT} AND state <> 'disabled' AND ($2::uuid IS NULL OR endpoint.id > $2) ORDER BY 1 LIMIT $3"
    );
    Ok(sqlx::query_as(AssertSqlSafe(sql))
        .bind(tenant)
        .bind(after)
        .bind(limit)
        .persistent(false)
        .fetch_all(conn)
        .await?)
}

/// How many of the tenant's, or else of those for all tenants, have endpoints that are yet to start. No other is added
/// until the transaction ends.
pub async fn lock_and_count_starting(tx: &mut Conn, tenant: Option<TenantId>) -> Result<i64> {
    let sql = "SELECT pg_advisory_xact_lock(hashtextextended(concat('bulk recovery ', $1::uuid), 0))";
    sqlx::query(sql).bind(tenant).execute(&mut *tx).await?;
    let sql = "SELECT count(*) FROM bulk_recovery
               WHERE finished_at IS NULL AND (tenant_id = $1 OR ($1::uuid IS NULL AND tenant_id IS NULL))
                 AND EXISTS (SELECT FROM bulk_recovery_endpoint WHERE bulk_id = bulk_recovery.id AND stage = 'waiting')";
    Ok(sqlx::query_scalar(sql).bind(tenant).persistent(false).fetch_one(tx).await?)
}

/// Stores it for the endpoints that are not disabled now.
pub async fn insert(
    tx: &mut Conn,
    id: RecoveryId,
    tenant: Option<TenantId>,
    scope: &Scope,
    count: u64,
    partial: bool,
) -> Result<()> {
    let sql = format!(
        "WITH listed AS (
             INSERT INTO bulk_recovery_endpoint (bulk_id, tenant_id, endpoint_id, shard, turn)
             SELECT $2, tenant_id, endpoint.id, shard, row_number() OVER (PARTITION BY tenant_id)
             FROM endpoint JOIN tenant ON tenant.id = tenant_id WHERE {OF_TENANT} AND state <> 'disabled' RETURNING 1
         )
         INSERT INTO bulk_recovery (tenant_id, id, include, first_event, end_event, failed_by, count, partial, endpoints,
                                    finished_at)
         SELECT $1, $2, $3, $4, $5, $6, $7, $8, count(*), CASE count(*) WHEN 0 THEN now() END FROM listed"
    );
    let query = sqlx::query(AssertSqlSafe(sql)).bind(tenant).bind(id).bind(&scope.include).bind(scope.first_event);
    let query = query.bind(scope.end_event).bind(scope.failed_by).bind(count.cast_signed()).bind(partial);
    query.persistent(false).execute(tx).await?;
    Ok(())
}

pub async fn by_id(conn: &mut Conn, id: RecoveryId) -> Result<Option<BulkRecovery>> {
    let sql = "
        SELECT tenant_id, include, first_event, end_event, count, partial, endpoints,
               bulk.queued + parts.queued AS queued, bulk.skipped + parts.skipped AS skipped, created_at, finished_at
        FROM bulk_recovery bulk, (
            SELECT coalesce(sum(queued), 0)::bigint AS queued, count(*) FILTER (WHERE stage = 'skipped') AS skipped
            FROM bulk_recovery_endpoint WHERE bulk_id = $1
        ) parts WHERE id = $1";
    Ok(sqlx::query_as(sql).bind(id).persistent(false).fetch_optional(conn).await?)
}

#[derive(sqlx::FromRow)]
pub struct RecoverySummary {
    pub id: RecoveryId,
    /// `None` for a recovery of all tenants.
    pub api_key: Option<String>,
    pub include: Vec<RecoveryKind>,
    pub count: i64,
    pub partial: bool,
    pub created_at: Time,
    pub finished_at: Option<Time>,
}

/// The tenant's, or else all. Newest first.
pub async fn list(
    conn: &mut Conn,
    tenant: Option<TenantId>,
    before: Option<RecoveryId>,
    limit: usize,
) -> Result<Vec<RecoverySummary>> {
    let sql = format!(
        "SELECT id, (SELECT api_key FROM tenant WHERE tenant.id = tenant_id), include, count, partial, created_at, finished_at
         FROM bulk_recovery WHERE {OF_TENANT} AND id < $2 ORDER BY id DESC LIMIT $3"
    );
    let query = sqlx::query_as(AssertSqlSafe(sql)).bind(tenant).bind(before.unwrap_or(RecoveryId(Uuid::max())));
    Ok(query.bind(limit as i64).persistent(false).fetch_all(conn).await?)
}

pub async fn remaining(conn: &mut Conn, id: RecoveryId) -> Result<Vec<Remaining>> {
    let sql = "SELECT shard, count(*), max(delay) AS delay FROM bulk_recovery_endpoint
               WHERE bulk_id = $1 AND stage IN ('waiting', 'started') GROUP BY 1";
    Ok(sqlx::query_as(sql).bind(id).persistent(false).fetch_all(conn).await?)
}

/// An endpoint's part that has yet to start.
#[derive(sqlx::FromRow)]
pub struct Waiting {
    pub id: Uuid,
    pub tenant_id: TenantId,
    pub tenant_version: i64,
    pub endpoint_id: EndpointId,
    pub bulk_id: RecoveryId,
    #[sqlx(flatten)]
    pub scope: Scope,
}

/// Of the tenants that are in the shard. The server's recoveries and each tenant's take turns, and so do the tenants
/// within the server's.
pub async fn next_waiting(conn: &mut Conn, shard: ShardId, limit: i64) -> Result<Vec<Waiting>> {
    let sql = "
        SELECT part.id, part.tenant_id, tenant_version, endpoint_id, bulk_id, include, first_event, end_event, failed_by
        FROM bulk_recovery bulk, LATERAL (
            SELECT listed.*, tenant_version FROM bulk_recovery_endpoint listed, LATERAL (
                SELECT version AS tenant_version FROM tenant
                WHERE id = listed.tenant_id AND shard = $1 AND held_since IS NULL OFFSET 0
            ) present
            WHERE bulk_id = bulk.id AND stage = 'waiting' AND listed.shard = $1
              AND (postponed_until IS NULL OR postponed_until <= now())
            ORDER BY turn LIMIT $2
        ) part
        WHERE finished_at IS NULL ORDER BY row_number() OVER (PARTITION BY bulk.tenant_id ORDER BY turn), random() LIMIT $2";
    Ok(sqlx::query_as(sql).bind(shard).bind(limit).persistent(false).fetch_all(conn).await?)
}

/// Ends parts for which nothing was found. A tenant at another version may have been moved during that search.
pub async fn end_empty(conn: &mut Conn, parts: &[&Waiting]) -> Result<()> {
    let sql = "UPDATE bulk_recovery_endpoint part SET stage = 'done' FROM unnest($1::uuid[], $2::bigint[]) AS seen (id, version)
               WHERE part.id = seen.id AND stage = 'waiting'
                 AND seen.version = (SELECT version FROM tenant WHERE tenant.id = part.tenant_id)";
    let query = sqlx::query(sql).bind(column(parts, |part| part.id)).bind(column(parts, |part| part.tenant_version));
    query.persistent(false).execute(conn).await?;
    Ok(())
}

/// False if another node has started it since it was read.
pub async fn start(tx: &mut Conn, part: Uuid) -> Result<bool> {
    let sql = "UPDATE bulk_recovery_endpoint SET stage = 'started' WHERE id = $1 AND stage = 'waiting'";
    Ok(sqlx::query(sql).bind(part).persistent(false).execute(tx).await?.rows_affected() == 1)
}

/// Comes with each batch of any recovery. Returns whether that is a part of a bulk one.
pub async fn note_batch(tx: &mut Conn, recovery: Uuid, queued: u64, is_last: bool) -> Result<bool> {
    let sql = "UPDATE bulk_recovery_endpoint
               SET queued = queued + $2, stage = CASE WHEN $3 THEN 'done' ELSE stage END, delay = NULL WHERE id = $1";
    let query = sqlx::query(sql).bind(recovery).bind(queued.cast_signed()).bind(is_last);
    Ok(query.persistent(false).execute(tx).await?.rows_affected() == 1)
}

/// The recovery ends early. It need not be a part of a bulk one.
pub async fn skip(conn: &mut Conn, recovery: Uuid) -> Result<()> {
    let sql = "UPDATE bulk_recovery_endpoint SET stage = 'skipped' WHERE id = $1 AND stage <> 'done'";
    sqlx::query(sql).bind(recovery).persistent(false).execute(conn).await?;
    Ok(())
}

/// Postpones one of the tenant's waiting parts, or else all of them.
pub async fn postpone(conn: &mut Conn, tenant: TenantId, only: Option<Uuid>, until: Time, delay: &str) -> Result<()> {
    let sql = "UPDATE bulk_recovery_endpoint SET postponed_until = $3, delay = $4 WHERE id IN (
                   SELECT id FROM bulk_recovery_endpoint
                   WHERE tenant_id = $1 AND stage = 'waiting' AND id = coalesce($2, id) FOR UPDATE SKIP LOCKED
               )";
    sqlx::query(sql).bind(tenant).bind(only).bind(until).bind(delay).persistent(false).execute(conn).await?;
    Ok(())
}

/// Says why one of the tenant's started parts is held up, or else all of them.
pub async fn note_delay(conn: &mut Conn, tenant: TenantId, only: Option<Uuid>, delay: &str) -> Result<()> {
    let sql = "UPDATE bulk_recovery_endpoint SET delay = $3 WHERE id IN (
                   SELECT id FROM bulk_recovery_endpoint
                   WHERE tenant_id = $1 AND stage = 'started' AND id = coalesce($2, id) FOR UPDATE SKIP LOCKED
               )";
    sqlx::query(sql).bind(tenant).bind(only).bind(delay).persistent(false).execute(conn).await?;
    Ok(())
}

/// Also while parts are left of one that went with its tenant.
pub async fn any_under_way(conn: &mut Conn) -> Result<bool> {
    let sql = "SELECT EXISTS (SELECT FROM bulk_recovery WHERE finished_at IS NULL)
                   OR (SELECT id FROM bulk_recovery_endpoint ORDER BY id LIMIT 1) IS NOT NULL";
    Ok(sqlx::query_scalar(sql).fetch_one(conn).await?)
}

/// Sums up and removes the parts that have ended or lost their endpoint, passes those of moved tenants on to their new
/// shard, and ends the recoveries that have no part left. It waits for no batch.
pub async fn tidy(conn: &mut Conn) -> Result<()> {
    let sum_up = "
        WITH ended AS (
            DELETE FROM bulk_recovery_endpoint WHERE id = ANY (ARRAY(
                SELECT id FROM bulk_recovery_endpoint part
                WHERE stage IN ('done', 'skipped') OR NOT EXISTS (SELECT FROM endpoint WHERE id = part.endpoint_id)
                FOR UPDATE SKIP LOCKED
            )) RETURNING bulk_id, queued, stage
        )
        UPDATE bulk_recovery bulk SET queued = bulk.queued + sums.queued, skipped = bulk.skipped + sums.skipped FROM (
            SELECT bulk_id, sum(queued) AS queued, count(*) FILTER (WHERE stage <> 'done') AS skipped FROM ended GROUP BY 1
        ) sums WHERE id = bulk_id";
    let follow_moves = "
        UPDATE bulk_recovery_endpoint part SET shard = (SELECT shard FROM tenant WHERE id = part.tenant_id)
        WHERE id = ANY (ARRAY(
            SELECT moved.id FROM bulk_recovery_endpoint moved JOIN tenant ON tenant.id = moved.tenant_id
            WHERE tenant.shard <> moved.shard FOR UPDATE OF moved SKIP LOCKED
        ))";
    let finish = "
        UPDATE bulk_recovery bulk SET finished_at = now() WHERE finished_at IS NULL
          AND NOT EXISTS (SELECT FROM bulk_recovery_endpoint WHERE bulk_id = bulk.id)";
    for sql in [sum_up, follow_moves, finish] {
        sqlx::query(sql).persistent(false).execute(&mut *conn).await?;
    }
    Ok(())
}

/// Whether a part that has yet to start in the connection's shard covers any of the range.
pub async fn awaits(conn: &mut Conn, range: EventRange) -> Result<bool> {
    let sql = "SELECT EXISTS (
                   SELECT FROM bulk_recovery bulk JOIN bulk_recovery_endpoint ON bulk_id = bulk.id
                   WHERE finished_at IS NULL AND first_event < $2 AND end_event > $1 AND stage = 'waiting' AND shard = $3
               )";
    let query = sqlx::query_scalar(sql).bind(range.first).bind(range.end).bind(conn.shard_id()?);
    Ok(query.persistent(false).fetch_one(conn).await?)
}

/// Those of the events that no waiting part covers.
pub async fn not_awaited(conn: &mut Conn, events: &[(TenantId, EventId)]) -> Result<Vec<(TenantId, EventId)>> {
    let sql = "SELECT tenant, event FROM unnest($1::uuid[], $2::uuid[]) AS given (tenant, event) WHERE NOT EXISTS (
                   SELECT FROM bulk_recovery_endpoint part JOIN bulk_recovery bulk ON bulk.id = bulk_id
                   WHERE part.tenant_id = tenant AND stage = 'waiting' AND event >= first_event AND event < end_event OFFSET 0
               )";
    let query = sqlx::query_as(sql).bind(column(events, |key| key.0)).bind(column(events, |key| key.1));
    Ok(query.persistent(false).fetch_all(conn).await?)
}
