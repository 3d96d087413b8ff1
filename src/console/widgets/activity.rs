//! The figures and charts of a server, a tenant or an endpoint over a range of time.

use askama::{Template, filters::HtmlSafe};
use chrono::{SecondsFormat, SubsecRound, TimeDelta};

use super::chart::{Chart, Series, Shape, Unit};
use super::{Tab, Tabs};
use crate::console::context::{PageContext, tenant_path};
use crate::console::display::{self, FormatLatency, FormatNumber, FormatTime};
use crate::console::fields::Fields;
use crate::model::{EndpointId, TenantId, Time, interval::Interval};
use crate::services::stats::{Count, Figures, StatsSpan, Timeline};

#[derive(Clone, Copy, PartialEq)]
pub struct Range {
    name: &'static str,
    pub label: &'static str,
    pub length: TimeDelta,
    interval: Interval,
}

impl Range {
    const HOUR: Self = Self { name: "1h", label: "1 hour", length: TimeDelta::hours(1), interval: Interval::Minute };
    pub const DAY: Self = Self { name: "24h", label: "24 hours", length: TimeDelta::days(1), interval: Interval::Hour };
    pub const WEEK: Self = Self { name: "7d", label: "7 days", length: TimeDelta::days(7), interval: Interval::Hour };
    const MONTH: Self = Self { name: "30d", label: "30 days", length: TimeDelta::days(30), interval: Interval::Day };
    pub const ALL: [Self; 4] = [Self::HOUR, Self::DAY, Self::WEEK, Self::MONTH];

    /// The one that the URL asks for, else one that suits something as old as this.
    pub fn of(ctx: &PageContext, created_at: Option<Time>) -> Self {
        let young = created_at.is_some_and(|at| ctx.now() - at < Self::HOUR.length);
        let asked = Self::ALL.into_iter().find(|range| ctx.query.has("range", range.name));
        asked.unwrap_or(if young { Self::HOUR } else { Self::DAY })
    }

    pub fn span(self, ctx: &PageContext) -> StatsSpan {
        StatsSpan { since: Some(ctx.now().trunc_subsecs(0) - self.length), until: None, interval: Some(self.interval) }
    }

    pub fn tabs(self, ctx: &PageContext) -> Tabs {
        let tab = |range: Self| Tab { label: range.label, href: ctx.link("range", range.name), current: range == self };
        Tabs { label: "Range of time", tabs: Self::ALL.map(tab).into() }
    }
}

/// A count of deliveries, as a link to their list if there is one.
#[derive(Template)]
#[template(path = "widgets/figure.html")]
pub struct Figure {
    label: &'static str,
    count: Count,
    href: Option<String>,
}

impl HtmlSafe for Figure {}

impl Figure {
    /// Those that are delivered, failed and pending. The last are counted however old they are.
    pub fn of_states(
        counts: [Count; 3],
        tenant: Option<TenantId>,
        endpoint: Option<EndpointId>,
        since: Time,
    ) -> [Self; 3] {
        let since = since.to_rfc3339_opts(SecondsFormat::Secs, true);
        let figure = |label, count, since: &str| {
            let query = Fields::default().with("state", label).with("since", since);
            let query = query.with("endpointId", endpoint.map(|id| id.to_string()).unwrap_or_default());
            Self { label, count, href: tenant.map(|id| query.to_url(&format!("{}/deliveries", tenant_path(id)))) }
        };
        let [delivered, failed, pending] = counts;
        [figure("delivered", delivered, &since), figure("failed", failed, &since), figure("pending", pending, "")]
    }
}

#[derive(Template)]
#[template(path = "widgets/activity.html")]
pub struct Activity {
    delivered: Figure,
    failed: Figure,
    pending: Figure,
    totals: Figures,
    since: Time,
    attempts_since: Time,
    charts: [Chart; 4],
}

impl HtmlSafe for Activity {}

impl Activity {
    pub fn new(timeline: &Timeline) -> Self {
        let deliveries = [
            Series { label: "Delivered", class: "good", value: |figures| Some(figures.delivered) },
            Series { label: "Failed", class: "bad", value: |figures| Some(figures.failed) },
        ];
        let failures =
            [Series { label: "Failed attempts", class: "warning", value: |figures| Some(figures.failed_attempts) }];
        let latency = [
            Series { label: "Median", class: "busy", value: |figures| figures.p50_ms },
            Series { label: "95th percentile", class: "quiet", value: |figures| figures.p95_ms },
        ];
        let backlog = [Series { label: "Most pending", class: "busy", value: |figures| Some(figures.backlog) }];
        let (totals, since, listed) = (timeline.totals.clone(), timeline.since, timeline.listed.as_ref());
        let attempts_since = listed.map_or(since, |listed| listed.attempts_since);
        let (interval, all) = (timeline.interval, &timeline.series[..]);
        let whole = &all[all.partition_point(|point| point.at < attempts_since)..];
        let charts = [
            Chart::new("Deliveries", Shape::StackedBars, Unit::Count, &deliveries, interval, all),
            Chart::new("Failed attempts", Shape::StackedBars, Unit::Count, &failures, interval, whole),
            Chart::new("Response time", Shape::Lines, Unit::Millis, &latency, interval, whole),
            Chart::new("Backlog", Shape::StackedBars, Unit::Count, &backlog, interval, whole),
        ];
        let [delivered, failed, pending] = match listed {
            Some(it) => Figure::of_states([it.delivered, it.failed, it.pending], it.tenant, it.endpoint, since),
            None => {
                let recorded = [totals.delivered, totals.failed, timeline.pending];
                Figure::of_states(recorded.map(|value| Count { value, is_estimate: true }), None, None, since)
            }
        };
        Self { delivered, failed, pending, totals, since, attempts_since, charts }
    }

    fn error_rate(&self) -> String {
        display::percent(self.totals.failed_attempts, self.totals.attempts)
    }
}
