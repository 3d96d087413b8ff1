//! A shard holds the events and deliveries of some of the tenants.

use std::{fmt, ops::Index, str::FromStr, sync::OnceLock};

use serde::Serialize;

use super::ids::NotAnId;

pub const MAX_SHARDS: usize = 256;

/// The code of the error for work on a shard that cannot be used at the moment.
pub const SHARD_UNAVAILABLE: &str = "shard_unavailable";
/// The code of the error for work on a tenant that is being switched to another shard.
pub const TENANT_MOVING: &str = "tenant_moving";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, sqlx::Type, utoipa::ToSchema)]
#[sqlx(transparent)]
pub struct ShardId(i16);

impl ShardId {
    /// Its tables are in the main schema.
    pub const FIRST: Self = Self(0);

    /// Those of a database that has `count` shards.
    pub fn up_to(count: usize) -> impl Iterator<Item = Self> {
        (0..count.min(MAX_SHARDS) as i16).map(Self)
    }

    pub fn index(self) -> usize {
        self.0.unsigned_abs().into()
    }
}

impl fmt::Display for ShardId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for ShardId {
    type Err = NotAnId;

    fn from_str(text: &str) -> Result<Self, NotAnId> {
        text.parse().ok().and_then(|index| Self::up_to(MAX_SHARDS).nth(index)).ok_or(NotAnId)
    }
}

/// One value for each shard, made when it is first used: shards are added while a node runs.
pub struct PerShard<T>(Box<[OnceLock<Box<T>>]>);

impl<T> Default for PerShard<T> {
    fn default() -> Self {
        Self((0..MAX_SHARDS).map(|_| OnceLock::new()).collect())
    }
}

impl<T> PerShard<T> {
    pub fn in_use(&self) -> impl Iterator<Item = &T> {
        self.0.iter().filter_map(|value| value.get().map(AsRef::as_ref))
    }
}

impl<T: Default> Index<ShardId> for PerShard<T> {
    type Output = T;

    fn index(&self, shard: ShardId) -> &T {
        self.0[shard.index()].get_or_init(Box::default)
    }
}
