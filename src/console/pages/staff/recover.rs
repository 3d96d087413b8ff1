//! Recovering every endpoint of a tenant, or of all tenants: the count, the start, and the recent ones.

use askama::Template;
use axum::response::{IntoResponse, Redirect, Response};

use super::recovery_progress::{kinds_in_words, state_badge};
use crate::console::context::{PageContext, TenantContext};
use crate::console::display::{self, FormatNumber, FormatTime};
use crate::console::fields::{Fields, FormState, INPUT_TIME};
use crate::console::layout::{Layout, html};
use crate::console::widgets::{Pager, Range};
use crate::model::{Error, Result, Time, recovery::RecoveryKind};
use crate::services::recoveries::{RecoveryCount, RecoverySpan};
use crate::services::{Action, bulk_recoveries::RecoverySummary, page::PageQuery};

const TITLE: &str = "Recovery";
const RECENT_PER_PAGE: u32 = 10;
/// Missing events may be older than their endpoint, so they are taken only if asked for.
const USUAL_KINDS: [&str; 2] = ["failed", "pending"];

#[derive(Template)]
#[template(path = "server/recover.html")]
struct RecoverPage {
    layout: Layout,
    is_of_server: bool,
    form: FormState,
    /// The label and the link of each usual span.
    shortcuts: Vec<(&'static str, String)>,
    counted: Option<Counted>,
    recent: Vec<RecoverySummary>,
    pager: Pager,
}

struct Counted {
    since: Time,
    until: Option<Time>,
    each: RecoveryCount,
}

impl RecoverPage {
    /// The value, the label, the explanation and the count of each.
    fn kinds(&self) -> [(&'static str, &'static str, &'static str, Option<u64>); 3] {
        let each = self.counted.as_ref().map(|counted| counted.each).unwrap_or_default();
        [
            ("failed", "Failed", "Deliveries that have used up their retries.", each.failed),
            ("pending", "Waiting", "Deliveries that wait for a retry. They are tried now.", each.pending),
            (
                "missing",
                "Missed",
                "Events that an endpoint wants and never had, also from before it was added.",
                each.missing,
            ),
        ]
    }
}

pub async fn form_of_server(ctx: PageContext) -> Result<Response> {
    ctx.caller.require_server(Action::Support)?;
    show(&ctx, Layout::server(&ctx, TITLE), None).await
}

pub async fn form_of_tenant(ctx: TenantContext) -> Result<Response> {
    ctx.require(Action::Support).await?;
    show(&ctx, Layout::tenant(&ctx, TITLE), Some(&ctx.tenant_id)).await
}

pub async fn start_of_server(ctx: PageContext, fields: Fields) -> Result<Response> {
    ctx.caller.require_server(Action::Support)?;
    start(&ctx, Layout::server(&ctx, TITLE), None, fields).await
}

pub async fn start_of_tenant(ctx: TenantContext, fields: Fields) -> Result<Response> {
    ctx.require(Action::Support).await?;
    start(&ctx, Layout::tenant(&ctx, TITLE), Some(&ctx.tenant_id), fields).await
}

/// A count of many endpoints may take seconds, so it waits until a span is asked for.
async fn show(ctx: &PageContext, layout: Layout, tenant: Option<&str>) -> Result<Response> {
    let mut fields = ctx.query.clone();
    if !fields.has_any(&["include"]) {
        USUAL_KINDS.into_iter().for_each(|kind| fields.add("include", kind));
    }
    if ctx.query.all("since").chain(ctx.query.all("until")).next().is_none() {
        return render(ctx, layout, tenant, FormState::new(with_last(ctx, &fields, Range::DAY)), None).await;
    }
    match count(ctx, tenant, &fields).await {
        Ok(counted) => render(ctx, layout, tenant, FormState::new(fields), Some(counted)).await,
        Err(error) => render(ctx, layout, tenant, FormState::with_error(fields, error)?, None).await,
    }
}

async fn start(ctx: &PageContext, layout: Layout, tenant: Option<&str>, fields: Fields) -> Result<Response> {
    let started = async {
        let is_chosen = |kind: &RecoveryKind| fields.has("include", &display::variant_name(kind));
        let include: Vec<_> = RecoveryKind::ALL.into_iter().filter(is_chosen).collect();
        if include.is_empty() {
            return Err(Error::invalid("choose at least one kind to send again"));
        }
        ctx.services.bulk_recoveries.start(&ctx.caller, tenant, &span(&fields, include)?).await
    };
    match started.await {
        Ok(receipt) => Ok(Redirect::to(&format!("{}/recover/{}", layout.base, receipt.id)).into_response()),
        Err(error) => render(ctx, layout, tenant, FormState::with_error(fields, error)?, None).await,
    }
}

async fn count(ctx: &PageContext, tenant: Option<&str>, fields: &Fields) -> Result<Counted> {
    let span = span(fields, RecoveryKind::ALL.into())?;
    let each = ctx.services.bulk_recoveries.count(&ctx.caller, tenant, &span).await?;
    Ok(Counted { since: span.since, until: span.until, each })
}

fn span(fields: &Fields, include: Vec<RecoveryKind>) -> Result<RecoverySpan> {
    let since = fields.time("since")?.ok_or_else(|| Error::invalid("since: is required"))?;
    Ok(RecoverySpan { since, until: fields.time("until")?, include: Some(include) })
}

fn with_last(ctx: &PageContext, fields: &Fields, range: Range) -> Fields {
    let mut span = Fields::default().with("since", (ctx.now() - range.length).format(INPUT_TIME).to_string());
    fields.all("include").for_each(|kind| span.add("include", kind));
    span
}

async fn render(
    ctx: &PageContext,
    layout: Layout,
    tenant: Option<&str>,
    form: FormState,
    counted: Option<Counted>,
) -> Result<Response> {
    let page = PageQuery { limit: Some(RECENT_PER_PAGE), ..ctx.query.page() };
    let recent = ctx.services.bulk_recoveries.list(&ctx.caller, tenant, &page).await?;
    let shortcut = |range: Range| (range.label, with_last(ctx, &form.fields, range).to_url(&ctx.path));
    let page = RecoverPage {
        layout,
        is_of_server: tenant.is_none(),
        shortcuts: Range::ALL.map(shortcut).into(),
        form,
        counted,
        recent: recent.data,
        pager: ctx.pager(recent.next_cursor),
    };
    Ok((page.form.status, html(&page)).into_response())
}
