//! Searching the audit log, and finding the names of what its entries speak of.

use sqlx::AssertSqlSafe;
use uuid::Uuid;

use super::audit::{AuditEntry, COLUMNS};
use super::tenant_profile::has_name_like;
use super::{Conn, any_case};
use crate::model::{EventId, Result, TenantId};

/// How many entries one page of a search reads at most.
const READ_PER_PAGE: i64 = 20_000;

/// The entries from `first` up to, but without, `end`; of all tenants if none is named.
#[derive(Clone, Copy)]
pub struct Span {
    pub tenant: Option<TenantId>,
    pub first: Uuid,
    pub end: Uuid,
}

/// Each text is found as a part, in any case.
#[derive(Default, PartialEq)]
pub struct Conditions<'a> {
    pub tenant: Option<&'a str>,
    /// What an actor has before its colon.
    pub actor_kinds: Option<&'a [&'a str]>,
    pub actor: Option<&'a str>,
    pub action: Option<&'a str>,
    pub object: Option<&'a str>,
    /// Found besides `object`, also as either half of a delivery's id.
    pub object_ids: Vec<Uuid>,
}

/// The oldest entry that one page may read, if the span has that many.
pub async fn last_to_read(conn: &mut Conn, span: Span) -> Result<Option<Uuid>> {
    let sql = "SELECT id FROM audit WHERE ($1::uuid IS NULL OR tenant_id = $1) AND id >= $2 AND id < $3
               ORDER BY id DESC OFFSET $4 LIMIT 1";
    let query = sqlx::query_scalar(sql).bind(span.tenant).bind(span.first).bind(span.end).bind(READ_PER_PAGE - 1);
    Ok(query.persistent(false).fetch_optional(conn).await?)
}

/// Newest first.
pub async fn search(
    conn: &mut Conn,
    span: Span,
    wanted: &Conditions<'_>,
    reads_tokens: bool,
    limit: usize,
) -> Result<Vec<AuditEntry>> {
    let of_tenant = "($1::uuid IS NULL OR tenant_id = $1)";
    let sql = format!(
        "SELECT {COLUMNS} FROM audit WHERE {of_tenant} AND id >= $2 AND id < $3
           AND ($4::text IS NULL OR tenant_id IN (SELECT id FROM tenant WHERE {tenant_is_named}))
           AND ($5::text[] IS NULL OR split_part(actor, ':', 1) = ANY ($5))
           AND ($6::text IS NULL OR actor ~ $6 OR replace(actor, ':', ' ') ~ $6 OR created_by ~ $6
                OR actor IN (SELECT 'token:' || id FROM token WHERE {reads_tokens} AND {of_tenant} AND description ~ $6))
           AND ($7::text IS NULL OR action = $7)
           AND ($8::text IS NULL OR object ~ $8
                OR concat_ws(' ', details->>'apiKey', details->>'name', details->>'origin', details->>'source') ~ $8
                OR left(replace(object, '-', ''), 32) = ANY ($9) OR right(object, 32) = ANY ($9)
                OR object IN (SELECT id::text FROM tenant WHERE ($1::uuid IS NULL OR id = $1) AND {object_is_named})
                OR object IN (SELECT id::text FROM token WHERE {reads_tokens} AND {of_tenant} AND description ~ $8))
         ORDER BY id DESC LIMIT $10",
        tenant_is_named = has_name_like("$4"),
        object_is_named = has_name_like("$8"),
    );
    Ok(sqlx::query_as(AssertSqlSafe(sql))
        .bind(span.tenant)
        .bind(span.first)
        .bind(span.end)
        .bind(wanted.tenant.map(any_case::pattern))
        .bind(wanted.actor_kinds)
        .bind(wanted.actor.map(any_case::pattern))
        .bind(wanted.action)
        .bind(wanted.object.map(any_case::pattern))
        .bind(wanted.object_ids.iter().map(|id| id.simple().to_string()).collect::<Vec<_>>())
        .bind(limit as i64)
        .persistent(false)
        .fetch_all(conn)
        .await?)
}

/// The keys, tokens and recoveries among the ids that still exist, with their names if they have any.
pub async fn names(conn: &mut Conn, ids: &[Uuid], reads_tokens: bool) -> Result<Vec<(Uuid, Option<String>)>> {
    let sql = "SELECT id, name FROM server_key WHERE id = ANY ($1)
               UNION ALL SELECT id, CASE WHEN $2 THEN description END FROM token WHERE id = ANY ($1)
               UNION ALL SELECT id, NULL FROM bulk_recovery WHERE id = ANY ($1)";
    Ok(sqlx::query_as(sql).bind(ids).bind(reads_tokens).persistent(false).fetch_all(conn).await?)
}

/// Of the events that the connection's shard still has.
pub async fn event_types(conn: &mut Conn, events: &[(TenantId, EventId)]) -> Result<Vec<(EventId, String)>> {
    let (tenants, ids): (Vec<_>, Vec<_>) = events.iter().copied().unzip();
    let sql = "SELECT id, event_type FROM shard.event WHERE tenant_id = ANY ($1) AND id = ANY ($2)";
    Ok(sqlx::query_as(sql).bind(tenants).bind(ids).persistent(false).fetch_all(conn).await?)
}
