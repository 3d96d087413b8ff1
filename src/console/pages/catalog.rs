//! The event types in a tenant's catalog.

use askama::Template;
use axum::response::Response;

use crate::console::layout::{Layout, html};
use crate::console::{context::TenantContext, widgets::JsonBlock};
use crate::model::Result;
use crate::services::catalog::{CatalogQuery, Version};

struct Listed {
    name: String,
    description: String,
    has_schema: bool,
    /// Only that of the type which the URL names, since a catalog may be megabytes of schemas.
    schema: Option<JsonBlock>,
}

#[derive(Template)]
#[template(path = "catalog.html")]
struct CatalogPage {
    layout: Layout,
    types: Vec<Listed>,
    enforced: bool,
}

pub async fn in_force(ctx: &TenantContext) -> Result<Version> {
    ctx.services.catalogs.in_force(&ctx.caller, &ctx.tenant_id, &CatalogQuery::default()).await
}

pub async fn show(ctx: TenantContext) -> Result<Response> {
    let version = in_force(&ctx).await?;
    let types = version.event_types()?.into_iter().map(|each| Listed {
        has_schema: each.schema.is_some(),
        schema: each.schema.filter(|_| ctx.query.has("schema", &each.name)).map(|json| JsonBlock::new(json.get())),
        description: each.description.unwrap_or_default(),
        name: each.name,
    });
    let layout = Layout::tenant(&ctx, "Event types");
    Ok(html(&CatalogPage { layout, types: types.collect(), enforced: version.enforce }))
}
