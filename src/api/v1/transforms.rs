use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Json, Path};
use crate::api::state::{Service, WebState};
use crate::model::Result;
use crate::services::transforms::{TransformExample, TransformOutcome, TransformTrial, Transforms};
use crate::services::{Action, Caller, page::Page};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(try_out)).routes(routes!(examples))
}

/// Try a transform
///
/// Runs a draft, or the endpoint's own transform, on a sample. Nothing is stored or sent.
#[utoipa::path(post, path = "/v1/tenants/{t}/endpoints/{id}/transform/try", tag = "endpoints",
    operation_id = "tryTransform",
    params(("id" = String, Path)),
    request_body = TransformTrial,
    responses(
        (status = 200, description = "What the transform made, or why it failed", body = TransformOutcome),
        (status = 409, description = "There is no transform to try, or the event's payload has been erased")))]
async fn try_out(
    Service(transforms): Service<Transforms>,
    caller: Caller,
    Path((tenant, id)): Path<(String, String)>,
    trial: Result<Json<TransformTrial>>,
) -> Result<Json<TransformOutcome>> {
    let trial = Json::authorize_first(trial, caller.tenant(&tenant, Action::Manage)).await?;
    transforms.try_out(&caller, &tenant, &id, trial).await.map(Json)
}

/// List example transforms
#[utoipa::path(get, path = "/v1/tenants/{t}/transform-examples", tag = "endpoints",
    operation_id = "listTransformExamples",
    responses((status = 200, description = "Those that come with the server", body = Page<TransformExample>)))]
async fn examples(
    Service(transforms): Service<Transforms>,
    caller: Caller,
    Path(tenant): Path<String>,
) -> Result<Json<Page<TransformExample>>> {
    transforms.examples(&caller, &tenant).await.map(Json)
}
