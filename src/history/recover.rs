//! Recovery: starting an endpoint's failed deliveries anew.
//!
//! The request stores the promise and queues a first batch. Each further batch follows when the one before is
//! half sent, so that a new event waits behind a batch or two, never behind the whole recovery.

use std::time::Duration;

use chrono::{DateTime, TimeDelta, Utc};
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::{
    replay::{begin, find_endpoint, not_active},
    span::accepted_between,
};
use crate::{
    app::App,
    directory::Freshness,
    error::{Error, Result},
    manage::{self, Action, Caller},
    model::{
        endpoint::{Endpoint, EndpointState},
        ids::EventId,
    },
    store::{
        Tx,
        history::{
            EventRange, begin_on_indexes,
            recovery::{self, Recovery},
            replay,
        },
        queue,
    },
};

const SMALLEST_BATCH: i32 = 32;
/// Keeps a transaction to about a tenth of a second.
const LARGEST_BATCH: i32 = 2000;
/// Batches grow while half of one is sent sooner than this, and shrink once that takes four times as long.
const BATCH_TIME: TimeDelta = TimeDelta::milliseconds(200);
const RECOVERIES_PER_ENDPOINT: i64 = 16;
const RECOVERIES_PER_ROUND: i64 = 32;
/// Nodes write times by their own reading of the database's clock, and event ids by their own clock.
const FAILURE_SLACK: TimeDelta = TimeDelta::seconds(1);
const EVENT_SLACK: TimeDelta = TimeDelta::minutes(5);
const SHORTEST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

#[derive(Clone, Debug, Deserialize, ToSchema, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct RecoverySpan {
    /// The event was accepted at or after this time.
    pub since: DateTime<Utc>,
    /// The event was accepted before this time.
    pub until: Option<DateTime<Utc>>,
}

#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct RecoveryCount {
    /// The failed deliveries in the span, without test events.
    pub count: u64,
}

/// What [`start`] would take now.
pub async fn count(
    app: &App,
    caller: &Caller,
    tenant: &str,
    endpoint: &str,
    span: &RecoverySpan,
) -> Result<RecoveryCount> {
    let tenant = caller.tenant(app, tenant, Action::Read).await?;
    let endpoint = find_endpoint(&tenant, endpoint)?;
    let range = accepted_between(Some(span.since), span.until)?;
    Ok(RecoveryCount { count: replay::count_recoverable(&mut *app.db.conn().await?, endpoint, range).await? })
}

pub async fn start(
    app: &App,
    caller: &Caller,
    tenant: &str,
    endpoint: &str,
    span: &RecoverySpan,
) -> Result<RecoveryCount> {
    let tenant = caller.tenant(app, tenant, Action::Manage).await?;
    let endpoint = find_endpoint(&tenant, endpoint)?;
    let now = app.db.now();
    let so_far = EventRange { end: EventId::first_at(now + EVENT_SLACK), ..EventRange::ALL };
    let range = accepted_between(Some(span.since), span.until)?.within(so_far);
    if endpoint.state == EndpointState::Disabled {
        return Err(not_active(Some(endpoint.state)));
    }
    let count = replay::count_recoverable(&mut *app.db.conn().await?, endpoint, range).await?;

    let mut tx = begin(app, endpoint).await?;
    if recovery::count_at(&mut tx, endpoint.id).await? >= RECOVERIES_PER_ENDPOINT {
        let detail = format!("the endpoint already has the limit of {RECOVERIES_PER_ENDPOINT} recoveries under way");
        return Err(Error::conflict("too_many_recoveries", detail));
    }
    let details = json!({ "since": span.since, "until": span.until, "count": count });
    manage::audit(&mut tx, caller, Some(tenant.id), "endpoint.recover", &endpoint.id.to_string(), details).await?;
    let recovery = Recovery {
        id: Uuid::now_v7(),
        tenant_id: tenant.id,
        endpoint_id: endpoint.id,
        next_event: range.first,
        end_event: range.end,
        failed_by: now + FAILURE_SLACK,
        fed_at: now,
        // On an ordered endpoint, what enters now keeps its place before the events that follow the answer.
        batch: if endpoint.settings.ordered { LARGEST_BATCH } else { smallest_batch(endpoint) },
    };
    feed(app, tx, endpoint, recovery).await?;
    Ok(RecoveryCount { count })
}

/// Carries every stored recovery through.
pub async fn run(app: App) -> Result<()> {
    let mut pause = LONGEST_PAUSE;
    loop {
        tokio::time::sleep(pause).await;
        pause = (pause * 2).min(LONGEST_PAUSE);
        if app.dispatch.leads("recovery") {
            let hungry = recovery::hungry(&mut *begin_on_indexes(&app.db).await?, RECOVERIES_PER_ROUND).await?;
            for recovery in hungry {
                // One endpoint's trouble must not keep the recoveries after it waiting.
                match advance(&app, &recovery).await {
                    Ok(()) => pause = SHORTEST_PAUSE,
                    Err(error) => tracing::warn!(endpoint = %recovery.endpoint_id, %error, "a recovery is delayed"),
                }
            }
        }
    }
}

async fn advance(app: &App, seen: &Recovery) -> Result<()> {
    let tenant = app.directory.by_id(seen.tenant_id, Freshness::Current).await?;
    let endpoint = tenant.as_ref().and_then(|tenant| tenant.endpoint(seen.endpoint_id));
    let Some(endpoint) = endpoint.filter(|endpoint| endpoint.state != EndpointState::Disabled) else {
        // What is left stays failed, as disabling would have made it.
        return recovery::delete(&mut *app.db.conn().await?, seen.id).await;
    };
    let mut tx = begin(app, endpoint).await?;
    let Some(recovery) = recovery::lock(&mut tx, seen.id).await? else {
        return Ok(());
    };
    let batch = match app.db.now() - recovery.fed_at {
        took if took < BATCH_TIME || endpoint.state == EndpointState::Paused => recovery.batch * 2,
        took if took > BATCH_TIME * 4 => recovery.batch / 2,
        _ => recovery.batch,
    };
    feed(app, tx, endpoint, Recovery { batch: batch.clamp(smallest_batch(endpoint), LARGEST_BATCH), ..recovery }).await
}

/// Enough that the half which is left when the next is sent for still fills the endpoint's window.
fn smallest_batch(endpoint: &Endpoint) -> i32 {
    let at_once = endpoint.settings.max_in_flight.min(endpoint.settings.rate_limit.unwrap_or(u32::MAX));
    i32::try_from(at_once.saturating_mul(2)).unwrap_or(LARGEST_BATCH).clamp(SMALLEST_BATCH, LARGEST_BATCH)
}

/// Queues one batch, and commits it together with what is then left to do.
async fn feed(app: &App, mut tx: Tx, endpoint: &Endpoint, recovery: Recovery) -> Result<()> {
    let (range, now) = (recovery.remaining(), app.db.now());
    let moved = replay::recover(&mut tx, endpoint, range, recovery.failed_by, recovery.batch, now).await?;
    let full = moved.len() == recovery.batch as usize;
    match moved.iter().map(|row| row.event_id).max().filter(|_| full) {
        Some(last) => {
            recovery::save(&mut tx, &Recovery { next_event: range.after(last).first, fed_at: now, ..recovery }).await?
        }
        None => recovery::delete(&mut tx, recovery.id).await?,
    }
    let mut keys: Vec<_> = moved.into_iter().filter_map(|row| Some((endpoint.id, row.ordering_key?))).collect();
    keys.sort_unstable();
    keys.dedup();
    if !keys.is_empty() {
        queue::promote(&mut tx, &keys, now).await?;
    }
    tx.commit().await?;
    app.dispatch.wake(endpoint.tenant_id, endpoint.id, now);
    Ok(())
}
