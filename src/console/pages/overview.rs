//! The first page of the server, and of a tenant.

use askama::Template;
use axum::response::{IntoResponse, Redirect, Response};

use super::{attention::Attention, endpoints};
use crate::{
    console::{
        frame::{Frame, html},
        show::{self, Number},
        visit::{TenantVisit, Visit, tenant_path},
        widgets::{Activity, Range, Tabs},
    },
    error::Result,
    services::{page::PageQuery, stats::TenantCounts, tenants::TenantFilter},
};

const TENANTS_SHOWN: usize = 10;

#[derive(Template)]
#[template(path = "server/overview.html")]
struct ServerPage {
    frame: Frame,
    ranges: Tabs,
    attention: Attention,
    activity: Activity,
    tenants: Vec<TenantCounts>,
    has_tenants: bool,
}

#[derive(Template)]
#[template(path = "overview.html")]
struct TenantPage {
    frame: Frame,
    ranges: Tabs,
    attention: Attention,
    activity: Activity,
    has_endpoints: bool,
}

pub async fn of_server(visit: Visit) -> Result<Response> {
    if let Some(own) = visit.caller.own_tenant() {
        return Ok(Redirect::to(&tenant_path(own.id)).into_response());
    }
    let newest = visit.services.tenants.list(&visit.caller, &TenantFilter::default(), &PageQuery::default()).await?;
    let first_tenant = newest.data.last().filter(|_| newest.next_cursor.is_none());
    let range = Range::of(&visit, first_tenant.map(|tenant| tenant.created_at));
    let mut stats = visit.services.stats.of_server(&visit.caller, &range.span(&visit)).await?;
    stats.tenants.truncate(TENANTS_SHOWN);
    Ok(html(&ServerPage {
        frame: Frame::server(&visit, "Overview"),
        ranges: range.tabs(&visit),
        attention: Attention::of_server(&visit, &stats.tenants).await?,
        activity: Activity::new(&stats.timeline),
        tenants: stats.tenants,
        has_tenants: !newest.data.is_empty(),
    }))
}

pub async fn of_tenant(visit: TenantVisit) -> Result<Response> {
    let range = Range::of(&visit, Some(visit.tenant.created_at));
    let stats = visit.stats(range, None).await?;
    let rows = endpoints::rows(endpoints::all(&visit, &visit.name).await?, &stats);
    Ok(html(&TenantPage {
        frame: Frame::tenant(&visit, "Overview"),
        ranges: range.tabs(&visit),
        attention: Attention::of_tenant(&visit, &rows).await?,
        activity: Activity::new(&stats.timeline),
        has_endpoints: !rows.is_empty(),
    }))
}
