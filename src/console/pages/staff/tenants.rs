//! The admin's list of tenants, and adding one.

use askama::Template;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

use crate::console::fields::{Fields, FormState};
use crate::console::layout::{Layout, html};
use crate::console::{context::PageContext, display::FormatTime, widgets::Pager};
use crate::model::Result;
use crate::services::tenants::{TenantFilter, TenantInput, TenantView};

#[derive(Template)]
#[template(path = "server/tenants.html")]
struct ListPage {
    layout: Layout,
    search: String,
    tenants: Vec<TenantView>,
    pager: Pager,
    form: FormState,
}

#[derive(Template)]
#[template(path = "server/new_tenant.html")]
struct CreatedPage {
    layout: Layout,
    tenant: TenantView,
}

pub async fn list(ctx: PageContext) -> Result<Response> {
    render(&ctx, FormState::default()).await
}

/// Returns a page, not a redirect: the secret is known only now.
pub async fn create(ctx: PageContext, fields: Fields) -> Result<Response> {
    let api_key = fields.text("apiKey").unwrap_or_default();
    let input = TenantInput { external_key: fields.text("externalKey"), ..TenantInput::new(api_key) };
    match ctx.services.tenants.create(&ctx.caller, input).await {
        Ok(tenant) => {
            let page = CreatedPage { layout: Layout::server(&ctx, "Tenant added"), tenant };
            Ok((StatusCode::CREATED, html(&page)).into_response())
        }
        Err(error) => render(&ctx, FormState::with_error(fields, error)?).await,
    }
}

async fn render(ctx: &PageContext, form: FormState) -> Result<Response> {
    let filter = TenantFilter { api_key: ctx.query.text("search") };
    let found = ctx.services.tenants.list(&ctx.caller, &filter, &ctx.query.page()).await?;
    let page = ListPage {
        layout: Layout::server(ctx, "Tenants"),
        search: filter.api_key.unwrap_or_default(),
        tenants: found.data,
        pager: ctx.pager(found.next_cursor),
        form,
    };
    Ok((page.form.status, html(&page)).into_response())
}
