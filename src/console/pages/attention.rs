//! What needs attention, worst first.

use std::collections::HashSet;

use askama::{Template, filters::HtmlSafe};

use super::endpoints::{self, EndpointRow};
use super::first_page;
use crate::console::context::{PageContext, TenantContext, tenant_path};
use crate::console::display::{self, Badge, DisplayName, FormatNumber, HasBadge, Severity};
use crate::console::widgets::Range;
use crate::model::{EndpointId, EndpointState, Result, endpoint::EndpointView};
use crate::services::deliveries::{DeliveryFilter, DeliveryState};
use crate::services::sources::{SourceState, SourceView};
use crate::services::stats::TenantCounts;

const MAX_SHOWN: usize = 6;
/// The server's overview looks into the endpoints of this many tenants.
const MAX_TENANTS_CHECKED: usize = 5;
const MAX_FAILURES_CHECKED: u32 = 200;
const TEST_EVENT: &str = "pushcart.test";

struct Alert {
    badge: Badge,
    subject: String,
    cause: String,
    href: String,
}

#[derive(Template)]
#[template(path = "widgets/attention.html")]
pub struct Attention {
    alerts: Vec<Alert>,
    not_shown: usize,
}

impl HtmlSafe for Attention {}

impl Attention {
    fn new(mut alerts: Vec<Alert>) -> Self {
        alerts.sort_by_key(|alert| alert.badge.severity);
        let not_shown = alerts.len().saturating_sub(MAX_SHOWN);
        alerts.truncate(MAX_SHOWN);
        Self { alerts, not_shown }
    }

    pub async fn of_tenant(ctx: &TenantContext, rows: &[EndpointRow]) -> Result<Self> {
        let unrecovered = endpoints_with_failures(ctx).await?;
        let alert = |row: &EndpointRow| {
            let href = format!("{}/endpoints/{}", ctx.base, row.endpoint.id);
            let (badge, cause) = state_alert(&row.endpoint).or_else(|| failure_alert(row, &unrecovered))?;
            Some(Alert { badge, subject: row.endpoint.name(), cause, href })
        };
        Ok(Self::new(rows.iter().filter_map(alert).collect()))
    }

    /// `tenants` has those with the most failures first.
    pub async fn of_server(ctx: &PageContext, tenants: &[TenantCounts]) -> Result<Self> {
        let sources = ctx.services.sources.list(&ctx.caller, &super::WHOLE_LIST).await?.data;
        let mut alerts = Vec::new();
        for source in &sources {
            alerts.extend(source_alert(ctx, source).await?);
        }
        for tenant in tenants.iter().take(MAX_TENANTS_CHECKED) {
            let (base, before) = (tenant_path(tenant.tenant_id), alerts.len());
            for endpoint in endpoints::all(ctx, &tenant.tenant_id.to_string()).await? {
                alerts.extend(state_alert(&endpoint).map(|(badge, cause)| Alert {
                    badge,
                    subject: format!("{}: {}", tenant.api_key, endpoint.name()),
                    cause,
                    href: format!("{base}/endpoints/{}", endpoint.id),
                }));
            }
            if alerts.len() == before && tenant.failed > 0 {
                let cause = format!("{} failed in this range.", tenant.failed.counted("delivery", "deliveries"));
                let badge = Badge::new(Severity::Warning, "Failures");
                alerts.push(Alert { badge, subject: tenant.api_key.clone(), cause, href: base });
            }
        }
        Ok(Self::new(alerts))
    }
}

/// From the deliveries themselves, since statistics still count those that have been recovered.
async fn endpoints_with_failures(ctx: &TenantContext) -> Result<HashSet<EndpointId>> {
    let since = Some(ctx.now() - Range::WEEK.length);
    let filter = DeliveryFilter { state: Some(DeliveryState::Failed), since, ..DeliveryFilter::default() };
    let failed = ctx.deliveries(&filter, &first_page(MAX_FAILURES_CHECKED)).await?.data;
    Ok(failed.iter().filter(|failed| failed.event_type != TEST_EVENT).map(|failed| failed.endpoint_id).collect())
}

fn state_alert(endpoint: &EndpointView) -> Option<(Badge, String)> {
    let cause = match endpoint.state {
        EndpointState::Disabled => endpoint.disabled_reason.as_deref().unwrap_or("new deliveries fail"),
        EndpointState::Paused => "deliveries wait until it is resumed",
        EndpointState::Active => endpoint.down_reason.as_deref().or(endpoint.failing_reason.as_deref())?,
    };
    Some((endpoint.badge(), display::sentence(cause)))
}

fn failure_alert(row: &EndpointRow, unrecovered: &HashSet<EndpointId>) -> Option<(Badge, String)> {
    let (label, cause) = if unrecovered.contains(&row.endpoint.id) {
        ("Failures", "Some deliveries have failed, and can be recovered.".to_owned())
    } else if row.pending > 0 && row.mostly_fails() {
        ("Failing", format!("{} of attempts failed, with {} pending.", row.error_rate(), row.pending.grouped()))
    } else {
        return None;
    };
    Some((Badge::new(Severity::Warning, label), cause))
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
    Ok(Some(Alert { badge, subject, cause: display::sentence(&cause), href }))
}
