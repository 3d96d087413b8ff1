//! The first page of the server, and of a tenant.

use askama::Template;
use axum::response::{IntoResponse, Redirect, Response};
use axum::{Router, routing::get};

use super::attention::{self, Attention};
use crate::api::state::WebState;
use crate::console::context::{PageContext, TenantContext, tenant_path};
use crate::console::display;
use crate::console::layout::{Layout, html};
use crate::console::widgets::{Activity, Figure, Range, Tabs};
use crate::model::{Result, Time};
use crate::services::{page::PageQuery, stats::CurrentTenant, tenants::TenantFilter};

const TENANTS_SHOWN: u32 = 10;

struct TenantRow {
    name: String,
    href: String,
    delivered: Figure,
    failed: Figure,
    pending: Figure,
    error_rate: String,
}

impl TenantRow {
    fn new(CurrentTenant { tenant, delivered, failed, pending }: CurrentTenant, since: Time) -> Self {
        let [delivered, failed, pending] =
            Figure::of_states([delivered, failed, pending], Some(tenant.id), None, since);
        let error_rate = display::percent(tenant.failed_attempts, tenant.attempts);
        Self { name: tenant.name, href: tenant_path(tenant.id), delivered, failed, pending, error_rate }
    }
}

#[derive(Template)]
#[template(path = "server/overview.html")]
struct ServerPage {
    layout: Layout,
    ranges: Tabs,
    attention: Attention,
    activity: Activity,
    tenants: Vec<TenantRow>,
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
    Router::new()
        .route("/console", get(of_server))
        .route("/console/tenants/{t}", get(of_tenant))
        .route("/console/attention", get(attention::list::of_server))
        .route("/console/tenants/{t}/attention", get(attention::list::of_tenant))
}

pub async fn of_server(ctx: PageContext) -> Result<Response> {
    if let Some(own) = ctx.caller.own_tenant() {
        return Ok(Redirect::to(&tenant_path(own.id)).into_response());
    }
    let newest = ctx.services.tenants.list(&ctx.caller, &TenantFilter::default(), &PageQuery::default()).await?;
    let first_tenant = newest.data.last().filter(|_| newest.next_cursor.is_none());
    let range = Range::of(&ctx, first_tenant.map(|tenant| tenant.created_at));
    let (stats, span) = (&ctx.services.stats, range.span(&ctx));
    let (attention, timeline, tenants) = tokio::try_join!(
        Attention::of_server(&ctx),
        stats.current_timeline(&ctx.caller, None, &span),
        stats.current_tenants(&ctx.caller, &span, TENANTS_SHOWN),
    )?;
    Ok(html(&ServerPage {
        layout: Layout::server(&ctx, "Overview"),
        ranges: range.tabs(&ctx),
        attention,
        activity: Activity::new(&timeline),
        tenants: tenants.into_iter().map(|tenant| TenantRow::new(tenant, timeline.since)).collect(),
        has_tenants: !newest.data.is_empty(),
    }))
}

pub async fn of_tenant(ctx: TenantContext) -> Result<Response> {
    let range = Range::of(&ctx, Some(ctx.tenant.created_at));
    let span = range.span(&ctx);
    let (attention, timeline) = tokio::try_join!(
        Attention::of_tenant(&ctx),
        ctx.services.stats.current_timeline(&ctx.caller, Some(&ctx.tenant_id), &span),
    )?;
    Ok(html(&TenantPage {
        layout: Layout::tenant(&ctx, "Overview"),
        ranges: range.tabs(&ctx),
        attention,
        activity: Activity::new(&timeline),
        has_endpoints: !ctx.tenant.endpoints.is_empty(),
    }))
}
