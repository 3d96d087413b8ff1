//! The figures and charts of a server, a tenant or an endpoint over a range of time.

use askama::{Template, filters::HtmlSafe};
use chrono::TimeDelta;

use super::chart::{Chart, Series, Shape, Unit};
use super::{Tab, Tabs};
use crate::console::context::PageContext;
use crate::console::display::{self, FormatLatency, FormatNumber};
use crate::model::{Time, interval::Interval};
use crate::services::stats::{Figures, StatsSpan, Timeline};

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
        StatsSpan { since: Some(ctx.now() - self.length), until: None, interval: Some(self.interval) }
    }

    pub fn tabs(self, ctx: &PageContext) -> Tabs {
        let tab = |range: Self| Tab { label: range.label, href: ctx.link("range", range.name), current: range == self };
        Tabs { label: "Range of time", tabs: Self::ALL.map(tab).into() }
    }
}

#[derive(Template)]
#[template(path = "widgets/activity.html")]
pub struct Activity {
    totals: Figures,
    pending: i64,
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
        let charts = [
            Chart::new("Deliveries", Shape::StackedBars, Unit::Count, &deliveries, timeline),
            Chart::new("Failures", Shape::StackedBars, Unit::Count, &failures, timeline),
            Chart::new("Response time", Shape::Lines, Unit::Millis, &latency, timeline),
            Chart::new("Backlog", Shape::StackedBars, Unit::Count, &backlog, timeline),
        ];
        Self { totals: timeline.totals.clone(), pending: timeline.pending, charts }
    }

    fn error_rate(&self) -> String {
        display::percent(self.totals.failed_attempts, self.totals.attempts)
    }
}
