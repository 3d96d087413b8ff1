//! The list of tenants, and adding one.

use askama::Template;
use axum::response::{IntoResponse, Response};

use super::credentials::SecretPage;
use crate::console::context::{PageContext, tenant_path};
use crate::console::fields::{Fields, FormState};
use crate::console::layout::{Layout, html};
use crate::console::{display::FormatTime, widgets::Pager};
use crate::model::Result;
use crate::services::Action;
use crate::services::tenants::{TenantInput, TenantView};

#[derive(Template)]
#[template(path = "server/tenants.html")]
struct ListPage {
    layout: Layout,
    search: FormState,
    tenants: Vec<TenantView>,
    pager: Pager,
    form: FormState,
}

pub async fn list(ctx: PageContext) -> Result<Response> {
    ctx.caller.require_server(Action::Read)?;
    render(&ctx, FormState::default()).await
}

pub async fn create(ctx: PageContext, fields: Fields) -> Result<Response> {
    ctx.caller.require_server(Action::Own)?;
    let (name, external_key) = (fields.text("name"), fields.text("externalKey"));
    let input = TenantInput { name, external_key, ..TenantInput::new(fields.text("apiKey").unwrap_or_default()) };
    match ctx.services.tenants.create(&ctx.caller, input).await {
        Ok(tenant) => Ok(SecretPage {
            layout: Layout::server(&ctx, "Tenant added"),
            heading: format!("The API secret of {}", tenant.api_key),
            secret: tenant.api_secret.unwrap_or_default(),
            advice: "If it is lost, rotate it in the tenant's settings.",
            next: ("Open the tenant", tenant_path(tenant.id)),
        }
        .created()),
        Err(error) => render(&ctx, FormState::with_error(fields, error)?).await,
    }
}

async fn render(ctx: &PageContext, form: FormState) -> Result<Response> {
    let text = ctx.query.text("search").unwrap_or_default();
    let found = ctx.services.tenants.search(&ctx.caller, &text, &ctx.query.page()).await;
    let (search, found) = FormState::of_search(&ctx.query, found)?;
    let status = form.status.max(search.status);
    let (layout, pager) = (Layout::server(ctx, "Tenants"), ctx.pager(found.next_cursor));
    Ok((status, html(&ListPage { layout, search, tenants: found.data, pager, form })).into_response())
}
