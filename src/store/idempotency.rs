use std::time::Duration;

use super::{Conn, queue::column};
use crate::model::{EventId, Result, TenantId, Time};

/// The promised day, and an hour to spare.
pub const PUBLISHER_KEY_LIFE: Duration = Duration::from_hours(25);
/// A bus redelivers when the server comes back, which may be after a long weekend.
pub const POSITION_LIFE: Duration = Duration::from_hours(7 * 24);

pub type Digest = [u8; 32];

/// Stands for any content, so that a repeat cannot bring an erased payload back.
pub const ERASED_CONTENT: Digest = [0; 32];

#[derive(Clone, sqlx::FromRow)]
pub struct KeyUse {
    pub tenant_id: TenantId,
    pub key: Digest,
    pub content: Digest,
    pub event_id: EventId,
    pub expires_at: Time,
}

/// Stores each use unless its key is taken, and returns the first use of every key.
/// The keys must be distinct, and sorted so that two batches cannot deadlock.
pub async fn take(conn: &mut Conn, uses: &[&KeyUse]) -> Result<Vec<KeyUse>> {
    // The update changes nothing, but returns a first use that committed after this statement began.
    let sql = "
        INSERT INTO shard.idempotency (tenant_id, key, content, event_id, expires_at)
        SELECT * FROM unnest($1::uuid[], $2::bytea[], $3::bytea[], $4::uuid[], $5::timestamptz[])
        ON CONFLICT (tenant_id, key) DO UPDATE SET content = idempotency.content
        RETURNING tenant_id, key, content, event_id, expires_at";
    let query = sqlx::query_as(sql)
        .bind(column(uses, |row| row.tenant_id))
        .bind(column(uses, |row| &row.key[..]))
        .bind(column(uses, |row| &row.content[..]))
        .bind(column(uses, |row| row.event_id))
        .bind(column(uses, |row| row.expires_at));
    Ok(query.fetch_all(conn).await?)
}
