//! The form that adds or changes an endpoint.

use askama::Template;
use axum::response::{IntoResponse, Response};

use super::{back, form};
use crate::{
    console::{
        fields::{Draft, Fields},
        frame::{Frame, Notice, html},
        pages::catalog,
        show::Named,
        visit::TenantVisit,
    },
    error::{ErrorKind, Result},
    model::endpoint::EndpointView,
};

const OWN_TYPES: [(&str, &str); 4] = [
    ("pushcart.delivery.failed", "A delivery failed for good."),
    ("pushcart.endpoint.down", "An endpoint stopped answering."),
    ("pushcart.endpoint.recovered", "An endpoint answers again."),
    ("pushcart.endpoint.disabled", "An endpoint was disabled."),
];

#[derive(Template)]
#[template(path = "endpoints/form.html")]
struct FormPage {
    frame: Frame,
    form: Draft,
    choices: Choices,
    /// `None` for a new one.
    endpoint: Option<EndpointView>,
}

impl FormPage {
    /// Whether a folded part of the form holds the refused field.
    fn blames_any(&self, names: &str) -> bool {
        names.split(' ').any(|name| self.form.blames(name))
    }
}

/// The event types to tick.
struct Choices {
    /// The name and the description.
    types: Vec<(String, String)>,
    catalog_failed: bool,
}

impl Choices {
    /// A broken catalog plugin must not keep anyone from mending an endpoint.
    async fn read(visit: &TenantVisit) -> Result<Self> {
        let version = match catalog::in_force(visit).await {
            Err(error) if error.kind == ErrorKind::Upstream => None,
            other => Some(other?),
        };
        let listed = version.as_ref().map(|version| version.event_types()).transpose()?.unwrap_or_default();
        let listed = listed.into_iter().map(|each| (each.name, each.description.unwrap_or_default()));
        let own = OWN_TYPES.map(|(name, description)| (name.to_owned(), description.to_owned()));
        Ok(Self { types: listed.chain(own).collect(), catalog_failed: version.is_none() })
    }

    fn offers(&self, name: &str) -> bool {
        self.types.iter().any(|(offered, _)| offered == name)
    }
}

pub async fn blank(visit: TenantVisit) -> Result<Response> {
    render(&visit, Draft::default(), None).await
}

pub async fn filled(visit: TenantVisit) -> Result<Response> {
    let endpoint = visit.endpoint().await?;
    render(&visit, Draft::new(form::fields(&endpoint)), Some(endpoint)).await
}

pub async fn create(visit: TenantVisit, fields: Fields) -> Result<Response> {
    let created = async { visit.services.endpoints.create(&visit.caller, &visit.name, form::input(&fields)?).await };
    match created.await {
        Ok(new) => Ok(visit.done(&format!("endpoints/{}", new.endpoint.id), Notice::Created).into_response()),
        Err(error) => render(&visit, Draft::refused(fields, error)?, None).await,
    }
}

pub async fn save(visit: TenantVisit, fields: Fields) -> Result<Response> {
    let old = visit.endpoint().await?;
    let saved = async {
        visit.services.endpoints.update(&visit.caller, &visit.name, old.id, form::patch(&fields, &old)?).await
    };
    match saved.await {
        Ok(_) => Ok(back(&visit, Notice::Saved)?.into_response()),
        Err(error) => render(&visit, Draft::refused(fields, error)?, Some(old)).await,
    }
}

async fn render(visit: &TenantVisit, mut form: Draft, endpoint: Option<EndpointView>) -> Result<Response> {
    visit.require_manage().await?;
    let choices = Choices::read(visit).await?;
    form.fields = form::sort_event_types(&form.fields, |name| choices.offers(name));
    let frame = Frame::tenant(visit, if endpoint.is_some() { "Edit endpoint" } else { "Add an endpoint" });
    Ok((form.status, html(&FormPage { frame, form, choices, endpoint })).into_response())
}
