//! Carries every stored recovery through, a batch at a time.

use std::time::Duration;

use chrono::TimeDelta;
use uuid::Uuid;

use super::batch::{self, Batch};
use crate::{
    app::App,
    error::{Error, Result},
    model::{endpoint::EndpointState, ids::TenantId, tenant::Tenant},
    store::{
        history::recovery::{self, Recovery},
        tenant_cache::Freshness,
    },
};

/// Batches grow while half of one is sent sooner than this, and shrink once that takes four times as long.
const BATCH_TIME: TimeDelta = TimeDelta::milliseconds(200);
const RECOVERIES_PER_ROUND: i64 = 32;
const SHORTEST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(5);

pub async fn run(app: App) -> Result<()> {
    let mut pause = LONGEST_PAUSE;
    loop {
        tokio::time::sleep(pause).await;
        let worked = app.dispatch.leads("recovery") && round(&app).await?;
        pause = if worked { SHORTEST_PAUSE } else { (pause * 2).min(LONGEST_PAUSE) };
    }
}

/// Says whether any recovery was ready.
async fn round(app: &App) -> Result<bool> {
    let ready = recovery::ready_for_batch(&mut *app.db.begin_on_indexes().await?, RECOVERIES_PER_ROUND).await?;
    // A tenant's errors may be slow ones, so it has one a round at most.
    let mut failing = Vec::new();
    for recovery in &ready {
        let tenant = recovery.tenant_id;
        if failing.contains(&tenant) {
            continue;
        }
        let (error, only) = match app.directory.by_id(tenant, Freshness::Current).await {
            Err(error) => (error, None),
            Ok(loaded) => match advance(app, loaded.as_deref(), recovery).await {
                Err(error) => (error, Some(recovery.id)),
                Ok(()) => continue,
            },
        };
        failing.push(tenant);
        postpone(app, tenant, only, &error).await?;
    }
    Ok(!ready.is_empty())
}

async fn postpone(app: &App, tenant: TenantId, only: Option<Uuid>, error: &Error) -> Result<()> {
    tracing::warn!(%tenant, %error, "a recovery is delayed");
    recovery::postpone(&mut *app.db.conn().await?, tenant, only, app.db.now() + PAUSE_AFTER_ERROR).await
}

async fn advance(app: &App, tenant: Option<&Tenant>, recovery: &Recovery) -> Result<()> {
    let endpoint = tenant.and_then(|tenant| tenant.endpoint(recovery.endpoint_id));
    let Some(endpoint) = endpoint.filter(|endpoint| endpoint.state != EndpointState::Disabled) else {
        // What is left stays as it is, for another recovery.
        return recovery::delete(&mut *app.db.conn().await?, recovery.id).await;
    };
    let size = match app.db.now() - recovery.fed_at {
        took if took < BATCH_TIME || endpoint.state == EndpointState::Paused => recovery.batch * 2,
        took if took > BATCH_TIME * 4 => recovery.batch / 2,
        _ => recovery.batch,
    };
    let size = size.clamp(batch::smallest(endpoint), batch::LARGEST);
    let batch = Batch::find(app, endpoint, recovery, size).await?;
    // That an endpoint keeps up with a few deliveries says nothing about many.
    let size = size.min(batch.size().max(recovery.batch));

    let mut tx = batch::begin(app, endpoint).await?;
    if !recovery::lock_unchanged(&mut tx, recovery).await? {
        return Ok(());
    }
    batch.queue(app, tx, endpoint, Recovery { batch: size, ..recovery.clone() }).await
}
