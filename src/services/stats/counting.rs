//! Counts of deliveries that take a bounded time, and say how far they got.

use std::time::Duration;

use crate::model::{Outcome, Result, Tenant};
use crate::services::time_limit::read_within;
use crate::store::stats::counts::{self, Owner, Part};
use crate::store::{Db, shards, tenant::read_in_shard};

/// For one figure or column of a page, in each shard. An index gives a million in a tenth of a second or two.
const MAX_FAILED: i64 = 1_200_000;
/// Lower, since every refresh of a busy server's overview reaches it.
const MAX_DELIVERED: i64 = 300_000;
/// Lower, since the queue changes too fast to be read from an index alone.
const MAX_PENDING: i64 = 100_000;
/// Further ones are counted as if they lived in the shard, for the moment until their rows are removed.
const MAX_STRAYS: i64 = 100;
const PATIENCE: Duration = Duration::from_secs(3);

/// A figure of a page.
#[derive(Clone, Copy, Debug, Default)]
pub struct Count {
    pub value: i64,
    /// It was not counted to its end, and comes from the statistics.
    pub is_estimate: bool,
}

impl Count {
    /// What the statistics have recorded stands in for a count that is not whole.
    pub(super) fn or_recorded(self, recorded: i64) -> Self {
        if self.is_estimate { Self { value: self.value.max(recorded), ..self } } else { self }
    }
}

impl std::iter::Sum for Count {
    fn sum<I: Iterator<Item = Self>>(counts: I) -> Self {
        counts.fold(Self::default(), |sum, count| Self {
            value: sum.value + count.value,
            is_estimate: sum.is_estimate || count.is_estimate,
        })
    }
}

/// One for each part.
pub(super) fn uncounted(parts: &[Part]) -> Vec<Count> {
    vec![Count { value: 0, is_estimate: true }; parts.len()]
}

/// `None`, and a warning in the log, if the read fails or is slow. A page matters most while a shard is away.
pub(in crate::services) async fn unless_unavailable<T>(read: impl Future<Output = Result<T>>) -> Option<T> {
    let read = read_within(PATIENCE, read).await;
    read.inspect_err(|error| tracing::warn!(%error, "cannot count deliveries")).ok()
}

/// `outcome` is `None` for pending deliveries.
pub(super) async fn in_shard(db: Db, outcome: Option<Outcome>, parts: &[Part]) -> Result<Vec<Count>> {
    let limit = match outcome {
        Some(Outcome::Delivered) => MAX_DELIVERED,
        Some(_) => MAX_FAILED,
        None => MAX_PENDING,
    };
    let mut tx = db.begin_on_one_snapshot().await?;
    let found = counts::count(&mut tx, outcome, parts, limit).await?;
    let whole = found.len() - usize::from(found.iter().sum::<i64>() >= limit);
    let mut counts = uncounted(parts);
    for (index, (count, value)) in counts.iter_mut().zip(found).enumerate() {
        *count = Count { value, is_estimate: index >= whole };
    }
    if let Some(Part { owner: Owner::Shard, .. }) = parts.first() {
        let strays = counts::strays(&mut tx, MAX_STRAYS).await?.into_iter().map(Owner::Tenant);
        let of_strays: Vec<_> =
            strays.flat_map(|owner| parts.iter().map(move |part| Part { owner, ..*part })).collect();
        for (index, stray) in counts::count(&mut tx, outcome, &of_strays, limit).await?.into_iter().enumerate() {
            let count = &mut counts[index % parts.len()];
            count.value = (count.value - stray).max(0);
        }
    }
    Ok(counts)
}

/// In the tenant's shard, or else in all.
pub(super) async fn count(db: &Db, tenant: Option<&Tenant>, outcome: Option<Outcome>, parts: &[Part]) -> Vec<Count> {
    let read = |db| in_shard(db, outcome, parts);
    let counts = match tenant {
        Some(tenant) => unless_unavailable(read_in_shard(db, tenant, read)).await,
        None => unless_unavailable(shards::read_in_all(db, read))
            .await
            .map(|by_shard| (0..parts.len()).map(|index| by_shard.iter().map(|counts| counts[index]).sum()).collect()),
    };
    counts.unwrap_or_else(|| uncounted(parts))
}
