//! Recovering a span of time at one endpoint, and the progress of that.

use askama::Template;
use axum::response::{IntoResponse, Redirect, Response};

use crate::console::display::{DisplayName, FormatNumber, FormatTime, HasBadge};
use crate::console::fields::{Fields, FormState};
use crate::console::layout::{Layout, html};
use crate::console::widgets::recovery::{Offer, RecoveryForm};
use crate::console::{context::TenantContext, widgets::Range};
use crate::model::{EndpointState, Result, Time, endpoint::EndpointView, recovery::RecoveryKind};
use crate::services::Action;
use crate::services::recoveries::{Progress, RecoverySpan};

#[derive(Template)]
#[template(path = "endpoints/recover.html")]
struct RecoverPage {
    layout: Layout,
    endpoint: EndpointView,
    form: RecoveryForm,
}

#[derive(Template)]
#[template(path = "endpoints/recovery.html")]
struct ProgressPage {
    layout: Layout,
    endpoint: EndpointView,
    since: Time,
    until: Time,
    /// What the recovery counted at its start.
    total: u64,
    progress: Progress,
    /// The list of the span's deliveries.
    deliveries: String,
}

impl ProgressPage {
    /// Deliveries of the span that were due anyway are among the unsent.
    fn sent(&self) -> u64 {
        self.total.saturating_sub(self.progress.unsent)
    }
}

pub async fn count(ctx: TenantContext) -> Result<Response> {
    render(&ctx, FormState::new(ctx.query.clone())).await
}

pub async fn start(ctx: TenantContext, fields: Fields) -> Result<Response> {
    let start = async {
        let span = RecoveryForm::span(&fields, ctx.now())?;
        Ok((ctx.services.recoveries.start(&ctx.caller, &ctx.tenant_id, &ctx.id, &span).await?.count, span))
    };
    match start.await {
        Ok((total, span)) => {
            let path = format!("{}/endpoints/{}/recovery", ctx.base, ctx.endpoint_id()?);
            Ok(Redirect::to(&query_of(&span).with("total", total.to_string()).to_url(&path)).into_response())
        }
        Err(error) => render(&ctx, FormState::with_error(fields, error)?).await,
    }
}

pub async fn progress(ctx: TenantContext) -> Result<Response> {
    let (endpoint, span) = (ctx.endpoint().await?, RecoveryForm::times(&ctx.query, ctx.now())?);
    let deliveries = query_of(&span).with("endpointId", endpoint.id.to_string());
    Ok(html(&ProgressPage {
        layout: Layout::tenant(&ctx, "Recovery"),
        since: span.since,
        until: span.until.unwrap_or(span.since),
        total: ctx.query.raw("total").parse().unwrap_or_default(),
        progress: ctx.services.recoveries.progress(&ctx.caller, &ctx.tenant_id, &ctx.id, &span).await?,
        deliveries: deliveries.to_url(&format!("{}/deliveries", ctx.base)),
        endpoint,
    }))
}

fn query_of(span: &RecoverySpan) -> Fields {
    let until = span.until.map(|until| until.to_rfc3339()).unwrap_or_default();
    Fields::default().with("since", span.since.to_rfc3339()).with("until", until)
}

async fn render(ctx: &TenantContext, form: FormState) -> Result<Response> {
    ctx.caller.require(Action::Support)?;
    let endpoint = ctx.endpoint().await?;
    let count = |span| async move { ctx.services.recoveries.count(&ctx.caller, &ctx.tenant_id, &ctx.id, &span).await };
    let mut since = ctx.now() - Range::WEEK.length;
    // What needs attention names failures of any age, so the first span must not leave them out.
    let earlier =
        RecoverySpan { since: Time::UNIX_EPOCH, until: Some(since), include: Some(vec![RecoveryKind::Failed]) };
    if RecoveryForm::is_new(&form) && count(earlier).await?.count > 0 {
        since = since.min(endpoint.created_at);
    }
    let form = RecoveryForm::new(ctx, form, Offer { since, counts_at_once: true, button: "Recover" }, count).await?;
    let page = RecoverPage { layout: Layout::tenant(ctx, "Recover deliveries"), endpoint, form };
    Ok((page.form.status(), html(&page)).into_response())
}
