//! Limits on the events that a tenant publishes a second. Each tenant's token bucket is in the database, and a node takes
//! a few tokens more than it needs, so that most requests cost no query.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use derive_new::new;
use parking_lot::Mutex;
use quick_cache::sync::Cache;

use crate::engine::{Receipt, stale_tenant};
use crate::model::{Error, ErrorKind, NewEvent, Result, Tenant, TenantId};
use crate::store::token_bucket::{self, Demand};
use crate::store::{Db, Freshness, TenantCache};

const RATE_LIMITED: &str = "rate_limited";

const BURST_SECONDS: f64 = 10.0;
/// Of the rate: the most that a node holds for later, and so by how much it can widen a burst.
const SPARE_SECONDS: f64 = 0.25;
/// After a refusal, so that a flood does not become one of writes.
const PAUSE_AFTER_REFUSAL: Duration = Duration::from_millis(100);
const MAX_WAIT: Duration = Duration::from_secs(5);
const REMEMBERED_TENANTS: usize = 50_000;

#[derive(new)]
pub struct RateLimiter {
    db: Db,
    tenants: Arc<TenantCache>,
    /// For tenants with none of their own.
    default_rate: Option<u32>,
    /// By the rate too, so that a new limit starts with nothing held.
    #[new(value = "Cache::new(REMEMBERED_TENANTS)")]
    buckets: Cache<(TenantId, u32), Arc<LocalBucket>>,
}

/// The tokens of a request, by the index of its events. Those that are not spent go back when it is dropped.
#[must_use]
pub struct Tokens(Vec<(Arc<LocalBucket>, Vec<usize>)>);

impl Tokens {
    /// A duplicate stores nothing, and so costs nothing.
    pub fn spend(mut self, receipts: &[Receipt]) {
        for (_, indexes) in &mut self.0 {
            indexes.retain(|index| receipts.get(*index).is_none_or(|receipt| receipt.duplicate));
        }
    }
}

impl Drop for Tokens {
    fn drop(&mut self) {
        for (bucket, unspent) in self.0.iter().filter(|(_, unspent)| !unspent.is_empty()) {
            let mut held = bucket.held.lock();
            *held = Held { tokens: held.tokens + unspent.len() as f64, counted_at: Instant::now() };
        }
    }
}

impl RateLimiter {
    /// A token for each event, or none at all.
    pub async fn take(&self, events: &[(Arc<Tenant>, NewEvent)]) -> Result<Tokens> {
        let mut limited: BTreeMap<(TenantId, u32), Vec<usize>> = BTreeMap::new();
        for (index, (tenant, _)) in events.iter().enumerate() {
            if let Some(rate) = tenant.profile.limits.events_per_second.or(self.default_rate) {
                limited.entry((tenant.id, rate)).or_default().push(index);
            }
        }
        let mut tokens = Tokens(Vec::new());
        for (key, indexes) in limited {
            let bucket = self.buckets.get_or_insert_with(&key, || Ok::<_, Error>(Arc::new(LocalBucket::new(key.1))))?;
            let (tenant, count) = (&events[indexes[0]].0, indexes.len() as f64);
            if !bucket.take_held(count) {
                Box::pin(self.take_shared(&bucket, tenant, count)).await?;
            }
            tokens.0.push((bucket, indexes));
        }
        Ok(tokens)
    }

    async fn take_shared(&self, bucket: &LocalBucket, tenant: &Tenant, count: f64) -> Result<()> {
        match bucket.take_shared(&self.db, tenant, count).await {
            // No insert will notice if the limit has been raised.
            Err(refusal) if refusal.code == RATE_LIMITED => {
                let current = self.tenants.by_id(tenant.id, Freshness::Current).await?;
                let is_unchanged = current.is_some_and(|current| current.profile.limits == tenant.profile.limits);
                Err(if is_unchanged { refusal } else { stale_tenant() })
            }
            taken => taken,
        }
    }
}

/// This node's part of one tenant's bucket.
struct LocalBucket {
    rate: f64,
    held: Mutex<Held>,
    /// Locked during a query, so that the requests that wait share its tokens.
    refusal: tokio::sync::Mutex<Option<Refusal>>,
}

struct Held {
    tokens: f64,
    counted_at: Instant,
}

struct Refusal {
    at: Instant,
    count: f64,
    error: Error,
}

impl LocalBucket {
    fn new(rate: u32) -> Self {
        let held = Mutex::new(Held { tokens: 0.0, counted_at: Instant::now() });
        Self { rate: rate.into(), held, refusal: None.into() }
    }

    fn spare(&self) -> f64 {
        (self.rate * SPARE_SECONDS).floor()
    }

    fn take_held(&self, count: f64) -> bool {
        let (mut held, now) = (self.held.lock(), Instant::now());
        // Tokens that came back lapse as fast as the shared bucket makes up for them.
        let lapsed = (self.rate * (now - held.counted_at).as_secs_f64()).floor();
        if lapsed > 0.0 {
            *held = Held { tokens: (held.tokens - lapsed).max(held.tokens.min(self.spare())), counted_at: now };
        }
        let has_enough = held.tokens >= count;
        if has_enough {
            held.tokens -= count;
        }
        has_enough
    }

    async fn take_shared(&self, db: &Db, tenant: &Tenant, count: f64) -> Result<()> {
        let capacity = self.rate * BURST_SECONDS;
        if count > capacity {
            let advice = format!("send no more than {capacity} events in one request, not {count}");
            return Err(self.refuse(tenant, &advice, BURST_SECONDS));
        }
        let too_slow = |_| Error::overloaded("the tenant's rate limit could not be checked in time");
        let mut refusal = tokio::time::timeout(MAX_WAIT, self.refusal.lock()).await.map_err(too_slow)?;
        if self.take_held(count) {
            return Ok(());
        }
        if let Some(last) = refusal.as_ref().filter(|it| count >= it.count && it.at.elapsed() < PAUSE_AFTER_REFUSAL) {
            return Err(last.error.clone());
        }

        let own = std::mem::take(&mut self.held.lock().tokens);
        let demand = Demand { rate: self.rate, capacity, needed: (count - own).max(0.0), spare: self.spare() };
        let answer = async { token_bucket::take(&mut *db.conn_for(tenant.id).await?, tenant.id, &demand).await }.await;
        let taken = answer.as_ref().map_or(0.0, |(taken, _)| *taken);
        let is_granted = answer.is_ok() && taken >= demand.needed;
        self.held.lock().tokens += own + taken - if is_granted { count } else { 0.0 };
        let (_, left) = answer?;
        if is_granted {
            return Ok(());
        }
        let error = self.refuse(tenant, "try again after Retry-After", (demand.needed - left) / self.rate);
        *refusal = Some(Refusal { at: Instant::now(), count, error: error.clone() });
        Err(error)
    }

    fn refuse(&self, tenant: &Tenant, advice: &str, seconds: f64) -> Error {
        let (name, rate) = (&tenant.api_key, self.rate);
        let detail =
            format!("tenant {name} is past its limit of {rate} events a second, and nothing was stored; {advice}");
        Error {
            retry_after_seconds: (seconds.ceil() as u8).max(1),
            ..Error::new(ErrorKind::TooManyRequests, RATE_LIMITED, detail)
        }
    }
}
