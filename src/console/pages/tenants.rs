//! The admin's list of tenants, and adding one.

use askama::Template;
use axum::{
    http::StatusCode,
    response::{IntoResponse, Response},
};

use crate::{
    console::{
        fields::{Draft, Fields},
        frame::{Frame, html},
        show::Moment,
        visit::Visit,
        widgets::Pager,
    },
    error::Result,
    services::tenants::{TenantFilter, TenantInput, TenantView},
};

#[derive(Template)]
#[template(path = "server/tenants.html")]
struct ListPage {
    frame: Frame,
    search: String,
    tenants: Vec<TenantView>,
    pager: Pager,
    form: Draft,
}

#[derive(Template)]
#[template(path = "server/new_tenant.html")]
struct CreatedPage {
    frame: Frame,
    tenant: TenantView,
}

pub async fn list(visit: Visit) -> Result<Response> {
    render(&visit, Draft::default()).await
}

/// Answers with a page, not a redirect: the secret is known only now.
pub async fn create(visit: Visit, fields: Fields) -> Result<Response> {
    let api_key = fields.text("apiKey").unwrap_or_default();
    let input = TenantInput { api_key, api_secret: None, external_key: fields.text("externalKey"), id: None };
    match visit.services.tenants.create(&visit.caller, input).await {
        Ok(tenant) => {
            let page = CreatedPage { frame: Frame::server(&visit, "Tenant added"), tenant };
            Ok((StatusCode::CREATED, html(&page)).into_response())
        }
        Err(error) => render(&visit, Draft::refused(fields, error)?).await,
    }
}

async fn render(visit: &Visit, form: Draft) -> Result<Response> {
    let filter = TenantFilter { api_key: visit.query.text("search") };
    let found = visit.services.tenants.list(&visit.caller, &filter, &visit.query.page()).await?;
    let page = ListPage {
        frame: Frame::server(visit, "Tenants"),
        search: filter.api_key.unwrap_or_default(),
        tenants: found.data,
        pager: visit.pager(found.next_cursor),
        form,
    };
    Ok((page.form.status, html(&page)).into_response())
}
