//! The admin's list of server keys.

use axum::response::{IntoResponse, Redirect, Response};

use super::credentials::{self, Credential, Kind, ListPage, SecretPage};
use crate::api::extract::Path;
use crate::console::fields::{Fields, FormState};
use crate::console::layout::{Layout, html};
use crate::console::{context::PageContext, display, notice::Notice};
use crate::model::{KeyId, Result};
use crate::services::keys::{CreatedKey, KeyInput, ServerKey};

const PATH: &str = "/console/keys";
const KEYS: Kind = Kind {
    noun: "key",
    about: "A server key is a bearer token for every tenant, within its scope. Give one to each program and team.",
    name_field: ("name", "Name", "The audit log shows it."),
    scopes: &[
        ("metrics", "Read /metrics."),
        ("publish", "Publish and broadcast."),
        ("read", "See all but secrets, tokens and keys. This scope and those below sign in here."),
        ("support", "Read; retry, cancel, recover, test, pause and resume."),
        ("provision", "Support and publish; create and change tenants, endpoints, tokens and catalogs."),
        ("admin", "Everything, also deleting tenants and changing plugins and keys."),
    ],
    removal: "Delete",
};

pub async fn list(ctx: PageContext) -> Result<Response> {
    render(&ctx, credentials::new_form()).await
}

pub async fn create(ctx: PageContext, fields: Fields) -> Result<Response> {
    ctx.caller.require_admin()?;
    let created = async {
        let (name, scope) = (fields.text("name").unwrap_or_default(), credentials::scope(&fields)?);
        ctx.services.keys.create(&ctx.caller, KeyInput { name, scope, expires_in: fields.text("expiresIn") }).await
    };
    match created.await {
        Ok(CreatedKey { details, token }) => Ok(SecretPage {
            layout: Layout::server(&ctx, "Key created"),
            heading: format!("The key {}", details.name),
            secret: token,
            advice: "Programs send it as a bearer token. People sign in with it as the password.",
            next: ("Back to the keys", PATH.into()),
        }
        .created()),
        Err(error) => render(&ctx, FormState::with_error(fields, error)?).await,
    }
}

pub async fn delete(ctx: PageContext, Path(id): Path<KeyId>) -> Result<Redirect> {
    ctx.services.keys.delete(&ctx.caller, id).await?;
    Ok(Notice::KeyDeleted.redirect(PATH))
}

async fn render(ctx: &PageContext, form: FormState) -> Result<Response> {
    let found = ctx.services.keys.list(&ctx.caller, &ctx.query.page()).await?;
    let listed = |ServerKey { id, name, scope, created_at, expires_at }| Credential {
        name,
        scope: display::variant_name(&scope),
        created_at,
        expires_at,
        is_own: ctx.caller.key().is_some_and(|own| own.id == id),
        removal_path: format!("{PATH}/{id}/delete"),
    };
    let page = ListPage {
        layout: Layout::server(ctx, "Server keys"),
        kind: &KEYS,
        path: PATH.into(),
        tabs: None,
        credentials: found.data.into_iter().map(listed).collect(),
        pager: ctx.pager(found.next_cursor),
        form,
    };
    Ok((page.form.status, html(&page)).into_response())
}
