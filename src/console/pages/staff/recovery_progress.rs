//! How far a recovery of many endpoints has come.

use askama::Template;
use axum::response::{IntoResponse, Redirect, Response};

use crate::api::extract::Path;
use crate::console::context::{PageContext, TenantContext, tenant_path};
use crate::console::display::{Badge, FormatNumber, FormatTime, Severity};
use crate::console::layout::{Layout, html};
use crate::model::{Error, Result, recovery::RecoveryKind};
use crate::services::{Action, bulk_recoveries::RecoveryView};

#[derive(Template)]
#[template(path = "server/recovery.html")]
struct ProgressPage {
    layout: Layout,
    recovery: RecoveryView,
}

impl ProgressPage {
    fn endpoints_done(&self) -> u64 {
        self.recovery.endpoints.saturating_sub(self.recovery.remaining)
    }

    /// By deliveries if all were counted, since one endpoint may have most of them. Only the end fills the bar.
    fn percent(&self) -> u64 {
        let RecoveryView { queued, count, partial, endpoints, finished_at, .. } = self.recovery;
        let (done, all) = if partial || count == 0 { (self.endpoints_done(), endpoints) } else { (queued, count) };
        if finished_at.is_some() { 100 } else { (100 * done / all.max(1)).min(99) }
    }
}

pub async fn of_server(ctx: PageContext, Path(id): Path<String>) -> Result<Response> {
    ctx.caller.require_server(Action::Read)?;
    let recovery = ctx.services.bulk_recoveries.get(&ctx.caller, &id).await?;
    Ok(match recovery.tenant_id {
        Some(tenant) => Redirect::to(&format!("{}/recover/{}", tenant_path(tenant), recovery.id)).into_response(),
        None => html(&ProgressPage { layout: Layout::server(&ctx, "Recovery of all tenants"), recovery }),
    })
}

pub async fn of_tenant(ctx: TenantContext) -> Result<Response> {
    let recovery = ctx.services.bulk_recoveries.get(&ctx.caller, &ctx.id).await?;
    if recovery.tenant_id != Some(ctx.tenant.id) {
        return Err(Error::not_found("recovery"));
    }
    Ok(html(&ProgressPage { layout: Layout::tenant(&ctx, "Recovery of all endpoints"), recovery }))
}

pub fn state_badge(is_finished: bool) -> Badge {
    if is_finished { Badge::new(Severity::Good, "Finished") } else { Badge::new(Severity::Busy, "Running") }
}

pub fn kinds_in_words(kinds: &[RecoveryKind]) -> String {
    let word = |kind: &RecoveryKind| match kind {
        RecoveryKind::Failed => "Failed",
        RecoveryKind::Pending => "Waiting",
        RecoveryKind::Missing => "Missed",
    };
    kinds.iter().map(word).collect::<Vec<_>>().join(", ")
}
