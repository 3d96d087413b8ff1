//! The first page of the server, and of a tenant.

use askama::Template;
use axum::response::{IntoResponse, Redirect, Response};
use axum::{Router, routing::get};

use super::{attention::Attention, endpoints};
use crate::api::state::WebState;
use crate::console::context::{PageContext, TenantContext, tenant_path};
use crate::console::display::{self, FormatNumber};
use crate::console::layout::{Layout, html};
use crate::console::widgets::{Activity, Range, Tabs};
use crate::model::Result;
use crate::services::{page::PageQuery, stats::TenantCounts, tenants::TenantFilter};

const TENANTS_SHOWN: usize = 10;

#[derive(Template)]
#[template(path = "server/overview.html")]
struct ServerPage {
    layout: Layout,
    ranges: Tabs,
    attention: Attention,
    activity: Activity,
    tenants: Vec<TenantCounts>,
    has_tenants: bool,
}

#[derive(Template)]
#[template(path = "overview.html")]
struct TenantPage {
    layout: Layout,
    ranges: Tabs,
    attention: Attention,
    activity: Activity,
    has_endpoints: bool,
}

pub fn routes() -> Router<WebState> {
    Router::new().route("/console", get(of_server)).route("/console/tenants/{t}", get(of_tenant))
}

pub async fn of_server(ctx: PageContext) -> Result<Response> {
    if let Some(own) = ctx.caller.own_tenant() {
        return Ok(Redirect::to(&tenant_path(own.id)).into_response());
    }
    let newest = ctx.services.tenants.list(&ctx.caller, &TenantFilter::default(), &PageQuery::default()).await?;
    let first_tenant = newest.data.last().filter(|_| newest.next_cursor.is_none());
    let range = Range::of(&ctx, first_tenant.map(|tenant| tenant.created_at));
    let mut stats = ctx.services.stats.of_server(&ctx.caller, &range.span(&ctx)).await?;
    stats.tenants.truncate(TENANTS_SHOWN);
    Ok(html(&ServerPage {
        layout: Layout::server(&ctx, "Overview"),
        ranges: range.tabs(&ctx),
        attention: Attention::of_server(&ctx, &stats.tenants).await?,
        activity: Activity::new(&stats.timeline),
        tenants: stats.tenants,
        has_tenants: !newest.data.is_empty(),
    }))
}

pub async fn of_tenant(ctx: TenantContext) -> Result<Response> {
    let range = Range::of(&ctx, Some(ctx.tenant.created_at));
    let stats = ctx.stats(range, None).await?;
    let rows = endpoints::rows(endpoints::all(&ctx, &ctx.tenant_id).await?, &stats);
    Ok(html(&TenantPage {
        layout: Layout::tenant(&ctx, "Overview"),
        ranges: range.tabs(&ctx),
        attention: Attention::of_tenant(&ctx, &rows).await?,
        activity: Activity::new(&stats.timeline),
        has_endpoints: !rows.is_empty(),
    }))
}
