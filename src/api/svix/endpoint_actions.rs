//! An endpoint's recovery, its statistics, and sending it an example.

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::{get, post};
use bytes::Bytes;
use chrono::TimeDelta;
use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Value, json};

use super::error::{INVALID_RANGE, INVALID_SCHEME, bad_request, not_supported};
use super::messages::MessageOut;
use super::request::{App, EndpointName, OrganizationApp, Query};
use super::{Routes, members};
use crate::api::extract::{Json, Path};
use crate::api::state::{Services, WebState};
use crate::model::svix_id::{Kind, SvixId};
use crate::model::{Error, Result, Time, clock, recovery::RecoveryKind};
use crate::services::Action;
use crate::services::browsing::AttemptCounts;
use crate::services::catalog::Example;
use crate::services::recoveries::RecoverySpan;
use crate::services::stats::{StatsFilter, StatsSpan};

const RECOVERED_DAYS: i64 = 14;
const COUNTED_DAYS: i64 = 28;
/// A client may subtract those days from a clock that is slow.
const SPAN_SLACK: TimeDelta = TimeDelta::minutes(5);
/// And it may give the present by one that is fast.
const FUTURE_SLACK: TimeDelta = TimeDelta::seconds(5);
/// The one type that needs no entry in the catalog.
const PING: &str = "svix.ping";

pub fn routes() -> Routes {
    vec![
        ("/app/{app}/endpoint/{ep}/recover", post(recover)),
        ("/app/{app}/endpoint/{ep}/stats", get(stats)),
        ("/app/{app}/endpoint/{ep}/send-example", post(send_example)),
    ]
}

#[derive(Deserialize)]
struct RecoverIn {
    since: Time,
    until: Option<Time>,
}

/// Svix sends again whatever has had only failures, so also what waits for a retry.
async fn recover(
    State(state): State<WebState>,
    app: App,
    Path(EndpointName { ep }): Path<EndpointName>,
    Json(RecoverIn { since, until }): Json<RecoverIn>,
) -> Result<(StatusCode, Json<Value>)> {
    let now = clock::now();
    if until.unwrap_or(now) - since > TimeDelta::days(RECOVERED_DAYS) + SPAN_SLACK {
        return Err(Error::invalid(format!("since: must be {RECOVERED_DAYS} days before until at most")));
    }
    let include = Some(vec![RecoveryKind::Failed, RecoveryKind::Pending]);
    let span = RecoverySpan { since, until: until.map(|until| until.max(since)), include };
    state.recoveries.start(&app.caller, &app.name, &ep, &span).await?;
    let id = SvixId::new(now, clock::new_id()).text(Kind::Task);
    let task = json!({ "id": id, "status": "running", "task": "endpoint.recover", "updatedAt": now });
    Ok((StatusCode::ACCEPTED, Json(task)))
}

#[derive(Deserialize)]
struct Span {
    since: Option<Time>,
    until: Option<Time>,
}

/// `success` and `fail` count attempts, as in Svix's server.
async fn stats(
    State(state): State<WebState>,
    app: App,
    Path(EndpointName { ep }): Path<EndpointName>,
    Query(Span { since, until }): Query<Span>,
) -> Result<Json<Value>> {
    let (now, longest) = (clock::now(), TimeDelta::days(COUNTED_DAYS));
    let [since, until] = [since, until].map(|time| time.map(|time| time.max(Time::UNIX_EPOCH)));
    let end = until.unwrap_or(now);
    if end > now + FUTURE_SLACK {
        return Err(bad_request(INVALID_RANGE, "until: is in the future"));
    }
    let since = since.unwrap_or(end - longest);
    if end - since > longest + SPAN_SLACK {
        return Err(bad_request(INVALID_RANGE, format!("since: must be {COUNTED_DAYS} days before until at most")));
    }
    let counts = match state.browsing.count_attempts(&app.caller, &app.name, &ep, since, until).await? {
        Some(exact) => exact,
        None => from_statistics(&state, &app, ep, since, end).await?,
    };
    let AttemptCounts { succeeded, failed, in_flight, waiting, cancelled } = counts;
    Ok(Json(
        json!({ "success": succeeded, "fail": failed, "sending": in_flight, "pending": waiting, "canceled": cancelled }),
    ))
}

/// They are some seconds behind, cover whole intervals, and do not tell pending deliveries apart.
async fn from_statistics(state: &Services, app: &App, ep: String, since: Time, until: Time) -> Result<AttemptCounts> {
    let span = StatsSpan { since: Some(since.min(until)), until: Some(until), interval: None };
    let filter = StatsFilter { endpoint_id: Some(ep) };
    let timeline = state.stats.of_tenant(&app.caller, &app.name, &span, &filter).await?.timeline;
    let totals = timeline.totals;
    Ok(AttemptCounts {
        succeeded: totals.attempts - totals.failed_attempts,
        failed: totals.failed_attempts,
        waiting: timeline.pending,
        cancelled: totals.cancelled + totals.aborted,
        ..AttemptCounts::default()
    })
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ExampleIn {
    event_type: String,
    example_index: Option<u64>,
    payload: Option<IgnoredAny>,
}

async fn send_example(
    State(state): State<WebState>,
    OrganizationApp(app): OrganizationApp,
    Path(name): Path<EndpointName>,
    Json(ExampleIn { event_type, example_index, payload }): Json<ExampleIn>,
) -> Result<Json<MessageOut>> {
    app.caller.require(Action::Support)?;
    members::check_name("eventType", &event_type)?;
    name.of(&app)?;
    if payload.is_some() || example_index.is_some_and(|index| index > 0) {
        let member = if payload.is_some() { "payload" } else { "exampleIndex" };
        return Err(not_supported(member, "only the type's first example can be sent"));
    }
    let body = example(&state, &app, &event_type).await?;
    let id = state.replay.queue_example(&app.caller, &app.name, &name.ep, &event_type, body).await?;
    MessageOut::new(id, event_type, None, &[], None).map(Json)
}

async fn example(state: &Services, app: &App, event_type: &str) -> Result<Bytes> {
    if event_type == PING {
        return Ok(json!({ "success": true }).to_string().into());
    }
    match state.catalogs.find_example(&app.caller, &app.name, event_type.to_owned()).await? {
        Example::Found(body) => Ok(body),
        Example::UnknownType => Err(Error::not_found("event type")),
        Example::Missing => Err(bad_request(INVALID_SCHEME, format!("the schema of {event_type} has no example"))),
    }
}
