use std::time::Duration;

use sha2::{Digest as _, Sha256};

use super::{Conn, queue::column};
use crate::model::{EventId, Result, TenantId, Time, limits::SVIX_IDEMPOTENT_FOR};

/// The promised day, and an hour to spare.
pub const PUBLISHER_KEY_LIFE: Duration = Duration::from_hours(25);
/// A bus redelivers when the server comes back, which may be after a long weekend.
pub const POSITION_LIFE: Duration = Duration::from_hours(7 * 24);
pub const REQUEST_LIFE: Duration = Duration::from_secs(SVIX_IDEMPOTENT_FOR.num_seconds().unsigned_abs());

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

/// These digests are stored, so their form must never change.
pub fn digest<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> Digest {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update((part.len() as u64).to_be_bytes());
        hasher.update(part);
    }
    hasher.finalize().into()
}

/// Under which the key that an event shows is stored.
pub fn name_of(publisher_key: &str) -> Digest {
    digest([publisher_key.as_bytes()])
}

/// Of a key that must last `least`. It ends on a half hour, unlike the lives by which erasure finds keys: the content
/// of this one holds nothing of the payload, and must stay.
pub fn unique_key_life(least: Duration) -> Duration {
    Duration::from_hours(least.max(PUBLISHER_KEY_LIFE).as_secs().div_ceil(3600)) + Duration::from_mins(30)
}

/// Stores each use unless its key is taken and has not expired, and returns the first use of every key.
/// The keys must be distinct, and sorted so that two batches cannot deadlock.
pub async fn take(conn: &mut Conn, uses: &[&KeyUse]) -> Result<Vec<KeyUse>> {
    // By the time in the new event's id, since Citus fails on a parameter in `ON CONFLICT`.
    let is_live = "extract(epoch FROM idempotency.expires_at AT TIME ZONE 'UTC') * 1000
                   > ('x' || left(encode(uuid_send(excluded.event_id), 'hex'), 12))::bit(48)::bigint";
    // Where the update changes nothing, it still returns a first use that committed after this statement began.
    let sql = format!(
        "
        INSERT INTO shard.idempotency (tenant_id, key, content, event_id, expires_at)
        SELECT * FROM unnest($1::uuid[], $2::bytea[], $3::bytea[], $4::uuid[], $5::timestamptz[])
        ON CONFLICT (tenant_id, key) DO UPDATE SET
            content = CASE WHEN {is_live} THEN idempotency.content ELSE excluded.content END,
            event_id = CASE WHEN {is_live} THEN idempotency.event_id ELSE excluded.event_id END,
            expires_at = CASE WHEN {is_live} THEN idempotency.expires_at ELSE excluded.expires_at END
        RETURNING tenant_id, key, content, event_id, expires_at"
    );
    let query = sqlx::query_as(sqlx::AssertSqlSafe(sql))
        .bind(column(uses, |row| row.tenant_id))
        .bind(column(uses, |row| &row.key[..]))
        .bind(column(uses, |row| &row.content[..]))
        .bind(column(uses, |row| row.event_id))
        .bind(column(uses, |row| row.expires_at));
    Ok(query.fetch_all(conn).await?)
}
