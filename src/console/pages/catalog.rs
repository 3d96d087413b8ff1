//! The event types in a tenant's catalog.

use askama::Template;
use axum::response::Response;

use crate::console::layout::{Layout, html};
use crate::console::{context::TenantContext, widgets::JsonBlock};
use crate::fair::Party;
use crate::model::Result;
use crate::services::catalog::{CatalogQuery, Listing, Version};

struct Listed {
    name: String,
    description: String,
    listing: Listing,
    /// The label of the link to its schema and example, if it has any.
    details: Option<&'static str>,
    /// Only those of the type which the URL names, since a catalog may be megabytes of them.
    schema: Option<JsonBlock>,
    example: Option<JsonBlock>,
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
    let (version, opened) = (in_force(&ctx).await?, ctx.query.raw("schema").to_owned());
    let enforced = version.enforce;
    let types = ctx.services.threads.run(Party::current(), move || list(&version, &opened)).await?;
    Ok(html(&CatalogPage { layout: Layout::tenant(&ctx, "Event types"), types, enforced }))
}

fn list(version: &Version, opened: &str) -> Result<Vec<Listed>> {
    let mut types = Vec::new();
    for each in version.event_types()? {
        let is_open = each.name == opened;
        let schema = if is_open { version.standalone_schema(opened)? } else { None };
        types.push(Listed {
            details: match (each.schema, each.example) {
                _ if is_open => None,
                (Some(_), Some(_)) => Some("Schema and example"),
                (Some(_), None) => Some("Schema"),
                (None, example) => example.map(|_| "Example"),
            },
            schema: schema.as_deref().map(JsonBlock::new),
            example: each.example.filter(|_| is_open).map(|json| JsonBlock::new(json.get())),
            listing: each.listing(),
            description: each.description.unwrap_or_default(),
            name: each.name,
        });
    }
    Ok(types)
}
