//! What needs attention, worst first.

use std::collections::HashSet;

use askama::{Template, filters::HtmlSafe};

use super::{
    endpoints::{self, EndpointRow},
    first_page,
};
use crate::{
    console::{
        show::{self, Badge, Badged, Named, Number, Tone},
        visit::{TenantVisit, Visit, tenant_path},
        widgets::Range,
    },
    error::Result,
    model::{
        endpoint::{EndpointState, EndpointView},
        ids::EndpointId,
    },
    services::{
        deliveries::{DeliveryFilter, DeliveryState},
        sources::{SourceState, SourceView},
        stats::TenantCounts,
    },
};

const MAX_SHOWN: usize = 6;
/// The server's overview looks into the endpoints of this many tenants.
const TENANTS_EXAMINED: usize = 5;
const FAILURES_EXAMINED: u32 = 200;
const TEST_EVENT: &str = "pushcart.test";

struct Concern {
    badge: Badge,
    subject: String,
    cause: String,
    href: String,
}

#[derive(Template)]
#[template(path = "widgets/attention.html")]
pub struct Attention {
    concerns: Vec<Concern>,
    not_shown: usize,
}

impl HtmlSafe for Attention {}

impl Attention {
    fn new(mut concerns: Vec<Concern>) -> Self {
        concerns.sort_by_key(|concern| concern.badge.tone);
        let not_shown = concerns.len().saturating_sub(MAX_SHOWN);
        concerns.truncate(MAX_SHOWN);
        Self { concerns, not_shown }
    }

    pub async fn of_tenant(visit: &TenantVisit, rows: &[EndpointRow]) -> Result<Self> {
        let unrecovered = endpoints_with_failures(visit).await?;
        let concern = |row: &EndpointRow| {
            let href = format!("{}/endpoints/{}", visit.base, row.endpoint.id);
            let (badge, cause) = stoppage(&row.endpoint).or_else(|| trouble(row, &unrecovered))?;
            Some(Concern { badge, subject: row.endpoint.name(), cause, href })
        };
        Ok(Self::new(rows.iter().filter_map(concern).collect()))
    }

    /// `tenants` has those with the most failures first.
    pub async fn of_server(visit: &Visit, tenants: &[TenantCounts]) -> Result<Self> {
        let sources = visit.services.sources.list(&visit.caller, &super::WHOLE_LIST).await?.data;
        let mut concerns = Vec::new();
        for source in &sources {
            concerns.extend(source_concern(visit, source).await?);
        }
        for tenant in tenants.iter().take(TENANTS_EXAMINED) {
            let (base, before) = (tenant_path(tenant.tenant_id), concerns.len());
            for endpoint in endpoints::all(visit, &tenant.tenant_id.to_string()).await? {
                concerns.extend(stoppage(&endpoint).map(|(badge, cause)| Concern {
                    badge,
                    subject: format!("{}: {}", tenant.api_key, endpoint.name()),
                    cause,
                    href: format!("{base}/endpoints/{}", endpoint.id),
                }));
            }
            if concerns.len() == before && tenant.failed > 0 {
                let cause = format!("{} failed in this range.", tenant.failed.counted("delivery", "deliveries"));
                let badge = Badge::new(Tone::Warning, "Failures");
                concerns.push(Concern { badge, subject: tenant.api_key.clone(), cause, href: base });
            }
        }
        Ok(Self::new(concerns))
    }
}

/// From the deliveries themselves, since statistics still count those that have been recovered.
async fn endpoints_with_failures(visit: &TenantVisit) -> Result<HashSet<EndpointId>> {
    let since = Some(visit.now() - Range::WEEK.length);
    let filter = DeliveryFilter { state: Some(DeliveryState::Failed), since, ..DeliveryFilter::default() };
    let failed = visit.deliveries(&filter, &first_page(FAILURES_EXAMINED)).await?.data;
    Ok(failed.iter().filter(|failed| failed.event_type != TEST_EVENT).map(|failed| failed.endpoint_id).collect())
}

fn stoppage(endpoint: &EndpointView) -> Option<(Badge, String)> {
    let cause = match endpoint.state {
        EndpointState::Disabled => endpoint.disabled_reason.as_deref().unwrap_or("new deliveries fail"),
        EndpointState::Paused => "deliveries wait until it is resumed",
        EndpointState::Active => endpoint.down_reason.as_deref().or(endpoint.failing_reason.as_deref())?,
    };
    Some((endpoint.badge(), show::sentence(cause)))
}

fn trouble(row: &EndpointRow, unrecovered: &HashSet<EndpointId>) -> Option<(Badge, String)> {
    let (label, cause) = if unrecovered.contains(&row.endpoint.id) {
        ("Failures", "Some deliveries have failed, and can be recovered.".to_owned())
    } else if row.pending > 0 && row.mostly_fails() {
        ("Failing", format!("{} of attempts failed, with {} pending.", row.error_rate(), row.pending.grouped()))
    } else {
        return None;
    };
    Some((Badge::new(Tone::Warning, label), cause))
}

async fn source_concern(visit: &Visit, source: &SourceView) -> Result<Option<Concern>> {
    let (badge, cause) = match source.state {
        SourceState::Failing => (source.state.badge(), source.error.clone().unwrap_or_default()),
        SourceState::Stalled => (source.state.badge(), "no node has reported on it lately".into()),
        _ if let Some(warning) = source.warnings.last() => (Badge::new(Tone::Warning, "Warning"), warning.clone()),
        _ => {
            let mut rejects = visit.services.rejects.list(&visit.caller, &source.name, &first_page(1)).await?.data;
            let Some(newest) = rejects.pop() else { return Ok(None) };
            (Badge::new(Tone::Warning, "Rejects"), newest.cause)
        }
    };
    let (subject, href) = (format!("Source {}", source.name), super::sources::path(&source.name));
    Ok(Some(Concern { badge, subject, cause: show::sentence(&cause), href }))
}
