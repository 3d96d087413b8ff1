//! The form that adds or changes an endpoint.

mod destination;
mod fields;
mod members;
pub mod trial;

use askama::Template;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

pub use self::destination::Destination;
use self::fields::{EVENT_TYPES, MASKED_URL, label};
use self::members::Changes;
use self::trial::Sample;
use super::back;
use crate::console::fields::{Fields, FormState};
use crate::console::layout::{Layout, html};
use crate::console::pages::catalog::types::{self, EventType};
use crate::console::{context::TenantContext, display::DisplayName, edit::Edit, notice::Notice};
use crate::model::endpoint::{EndpointInput, EndpointView};
use crate::model::{Endpoint, Error, ErrorKind, Result};
use crate::services::{Action, transforms::EXAMPLES};

#[derive(Template)]
#[template(path = "endpoints/form.html")]
struct FormPage {
    layout: Layout,
    form: FormState,
    /// `None` for a new one.
    endpoint: Option<EndpointView>,
    /// The same as JSON.
    stored: Value,
    destinations: Vec<&'static Destination>,
    /// The chosen ones first.
    types: Vec<EventType>,
    catalog_failed: bool,
    samples: Vec<Sample>,
}

impl FormPage {
    fn is_chosen(&self, event_type: &EventType) -> bool {
        self.form.fields.has(EVENT_TYPES, &event_type.name)
    }

    fn chosen_count(&self) -> usize {
        self.types.iter().filter(|each| self.is_chosen(each)).count()
    }

    /// The chosen types and patterns that have no box.
    fn other_types(&self) -> String {
        let is_other = |name: &&str| !name.is_empty() && self.types.iter().all(|each| each.name != *name);
        self.form.fields.all(EVENT_TYPES).filter(is_other).collect::<Vec<_>>().join(", ")
    }

    fn is_masked(&self, name: &str) -> bool {
        fields::is_masked(&self.stored, name)
    }

    fn stored_text(&self, name: &str) -> &str {
        fields::member(&self.stored, name).as_str().unwrap_or_default()
    }

    /// The name and the field of each stored pair.
    fn pairs(&self, name: &str) -> Vec<(&str, String)> {
        let keys = fields::member(&self.stored, name).as_object().into_iter().flat_map(|pairs| pairs.keys());
        keys.map(|key| (key.as_str(), format!("{name}.{key}"))).collect()
    }

    /// Whether the endpoint has one of these members, separated by spaces, with another value than a new one gets.
    fn has_any(&self, names: &str) -> bool {
        names.split(' ').any(|name| !self.stored[name].is_null() && self.stored[name] != fields::unset(name))
    }
}

pub async fn new_form(ctx: TenantContext) -> Result<Response> {
    let fields = Edit::begin(&fields::of(&Value::Null)).with(EVENT_TYPES, ctx.query.raw(EVENT_TYPES));
    render(&ctx, FormState::new(fields), None).await
}

pub async fn edit_form(ctx: TenantContext) -> Result<Response> {
    let endpoint = ctx.endpoint().await?;
    render(&ctx, FormState::new(Edit::begin(&fields::of(&json!(endpoint)))), Some(endpoint)).await
}

pub async fn create(ctx: TenantContext, posted: Fields) -> Result<Response> {
    let mut changes = Changes::new(&posted, &Value::Null)?;
    if changes.errors.is_empty() {
        let input = EndpointInput::from_members(changes.members.clone());
        match async { ctx.services.endpoints.create(&ctx.caller, &ctx.tenant_id, input?).await }.await {
            Ok(new) => return Ok(ctx.done(&format!("endpoints/{}", new.endpoint.id), Notice::Created).into_response()),
            Err(error) => changes.errors.push(error),
        }
    }
    refuse(&ctx, changes, None).await
}

pub async fn save(ctx: TenantContext, posted: Fields) -> Result<Response> {
    let endpoint = ctx.endpoint().await?;
    let mut changes = Changes::new(&posted, &json!(endpoint))?;
    if changes.errors.is_empty() {
        if changes.members.is_empty() {
            ctx.caller.require(Action::Manage)?;
            return Ok(back(&ctx, Notice::Unchanged)?.into_response());
        }
        // Worked out again under the endpoint's lock, which leaves no moment for another's change to be lost in.
        let members = |old: &Endpoint| {
            let Changes { members, errors, .. } = Changes::new(&posted, &json!(old.view()))?;
            errors.into_iter().next().map_or(Ok(members), Err)
        };
        match ctx.services.endpoints.replace_members(&ctx.caller, &ctx.tenant_id, &ctx.id, members).await {
            Ok(_) => return Ok(back(&ctx, Notice::Saved)?.into_response()),
            Err(error) => changes.errors.push(error),
        }
    }
    refuse(&ctx, changes, Some(endpoint)).await
}

/// Shows the form again, with all else that would be refused too.
async fn refuse(ctx: &TenantContext, changes: Changes, endpoint: Option<EndpointView>) -> Result<Response> {
    let Changes { members, mut errors, fields } = changes;
    if !errors.iter().any(Error::is_transient) {
        let name = endpoint.is_some().then_some(ctx.id.as_str());
        let mut others = match ctx.services.endpoints.faults(&ctx.caller, &ctx.tenant_id, name, members).await {
            Err(error) if error.is_transient() => vec![error],
            faults => faults?,
        };
        // A member that could not be read was left out, and may be missed.
        others.retain(|other| errors.iter().all(|error| error.member() != other.member()));
        errors.extend(others);
    }
    let is_staff = ctx.caller.is_staff();
    let reworded = errors.into_iter().map(|mut error| {
        if let Some(rest) = error.detail.strip_prefix(MASKED_URL) {
            error.detail = format!("url{rest}");
        }
        fields::in_form_words(error, &fields, is_staff)
    });
    let errors = reworded.collect();
    render(ctx, FormState::with_errors(fields, errors)?, endpoint).await
}

async fn render(ctx: &TenantContext, form: FormState, endpoint: Option<EndpointView>) -> Result<Response> {
    ctx.caller.require(Action::Manage)?;
    // A broken catalog plugin must not keep anyone from fixing an endpoint.
    let (mut types, catalog_failed) = match types::offered(ctx, "").await {
        Err(error) if error.kind == ErrorKind::Upstream => (Vec::new(), true),
        offered => (offered?.types, false),
    };
    types.retain(|each| !each.listing.archived);
    let samples = trial::samples(ctx, &types).await?;
    types.extend(types::about_endpoints());
    types.sort_by_key(|each| !form.fields.has(EVENT_TYPES, &each.name));
    let layout = Layout::tenant(ctx, if endpoint.is_some() { "Edit endpoint" } else { "Add an endpoint" });
    let is_offered =
        |each: &&Destination| each.is_offered(layout.sees_all_tenants) || form.fields.has("destination", each.name);
    let is_callback = endpoint.as_ref().is_some_and(|endpoint| endpoint.killbill);
    let destinations =
        destination::DESTINATIONS.iter().filter(|each| each.is_web() || !is_callback).filter(is_offered).collect();
    let page =
        FormPage { layout, form, stored: json!(endpoint), endpoint, destinations, types, catalog_failed, samples };
    Ok((page.form.status, html(&page)).into_response())
}
