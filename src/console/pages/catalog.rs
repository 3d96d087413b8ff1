//! The event types in a tenant's catalog.

use askama::Template;
use axum::response::Response;

use crate::{
    console::{
        frame::{Frame, html},
        visit::TenantVisit,
        widgets::JsonBlock,
    },
    error::Result,
    services::catalog::{CatalogQuery, Version},
};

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
    frame: Frame,
    types: Vec<Listed>,
    enforced: bool,
}

pub async fn in_force(visit: &TenantVisit) -> Result<Version> {
    visit.services.catalogs.in_force(&visit.caller, &visit.name, &CatalogQuery::default()).await
}

pub async fn show(visit: TenantVisit) -> Result<Response> {
    let version = in_force(&visit).await?;
    let types = version.event_types()?.into_iter().map(|each| Listed {
        has_schema: each.schema.is_some(),
        schema: each.schema.filter(|_| visit.query.has("schema", &each.name)).map(|json| JsonBlock::new(json.get())),
        description: each.description.unwrap_or_default(),
        name: each.name,
    });
    let frame = Frame::tenant(&visit, "Event types");
    Ok(html(&CatalogPage { frame, types: types.collect(), enforced: version.enforce }))
}
