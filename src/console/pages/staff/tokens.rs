//! A tenant's bearer tokens.

use axum::response::{IntoResponse, Redirect, Response};

use super::credentials::{self, Credential, Kind, ListPage, SecretPage};
use super::settings;
use crate::console::fields::{Fields, FormState};
use crate::console::layout::{Layout, html};
use crate::console::{context::TenantContext, display, notice::Notice};
use crate::model::{Error, Result};
use crate::services::Action;
use crate::services::tokens::{Token, TokenInput};

const PAGE: &str = "settings/tokens";
const TOKENS: Kind = Kind {
    noun: "token",
    about: "A token lets a program use the API within one scope, without the API secret.",
    name_field: ("description", "Description", "Optional: what it is for."),
    scopes: &[
        ("read", "See endpoints, events and deliveries, but no secret."),
        ("manage", "Read; change endpoints and the retry schedule; retry, recover and pull."),
        ("publish", "Publish events."),
        ("pull", "Receive and acknowledge the events of pull endpoints."),
        ("relay", "Pass on Kill Bill's notifications."),
    ],
    removal: "Revoke",
};

pub async fn list(ctx: TenantContext) -> Result<Response> {
    render(&ctx, credentials::new_form()).await
}

pub async fn create(ctx: TenantContext, fields: Fields) -> Result<Response> {
    ctx.caller.require(Action::Own)?;
    let created = async {
        let (description, expires_in) = (fields.text("description"), fields.text("expiresIn"));
        let input = TokenInput { scope: credentials::scope(&fields)?, expires_in, description };
        ctx.services.tokens.create(&ctx.caller, &ctx.tenant_id, input).await
    };
    match created.await {
        Ok(created) => Ok(SecretPage {
            layout: Layout::tenant(&ctx, "Token created"),
            heading: created.details.description.map_or_else(|| "The token".into(), |it| format!("The token {it}")),
            secret: created.token,
            advice: "Programs send it as a bearer token.",
            next: ("Back to the tokens", format!("{}/{PAGE}", ctx.base)),
        }
        .created()),
        Err(error) => render(&ctx, FormState::with_error(fields, error)?).await,
    }
}

pub async fn revoke(ctx: TenantContext) -> Result<Redirect> {
    let id = ctx.id.parse().map_err(|_| Error::not_found("token"))?;
    ctx.services.tokens.delete(&ctx.caller, &ctx.tenant_id, id).await?;
    Ok(ctx.done(PAGE, Notice::TokenRevoked))
}

async fn render(ctx: &TenantContext, form: FormState) -> Result<Response> {
    let found = ctx.services.tokens.list(&ctx.caller, &ctx.tenant_id, &ctx.query.page()).await?;
    let path = format!("{}/{PAGE}", ctx.base);
    let listed = |Token { id, scope, description, created_at, expires_at }| Credential {
        name: description.filter(|text| !text.is_empty()).unwrap_or_else(|| id.to_string()),
        scope: display::variant_name(&scope),
        created_at,
        expires_at,
        is_own: false,
        removal_path: format!("{path}/{id}/revoke"),
    };
    let page = ListPage {
        layout: Layout::tenant(ctx, "Tokens"),
        kind: &TOKENS,
        tabs: settings::tabs(ctx),
        credentials: found.data.into_iter().map(listed).collect(),
        pager: ctx.pager(found.next_cursor),
        path,
        form,
    };
    Ok((page.form.status, html(&page)).into_response())
}
