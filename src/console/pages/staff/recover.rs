//! Recovering every endpoint of a tenant, or of all tenants: the count, the start, and the recent ones.

use askama::Template;
use axum::response::{IntoResponse, Redirect, Response};

use super::recovery_progress::{kinds_in_words, state_badge};
use crate::console::context::{PageContext, TenantContext};
use crate::console::display::{FormatNumber, FormatTime};
use crate::console::fields::{Fields, FormState};
use crate::console::layout::{Layout, html};
use crate::console::widgets::recovery::{Offer, RecoveryForm};
use crate::console::widgets::{Pager, Range};
use crate::model::Result;
use crate::services::{Action, bulk_recoveries::RecoverySummary, page::PageQuery};

const TITLE: &str = "Recovery";
const RECENT_PER_PAGE: u32 = 10;

#[derive(Template)]
#[template(path = "server/recover.html")]
struct RecoverPage {
    layout: Layout,
    is_of_server: bool,
    form: RecoveryForm,
    recent: Vec<RecoverySummary>,
    pager: Pager,
}

pub async fn form_of_server(ctx: PageContext) -> Result<Response> {
    ctx.caller.require_server(Action::Support)?;
    render(&ctx, Layout::server(&ctx, TITLE), None, FormState::new(ctx.query.clone())).await
}

pub async fn form_of_tenant(ctx: TenantContext) -> Result<Response> {
    ctx.caller.require(Action::Support)?;
    render(&ctx, Layout::tenant(&ctx, TITLE), Some(&ctx.tenant_id), FormState::new(ctx.query.clone())).await
}

pub async fn start_of_server(ctx: PageContext, fields: Fields) -> Result<Response> {
    ctx.caller.require_server(Action::Support)?;
    start(&ctx, Layout::server(&ctx, TITLE), None, fields).await
}

pub async fn start_of_tenant(ctx: TenantContext, fields: Fields) -> Result<Response> {
    ctx.caller.require(Action::Support)?;
    start(&ctx, Layout::tenant(&ctx, TITLE), Some(&ctx.tenant_id), fields).await
}

async fn start(ctx: &PageContext, layout: Layout, tenant: Option<&str>, fields: Fields) -> Result<Response> {
    let started = async {
        ctx.services.bulk_recoveries.start(&ctx.caller, tenant, &RecoveryForm::span(&fields, ctx.now())?).await
    };
    match started.await {
        Ok(receipt) => Ok(Redirect::to(&format!("{}/recover/{}", layout.base, receipt.id)).into_response()),
        Err(error) => render(ctx, layout, tenant, FormState::with_error(fields, error)?).await,
    }
}

async fn render(ctx: &PageContext, layout: Layout, tenant: Option<&str>, form: FormState) -> Result<Response> {
    let page = PageQuery { limit: Some(RECENT_PER_PAGE), ..ctx.query.page() };
    let recent = ctx.services.bulk_recoveries.list(&ctx.caller, tenant, &page).await?;
    let button = if tenant.is_some() { "Recover all endpoints" } else { "Recover all tenants" };
    let offer = Offer { since: ctx.now() - Range::WEEK.length, counts_at_once: false, button };
    let count = |span| async move { ctx.services.bulk_recoveries.count(&ctx.caller, tenant, &span).await };
    let page = RecoverPage {
        layout,
        is_of_server: tenant.is_none(),
        form: RecoveryForm::new(ctx, form, offer, count).await?,
        recent: recent.data,
        pager: ctx.pager(recent.next_cursor),
    };
    Ok((page.form.status(), html(&page)).into_response())
}
