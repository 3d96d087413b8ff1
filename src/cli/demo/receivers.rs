//! Receivers, good and bad. Changing the path in an endpoint's URL fixes or breaks it.

use std::{ops::Range, time::Duration};

use axum::{Router, http::StatusCode, routing::post};
use tokio::time::{Instant, sleep};

/// `/outage` is down for the first minutes of each such period.
const OUTAGE_PERIOD: Duration = Duration::from_secs(12 * 60);
const OUTAGE_LENGTH: Duration = Duration::from_secs(4 * 60);

type Response = (StatusCode, &'static str);

const RECEIVED: Response = (StatusCode::OK, r#"{"received":true}"#);
const DEADLOCK: Response =
    (StatusCode::INTERNAL_SERVER_ERROR, r#"{"error":"deadlock detected, transaction rolled back"}"#);
const MAINTENANCE: Response =
    (StatusCode::SERVICE_UNAVAILABLE, "<html><body><h1>Down for maintenance</h1></body></html>");
const MOVED: Response = (StatusCode::NOT_FOUND, r#"{"error":"no such route","hint":"webhooks are now taken at /ok"}"#);

pub fn routes() -> Router {
    let started_at = Instant::now();
    let in_outage = move || started_at.elapsed().as_secs() % OUTAGE_PERIOD.as_secs() < OUTAGE_LENGTH.as_secs();
    Router::new()
        .route("/ok", post(|| after(10..70, RECEIVED)))
        .route("/slow", post(|| after(150..600, RECEIVED)))
        .route("/flaky", post(|| after(30..200, if rand::random_bool(0.25) { DEADLOCK } else { RECEIVED })))
        .route("/outage", post(move || after(20..90, if in_outage() { MAINTENANCE } else { RECEIVED })))
        .fallback(|| after(5..20, MOVED))
}

async fn after(millis: Range<u64>, response: Response) -> Response {
    sleep(Duration::from_millis(rand::random_range(millis))).await;
    response
}
