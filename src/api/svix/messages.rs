//! Messages, as they are read and erased.

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::{delete, get};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::history_list::{Content, HistoryQuery};
use super::list::List;
use super::request::{App, OrganizationApp, Query};
use super::{Routes, members};
use crate::api::extract::{Json, Path};
use crate::api::state::{Services, WebState};
use crate::model::{Error, EventId, Result, Time, svix_id};
use crate::services::events::EventView;

const WITHOUT_CONTENT: &str = "{}";
const ERASED: &str = r#"{"expired":true}"#;

pub fn routes() -> Routes {
    vec![
        ("/app/{app}/msg", get(list)),
        ("/app/{app}/msg/{msg}", get(read)),
        ("/app/{app}/msg/{msg}/content", delete(erase)),
    ]
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct MessageOut {
    pub id: String,
    event_id: Option<String>,
    event_type: String,
    channels: Option<Vec<String>>,
    payload: Box<RawValue>,
    timestamp: Time,
}

impl MessageOut {
    /// Without a payload, it shows an empty object.
    pub fn new(
        id: EventId,
        event_type: String,
        event_id: Option<String>,
        channels: &[String],
        payload: Option<Box<RawValue>>,
    ) -> Result<Self> {
        Ok(Self {
            id: svix_id::of_event(id),
            event_id,
            event_type,
            channels: members::none_if_empty(channels),
            payload: payload.map_or_else(|| json_text(WITHOUT_CONTENT), as_object)?,
            timestamp: id.accepted_at(),
        })
    }

    pub fn of_event(event: EventView, with_content: bool) -> Result<Self> {
        let payload = if event.erased { json_text(ERASED)? } else { event.payload };
        Self::new(event.id, event.event_type, event.idempotency_key, &event.channels, with_content.then_some(payload))
    }
}

/// Svix's clients can read only an object as a payload.
fn as_object(payload: Box<RawValue>) -> Result<Box<RawValue>> {
    if payload.get().starts_with('{') { Ok(payload) } else { json_text(&format!(r#"{{"raw":{payload}}}"#)) }
}

fn json_text(text: &str) -> Result<Box<RawValue>> {
    RawValue::from_string(text.to_owned()).map_err(Error::internal)
}

/// The path's `{msg}`: a message's id or its `eventId`.
#[derive(Deserialize)]
pub struct MessageName {
    pub msg: String,
}

impl MessageName {
    pub async fn of(&self, state: &Services, app: &App) -> Result<EventId> {
        state.browsing.event_named(&app.caller, &app.name, &self.msg).await
    }
}

async fn list(State(state): State<WebState>, app: App, query: HistoryQuery) -> Result<Json<List<MessageOut>>> {
    let found = state.browsing.events(&app.caller, &app.name, &query.selection, query.message_position()?).await?;
    let show = |event| MessageOut::of_event(event, query.selection.with_payloads);
    query.list(found, show, |message| &message.id, svix_id::of_event).map(Json)
}

async fn read(
    State(state): State<WebState>,
    app: App,
    Path(name): Path<MessageName>,
    Query(content): Query<Content>,
) -> Result<Json<MessageOut>> {
    let id = name.of(&state, &app).await?;
    let event = state.events.get(&app.caller, &app.name, &id.to_string()).await?;
    MessageOut::of_event(event, content.is_wanted()).map(Json)
}

async fn erase(
    State(state): State<WebState>,
    OrganizationApp(app): OrganizationApp,
    Path(name): Path<MessageName>,
) -> Result<StatusCode> {
    let id = name.of(&state, &app).await?;
    state.erasure.erase(&app.caller, &app.name, &id.to_string()).await.map(|()| StatusCode::NO_CONTENT)
}
