//! Stores one batch exactly once, in however many tries and transactions that takes.

use uuid::Uuid;

use super::{
    admission::{self, Admitted},
    bus::{Batch, Reader},
    rejects,
};
use crate::{
    app::App,
    config::sources::SourceSettings,
    engine::enqueue,
    error::{Error, Result},
    store::{
        source::{self, Commit, Lease},
        tenant_cache::Freshness,
    },
};

const MOST_TENANT_CHANGES: usize = 10;

pub enum Outcome {
    Stored,
    LeaseLost,
    /// The bus will deliver the batch again, and the repeat could not be recognised. So it is not stored now.
    TakenBack,
}

pub struct Storing<'a> {
    app: &'a App,
    source: &'a SourceSettings,
    lease: &'a Lease,
    batch: &'a Batch,
    /// How many of the messages are committed.
    stored: usize,
    /// A commit that got no answer.
    in_doubt: Option<Part>,
}

/// What one transaction stores.
#[derive(Clone, Copy)]
struct Part {
    commit: Commit,
    messages: usize,
}

enum Step {
    Committed(Part),
    TenantChanged,
    Ended(Outcome),
}

impl<'a> Storing<'a> {
    pub fn new(app: &'a App, source: &'a SourceSettings, lease: &'a Lease, batch: &'a Batch) -> Self {
        Self { app, source, lease, batch, stored: 0, in_doubt: None }
    }

    /// One transaction, unless the batch makes too many deliveries for one. After an error, call it again.
    pub async fn resume(&mut self, reader: &mut dyn Reader) -> Result<Outcome> {
        let mut changes = 0;
        while changes < MOST_TENANT_CHANGES {
            let freshness = if changes == 0 { Freshness::Cached } else { Freshness::Current };
            let step = match self.settle_doubt().await? {
                Some(part) => Step::Committed(part),
                None => self.store_next(reader, freshness).await?,
            };
            match step {
                Step::Committed(Part { commit, messages }) => {
                    self.app.metrics.source_progress(&self.source.name, commit.accepted, commit.rejected);
                    self.stored += messages;
                    if self.stored == self.batch.messages.len() {
                        return Ok(Outcome::Stored);
                    }
                }
                Step::TenantChanged => changes += 1,
                Step::Ended(outcome) => return Ok(outcome),
            }
        }
        Err(Error::unavailable(enqueue::STALE_TENANT, "its tenants keep changing"))
    }

    /// Gives the part that was in doubt, if it did commit.
    async fn settle_doubt(&mut self) -> Result<Option<Part>> {
        let Some(part) = self.in_doubt else { return Ok(None) };
        let last = source::last_commit(&mut *self.app.db.conn().await?, self.lease).await?;
        Ok(self.in_doubt.take().filter(|_| last == Some(part.commit.id)))
    }

    /// The bookmark and the warnings go with the last part.
    async fn store_next(&mut self, reader: &mut dyn Reader, freshness: Freshness) -> Result<Step> {
        let (app, name, batch) = (self.app, &self.source.name, self.batch);
        let messages = &batch.messages[self.stored..];
        let mut verdicts = admission::judge(app, self.source, messages, freshness).await?;
        // Before the transaction, which may not idle while a huge message is encrypted.
        let mut refused = rejects::seal(app, messages, &verdicts.refusals).await?;

        let mut tx = app.db.begin().await?;
        let Some(Admitted { staged, new, conflicts }) = verdicts.stage(app, &mut tx).await? else {
            return Ok(Step::TenantChanged);
        };
        refused.extend(rejects::seal(app, messages, &conflicts).await?);
        let rejected = source::insert_rejects(&mut tx, name, &refused).await?;
        let is_last = verdicts.judged == messages.len();
        let commit = Commit { id: Uuid::new_v4(), accepted: new.len() as u64, rejected };
        if !source::advance(&mut tx, self.lease, commit, batch.bookmark.as_deref().filter(|_| is_last)).await? {
            return Ok(Step::Ended(Outcome::LeaseLost));
        }
        let warnings = if is_last { &batch.warnings[..] } else { &[] };
        source::add_warnings(&mut tx, name, warnings).await?;
        // Only here, where the database has taken the batch, is a new connection sure to be of use.
        if !reader.can_acknowledge() && messages.iter().any(|message| message.position.is_none()) {
            return Ok(Step::Ended(Outcome::TakenBack));
        }
        let part = Part { commit, messages: verdicts.judged };
        tx.commit().await.inspect_err(|_| self.in_doubt = Some(part))?;

        staged.announce(app);
        if let Some(first) = refused.first().filter(|_| rejected > 0) {
            // The cause may quote the message, so the log has only its code.
            tracing::warn!(source = name, rejected, first = first.code, "kept messages as rejects");
        }
        for warning in warnings {
            tracing::warn!(source = name, "{warning}");
        }
        Ok(Step::Committed(part))
    }
}
