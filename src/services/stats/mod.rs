//! Counts, response times and backlog over time.

mod counting;
mod current;

use std::collections::{BTreeMap, HashMap};

use chrono::{DateTime, TimeDelta, Utc};
use derive_new::new;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

pub use self::counting::Count;
pub(super) use self::counting::unless_unavailable;
pub use self::current::{CurrentTenant, Listed};
use super::{Action, Caller};
use crate::model::{EndpointId, Error, Result, Tenant, TenantId, Time, interval::Interval};
use crate::store::Db;
use crate::store::stats::rollup::{self, Group, SERVER, TimeRange};
use crate::store::stats::{Sums, backlog};

const TENANTS_SHOWN: i64 = 100;

#[derive(Clone, Debug, Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct StatsSpan {
    /// By default an hour, a day or 30 days before `until`, to suit the interval. Either may also be a date (UTC) or an
    /// age such as `2h`.
    #[serde(default, deserialize_with = "crate::model::time_text::optional")]
    pub since: Option<DateTime<Utc>>,
    /// By default, and at the latest, now.
    #[serde(default, deserialize_with = "crate::model::time_text::optional")]
    pub until: Option<DateTime<Utc>>,
    /// By default one that suits the span.
    #[param(inline)]
    pub interval: Option<Interval>,
}

impl StatsSpan {
    /// Whole intervals that cover the span, as far as figures for it are kept.
    fn resolve(&self, now: Time) -> Result<(Interval, TimeRange)> {
        if self.since.zip(self.until).is_some_and(|(since, until)| until < since) {
            return Err(Error::invalid("until: is earlier than since"));
        }
        let until = self.until.unwrap_or(now).clamp(Time::UNIX_EPOCH, now);
        let since_for = |interval: Interval| self.since.unwrap_or(until - interval.usual_span()).min(until);
        let suits = |interval: &Interval| {
            let since = since_for(*interval);
            until - since <= interval.usual_span() * 3 && now - since <= interval.kept_for()
        };
        let interval = self.interval.or(Interval::ALL.into_iter().find(suits)).unwrap_or(Interval::Day);
        let until = interval.floor(until - TimeDelta::nanoseconds(1)) + interval.length();
        let since = interval.floor(since_for(interval).max(now - interval.kept_for())).min(until);
        Ok((interval, TimeRange { seconds: interval.seconds(), since, until }))
    }
}

#[derive(Clone, Debug, Default, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct StatsFilter {
    /// Narrows every figure to one endpoint.
    pub endpoint_id: Option<String>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = StatsFigures)]
pub struct Figures {
    pub attempts: i64,
    pub failed_attempts: i64,
    /// Deliveries that ended so. One that is replayed ends, and counts, again.
    pub delivered: i64,
    pub failed: i64,
    pub cancelled: i64,
    pub aborted: i64,
    /// Response times are null without attempts.
    pub mean_ms: Option<i64>,
    /// Percentiles come from a histogram, and are within 10% of the true ones.
    pub p50_ms: Option<i64>,
    pub p95_ms: Option<i64>,
    pub p99_ms: Option<i64>,
    pub max_ms: Option<i64>,
    /// The peak of pending deliveries. For a tenant, its endpoints' peaks are added up.
    pub backlog: i64,
}

impl From<&Sums> for Figures {
    fn from(sums: &Sums) -> Self {
        Self {
            attempts: sums.attempts,
            failed_attempts: sums.failed_attempts,
            delivered: sums.delivered,
            failed: sums.failed,
            cancelled: sums.cancelled,
            aborted: sums.aborted,
            mean_ms: sums.mean_ms(),
            p50_ms: sums.quantile_ms(0.5),
            p95_ms: sums.quantile_ms(0.95),
            p99_ms: sums.quantile_ms(0.99),
            max_ms: (sums.attempts > 0).then_some(sums.longest_ms.into()),
            backlog: sums.backlog,
        }
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = StatsPoint)]
pub struct Point {
    /// The start of the interval.
    pub at: DateTime<Utc>,
    #[serde(flatten)]
    pub figures: Figures,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = StatsTimeline)]
pub struct Timeline {
    pub since: DateTime<Utc>,
    pub until: DateTime<Utc>,
    pub interval: Interval,
    /// Deliveries pending at the latest count, whatever the span.
    pub pending: i64,
    pub totals: Figures,
    /// Oldest first, with no gaps.
    pub series: Vec<Point>,
    /// Set if `delivered`, `failed` and `pending` are those of the lists of deliveries.
    #[serde(skip)]
    pub listed: Option<Listed>,
}

impl Timeline {
    fn new(interval: Interval, window: TimeRange, groups: &[Group], pending: i64) -> Self {
        let stored: HashMap<_, _> = groups.iter().filter_map(|group| Some((group.starts_at?, &group.sums))).collect();
        let mut totals = Sums::default();
        stored.values().for_each(|sums| totals.add(sums));
        let starts = std::iter::successors(Some(window.since), |at| Some(*at + interval.length()));
        let series = starts
            .take_while(|at| *at < window.until)
            .map(|at| Point { at, figures: stored.get(&at).copied().unwrap_or(&Sums::default()).into() });
        let (since, until) = (window.since, window.until);
        Self { since, until, interval, pending, totals: (&totals).into(), series: series.collect(), listed: None }
    }

    /// Adds an empty point for the time before its first interval.
    fn extend_back_to(&mut self, since: Time) {
        if since < self.since {
            self.since = since;
            self.series.insert(0, Point { at: since, figures: (&Sums::default()).into() });
        }
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct EndpointStats {
    pub endpoint_id: EndpointId,
    pub pending: i64,
    #[serde(flatten)]
    pub figures: Figures,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct TenantStats {
    #[serde(flatten)]
    pub timeline: Timeline,
    /// Every endpoint, and the deleted ones that have figures in the span. Newest first.
    pub endpoints: Vec<EndpointStats>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct TenantCounts {
    pub tenant_id: TenantId,
    pub api_key: String,
    pub attempts: i64,
    pub failed_attempts: i64,
    pub delivered: i64,
    pub failed: i64,
    pub pending: i64,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ServerStats {
    #[serde(flatten)]
    pub timeline: Timeline,
    /// 100 at most: those with the most failures first, then those with the most pending, then the busiest.
    pub tenants: Vec<TenantCounts>,
}

#[derive(new)]
pub struct Stats {
    db: Db,
}

impl Stats {
    pub async fn of_tenant(
        &self,
        caller: &Caller,
        tenant: &str,
        span: &StatsSpan,
        filter: &StatsFilter,
    ) -> Result<TenantStats> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let (interval, window) = span.resolve(self.db.now())?;
        let id_of = |name| tenant.endpoint_id_named(name).ok_or_else(|| Error::not_found("endpoint"));
        let only = filter.endpoint_id.as_deref().map(id_of).transpose()?;
        self.recorded(&tenant, only, interval, window).await
    }

    async fn recorded(
        &self,
        tenant: &Tenant,
        only: Option<EndpointId>,
        interval: Interval,
        window: TimeRange,
    ) -> Result<TenantStats> {
        let wanted = |id: &EndpointId| only.is_none_or(|only| only == *id);
        let mut conn = self.db.conn().await?;
        let groups = rollup::read(&mut conn, tenant.id, only, window).await?;
        let counted = backlog::of_tenant(&mut conn, tenant.id).await?;
        let pending: HashMap<_, _> = counted.into_iter().filter(|(id, _)| wanted(id)).collect();

        let idle = Sums::default();
        let mut sums: BTreeMap<_, _> =
            tenant.endpoints.iter().map(|own| own.id).filter(wanted).zip(std::iter::repeat(&idle)).collect();
        sums.extend(groups.iter().filter_map(|group| Some((group.endpoint_id?, &group.sums))));
        let endpoints = sums.into_iter().rev().map(|(endpoint_id, sums)| EndpointStats {
            endpoint_id,
            pending: pending.get(&endpoint_id).copied().unwrap_or(0),
            figures: sums.into(),
        });
        let timeline = Timeline::new(interval, window, &groups, pending.values().sum());
        Ok(TenantStats { timeline, endpoints: endpoints.collect() })
    }

    pub async fn of_server(&self, caller: &Caller, span: &StatsSpan) -> Result<ServerStats> {
        caller.require_server(Action::Read)?;
        let (interval, window) = span.resolve(self.db.now())?;
        let timeline = self.recorded_of_server(interval, window).await?;
        let rows = rollup::leading_tenants(&mut *self.db.conn().await?, window, TENANTS_SHOWN).await?;
        let tenants = rows.into_iter().map(|row| TenantCounts {
            tenant_id: row.tenant_id,
            api_key: row.api_key,
            attempts: row.attempts,
            failed_attempts: row.failed_attempts,
            delivered: row.delivered,
            failed: row.failed,
            pending: row.pending,
        });
        Ok(ServerStats { timeline, tenants: tenants.collect() })
    }

    async fn recorded_of_server(&self, interval: Interval, window: TimeRange) -> Result<Timeline> {
        let mut conn = self.db.conn().await?;
        let groups = rollup::read(&mut conn, SERVER.0, Some(SERVER.1), window).await?;
        Ok(Timeline::new(interval, window, &groups, backlog::total(&mut conn).await?))
    }
}
