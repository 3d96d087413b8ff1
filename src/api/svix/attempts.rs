//! Attempts, as they are read and erased.

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::{delete, get};
use serde::{Deserialize, Serialize};

use super::Routes;
use super::endpoint_members::shown_url;
use super::error::{BAD_REQUEST, bad_request};
use super::history_list::HistoryQuery;
use super::list::List;
use super::messages::{MessageName, MessageOut};
use super::request::{App, OrganizationApp, Query};
use super::status::{Status, StatusOut};
use crate::api::extract::{Json, Path};
use crate::api::state::{Services, WebState};
use crate::model::{Error, EventId, Result, Time, attempt_id::AttemptId, svix_id};
use crate::services::browsing::{Attempt, AttemptRow, AttemptsOf, Conditions, Continuation, Found};

/// A deleted endpoint's URL is not kept, and clients need one.
const UNKNOWN_URL: &str = "about:blank";
const WITHOUT_CONTENT: &str = "{}";

pub fn routes() -> Routes {
    vec![
        ("/app/{app}/attempt/endpoint/{ep}", get(list)),
        ("/app/{app}/attempt/msg/{msg}", get(list)),
        // Older clients call these two.
        ("/app/{app}/msg/{msg}/attempt", get(list)),
        ("/app/{app}/msg/{msg}/endpoint/{ep}/attempt", get(list)),
        ("/app/{app}/msg/{msg}/attempt/{attempt}", get(read)),
        ("/app/{app}/msg/{msg}/attempt/{attempt}/content", delete(erase)),
    ]
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct AttemptOut {
    id: String,
    msg_id: String,
    endpoint_id: String,
    url: String,
    response: String,
    response_status_code: i16,
    response_duration_ms: i32,
    #[serde(flatten)]
    status: StatusOut,
    /// 0 if it was scheduled, and 1 if somebody asked for it.
    trigger_type: u8,
    timestamp: Time,
    #[serde(skip_serializing_if = "Option::is_none")]
    msg: Option<MessageOut>,
}

impl AttemptOut {
    fn new(app: &App, row: AttemptRow, with_content: bool) -> Self {
        let (id, endpoint_id) = (row.id(), row.position.endpoint_id);
        let endpoint = app.tenant.endpoint(endpoint_id);
        // An id that was made here tells when, as an event's does.
        let created_at = endpoint.map_or_else(|| EventId(endpoint_id.0).accepted_at(), |endpoint| endpoint.created_at);
        let response = match (&row.response, row.status) {
            _ if !with_content => WITHOUT_CONTENT.to_owned(),
            (Some(body), _) => String::from_utf8_lossy(body).into_owned(),
            (None, None) => row.error.clone().unwrap_or_default(),
            (None, Some(_)) => String::new(),
        };
        Self {
            id: id.text(),
            msg_id: svix_id::of_event(id.event),
            endpoint_id: svix_id::of_endpoint(endpoint_id, created_at),
            url: endpoint.map_or_else(|| UNKNOWN_URL.to_owned(), |endpoint| shown_url(&app.caller, endpoint)),
            response,
            response_status_code: row.status.unwrap_or(0),
            response_duration_ms: row.duration_ms,
            status: Status::of_attempt(row.error.is_none()).into(),
            trigger_type: row.requested.into(),
            timestamp: row.position.at,
            msg: None,
        }
    }
}

/// Each list's path has one of them, or both.
#[derive(Deserialize)]
struct Names {
    msg: Option<String>,
    ep: Option<String>,
}

#[derive(Deserialize)]
struct Filter {
    status: Option<Status>,
    status_code_class: Option<i16>,
    endpoint_id: Option<String>,
    #[serde(default)]
    with_msg: bool,
}

impl Filter {
    fn conditions(&self) -> Result<Conditions> {
        let statuses = match self.status_code_class {
            None => None,
            Some(class @ (0 | 100 | 200 | 300 | 400 | 500)) => Some(class..class + 100),
            Some(_) => return Err(bad_request(BAD_REQUEST, "status_code_class: must be 0, 100, 200, 300, 400 or 500")),
        };
        Ok(Conditions {
            succeeded: self.status.map(|status| status == Status::Success),
            statuses,
            ..Conditions::default()
        })
    }
}

async fn list(
    State(state): State<WebState>,
    app: App,
    Path(names): Path<Names>,
    query: HistoryQuery,
    Query(filter): Query<Filter>,
) -> Result<Json<List<AttemptOut>>> {
    let (conditions, position) = (filter.conditions()?, query.position(AttemptId::parse)?);
    let event = match names.msg {
        Some(msg) => Some(MessageName { msg }.of(&state, &app).await?),
        None => None,
    };
    let endpoint = names.ep.as_deref().or(filter.endpoint_id.as_deref());
    endpoint.map(|name| app.tenant.endpoint_named(name)).transpose()?;
    let of = AttemptsOf { event, endpoint, conditions, with_events: filter.with_msg };
    let found = match filter.status {
        // An attempt is recorded once it has ended.
        Some(Status::Pending | Status::Sending | Status::Canceled) => {
            Found { items: Vec::new(), continuation: Continuation::Nothing }
        }
        _ => state.browsing.attempts(&app.caller, &app.name, &of, &query.selection, position).await?,
    };
    let with_content = query.selection.with_payloads;
    let show = |Attempt { row, event }| {
        let msg = event.map(|event| MessageOut::of_event(event, with_content)).transpose()?;
        Ok(AttemptOut { msg, ..AttemptOut::new(&app, row, with_content) })
    };
    query.list(found, show, |attempt| &attempt.id, |event| AttemptId::beyond(event).text()).map(Json)
}

#[derive(Deserialize)]
struct AttemptName {
    msg: String,
    attempt: String,
}

impl AttemptName {
    async fn of(self, state: &Services, app: &App) -> Result<AttemptId> {
        let event = MessageName { msg: self.msg }.of(state, app).await?;
        AttemptId::parse(&self.attempt).filter(|id| id.event == event).ok_or_else(|| Error::not_found("attempt"))
    }
}

async fn read(State(state): State<WebState>, app: App, Path(name): Path<AttemptName>) -> Result<Json<AttemptOut>> {
    let id = name.of(&state, &app).await?;
    Ok(Json(AttemptOut::new(&app, state.browsing.attempt(&app.caller, &app.name, id).await?, true)))
}

async fn erase(
    State(state): State<WebState>,
    OrganizationApp(app): OrganizationApp,
    Path(name): Path<AttemptName>,
) -> Result<StatusCode> {
    let id = name.of(&state, &app).await?;
    state.erasure.erase_answer(&app.caller, &app.name, id).await.map(|()| StatusCode::NO_CONTENT)
}
