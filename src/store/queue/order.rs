//! Ordered endpoints: of the rows of one key, only the head has a due time.
//!
//! A transaction that adds a row and one that removes the head would each miss the other's work,
//! and leave the key with no head. The endpoint's lock makes them take turns.

use super::column;
use crate::{
    error::{Error, Result},
    model::{Time, ids::EndpointId},
    store::Conn,
};

/// "push" in ASCII, to stay clear of other programs' advisory locks.
const LOCK_CLASS: i32 = 0x7075_7368;
const PROMOTION_TRIES: usize = 5;

/// Must come first in any transaction that adds or removes rows of these ordered endpoints.
pub async fn lock_order(conn: &mut Conn, endpoints: &[EndpointId]) -> Result<()> {
    if endpoints.is_empty() {
        return Ok(());
    }
    // Endpoints share 256 locks, so that a batch cannot fill the server's lock table.
    let mut locks = column(endpoints, |endpoint| i32::from(endpoint.0.as_bytes()[15]));
    locks.sort_unstable();
    locks.dedup();
    let sql = "
        SELECT pg_advisory_xact_lock($1, lock), set_config('enable_seqscan', 'off', true),
               set_config('enable_sort', 'off', true)
        FROM unnest($2::integer[]) AS lock";
    sqlx::query(sql).bind(LOCK_CLASS).bind(locks).execute(conn).await?;
    Ok(())
}

/// Must come last in it: gives each key a head, and says which endpoints gained one.
pub async fn promote(conn: &mut Conn, keys: &[(EndpointId, String)], now: Time) -> Result<Vec<EndpointId>> {
    if keys.is_empty() {
        return Ok(Vec::new());
    }
    let mut keys: Vec<_> = keys.iter().collect();
    keys.sort_unstable();
    keys.dedup();
    let sql = "
        WITH first AS MATERIALIZED (
            SELECT oldest.ctid AS place FROM unnest($1::uuid[], $2::text[]) AS wanted (endpoint, key),
            LATERAL (
                SELECT ctid, due_at FROM queue WHERE endpoint_id = wanted.endpoint AND ordering_key = wanted.key
                ORDER BY position LIMIT 1
            ) AS oldest
            WHERE oldest.due_at IS NULL
        ), promoted AS (
            UPDATE queue SET due_at = $3 FROM first WHERE queue.ctid = first.place RETURNING endpoint_id
        )
        SELECT ARRAY(TABLE promoted), (SELECT count(*) FROM first)";
    let mut endpoints = Vec::new();
    // A row that someone else rewrites meanwhile, as a change of encryption keys does, moves and is missed.
    for _ in 0..PROMOTION_TRIES {
        let query = sqlx::query_as(sql).bind(column(&keys, |key| key.0)).bind(column(&keys, |key| key.1.as_str()));
        let (promoted, found): (Vec<EndpointId>, i64) = query.bind(now).fetch_one(&mut *conn).await?;
        endpoints.extend(&promoted);
        if promoted.len() as i64 == found {
            endpoints.sort_unstable();
            endpoints.dedup();
            return Ok(endpoints);
        }
    }
    Err(Error::unavailable("interrupted", "the deliveries of an ordered endpoint keep changing; try again"))
}
