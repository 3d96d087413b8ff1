use std::sync::Arc;

use axum::Extension;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use chrono::{DateTime, Utc};
use utoipa::ToSchema;
use utoipa_axum::{router::OpenApiRouter, routes};

use crate::api::extract::{Json, Path};
use crate::api::request::RequestContext;
use crate::api::state::{Service, WebState};
use crate::engine::{Pulled, Received};
use crate::fair::Permit;
use crate::model::pull::{AckInput, ReceiveInput};
use crate::model::{EventId, Result, event};
use crate::services::pull::{Acknowledged, Pull};
use crate::services::{Action, Caller};

pub fn routes() -> OpenApiRouter<WebState> {
    OpenApiRouter::new().routes(routes!(receive)).routes(routes!(ack))
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "for the document; `render` writes it")]
struct ReceivedEvents {
    /// Empty if none came in time.
    data: Vec<ReceivedEvent>,
}

#[derive(ToSchema)]
#[schema(rename_all = "camelCase")]
#[expect(dead_code, reason = "for the document; `render` writes it")]
struct ReceivedEvent {
    id: EventId,
    event_type: String,
    /// When the event was accepted.
    timestamp: DateTime<Utc>,
    /// Byte for byte as it was published. One that is not JSON is a string.
    payload: serde_json::Value,
    /// Acknowledges this delivery.
    receipt: String,
}

/// Receive the events of a `pull:` endpoint
///
/// Each is leased to the caller. What is not acknowledged within the lease is a failed attempt, and is offered again by
/// the retry schedule. A token needs the scope `pull` or `manage`.
#[utoipa::path(post, path = "/v1/tenants/{t}/endpoints/{id}/receive", tag = "endpoints", operation_id = "receiveEvents",
    params(("id" = String, Path)),
    request_body = ReceiveInput,
    responses(
        (status = 200, description = "The events that have been due longest", body = ReceivedEvents),
        (status = 409, description = "The endpoint is not `pull:`, is disabled, or has control plugins")))]
async fn receive(
    Service(pull): Service<Pull>,
    caller: Caller,
    Path((tenant, id)): Path<(String, String)>,
    Extension(context): Extension<Arc<RequestContext>>,
    input: Result<Json<ReceiveInput>>,
) -> Result<Response> {
    let input = Json::authorize_first(input, caller.tenant(&tenant, Action::Pull)).await?;
    let body = match pull.receive(caller, &tenant, &id, input, || context.connection.has_hung_up()).await? {
        Some(Received { events, memory }) => Bytes::from_owner(Answer { json: render(events), _memory: memory }),
        None => render(Vec::new()).into(),
    };
    Ok(([(CONTENT_TYPE, "application/json")], body).into_response())
}

/// Acknowledge received events
///
/// The answer comes once they are recorded as delivered. To repeat the request is harmless.
#[utoipa::path(post, path = "/v1/tenants/{t}/endpoints/{id}/ack", tag = "endpoints", operation_id = "acknowledgeEvents",
    params(("id" = String, Path)),
    request_body = AckInput,
    responses(
        (status = 200, description = "What became of the receipts", body = Acknowledged),
        (status = 409, description = "The endpoint is not `pull:`")))]
async fn ack(
    Service(pull): Service<Pull>,
    caller: Caller,
    Path((tenant, id)): Path<(String, String)>,
    input: Result<Json<AckInput>>,
) -> Result<Json<Acknowledged>> {
    let input = Json::authorize_first(input, caller.tenant(&tenant, Action::Pull)).await?;
    pull.ack(&caller, &tenant, &id, input).await.map(Json)
}

/// Keeps its share of the memory until the client has read it.
struct Answer {
    json: Vec<u8>,
    _memory: Permit,
}

impl AsRef<[u8]> for Answer {
    fn as_ref(&self) -> &[u8] {
        &self.json
    }
}

fn render(events: Vec<Pulled>) -> Vec<u8> {
    const MEMBER_BYTES: usize = 192;
    let bytes = events.iter().map(|event| event.body.len() + event.event_type.len() + MEMBER_BYTES).sum();
    let mut json = Vec::with_capacity(bytes);
    json.extend_from_slice(br#"{"data":["#);
    for (index, Pulled { event_id, event_type, body, receipt }) in events.into_iter().enumerate() {
        json.extend((index > 0).then_some(b','));
        event::push_open_entry(&mut json, event_id, &event_type, &event::as_json(&body));
        json.extend_from_slice(format!(r#","receipt":"{receipt}"}}"#).as_bytes());
    }
    json.extend_from_slice(b"]}");
    json
}
