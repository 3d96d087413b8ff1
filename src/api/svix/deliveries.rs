//! An endpoint's messages, a message's endpoints, and sending one to the other again.

use std::collections::HashMap;

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::{get, post};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Routes;
use super::endpoint_members::EndpointOut;
use super::error::{MISSING_PAYLOAD, bad_request};
use super::history_list::HistoryQuery;
use super::list::{List, Order, Paging};
use super::members::Nullable;
use super::messages::{MessageName, MessageOut};
use super::request::{App, EndpointName, Query};
use super::status::{Status, StatusOut};
use crate::api::extract::{Json, Path};
use crate::api::state::WebState;
use crate::model::svix_id::{self, Kind, SvixId};
use crate::model::{DeliveryId, Outcome, Result, Time};
use crate::services::browsing::{Delivery, DeliveryFilter};
use crate::services::replay::EVENT_ERASED;

pub fn routes() -> Routes {
    vec![
        ("/app/{app}/endpoint/{ep}/msg", get(messages_of_endpoint)),
        ("/app/{app}/msg/{msg}/endpoint", get(endpoints_of_message)),
        ("/app/{app}/msg/{msg}/endpoint/{ep}/resend", post(resend)),
    ]
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct WithStatus<T> {
    #[serde(flatten)]
    item: T,
    #[serde(flatten)]
    status: StatusOut,
    /// Where there is none, a message leaves it out and an endpoint has null.
    #[serde(skip_serializing_if = "Option::is_none")]
    next_attempt: Nullable<Time>,
}

#[derive(Deserialize)]
struct Filter {
    status: Option<Status>,
}

/// As in Svix, a message is listed from its first attempt on. The status `pending` finds those that wait for it.
async fn messages_of_endpoint(
    State(state): State<WebState>,
    app: App,
    Path(EndpointName { ep }): Path<EndpointName>,
    query: HistoryQuery,
    Query(Filter { status }): Query<Filter>,
) -> Result<Json<List<WithStatus<MessageOut>>>> {
    let states: &[_] = match status {
        None => &[],
        Some(Status::Pending | Status::Sending) => &[None],
        Some(Status::Success) => &[Some(Outcome::Delivered)],
        Some(Status::Fail) => &[Some(Outcome::Failed), Some(Outcome::Cancelled), Some(Outcome::Aborted)],
        Some(Status::Canceled) => &[Some(Outcome::Cancelled), Some(Outcome::Aborted)],
    };
    let filter = DeliveryFilter { states, attempted: status != Some(Status::Pending) };
    let (selection, position) = (&query.selection, query.message_position()?);
    let found = state.browsing.deliveries(&app.caller, &app.name, &ep, filter, selection, position).await?;
    let show = |Delivery { event, outcome, next_attempt_at }| {
        let status = match outcome {
            None if filter.attempted => Status::Sending,
            None => Status::Pending,
            Some(outcome) => Status::of_attempt(outcome == Outcome::Delivered),
        };
        let item = MessageOut::of_event(event, selection.with_payloads)?;
        Ok(WithStatus { item, status: status.into(), next_attempt: next_attempt_at.map(Some) })
    };
    query.list(found, show, |message| &message.item.id, svix_id::of_event).map(Json)
}

/// Here Svix shows the status of the latest attempt, so `fail` between retries.
async fn endpoints_of_message(
    State(state): State<WebState>,
    app: App,
    Path(name): Path<MessageName>,
    paging: Paging,
) -> Result<Json<List<WithStatus<EndpointOut>>>> {
    let position = paging.position(|text| SvixId::parse(Kind::Endpoint, text))?;
    let event = name.of(&state, &app).await?;
    let latest = state.browsing.latest_attempts(&app.caller, &app.name, event).await?;
    let latest: HashMap<_, _> = latest.iter().map(|attempt| (attempt.endpoint_id, attempt)).collect();
    let attempted = app.tenant.endpoints.iter().filter_map(|endpoint| {
        Some((SvixId::new(endpoint.created_at, endpoint.id.0), (endpoint, latest.get(&endpoint.id)?)))
    });
    let page = paging.select(attempted.collect(), position, Order::Ascending).into_iter().map(|(endpoint, attempt)| {
        let mut item = EndpointOut::new(&app.caller, endpoint);
        item.metadata = None;
        WithStatus { item, status: Status::of_attempt(attempt.succeeded).into(), next_attempt: Some(attempt.due_at) }
    });
    Ok(Json(paging.list(page.collect(), |endpoint| &endpoint.item.id)))
}

async fn resend(
    State(state): State<WebState>,
    app: App,
    Path(message): Path<MessageName>,
    Path(endpoint): Path<EndpointName>,
) -> Result<(StatusCode, Json<Value>)> {
    let id = DeliveryId { event: message.of(&state, &app).await?, endpoint: endpoint.of(&app)?.id };
    match state.replay.resend(&app.caller, &app.name, id).await {
        Err(error) if error.code == EVENT_ERASED => Err(bad_request(MISSING_PAYLOAD, error.detail)),
        result => result.map(|()| (StatusCode::ACCEPTED, Json(json!({})))),
    }
}
