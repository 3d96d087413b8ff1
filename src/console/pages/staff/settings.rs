//! A tenant's names, limits and alerts, its API secret, and its deletion.

use askama::Template;
use axum::response::{IntoResponse, Response};

use super::{credentials::SecretPage, profile_form};
use crate::console::display::{FormatNumber, FormatTime};
use crate::console::fields::{Fields, FormState};
use crate::console::layout::{Layout, html};
use crate::console::{context::TenantContext, edit::Edit, notice::Notice, widgets::Tabs};
use crate::model::{Error, Result};
use crate::services::Action;
use crate::services::tenants::{ApiSecretInput, TenantView};

#[derive(Template)]
#[template(path = "server/settings.html")]
struct SettingsPage {
    layout: Layout,
    tabs: Option<Tabs>,
    tenant: TenantView,
    may_own: bool,
    form: FormState,
    deletion: FormState,
}

impl SettingsPage {
    fn metadata(&self) -> String {
        serde_json::json!(self.tenant.metadata).to_string()
    }
}

/// `None` for those who cannot open the tokens.
pub fn tabs(ctx: &TenantContext) -> Option<Tabs> {
    let pages = [("Details", "/settings"), ("Tokens", "/settings/tokens")];
    ctx.caller.may(Action::Own).then(|| super::tabs(ctx, &ctx.base, &pages))
}

pub async fn show(ctx: TenantContext) -> Result<Response> {
    if !ctx.caller.is_staff() {
        ctx.caller.require(Action::Own)?;
    }
    Ok(render(&ctx, None, FormState::default()))
}

pub async fn save(ctx: TenantContext, posted: Fields) -> Result<Response> {
    ctx.caller.require(Action::Own)?;
    let edit_of = |tenant: &TenantView| Edit::new(&posted, profile_form::fields(tenant, ctx.caller.is_staff()));
    let edit = edit_of(&ctx.tenant.as_ref().into())?;
    let errors = match profile_form::patch(&edit) {
        Ok(patch) if patch.is_empty() => return Ok(ctx.done("settings", Notice::Unchanged).into_response()),
        Ok(_) => {
            let patch_for =
                |tenant: &TenantView| profile_form::patch(&edit_of(tenant)?).map_err(|mut all| all.remove(0));
            match ctx.services.profiles.patch_with(&ctx.caller, &ctx.tenant_id, patch_for).await {
                Ok(_) => return Ok(ctx.done("settings", Notice::Saved).into_response()),
                Err(error) => vec![error],
            }
        }
        Err(errors) => errors,
    };
    Ok(render(&ctx, Some(FormState::with_errors(edit.merged(), errors)?), FormState::default()))
}

pub async fn rotate_secret(ctx: TenantContext) -> Result<Response> {
    let tenant = ctx.services.tenants.rotate_secret(&ctx.caller, &ctx.tenant_id, ApiSecretInput::default()).await?;
    let (advice, next) = if ctx.caller.is_staff() {
        ("The old secret no longer works. Tokens still do.", ("Back to the settings", format!("{}/settings", ctx.base)))
    } else {
        (
            "The old secret no longer works, so you are signed out. Tokens still work.",
            ("Sign in again", ctx.base.clone()),
        )
    };
    Ok(html(&SecretPage {
        layout: Layout::tenant(&ctx, "API secret rotated"),
        heading: format!("The API secret of {}", tenant.api_key),
        secret: tenant.api_secret.unwrap_or_default(),
        advice,
        next,
    }))
}

pub async fn delete(ctx: TenantContext, fields: Fields) -> Result<Response> {
    ctx.caller.require_admin()?;
    if fields.raw("confirmation").trim() != ctx.tenant.api_key.trim() {
        let error = Error::invalid("confirmation: is not this tenant's, so nothing was deleted");
        return Ok(render(&ctx, None, FormState::with_error(fields, error)?));
    }
    ctx.services.tenants.delete(&ctx.caller, &ctx.tenant_id).await?;
    Ok(Notice::TenantDeleted.redirect("/console/tenants").into_response())
}

fn render(ctx: &TenantContext, form: Option<FormState>, deletion: FormState) -> Response {
    let tenant = TenantView::from(ctx.tenant.as_ref());
    let page = SettingsPage {
        layout: Layout::tenant(ctx, if ctx.caller.is_staff() { "Settings" } else { "Account" }),
        tabs: tabs(ctx),
        may_own: ctx.caller.may(Action::Own),
        form: form
            .unwrap_or_else(|| FormState::new(Edit::begin(&profile_form::fields(&tenant, ctx.caller.is_staff())))),
        tenant,
        deletion,
    };
    (page.form.status.max(page.deletion.status), html(&page)).into_response()
}
