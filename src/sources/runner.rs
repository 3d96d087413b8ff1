//! Runs one source: take its lease, then read, store, commit and acknowledge until something fails.

use std::{sync::Arc, time::Duration};

use anyhow::{Context, anyhow, ensure};
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use super::{
    SourceSettings,
    admission::{self, Admitted},
    bus::{Batch, Message, describe, in_time},
    rejects,
};
use crate::{
    app::App,
    directory::Freshness,
    error::Result,
    store::source::{self, Claim, Lease},
};

/// How long a dead node keeps a source from the others.
const LEASE_TERM: Duration = Duration::from_secs(5);
const RENEW_EVERY: Duration = Duration::from_secs(1);
const CLAIM_EVERY: Duration = Duration::from_millis(500);
const REPORT_EVERY: Duration = Duration::from_secs(1);
const FIRST_PAUSE: Duration = Duration::from_millis(200);
const LONGEST_PAUSE: Duration = Duration::from_secs(3);
const MOST_TENANT_CHANGES: usize = 10;
const LEASE_LOST: &str = "another node has taken the source over";

pub async fn run(app: App, source: Arc<SourceSettings>, stop: CancellationToken) -> Result<()> {
    let url = source.address.to_string();
    let host = nix::unistd::gethostname().unwrap_or_default();
    let reader = format!("{}:{}", host.to_string_lossy(), std::process::id());
    let claim = Claim { source: &source.name, kind: source.kind, url: &url, reader: &reader };

    let (mut pause, mut last_cause) = (FIRST_PAUSE, None);
    loop {
        let mut turn = Turn { app: &app, source: &source, stop: &stop, has_read: false };
        let outcome = turn.take(&claim).await;
        if turn.has_read {
            (pause, last_cause) = (FIRST_PAUSE, None);
        }
        let wait = match outcome {
            Ok(()) => CLAIM_EVERY,
            Err(error) => {
                let cause = describe(&error);
                if last_cause.as_ref() != Some(&cause) {
                    tracing::warn!(source = source.name, url, cause, "source failed; it keeps trying");
                }
                last_cause = Some(cause);
                pause = (pause * 2).min(LONGEST_PAUSE);
                pause
            }
        };
        if stop.run_until_cancelled(sleep(wait)).await.is_none() {
            return Ok(());
        }
    }
}

/// One holding of the lease, over one connection to the bus.
struct Turn<'a> {
    app: &'a App,
    source: &'a SourceSettings,
    stop: &'a CancellationToken,
    has_read: bool,
}

impl Turn<'_> {
    /// Ends well if another node has the lease, or the server is stopping.
    async fn take(&mut self, claim: &Claim<'_>) -> anyhow::Result<()> {
        let app = self.app;
        let claimed = source::claim(&mut *app.db.conn().await?, claim, LEASE_TERM).await?;
        let Some(lease) = claimed else { return Ok(()) };
        let outcome = tokio::select! {
            outcome = self.drain(&lease) => outcome,
            lost = keep(app, &lease) => Err(lost),
        };
        // Also after a failure: another node may reach the bus where this one cannot.
        let released = release(app, &lease, outcome.as_ref().err().map(describe)).await;
        outcome.and(released.context("cannot give up the lease"))
    }

    async fn drain(&mut self, lease: &Lease) -> anyhow::Result<()> {
        let source = self.source;
        let opening = in_time("connecting", source.bus.open(&source.address, lease.bookmark.as_deref()));
        let Some(reader) = self.stop.run_until_cancelled(opening).await else { return Ok(()) };
        let mut reader = reader?;
        let mut next_report = Instant::now();
        // A stop waits for a batch that was read, so that a restart repeats nothing.
        while let Some(batch) = self.stop.run_until_cancelled(in_time("reading", reader.read())).await {
            self.store(lease, batch?).await.context("cannot store a batch")?;
            in_time("acknowledging", reader.acknowledge()).await?;
            if Instant::now() >= next_report {
                let lag = in_time("measuring the lag", reader.lag()).await?;
                let obstacle = reader.obstacle();
                source::report(&mut *self.app.db.conn().await?, lease, Some(lag), obstacle.as_deref()).await?;
                next_report = Instant::now() + REPORT_EVERY;
                if !std::mem::replace(&mut self.has_read, true) {
                    tracing::info!(source = source.name, url = %source.address, lag, "reading source");
                }
            }
        }
        Ok(())
    }

    /// One transaction, unless the batch makes too many deliveries for one.
    async fn store(&self, lease: &Lease, batch: Batch) -> anyhow::Result<()> {
        let (mut rest, mut is_stored) = (&batch.messages[..], batch.messages.is_empty() && batch.bookmark.is_none());
        let mut changes = 0;
        while !is_stored {
            let freshness = if changes == 0 { Freshness::Cached } else { Freshness::Current };
            if let Some(count) = self.store_first(lease, rest, batch.bookmark.as_deref(), freshness).await? {
                rest = &rest[count..];
                is_stored = rest.is_empty();
            } else {
                changes += 1;
                ensure!(changes < MOST_TENANT_CHANGES, "its tenants keep changing");
            }
        }
        Ok(())
    }

    /// Says how many messages it stored, or `None` if a tenant changed meanwhile. The bookmark goes with the last.
    async fn store_first(
        &self,
        lease: &Lease,
        messages: &[Message],
        bookmark: Option<&str>,
        freshness: Freshness,
    ) -> anyhow::Result<Option<usize>> {
        let (app, name) = (self.app, self.source.name());
        let mut verdicts = admission::judge(app, self.source, messages, freshness).await?;
        // Before the transaction, which may not idle while a huge message is encrypted.
        let mut refused = rejects::seal(app, messages, &verdicts.refusals).await?;

        let mut tx = app.db.begin().await?;
        let Some(Admitted { staged, new, conflicts }) = verdicts.stage(app, &mut tx).await? else { return Ok(None) };
        refused.extend(rejects::seal(app, messages, &conflicts).await?);
        let rejected = source::insert_rejects(&mut tx, name, &refused).await?;
        let bookmark = bookmark.filter(|_| verdicts.judged == messages.len());
        ensure!(source::advance(&mut tx, lease, bookmark, new, rejected).await?, LEASE_LOST);
        tx.commit().await?;

        staged.announce(app);
        app.metrics.source_progress(name, new, rejected);
        if let Some(first) = refused.first().filter(|_| rejected > 0) {
            // The cause may quote the message, so the log has only its code.
            tracing::warn!(source = name, rejected, first = first.code, "kept messages as rejects");
        }
        Ok(Some(verdicts.judged))
    }
}

/// Renews the lease until it is lost.
async fn keep(app: &App, lease: &Lease) -> anyhow::Error {
    let mut renewed_at = Instant::now();
    loop {
        sleep(RENEW_EVERY).await;
        match async { source::renew(&mut *app.db.conn().await?, lease, LEASE_TERM).await }.await {
            Ok(true) => renewed_at = Instant::now(),
            Ok(false) => return anyhow!(LEASE_LOST),
            Err(error) if renewed_at.elapsed() > LEASE_TERM => return anyhow!("cannot renew the lease: {error}"),
            Err(error) => tracing::debug!(source = lease.source, %error, "cannot renew the lease yet"),
        }
    }
}

async fn release(app: &App, lease: &Lease, failure: Option<String>) -> Result<()> {
    let mut conn = app.db.conn().await?;
    if let Some(cause) = failure {
        source::report(&mut conn, lease, None, Some(&cause)).await?;
    }
    source::release(&mut conn, lease).await
}
