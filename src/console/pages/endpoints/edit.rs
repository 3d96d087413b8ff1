//! The form that adds or changes an endpoint.

use askama::Template;
use axum::response::{IntoResponse, Response};

use super::{back, form};
use crate::console::fields::{Fields, FormState};
use crate::console::layout::{Layout, html};
use crate::console::notice::Notice;
use crate::console::{context::TenantContext, display::DisplayName, pages::catalog};
use crate::model::{ErrorKind, Result, endpoint::EndpointView};
use crate::services::Action;

const BUILT_IN_TYPES: [(&str, &str); 4] = [
    ("pushcart.delivery.failed", "A delivery failed permanently."),
    ("pushcart.endpoint.down", "An endpoint stopped responding."),
    ("pushcart.endpoint.recovered", "An endpoint responds again."),
    ("pushcart.endpoint.disabled", "An endpoint was disabled."),
];

#[derive(Template)]
#[template(path = "endpoints/form.html")]
struct FormPage {
    layout: Layout,
    form: FormState,
    choices: Choices,
    /// `None` for a new one.
    endpoint: Option<EndpointView>,
}

impl FormPage {
    /// Whether a collapsed part of the form holds the refused field.
    fn any_invalid(&self, names: &str) -> bool {
        names.split(' ').any(|name| self.form.is_invalid(name))
    }
}

/// The event types to tick.
struct Choices {
    /// The name and the description.
    types: Vec<(String, String)>,
    catalog_failed: bool,
}

impl Choices {
    /// A broken catalog plugin must not keep anyone from fixing an endpoint.
    async fn read(ctx: &TenantContext) -> Result<Self> {
        let version = match catalog::in_force(ctx).await {
            Err(error) if error.kind == ErrorKind::Upstream => None,
            other => Some(other?),
        };
        let listed = version.as_ref().map(|version| version.event_types()).transpose()?.unwrap_or_default();
        let listed = listed.into_iter().filter(|each| !each.listing().archived);
        let listed = listed.map(|each| (each.name, each.description.unwrap_or_default()));
        let built_in = BUILT_IN_TYPES.map(|(name, description)| (name.to_owned(), description.to_owned()));
        Ok(Self { types: listed.chain(built_in).collect(), catalog_failed: version.is_none() })
    }

    fn offers(&self, name: &str) -> bool {
        self.types.iter().any(|(offered, _)| offered == name)
    }
}

pub async fn new_form(ctx: TenantContext) -> Result<Response> {
    render(&ctx, FormState::default(), None).await
}

pub async fn edit_form(ctx: TenantContext) -> Result<Response> {
    let endpoint = ctx.endpoint().await?;
    render(&ctx, FormState::new(form::fields(&endpoint)), Some(endpoint)).await
}

pub async fn create(ctx: TenantContext, fields: Fields) -> Result<Response> {
    let created = async { ctx.services.endpoints.create(&ctx.caller, &ctx.tenant_id, form::input(&fields)?).await };
    match created.await {
        Ok(new) => Ok(ctx.done(&format!("endpoints/{}", new.endpoint.id), Notice::Created).into_response()),
        Err(error) => render(&ctx, FormState::with_error(fields, error)?, None).await,
    }
}

pub async fn save(ctx: TenantContext, fields: Fields) -> Result<Response> {
    let old = ctx.endpoint().await?;
    let saved = async {
        ctx.services.endpoints.update(&ctx.caller, &ctx.tenant_id, &ctx.id, form::patch(&fields, &old)?).await
    };
    match saved.await {
        Ok(_) => Ok(back(&ctx, Notice::Saved)?.into_response()),
        Err(error) => render(&ctx, FormState::with_error(fields, error)?, Some(old)).await,
    }
}

async fn render(ctx: &TenantContext, mut form: FormState, endpoint: Option<EndpointView>) -> Result<Response> {
    ctx.require(Action::Manage).await?;
    let choices = Choices::read(ctx).await?;
    form.fields = form::sort_event_types(&form.fields, |name| choices.offers(name));
    let layout = Layout::tenant(ctx, if endpoint.is_some() { "Edit endpoint" } else { "Add an endpoint" });
    Ok((form.status, html(&FormPage { layout, form, choices, endpoint })).into_response())
}
