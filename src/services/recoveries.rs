//! Recovery: sending an endpoint what failed, what waits for a retry, and what it never had a delivery of.
//!
//! The request stores the recovery and queues a first batch. Each further batch follows when the one before is
//! half sent, so that a new event waits behind a batch or two, never behind the whole recovery.

use std::sync::Arc;

use chrono::{DateTime, TimeDelta, Utc};
use derive_new::new;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::replay::not_active;
use super::{Action, Caller, audit, span::accepted_between};
use crate::engine::Dispatcher;
use crate::engine::recovery::{RECOVERIES_PER_ENDPOINT, Recoverer, batch, missing};
use crate::model::{Endpoint, EndpointState, Error, EventId, Result, clock, recovery::RecoveryKind, retry::AT_ONCE};
use crate::store::history::recovery::{self, Recovery};
use crate::store::history::{EventRange, recoverable};
use crate::store::{Db, retention, tenant::read_in_shard};

/// Nodes write times by their own reading of the database's clock.
pub(super) const FAILURE_SLACK: TimeDelta = TimeDelta::seconds(1);
/// Event ids never go back, so they are ahead for a while after a clock has been set back.
const EVENT_SLACK: TimeDelta = TimeDelta::minutes(5);

#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RecoverySpan {
    /// The event was accepted at or after this time. Like `until`, it may also be a date (UTC) or an age such as `2h`.
    #[serde(deserialize_with = "crate::model::time_text::required")]
    pub since: DateTime<Utc>,
    /// The event was accepted before this time.
    #[serde(default, deserialize_with = "crate::model::time_text::optional")]
    pub until: Option<DateTime<Utc>>,
    /// The kinds to take. The default is `["failed"]`.
    #[schema(min_items = 1, example = json!(["failed"]))]
    pub include: Option<Vec<RecoveryKind>>,
}

impl RecoverySpan {
    pub(super) fn range(&self) -> Result<EventRange> {
        accepted_between(Some(self.since), self.until)
    }

    pub(super) fn range_so_far(&self, now: DateTime<Utc>) -> Result<EventRange> {
        Ok(self.range()?.within(EventRange { end: EventId::first_at(now + EVENT_SLACK), ..EventRange::ALL }))
    }

    pub(super) fn kinds(&self) -> Result<Vec<RecoveryKind>> {
        let include = self.include.as_deref().unwrap_or(&[RecoveryKind::Failed]);
        if include.is_empty() {
            return Err(Error::invalid("include: must name at least one of failed, pending and missing"));
        }
        Ok(RecoveryKind::ALL.into_iter().filter(|kind| include.contains(kind)).collect())
    }

    /// Without `include`, the other kinds are counted beside the default.
    pub(super) fn kinds_to_count(&self) -> Result<Vec<RecoveryKind>> {
        if self.include.is_some() { self.kinds() } else { Ok(RecoveryKind::ALL.into()) }
    }

    /// Makes `count` what a start would answer.
    pub(super) fn with_count_of_start(&self, each: RecoveryCount) -> RecoveryCount {
        if self.include.is_some() { each } else { RecoveryCount { count: each.failed.unwrap_or_default(), ..each } }
    }

    pub(super) fn audit_details(&self, include: &[RecoveryKind], counted: RecoveryCount) -> Value {
        let mut details =
            json!({ "since": self.since, "until": self.until, "include": include, "count": counted.count });
        if let Some(partial) = counted.partial {
            details["partial"] = partial.into();
        }
        details
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, ToSchema)]
pub struct RecoveryCount {
    /// The deliveries in the span of the kinds in `include`, without test events.
    pub count: u64,
    /// From the `GET`: failed deliveries.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failed: Option<u64>,
    /// From the `GET`: deliveries that wait for a retry.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pending: Option<u64>,
    /// From the `GET`: events that the endpoint wants, and never had a delivery of.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub missing: Option<u64>,
    /// True if not all could be counted, such as the missing ones of a large span. A recovery takes all of them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub partial: Option<bool>,
}

/// How the deliveries of a span stand, during a recovery and after it.
pub struct Progress {
    pub is_under_way: bool,
    /// Those that are due, and those that a recovery has yet to make due.
    pub unsent: u64,
    /// For a retry, or for an earlier event of their ordering key.
    pub waiting: u64,
    pub failed: u64,
    /// Cancelled or aborted.
    pub dropped: u64,
}

#[derive(new)]
pub struct Recoveries {
    db: Db,
    recoverer: Arc<Recoverer>,
    dispatcher: Arc<Dispatcher>,
}

impl Recoveries {
    /// What [`Self::start`] would take now. Without `include`, the other kinds are counted beside it.
    pub async fn count(
        &self,
        caller: &Caller,
        tenant: &str,
        endpoint: &str,
        span: &RecoverySpan,
    ) -> Result<RecoveryCount> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let endpoint = tenant.endpoint_named(endpoint)?;
        let (range, kinds) = (span.range()?, &span.kinds_to_count()?);
        let count = |db: Db| async move { self.count_kinds(&db, endpoint, range, kinds).await };
        Ok(span.with_count_of_start(read_in_shard(&self.db, &tenant, count).await?))
    }

    pub async fn progress(
        &self,
        caller: &Caller,
        tenant: &str,
        endpoint: &str,
        span: &RecoverySpan,
    ) -> Result<Progress> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let (endpoint, range) = (tenant.endpoint_named(endpoint)?, span.range()?);
        let read = |db: Db| async move {
            let mut tx = db.begin_on_one_snapshot().await?;
            let recoveries = recovery::at(&mut tx, endpoint.id).await?;
            let (mut unsent, waiting) = recoverable::count_pending(&mut tx, endpoint, range, db.now()).await?;
            let failed = recoverable::count_failed(&mut tx, endpoint, range).await?;
            let dropped = recoverable::count_dropped(&mut tx, endpoint, range).await?;
            drop(tx);
            let rests = recoveries.iter().map(|it| (it.remaining().within(range), &it.include));
            let rest = rests.filter(|(rest, _)| rest.first < rest.end).min_by_key(|(rest, _)| rest.first);
            if let Some((rest, kinds)) = rest {
                unsent += self.count_kinds(&db, endpoint, rest, kinds).await?.count;
            }
            Ok(Progress { is_under_way: rest.is_some() || unsent > 0, unsent, waiting, failed, dropped })
        };
        read_in_shard(&self.db, &tenant, read).await
    }

    async fn count_kinds(
        &self,
        db: &Db,
        endpoint: &Arc<Endpoint>,
        range: EventRange,
        kinds: &[RecoveryKind],
    ) -> Result<RecoveryCount> {
        let mut counts = RecoveryCount::default();
        for kind in kinds {
            counts.count += *match kind {
                RecoveryKind::Failed => {
                    counts.failed.insert(recoverable::count_failed(&mut *db.conn().await?, endpoint, range).await?)
                }
                RecoveryKind::Pending => {
                    let mut conn = db.conn().await?;
                    counts.pending.insert(recoverable::count_waiting(&mut conn, endpoint, range, self.db.now()).await?)
                }
                RecoveryKind::Missing => {
                    let missing::Count { found, partial } = self.recoverer.count_missing(db, endpoint, range).await?;
                    counts.partial = partial.then_some(true);
                    counts.missing.insert(found)
                }
            };
        }
        Ok(counts)
    }

    pub async fn start(
        &self,
        caller: &Caller,
        tenant: &str,
        endpoint: &str,
        span: &RecoverySpan,
    ) -> Result<RecoveryCount> {
        let tenant = caller.tenant(tenant, Action::Support).await?;
        let (endpoint, db) = (tenant.endpoint_named(endpoint)?, &self.db.of_shard(tenant.shard));
        let now = self.db.now();
        let (range, include) = (span.range_so_far(now)?, span.kinds()?);
        if endpoint.state == EndpointState::Disabled {
            return Err(not_active(Some(endpoint.state)));
        }
        let counted @ RecoveryCount { count, partial, .. } = self.count_kinds(db, endpoint, range, &include).await?;
        let details = span.audit_details(&include, counted);
        let ends_waits = include.contains(&RecoveryKind::Pending);
        let recovery = Recovery {
            id: clock::new_id(),
            tenant_id: tenant.id,
            endpoint_id: endpoint.id,
            include,
            next_event: range.first,
            end_event: range.end,
            failed_by: now + FAILURE_SLACK,
            fed_at: now,
            // On an ordered endpoint, what enters now stays before the events that follow the response.
            batch: if endpoint.settings.ordered { batch::MAX_SIZE } else { batch::min_size(endpoint) },
        };
        let first = if endpoint.settings.ordered {
            self.recoverer.find_full_batch(db, endpoint, &recovery, recovery.batch).await?
        } else {
            self.recoverer.find_batch(db, endpoint, &recovery, recovery.batch).await?
        };

        let mut tx = self.recoverer.begin(db, endpoint).await?;
        if recovery::count_at(&mut tx, endpoint.id).await? >= RECOVERIES_PER_ENDPOINT {
            let detail =
                format!("the endpoint already has the limit of {RECOVERIES_PER_ENDPOINT} recoveries under way");
            return Err(Error::conflict("too_many_recoveries", detail));
        }
        retention::note_replay(&mut tx, tenant.id, None).await?;
        audit(&mut tx, caller, Some(tenant.id), "endpoint.recover", &endpoint.id.to_string(), details).await?;
        self.recoverer.queue(first, tx, endpoint, recovery).await?;
        if ends_waits {
            // An endpoint that is down need not wait for its next probe either.
            self.dispatcher.wake(tenant.id, endpoint.id, AT_ONCE);
        }
        Ok(RecoveryCount { count, partial, ..RecoveryCount::default() })
    }
}
