//! Removing an event's body, and all that was made from it.

use chrono::TimeDelta;
use sqlx::AssertSqlSafe;

use super::attempt_search::Position;
use crate::model::clock::CLOCK_SLACK;
use crate::model::{EndpointId, EventId, Result, TenantId};
use crate::store::idempotency::{Digest, ERASED_CONTENT, POSITION_LIFE, PUBLISHER_KEY_LIFE};
use crate::store::queue::Scan;
use crate::store::{Conn, Db, Tx, moving, retention, tenant};

/// Replaces an attempt's cause, which may quote a receiver or a plugin.
pub const ERASED_CAUSE: &str = "the cause was erased with the payload";
/// What an attempt has in place of an answer that was erased by itself. Svix's clients know the word.
const ERASED_ANSWER: &str = "EXPUNGED";
/// An event's key is stored within this time of the making of its id.
const STORED_WITHIN: TimeDelta = TimeDelta::seconds(60);

/// The event's row in `idempotency`, while it has one. Their only index by time is that of their expiry.
pub async fn find_key(conn: &mut Conn, tenant: TenantId, event: EventId) -> Result<Option<Digest>> {
    let sql = "SELECT key FROM unnest($3::timestamptz[]) earliest, LATERAL (
                   SELECT * FROM shard.idempotency WHERE expires_at >= earliest AND expires_at < earliest + $4 OFFSET 0
               ) recent WHERE tenant_id = $1 AND event_id = $2 LIMIT 1";
    let earliest = [PUBLISHER_KEY_LIFE, POSITION_LIFE].map(|life| event.accepted_at() - CLOCK_SLACK + life);
    let query = sqlx::query_scalar(sql).bind(tenant).bind(event).bind(earliest).bind(STORED_WITHIN);
    Ok(query.persistent(false).fetch_optional(conn).await?)
}

/// No replay, late attempt or step of a move overlaps it, so each is either erased or sees that the event is.
pub async fn begin(db: &Db, tenant: TenantId) -> Result<Tx> {
    let mut tx = tenant::begin_alone_in_shard(db, tenant).await?;
    retention::block_removal(&mut tx).await?;
    Ok(tx)
}

/// `None` if there is no such event.
pub async fn is_erased(conn: &mut Conn, tenant: TenantId, event: EventId) -> Result<Option<bool>> {
    let query = sqlx::query_scalar("SELECT erased FROM shard.event WHERE tenant_id = $1 AND id = $2");
    Ok(query.bind(tenant).bind(event).persistent(false).fetch_optional(conn).await?)
}

/// The endpoints, deleted ones too, that have yet to get the event, and whether each is ordered.
pub async fn pending_at(conn: &mut Conn, tenant: TenantId, event: EventId) -> Result<Vec<(EndpointId, bool)>> {
    let queued = Scan::choose(conn).await?.queued_cte();
    let sql = format!(
        "WITH {queued}
         SELECT endpoint_id, ordering_key IS NOT NULL FROM queued, LATERAL (
             SELECT ordering_key FROM shard.queue WHERE endpoint_id = queued.endpoint_id AND event_id = $2 OFFSET 0
         ) pending WHERE tenant_id = $1"
    );
    Ok(sqlx::query_as(AssertSqlSafe(sql)).bind(tenant).bind(event).persistent(false).fetch_all(conn).await?)
}

/// Comes after the events' deliveries have left the queue. It also erases the copy that a move has made or left.
pub async fn erase(db: &Db, tx: &mut Conn, tenant: TenantId, events: &[EventId], key: Option<Digest>) -> Result<()> {
    for prefix in copies(db, tx, tenant, events).await? {
        for sql in [
            format!(
                "UPDATE {prefix}event SET erased = true, body = 'null', payload_expires_at = NULL
                 WHERE tenant_id = $1 AND id = ANY ($2)"
            ),
            format!(
                "UPDATE {prefix}history SET response = NULL, plugin_log = NULL, plugin_state = NULL,
                     error = CASE WHEN duration_ms IS NOT NULL AND error IS NOT NULL THEN $3 ELSE error END
                 WHERE tenant_id = $1 AND event_id = ANY ($2)"
            ),
            format!(
                "UPDATE {prefix}idempotency SET content = $5 WHERE tenant_id = $1 AND key = $4 AND event_id = ANY ($2)"
            ),
        ] {
            let query = sqlx::query(AssertSqlSafe(sql)).bind(tenant).bind(events).bind(ERASED_CAUSE);
            query.bind(key).bind(ERASED_CONTENT).persistent(false).execute(&mut *tx).await?;
        }
    }
    Ok(())
}

/// Erases what one attempt's receiver answered, and what may quote that.
pub async fn erase_answer(db: &Db, tx: &mut Conn, tenant: TenantId, attempt: Position) -> Result<()> {
    for prefix in copies(db, tx, tenant, &[attempt.event_id]).await? {
        let sql = format!(
            "UPDATE {prefix}history SET response = $5, plugin_log = NULL, error = CASE WHEN error IS NOT NULL THEN $6 END
             WHERE tenant_id = $1 AND event_id = $2 AND endpoint_id = $3 AND at = $4 AND duration_ms IS NOT NULL"
        );
        let query = sqlx::query(AssertSqlSafe(sql)).bind(tenant).bind(attempt.event_id).bind(attempt.endpoint_id);
        let query = query.bind(attempt.at).bind(ERASED_ANSWER.as_bytes()).bind("the cause was erased with the answer");
        query.persistent(false).execute(&mut *tx).await?;
    }
    Ok(())
}

/// The prefixes of the tables that may hold the events: their shard's, and those that a move has copied them to or from.
async fn copies(db: &Db, tx: &mut Conn, tenant: TenantId, events: &[EventId]) -> Result<Vec<String>> {
    let mut prefixes = vec!["shard.".to_owned()];
    if let Some(other) = moving::pause(tx, tenant).await? {
        db.also_use_shard(tx, other).await?;
        prefixes.push(db.shard(other).await?.prefix.clone());
        moving::note_changes(tx, tenant, events).await?;
    }
    Ok(prefixes)
}
