//! What is left of work that spans tenants, and what holds it up.

use super::Db;
use crate::model::{Error, ErrorKind, ShardId};

/// In one shard.
#[derive(sqlx::FromRow)]
pub struct Remaining {
    shard: ShardId,
    count: i64,
    /// Why one of them was postponed.
    delay: Option<String>,
}

pub fn total(parts: &[Remaining]) -> u64 {
    parts.iter().map(|part| part.count.unsigned_abs()).sum()
}

/// Each cause once, and one at most for a shard.
pub fn delays(db: &Db, parts: &[Remaining]) -> Vec<String> {
    let unavailable = |shard| db.known_shard(shard)?.check().err().map(|error| error.detail);
    let mut causes: Vec<_> =
        parts.iter().filter_map(|part| unavailable(part.shard).or_else(|| part.delay.clone())).collect();
    causes.sort_unstable();
    causes.dedup();
    causes
}

/// In words for callers: the cause of an internal error is for the log alone.
pub fn describe(error: &Error) -> &str {
    if error.kind == ErrorKind::Internal { "an internal error; the server's log has the cause" } else { &error.detail }
}
