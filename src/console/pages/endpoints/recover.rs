//! Recovering a span of time: first the count, then the start.

use askama::Template;
use axum::response::{IntoResponse, Redirect, Response};

use super::back;
use crate::console::display::{DisplayName, FormatNumber, FormatTime};
use crate::console::fields::{Fields, FormState, INPUT_TIME};
use crate::console::layout::{Layout, html};
use crate::console::notice::Notice;
use crate::console::{context::TenantContext, widgets::Range};
use crate::model::{EndpointState, Error, Result, Time, endpoint::EndpointView, recovery::RecoveryKind};
use crate::services::{Action, recoveries::RecoverySpan};

#[derive(Template)]
#[template(path = "endpoints/recover.html")]
struct RecoverPage {
    layout: Layout,
    endpoint: EndpointView,
    form: FormState,
    /// The label and the link of each usual span.
    shortcuts: Vec<(&'static str, String)>,
    counted: Option<Counted>,
}

/// An open span is closed at the time of the count, so that what starts is the span that was shown.
struct Counted {
    since: Time,
    until: Time,
    count: u64,
}

pub async fn count(ctx: TenantContext) -> Result<Response> {
    ctx.require(Action::Support).await?;
    let (endpoint, now) = (ctx.endpoint().await?, ctx.now());
    let last = |range: Range| Fields::default().with("since", (now - range.length).format(INPUT_TIME).to_string());
    let fields = if ctx.query.has_any(&["since", "until"]) { ctx.query.clone() } else { last(Range::WEEK) };
    let (form, counted) = match count_span(&ctx, &fields, now).await {
        Ok(counted) => (FormState::new(fields), Some(counted)),
        Err(error) => (FormState::with_error(fields, error)?, None),
    };
    let shortcuts = Range::ALL.map(|range| (range.label, last(range).to_url(&ctx.path))).into();
    let layout = Layout::tenant(&ctx, "Recover failed deliveries");
    Ok((form.status, html(&RecoverPage { layout, endpoint, form, shortcuts, counted })).into_response())
}

async fn count_span(ctx: &TenantContext, fields: &Fields, now: Time) -> Result<Counted> {
    let span @ RecoverySpan { since, until, .. } = span(fields)?;
    let until = until.unwrap_or(now.max(since));
    let closed = RecoverySpan { until: Some(until), ..span };
    let count = ctx.services.recoveries.count(&ctx.caller, &ctx.tenant_id, &ctx.id, &closed).await?.count;
    Ok(Counted { since, until, count })
}

pub async fn start(ctx: TenantContext, fields: Fields) -> Result<Redirect> {
    let started = ctx.services.recoveries.start(&ctx.caller, &ctx.tenant_id, &ctx.id, &span(&fields)?).await?;
    back(&ctx, Notice::Recovering(started.count))
}

fn span(fields: &Fields) -> Result<RecoverySpan> {
    let since = fields.time("since")?.ok_or_else(|| Error::invalid("since: is required"))?;
    Ok(RecoverySpan { since, until: fields.time("until")?, include: Some(vec![RecoveryKind::Failed]) })
}
