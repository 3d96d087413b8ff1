//! Sending a message.

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, post};
use tokio::sync::OnceCell;

use super::applications::ApplicationIn;
use super::history_list::Content;
use super::message_in::{self, MessageIn};
use super::messages::MessageOut;
use super::request::{Organization, Query};
use crate::api::extract::{Body, Json, Path, parse_object};
use crate::api::idempotency::REPLAYED;
use crate::api::state::{Services, WebState};
use crate::model::{Error, ErrorKind, EventId, Result, event::json_value};
use crate::services::Credentials;
use crate::services::publish::{Sent, SvixMessage};
use crate::store::Freshness;

pub fn route() -> MethodRouter<WebState> {
    post(create)
}

async fn create(
    State(state): State<WebState>,
    credentials: Credentials,
    Path(app): Path<String>,
    Query(content): Query<Content>,
    headers: HeaderMap,
    body: Body,
) -> Result<Response> {
    let request = Sending { state: &state, credentials, app, headers, body, input: OnceCell::new() };
    let sent = match request.publish().await {
        Err(unknown) if unknown.kind == ErrorKind::NotFound => Box::pin(request.publish_to_new(unknown)).await,
        sent => sent,
    };
    let sent = sent.inspect_err(|error| state.publisher.count_refusal(error))?;
    let input = request.input.into_inner().ok_or_else(|| Error::internal("a message was stored without being read"))?;
    let with_content = content.is_wanted();
    let first = match sent {
        Sent::New(id) => return Ok((StatusCode::ACCEPTED, Json(shown(id, input, with_content)?)).into_response()),
        Sent::Repeat(first) => MessageOut::of_event(*first, with_content)?,
        Sent::RepeatOfRemoved(id) => shown(id, input, false)?,
    };
    Ok((StatusCode::ACCEPTED, [(REPLAYED, "true")], Json(first)).into_response())
}

fn shown(id: EventId, input: MessageIn, with_content: bool) -> Result<MessageOut> {
    let SvixMessage { event, unique_key } = input.message;
    let payload = with_content.then(|| input.payload.map_or_else(|| json_value(&event.body), Ok)).transpose()?;
    MessageOut::new(id, event.event_type, unique_key, &event.channels, payload)
}

struct Sending<'a> {
    state: &'a Services,
    credentials: Credentials,
    app: String,
    headers: HeaderMap,
    body: Body,
    /// Parsed once, and only for a caller with valid credentials.
    input: OnceCell<MessageIn>,
}

impl Sending<'_> {
    async fn input(&self) -> Result<&MessageIn> {
        self.input.get_or_try_init(|| self.body.parse(&self.state.threads, message_in::parse)).await
    }

    async fn publish(&self) -> Result<Sent> {
        let key = self.headers.get("idempotency-key").map(|key| key.as_bytes()).filter(|key| !key.is_empty());
        let traceparent = self.headers.get("traceparent").and_then(|value| value.to_str().ok());
        let read = || async { Ok(&self.input().await?.message) };
        self.state.svix_publisher.publish(&self.credentials, &self.app, key, traceparent, read).await
    }

    /// Creates the application first, if the message describes it.
    async fn publish_to_new(&self, unknown: Error) -> Result<Sent> {
        let caller = self.state.auth.authenticate(&self.credentials, Freshness::Current).await?;
        Organization::check(&caller)?;
        let json = self.input().await?.application.as_ref().ok_or(unknown)?;
        let read = |json: &[u8]| parse_object::<ApplicationIn>(json).map_err(|error| error.at("application"));
        let application = Body(json.get().to_owned().into()).parse(&self.state.threads, read).await?;
        application.create_as(self.state, &caller, &self.app).await?;
        drop(caller);
        self.publish().await
    }
}
