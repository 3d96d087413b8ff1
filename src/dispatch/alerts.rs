//! Stores what dispatch has learnt of an endpoint, in one transaction with the alert about it.

use std::{collections::VecDeque, sync::Arc};

use parking_lot::Mutex;
use sqlx::{Connection, PgConnection};
use tokio::sync::Notify;

use super::{
    job::{Job, Target},
    scheduler::{Change, Turn},
};
use crate::{
    app::App,
    error::{ErrorKind, Result},
    intake::{self, Alert},
    store,
};

const MOST_WAITING: usize = 10_000;

#[derive(Default)]
pub struct Inbox {
    changes: Mutex<VecDeque<Change>>,
    arrived: Notify,
}

impl Inbox {
    pub fn push(&self, change: Change) {
        let mut changes = self.changes.lock();
        if changes.len() < MOST_WAITING {
            changes.push_back(change);
            self.arrived.notify_one();
        } else {
            tracing::warn!(endpoint = %change.target.endpoint.id, "too many outages wait to be stored; this one is not");
        }
    }

    pub fn is_empty(&self) -> bool {
        self.changes.lock().is_empty()
    }
}

pub async fn run(app: App) -> Result<()> {
    let inbox = &app.dispatch.changes;
    loop {
        let Some(change) = inbox.changes.lock().front().cloned() else {
            inbox.arrived.notified().await;
            continue;
        };
        let alert = if change.turn == Turn::WentDown { Alert::Down } else { Alert::Recovered };
        let stored =
            store_news(&app, &mut *app.db.conn().await?, &change.target, alert, &change.cause, change.raises_alert)
                .await;
        match stored {
            Err(error) if error.kind == ErrorKind::Unavailable => return Err(error),
            Err(error) => tracing::error!(%error, endpoint = %change.target.endpoint.id, "cannot store an outage"),
            Ok(()) => {}
        }
        inbox.changes.lock().pop_front();
    }
}

/// For a receiver that answered 410.
pub async fn disable(app: &App, conn: &mut PgConnection, job: &Job) -> Result<()> {
    store_news(app, conn, &job.target, Alert::Disabled, "the receiver answered 410 Gone", !job.is_alert()).await
}

async fn store_news(
    app: &App,
    conn: &mut PgConnection,
    target: &Target,
    alert: Alert,
    cause: &str,
    raises_alert: bool,
) -> Result<()> {
    let (tenant_id, endpoint_id, cause) = (target.tenant.id, target.endpoint.id, &cause.replace('\0', "\u{fffd}"));
    let mut tx = conn.begin().await?;
    match store::tenant::raise_version(&mut tx, tenant_id).await {
        Err(error) if error.kind == ErrorKind::NotFound => return Ok(tx.rollback().await?),
        raised => raised?,
    }
    let is_news = match alert {
        Alert::Disabled => store::endpoint::disable(&mut tx, endpoint_id, cause).await?,
        _ => store::endpoint::set_down(&mut tx, endpoint_id, (alert == Alert::Down).then_some(cause)).await?,
    };
    let tenant = if is_news { store::tenant::load(&mut tx, &app.vault, &[tenant_id]).await?.pop() } else { None };
    // What was learnt of an old URL says nothing of the new one.
    let url = &target.endpoint.settings.url;
    let Some(tenant) = tenant.filter(|tenant| tenant.endpoint(endpoint_id).is_some_and(|now| now.settings.url == *url))
    else {
        return Ok(tx.rollback().await?);
    };
    let event = alert.about_endpoint(tenant_id, endpoint_id, cause, app.db.now());
    let events = if raises_alert && alert.is_wanted_by(&tenant) { vec![(Arc::new(tenant), event)] } else { Vec::new() };
    let staged = intake::stage(app, &mut tx, events).await?;
    tx.commit().await?;
    staged.announce(app);
    tracing::info!(tenant = %tenant_id, endpoint = %endpoint_id, state = ?alert, cause, "an endpoint changed");
    if alert == Alert::Disabled {
        app.dispatch.changed(tenant_id, endpoint_id);
    }
    Ok(())
}
