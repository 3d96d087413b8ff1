//! What needs attention, worst first.

pub mod list;

use askama::{Template, filters::HtmlSafe};

use super::first_page;
use crate::console::context::{PageContext, TenantContext, tenant_path};
use crate::console::display::{self, Badge, DisplayName, FormatNumber, HasBadge, Severity};
use crate::console::wording;
use crate::model::{Result, concern::Concern};
use crate::services::concerns::{ConcernFilter, ConcernedEndpoint, Findings};
use crate::services::sources::{SourceState, SourceView};

/// An overview shows this many endpoints, and this many other alerts.
const ENDPOINTS_SHOWN: u32 = 6;
const OTHERS_SHOWN: usize = 4;

struct Alert {
    badge: Badge,
    subject: String,
    cause: String,
    href: String,
    waiting: i64,
}

#[derive(Template)]
#[template(path = "widgets/attention.html")]
pub struct Attention {
    title: &'static str,
    alerts: Vec<Alert>,
    /// The page that has them all.
    list: Option<String>,
    has_more: bool,
}

impl HtmlSafe for Attention {}

impl Attention {
    pub fn is_clear(&self) -> bool {
        self.alerts.is_empty() && !self.has_more
    }

    pub async fn of_tenant(ctx: &TenantContext) -> Result<Self> {
        let findings = worst(ctx, Some(&ctx.tenant_id)).await?;
        Ok(Self::new(&ctx.base, Vec::new(), &findings, |row| row.endpoint.name()))
    }

    pub async fn of_server(ctx: &PageContext) -> Result<Self> {
        let (others, findings) = tokio::try_join!(server_alerts(ctx), worst(ctx, None))?;
        let subject = |row: &ConcernedEndpoint| format!("{}: {}", row.tenant_name, row.endpoint.name());
        Ok(Self::new(crate::console::ROOT, others, &findings, subject))
    }

    fn new(base: &str, mut alerts: Vec<Alert>, findings: &Findings, subject: fn(&ConcernedEndpoint) -> String) -> Self {
        let has_more = findings.page.next_cursor.is_some() || alerts.len() > OTHERS_SHOWN;
        alerts.truncate(OTHERS_SHOWN);
        let milder = alerts.split_off(alerts.partition_point(|alert| alert.badge.severity == Severity::Bad));
        alerts.extend(unchecked_alert(base, findings));
        alerts.extend(findings.page.data.iter().map(|row| Alert {
            badge: row.standing.concern.badge(),
            subject: subject(row),
            cause: cause(row),
            href: endpoint_path(row),
            waiting: row.standing.pending,
        }));
        alerts.extend(milder);
        Self { title: "Needs attention", alerts, list: Some(format!("{base}/attention")), has_more }
    }
}

async fn worst(ctx: &PageContext, tenant: Option<&str>) -> Result<Findings> {
    ctx.services.concerns.list(&ctx.caller, tenant, &ConcernFilter::default(), &first_page(ENDPOINTS_SHOWN)).await
}

impl HasBadge for Concern {
    fn badge(&self) -> Badge {
        match self {
            Self::Disabled => Badge::new(Severity::Bad, "Disabled"),
            Self::Paused => Badge::new(Severity::Warning, "Paused"),
            Self::Down => Badge::new(Severity::Bad, "Down"),
            Self::Failing => Badge::new(Severity::Bad, "Failing"),
            Self::Delayed => Badge::new(Severity::Warning, "Delayed"),
            Self::Failures => Badge::new(Severity::Warning, "Failures"),
            Self::Retrying => Badge::new(Severity::Busy, "Retrying"),
        }
    }
}

fn endpoint_path(row: &ConcernedEndpoint) -> String {
    format!("{}/endpoints/{}", tenant_path(row.tenant_id), row.endpoint.id)
}

fn cause(ConcernedEndpoint { endpoint, standing, .. }: &ConcernedEndpoint) -> String {
    let failed = standing.failed.value.counted("delivery has", "deliveries have");
    let at_least = if standing.failed.is_estimate { "at least " } else { "" };
    let failures = format!("{at_least}{failed} failed, and can be recovered");
    wording::cause(match standing.concern {
        Concern::Disabled => endpoint.disabled_reason.as_deref().unwrap_or("new deliveries fail"),
        Concern::Paused => "deliveries wait until it is resumed",
        Concern::Down => endpoint.down_reason.as_deref().unwrap_or("it does not respond"),
        Concern::Failing => endpoint.failing_reason.as_deref().unwrap_or("its attempts fail"),
        Concern::Delayed if endpoint.url.starts_with("pull:") => "deliveries wait for a receiver to ask for them",
        Concern::Delayed => "deliveries are overdue",
        Concern::Failures => &failures,
        Concern::Retrying => "an attempt failed, and no later event has been delivered",
    })
}

fn unchecked_alert(base: &str, findings: &Findings) -> Option<Alert> {
    (!findings.is_complete).then(|| Alert {
        badge: Badge::new(Severity::Warning, "Unknown"),
        subject: "Deliveries".into(),
        cause: "Not all could be checked just now.".into(),
        href: format!("{base}/attention"),
        waiting: 0,
    })
}

/// Of this node, the shards and the sources. Worst first.
async fn server_alerts(ctx: &PageContext) -> Result<Vec<Alert>> {
    let unavailable = |subject, cause: &str, page| Alert {
        badge: Badge::new(Severity::Bad, "Down"),
        subject,
        cause: display::sentence(cause),
        href: format!("/console/{page}"),
        waiting: 0,
    };
    let mut alerts = match ctx.services.monitoring.readiness() {
        Ok(shards) => {
            shards.iter().map(|shard| unavailable(format!("Shard {}", shard.id), &shard.error, "shards")).collect()
        }
        Err(cause) => vec![unavailable("This node".into(), &cause, "nodes")],
    };
    for source in ctx.services.sources.list(&ctx.caller, &super::WHOLE_LIST).await?.data {
        alerts.extend(source_alert(ctx, &source).await?);
    }
    alerts.sort_by_key(|alert| alert.badge.severity);
    Ok(alerts)
}

async fn source_alert(ctx: &PageContext, source: &SourceView) -> Result<Option<Alert>> {
    let (badge, cause) = match source.state {
        SourceState::Failing => (source.state.badge(), source.error.clone().unwrap_or_default()),
        SourceState::Stalled => (source.state.badge(), "no node has reported on it lately".into()),
        _ if let Some(warning) = source.warnings.last() => (Badge::new(Severity::Warning, "Warning"), warning.clone()),
        _ => {
            let mut rejects = ctx.services.rejects.list(&ctx.caller, &source.name, &first_page(1)).await?.data;
            let Some(newest) = rejects.pop() else { return Ok(None) };
            (Badge::new(Severity::Warning, "Rejects"), newest.cause)
        }
    };
    let (subject, href) = (format!("Source {}", source.name), super::staff::sources::path(&source.name));
    Ok(Some(Alert { badge, subject, cause: display::sentence(&cause), href, waiting: 0 }))
}
