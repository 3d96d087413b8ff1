//! Figures that agree with the lists of deliveries.
//!
//! Statistics count a delivery each time that it ends, and at that time. The lists show it once, in its present state and
//! at the time when its event was accepted. So here `delivered`, `failed` and `pending` are counted from the lists' rows.

use std::{cmp::Reverse, collections::BTreeMap};

use chrono::SubsecRound;
use tokio::join;

use super::counting::{self, Count, count, unless_unavailable};
use super::{Stats, StatsFilter, StatsSpan, TenantStats, Timeline};
use crate::model::{EndpointId, EventId, Outcome, Result, ShardId, Tenant, TenantId, Time, interval::Interval};
use crate::services::{Action, Caller};
use crate::store::history::EventRange;
use crate::store::shards;
use crate::store::stats::counts::{self, Owner, Part};
use crate::store::stats::leading::{self, LeadingTenant};
use crate::store::stats::rollup::TimeRange;

/// With more than this recorded, a count of delivered deliveries would not get far enough to be worth its time.
const TOO_MANY_TO_COUNT: i64 = 20_000_000;
const STATES: [Option<Outcome>; 3] = [Some(Outcome::Delivered), Some(Outcome::Failed), None];

/// What a [`Timeline`] has counted, if it agrees with the lists.
#[derive(Clone, Debug)]
pub struct Listed {
    pub tenant: Option<TenantId>,
    pub endpoint: Option<EndpointId>,
    /// Attempts are stored in whole intervals, so theirs begin with the first that lies within the span.
    pub attempts_since: Time,
    pub delivered: Count,
    pub failed: Count,
    pub pending: Count,
}

pub struct CurrentTenant {
    pub tenant: LeadingTenant,
    pub delivered: Count,
    pub failed: Count,
    pub pending: Count,
}

/// A span that ends now, and begins at a whole second.
#[derive(Clone, Copy)]
struct Span {
    since: Time,
    interval: Interval,
    /// The whole intervals in it, and the one that is running.
    whole: TimeRange,
}

impl Span {
    fn new(span: &StatsSpan, now: Time) -> Result<Self> {
        let (interval, covering) = StatsSpan { until: None, ..*span }.resolve(now)?;
        let since = span.since.map_or(covering.since, |since| since.trunc_subsecs(0).clamp(covering.since, now));
        let first_whole = if since == covering.since { since } else { covering.since + interval.length() };
        Ok(Self { since, interval, whole: TimeRange { since: first_whole, ..covering } })
    }

    /// A pending delivery counts however old it is.
    fn part(self, owner: Owner, outcome: Option<Outcome>) -> Part {
        let first = if outcome.is_some() { EventId::first_at(self.since) } else { EventRange::ALL.first };
        Part { owner, range: EventRange { first, ..EventRange::ALL } }
    }
}

impl Stats {
    /// As [`Self::current_timeline`], with the same figures for each endpoint.
    pub async fn current_of_tenant(
        &self,
        caller: &Caller,
        tenant: &str,
        span: &StatsSpan,
        filter: &StatsFilter,
    ) -> Result<TenantStats> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let span = Span::new(span, self.db.now())?;
        let only = filter.endpoint_id.as_deref().map(|name| tenant.endpoint_named(name)).transpose()?.map(|it| it.id);
        let TenantStats { timeline, mut endpoints } = self.recorded(&tenant, only, span.interval, span.whole).await?;
        endpoints.retain(|stats| tenant.endpoint(stats.endpoint_id).is_some());
        let timeline = self.as_listed(timeline, span, Some(&tenant), only);
        let (timeline, [delivered, failed, pending]) = if only.is_some() {
            let (timeline, listed) = timeline.await;
            (timeline, listed.map(|count| vec![count]))
        } else {
            let owners: Vec<_> = endpoints.iter().map(|stats| Owner::Endpoint(stats.endpoint_id)).collect();
            let [delivered, failed, pending] = STATES.map(async |outcome| {
                let parts: Vec<_> = owners.iter().map(|owner| span.part(*owner, outcome)).collect();
                count(&self.db, Some(&tenant), outcome, &parts).await
            });
            let ((timeline, _), delivered, failed, pending) = join!(timeline, delivered, failed, pending);
            (timeline, [delivered, failed, pending])
        };
        for (index, stats) in endpoints.iter_mut().enumerate() {
            stats.figures.delivered = delivered[index].or_recorded(stats.figures.delivered).value;
            stats.figures.failed = failed[index].or_recorded(stats.figures.failed).value;
            stats.pending = pending[index].or_recorded(stats.pending).value;
        }
        Ok(TenantStats { timeline, endpoints })
    }

    /// Of a tenant, or else of the server, from exactly `since` until now. Its first interval is therefore cut short.
    pub async fn current_timeline(&self, caller: &Caller, tenant: Option<&str>, span: &StatsSpan) -> Result<Timeline> {
        let span = Span::new(span, self.db.now())?;
        let (tenant, recorded) = match tenant {
            Some(name) => {
                let tenant = caller.tenant(name, Action::Read).await?;
                let recorded = self.recorded(&tenant, None, span.interval, span.whole).await?;
                (Some(tenant), recorded.timeline)
            }
            None => {
                caller.require_server(Action::Read)?;
                (None, self.recorded_of_server(span.interval, span.whole).await?)
            }
        };
        Ok(self.as_listed(recorded, span, tenant.as_deref(), None).await.0)
    }

    /// Also returns the totals, in the order of `STATES`.
    async fn as_listed(
        &self,
        mut timeline: Timeline,
        span: Span,
        tenant: Option<&Tenant>,
        endpoint: Option<EndpointId>,
    ) -> (Timeline, [Count; 3]) {
        timeline.extend_back_to(span.since);
        let owner = endpoint.map(Owner::Endpoint).or(tenant.map(|it| Owner::Tenant(it.id))).unwrap_or(Owner::Shard);
        // Newest first, so that it is the oldest which are estimated.
        let starts = timeline.series.iter().rev().map(|point| EventId::first_at(point.at));
        let ends = [EventRange::ALL.end].into_iter().chain(starts.clone());
        let parts: Vec<_> =
            starts.zip(ends).map(|(first, end)| Part { owner, range: EventRange { first, end } }).collect();
        let delivered = async {
            match timeline.totals.delivered > TOO_MANY_TO_COUNT {
                true => counting::uncounted(&parts),
                false => count(&self.db, tenant, Some(Outcome::Delivered), &parts).await,
            }
        };
        let queued = [span.part(owner, None)];
        let (mut delivered, mut failed, pending) = join!(
            delivered,
            count(&self.db, tenant, Some(Outcome::Failed), &parts),
            count(&self.db, tenant, None, &queued)
        );
        for ((point, delivered), failed) in timeline.series.iter_mut().rev().zip(&mut delivered).zip(&mut failed) {
            let figures = &mut point.figures;
            (*delivered, *failed) = (delivered.or_recorded(figures.delivered), failed.or_recorded(figures.failed));
            (figures.delivered, figures.failed) = (delivered.value, failed.value);
        }
        let [delivered, failed, pending] = [delivered, failed, pending].map(|counts| counts.into_iter().sum::<Count>());
        let pending = pending.or_recorded(timeline.pending);
        (timeline.totals.delivered, timeline.totals.failed) = (delivered.value, failed.value);
        timeline.pending = pending.value;
        let (tenant, attempts_since) = (tenant.map(|tenant| tenant.id), span.whole.since);
        timeline.listed = Some(Listed { tenant, endpoint, attempts_since, delivered, failed, pending });
        (timeline, [delivered, failed, pending])
    }

    /// Those with the most failed deliveries first, then those with the most pending, then the busiest.
    pub async fn current_tenants(&self, caller: &Caller, span: &StatsSpan, limit: u32) -> Result<Vec<CurrentTenant>> {
        caller.require_server(Action::Read)?;
        let span = Span::new(span, self.db.now())?;
        let range = span.part(Owner::Shard, Some(Outcome::Failed)).range;
        let failed = shards::read_in_all(&self.db, |db| async move {
            counts::failed_by_endpoint(&mut *db.begin_on_indexes().await?, None, range).await
        });
        let failed = unless_unavailable(failed).await.unwrap_or_default().concat();
        let mut by_shard = BTreeMap::<ShardId, Vec<_>>::new();
        for tenant in leading::tenants(&mut *self.db.conn().await?, &failed, span.whole, limit).await? {
            by_shard.entry(tenant.shard).or_default().push(tenant);
        }
        let in_shards = by_shard.into_iter().map(|(shard, tenants)| self.count_tenants(shard, tenants, span));
        let mut rows: Vec<_> = futures_util::future::join_all(in_shards).await.into_iter().flatten().collect();
        rows.sort_by_key(|row| Reverse((row.failed.value, row.pending.value, row.tenant.attempts, row.tenant.id)));
        Ok(rows)
    }

    async fn count_tenants(&self, shard: ShardId, mut tenants: Vec<LeadingTenant>, span: Span) -> Vec<CurrentTenant> {
        // A large one must not use up the count before the small ones have had theirs.
        tenants.sort_by_key(|tenant| tenant.delivered);
        let [delivered, failed, pending] = STATES.map(async |outcome| {
            let parts: Vec<_> = tenants.iter().map(|tenant| span.part(Owner::Tenant(tenant.id), outcome)).collect();
            let counts = unless_unavailable(counting::in_shard(self.db.of_shard(shard), outcome, &parts)).await;
            counts.unwrap_or_else(|| counting::uncounted(&parts))
        });
        let (delivered, failed, pending) = join!(delivered, failed, pending);
        let row = |(index, tenant): (usize, LeadingTenant)| CurrentTenant {
            delivered: delivered[index].or_recorded(tenant.delivered),
            failed: failed[index].or_recorded(tenant.failed),
            pending: pending[index].or_recorded(tenant.pending),
            tenant,
        };
        tenants.into_iter().enumerate().map(row).collect()
    }
}
