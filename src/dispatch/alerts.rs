//! Stores what dispatch has learnt of an endpoint, in one transaction with the alert about it.

use std::collections::VecDeque;

use parking_lot::Mutex;
use tokio::sync::Notify;

use super::{
    job::{Job, Target},
    scheduler::{Change, Turn},
};
use crate::{
    app::App,
    error::{ErrorKind, Result},
    intake::{self, Alert},
    model::ids::TenantId,
    store::{self, Conn},
};

const MOST_WAITING: usize = 10_000;
const ANSWERS_AGAIN: &str = "the endpoint answers again";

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

/// A tenant's changes go together: each commit makes the publishes that are under way start over.
pub async fn run(app: App) -> Result<()> {
    let inbox = &app.dispatch.changes;
    loop {
        let Some(tenant) = inbox.changes.lock().front().map(|change| change.target.tenant.id) else {
            inbox.arrived.notified().await;
            continue;
        };
        let is_own = |change: &Change| change.target.tenant.id == tenant;
        let news: Vec<_> = inbox.changes.lock().iter().filter(|change| is_own(change)).map(News::from).collect();
        let stored = store_news(&app, &mut *app.db.conn().await?, tenant, &news).await;
        match stored {
            Err(error) if error.kind == ErrorKind::Unavailable => return Err(error),
            Err(error) => tracing::error!(%error, %tenant, "cannot store an outage"),
            Ok(()) => {}
        }
        let mut done = 0..news.len();
        inbox.changes.lock().retain(|change| !is_own(change) || done.next().is_none());
    }
}

/// For a receiver that answered 410.
pub async fn disable(app: &App, conn: &mut Conn, job: &Job) -> Result<()> {
    let (target, cause) = (job.target.clone(), "the receiver answered 410 Gone".to_owned());
    let news = News { target, alert: Alert::Disabled, cause, raises_alert: !job.is_alert() };
    store_news(app, conn, job.target.tenant.id, &[news]).await
}

/// For an endpoint that is down, and answered a test event.
pub async fn mark_up(app: &App, target: Target) -> Result<()> {
    let (tenant, endpoint) = (target.tenant.id, target.endpoint.id);
    let news = News { target, alert: Alert::Recovered, cause: ANSWERS_AGAIN.to_owned(), raises_alert: true };
    store_news(app, &mut *app.db.conn().await?, tenant, &[news]).await?;
    app.dispatch.changed(tenant, endpoint);
    Ok(())
}

struct News {
    target: Target,
    alert: Alert,
    cause: String,
    raises_alert: bool,
}

impl From<&Change> for News {
    fn from(change: &Change) -> Self {
        let (alert, cause) = match change.turn {
            Turn::WentDown => (Alert::Down, change.cause.replace('\0', "\u{fffd}")),
            Turn::CameUp => (Alert::Recovered, ANSWERS_AGAIN.to_owned()),
        };
        Self { target: change.target.clone(), alert, cause, raises_alert: change.raises_alert }
    }
}

async fn store_news(app: &App, conn: &mut Conn, tenant_id: TenantId, news: &[News]) -> Result<()> {
    let mut tx = conn.begin().await?;
    match store::tenant::raise_version(&mut tx, tenant_id).await {
        Err(error) if error.kind == ErrorKind::NotFound => return tx.rollback().await,
        raised => raised?,
    }
    let Some(before) = store::tenant::load(&mut tx, &app.vault, &[tenant_id]).await?.pop() else {
        return tx.rollback().await;
    };
    let mut stored = Vec::new();
    for news @ News { target, alert, cause, .. } in news {
        let id = target.endpoint.id;
        let is_new = match alert {
            // What was learnt of an old URL says nothing of the new one.
            _ if before.endpoint(id).is_none_or(|now| now.settings.url != target.endpoint.settings.url) => false,
            Alert::Disabled => store::endpoint::disable(&mut tx, id, cause).await?,
            _ => store::endpoint::set_down(&mut tx, id, (*alert == Alert::Down).then_some(cause)).await?,
        };
        stored.extend(is_new.then_some(news));
    }
    if stored.is_empty() {
        return tx.rollback().await;
    }
    let raised = stored.iter().filter(|news| news.raises_alert && news.alert.is_wanted_by(&before));
    let event = |news: &&News| news.alert.about_endpoint(tenant_id, news.target.endpoint.id, &news.cause, app.db.now());
    let events = raised.map(event).collect();
    let staged = intake::raise(app, &mut tx, tenant_id, events).await?;
    tx.commit().await?;
    staged.announce(app);
    for News { target, alert, cause, .. } in stored {
        tracing::info!(tenant = %tenant_id, endpoint = %target.endpoint.id, state = ?alert, cause, "an endpoint changed");
        if *alert == Alert::Disabled {
            app.dispatch.changed(tenant_id, target.endpoint.id);
        }
    }
    Ok(())
}
