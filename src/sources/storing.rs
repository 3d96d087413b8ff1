//! Stores one batch exactly once, in however many tries and transactions that takes.

use uuid::Uuid;

use super::Source;
use super::bus::Batch;
use crate::model::Result;
use crate::services::publish::StagedMessages;
use crate::store::reject;
use crate::store::source::{self, Commit, Lease};

pub enum Outcome {
    Stored,
    LeaseLost,
    /// The bus will deliver the batch again, and the repeat could not be recognised. So it is not stored now.
    TakenBack,
}

pub struct Storing<'a> {
    source: &'a Source,
    lease: &'a Lease,
    batch: &'a Batch,
    /// How many of the messages are committed.
    stored: usize,
    /// A commit that got no response.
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
    Ended(Outcome),
}

impl<'a> Storing<'a> {
    pub fn new(source: &'a Source, lease: &'a Lease, batch: &'a Batch) -> Self {
        Self { source, lease, batch, stored: 0, in_doubt: None }
    }

    /// One transaction, unless the batch makes too many deliveries for one. After an error, call it again.
    pub async fn resume(&mut self) -> Result<Outcome> {
        loop {
            let Part { commit, messages } = match self.resolve_in_doubt().await? {
                Some(part) => part,
                None => match self.store_next().await? {
                    Step::Committed(part) => part,
                    Step::Ended(outcome) => return Ok(outcome),
                },
            };
            self.source.metrics.source_progress(&self.source.settings.name, commit.accepted, commit.rejected);
            self.stored += messages;
            if self.stored == self.batch.messages.len() {
                return Ok(Outcome::Stored);
            }
        }
    }

    /// Returns the part that was in doubt, if it did commit.
    async fn resolve_in_doubt(&mut self) -> Result<Option<Part>> {
        let Some(part) = self.in_doubt else { return Ok(None) };
        let last = source::last_commit(&mut *self.source.db.conn().await?, self.lease).await?;
        Ok(self.in_doubt.take().filter(|_| last == Some(part.commit.id)))
    }

    /// The bookmark and the warnings go with the last part.
    async fn store_next(&mut self) -> Result<Step> {
        let (Source { settings, publisher, .. }, batch) = (self.source, self.batch);
        let (name, messages) = (&settings.name, &batch.messages[self.stored..]);
        let StagedMessages { mut tx, staged, count, new, rejects } = publisher.stage(settings, messages).await?;
        let refused: Vec<_> = rejects.into_iter().map(|(_, reject)| reject).collect();
        let rejected = reject::insert_rejects(&mut tx, name, &refused).await?;
        let is_last = count == messages.len();
        let commit = Commit { id: Uuid::new_v4(), accepted: new.len() as u64, rejected };
        if !source::advance(&mut tx, self.lease, commit, batch.bookmark.as_deref().filter(|_| is_last)).await? {
            return Ok(Step::Ended(Outcome::LeaseLost));
        }
        let warnings = if is_last { &batch.warnings[..] } else { &[] };
        source::add_warnings(&mut tx, name, warnings).await?;
        // Only here, where the database has taken the batch, is a new connection sure to be of use.
        let is_taken_back = batch.is_taken_back.as_ref().is_some_and(|ask| ask());
        if is_taken_back && messages.iter().any(|message| message.position.is_none()) {
            return Ok(Step::Ended(Outcome::TakenBack));
        }
        let part = Part { commit, messages: count };
        tx.commit().await.inspect_err(|_| self.in_doubt = Some(part))?;

        staged.announce();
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
