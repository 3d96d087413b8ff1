//! Revealing and rotating an endpoint's signing key.

use askama::Template;
use axum::response::{IntoResponse, Response};

use crate::{
    console::{
        fields::{Draft, Fields},
        frame::{Frame, Notice, html},
        show::Named,
        visit::TenantVisit,
    },
    error::Result,
    model::endpoint::{EndpointView, RotationInput, SecretView},
};

#[derive(Template)]
#[template(path = "endpoints/secret.html")]
struct SecretPage {
    frame: Frame,
    endpoint: EndpointView,
    key: SecretView,
    form: Draft,
}

pub async fn reveal(visit: TenantVisit) -> Result<Response> {
    render(&visit, Draft::new(Fields::default().with("overlap", "24h"))).await
}

pub async fn rotate(visit: TenantVisit, fields: Fields) -> Result<Response> {
    let (id, rotation) = (visit.endpoint_id()?, RotationInput { overlap: fields.text("overlap"), secret: None });
    match visit.services.endpoints.rotate_secret(&visit.caller, &visit.name, id, rotation).await {
        Ok(_) => Ok(visit.done(&format!("endpoints/{id}/secret"), Notice::Rotated).into_response()),
        Err(error) => render(&visit, Draft::refused(fields, error)?).await,
    }
}

async fn render(visit: &TenantVisit, form: Draft) -> Result<Response> {
    let endpoint = visit.endpoint().await?;
    let key = visit.services.endpoints.secret(&visit.caller, &visit.name, endpoint.id).await?;
    let frame = Frame::tenant(visit, "Signing key");
    Ok((form.status, html(&SecretPage { frame, endpoint, key, form })).into_response())
}
