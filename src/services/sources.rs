//! The state of each source. It comes from the database, so every node gives the same result.

use std::{sync::Arc, time::Duration};

use chrono::{DateTime, TimeDelta, Utc};
use derive_new::new;
use serde::Serialize;
use tokio::time::Instant;
use utoipa::ToSchema;

use super::page::{Page, PageQuery};
use super::{Action, Caller};
use crate::config::sources::SourceSettings;
use crate::model::{Error, ErrorKind, Result, Time};
use crate::store::source::{self, SourceRow};
use crate::store::{Db, followed};
use crate::telemetry::Metrics;

/// A reader reports every second.
const SILENCE: TimeDelta = TimeDelta::seconds(15);
/// Of a followed Kill Bill, how many tenants' warnings are listed.
const TENANTS_WITH_WARNINGS: i64 = 1000;
const EXPORT_EVERY: Duration = Duration::from_secs(1);
/// A followed tenant is taken in within two seconds.
const NEW_TENANT_TIMEOUT: Duration = Duration::from_secs(5);
const NEW_TENANT_POLL: Duration = Duration::from_millis(100);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum SourceState {
    /// Not read yet.
    Starting,
    Running,
    /// It cannot read or store all of its messages, and keeps trying; `error` says why.
    Failing,
    /// It should be read, but no node has reported for 15 seconds.
    Stalled,
    /// No node reads it, and it is not in this node's settings.
    Stopped,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SourceView {
    pub name: String,
    pub kind: String,
    /// Without credentials.
    pub url: String,
    pub state: SourceState,
    /// The cause of the latest failure, until a read succeeds.
    pub error: Option<String>,
    /// What needs a look but does not stop the source, such as messages that its bus removed unread, oldest first.
    /// With `follow`, then the rows that cannot be taken, and the tenants for which Kill Bill sends too.
    pub warnings: Vec<String>,
    /// Messages that wait on the bus. Null while that is not known.
    pub lag: Option<u64>,
    /// The host and process that read it now.
    pub reader: Option<String>,
    /// Messages that became events as they were read, not counting duplicates.
    pub accepted: u64,
    /// Messages that became rejects, also those since replayed or removed.
    pub rejected: u64,
    pub last_message_at: Option<DateTime<Utc>>,
    pub reported_at: Option<DateTime<Utc>>,
}

impl SourceView {
    fn new(row: SourceRow, configured: bool, now: Time) -> Self {
        let silent = row.reported_at.is_some_and(|at| now - at > SILENCE);
        let state = match row {
            SourceRow { reader: None, .. } if !configured && (silent || row.reported_at.is_none()) => {
                SourceState::Stopped
            }
            SourceRow { error: Some(_), .. } => SourceState::Failing,
            SourceRow { reported_at: None, .. } => SourceState::Starting,
            _ if silent => SourceState::Stalled,
            _ => SourceState::Running,
        };
        Self {
            name: row.name,
            kind: row.kind,
            url: row.url,
            state,
            error: row.error,
            warnings: row.warnings,
            lag: row.lag.filter(|_| !silent).map(i64::unsigned_abs),
            reader: row.reader,
            accepted: row.accepted.unsigned_abs(),
            rejected: row.rejected.unsigned_abs(),
            last_message_at: row.last_message_at,
            reported_at: row.reported_at,
        }
    }
}

#[derive(new)]
pub struct Sources {
    db: Db,
    configured: Vec<SourceSettings>,
    retention: Duration,
    metrics: Arc<Metrics>,
}

impl Sources {
    pub(super) fn settings(&self, name: &str) -> Option<&SourceSettings> {
        self.configured.iter().find(|source| source.name == name)
    }

    /// Kill Bill's clients register a callback right after they create its tenant, which a source may not have taken in
    /// yet. Only the admin, as whom the proxy calls, waits for it.
    pub async fn wait_for_followed_tenant(&self, caller: &Caller, api_key: &str) -> Result<()> {
        if !caller.is_admin() || self.configured.iter().all(|source| source.follow().is_none()) {
            return Ok(());
        }
        let deadline = Instant::now() + NEW_TENANT_TIMEOUT;
        while Instant::now() < deadline {
            match caller.tenant(api_key, Action::Read).await {
                Err(error) if error.kind == ErrorKind::NotFound => tokio::time::sleep(NEW_TENANT_POLL).await,
                found => return found.map(drop),
            }
        }
        Ok(())
    }

    /// By name.
    pub async fn list(&self, caller: &Caller, page: &PageQuery) -> Result<Page<SourceView>> {
        caller.require_server(Action::Read)?;
        let (limit, after) = (page.limit()?, page.cursor::<String>()?.unwrap_or_default());
        let mut views = self.with_warnings().await?;
        views.retain(|view| view.name > after);
        Ok(Page::new(views, limit, |view| view.name.clone()))
    }

    pub async fn get(&self, caller: &Caller, name: &str) -> Result<SourceView> {
        caller.require_server(Action::Read)?;
        self.with_warnings().await?.into_iter().find(|view| view.name == name).ok_or_else(|| Error::not_found("source"))
    }

    async fn with_warnings(&self) -> Result<Vec<SourceView>> {
        let mut views = self.all().await?;
        for view in views.iter_mut().filter(|view| self.settings(&view.name).is_some_and(|it| it.follow().is_some())) {
            let (warnings, more) =
                followed::warnings(&mut *self.db.conn().await?, &view.name, TENANTS_WITH_WARNINGS).await?;
            view.warnings.extend(warnings);
            view.warnings.extend((more > 0).then(|| format!("{more} more tenants have warnings")));
        }
        Ok(views)
    }

    async fn all(&self) -> Result<Vec<SourceView>> {
        let mut rows = source::list(&mut *self.db.conn().await?, self.retention).await?;
        for source in &self.configured {
            if !rows.iter().any(|row| row.name == source.name) {
                let (name, kind, url) = (source.name.clone(), source.kind.into(), source.address.to_string());
                rows.push(SourceRow { name, kind, url, ..SourceRow::default() });
            }
        }
        rows.sort_by(|a, b| a.name.cmp(&b.name));
        let view = |row: SourceRow| {
            let is_configured = self.settings(&row.name).is_some();
            SourceView::new(row, is_configured, self.db.now())
        };
        Ok(rows.into_iter().map(view).collect())
    }

    pub async fn export_metrics(self: Arc<Self>) -> Result<()> {
        loop {
            // Without the database no source makes progress, so each then counts as down.
            let views =
                self.all().await.inspect_err(|error| tracing::debug!(%error, "cannot read the sources' states"));
            for source in &self.configured {
                let view = views.iter().flatten().find(|view| view.name == source.name);
                let running = view.is_some_and(|view| view.state == SourceState::Running);
                self.metrics.source_status(&source.name, running, view.and_then(|view| view.lag));
            }
            tokio::time::sleep(EXPORT_EVERY).await;
        }
    }
}
