//! Revealing and rotating an endpoint's signing key.

use askama::Template;
use axum::response::{IntoResponse, Response};

use crate::console::fields::{Fields, FormState};
use crate::console::layout::{Layout, html};
use crate::console::notice::Notice;
use crate::console::{context::TenantContext, display::DisplayName, display::FormatTime};
use crate::model::endpoint::{EndpointView, RotationInput, SecretView};
use crate::model::{Result, Time};

#[derive(Template)]
#[template(path = "endpoints/secret.html")]
struct SecretPage {
    layout: Layout,
    endpoint: EndpointView,
    key: SecretView,
    /// When each earlier key stops signing.
    overlaps: Vec<Time>,
    form: FormState,
}

pub async fn reveal(ctx: TenantContext) -> Result<Response> {
    render(&ctx, FormState::new(Fields::default().with("overlap", "24h"))).await
}

pub async fn rotate(ctx: TenantContext, fields: Fields) -> Result<Response> {
    let (id, rotation) = (ctx.endpoint_id()?, RotationInput { overlap: fields.text("overlap"), ..Default::default() });
    match ctx.services.endpoints.rotate_secret(&ctx.caller, &ctx.tenant_id, &ctx.id, rotation).await {
        Ok(_) => Ok(ctx.done(&format!("endpoints/{id}/secret"), Notice::Rotated).into_response()),
        Err(error) => render(&ctx, FormState::with_error(fields, error)?).await,
    }
}

async fn render(ctx: &TenantContext, form: FormState) -> Result<Response> {
    let endpoint = ctx.endpoint().await?;
    let key = ctx.services.endpoints.secret(&ctx.caller, &ctx.tenant_id, &ctx.id).await?;
    let overlaps = ctx.services.endpoints.overlaps(&ctx.caller, &ctx.tenant_id, &ctx.id).await?;
    let layout = Layout::tenant(ctx, "Signing key");
    Ok((form.status, html(&SecretPage { layout, endpoint, key, overlaps, form })).into_response())
}
