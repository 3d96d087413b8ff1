//! Looking deliveries and their attempts up.

use std::slice;

use chrono::{DateTime, Utc};
use derive_new::new;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};

use super::page::{Page, PageQuery};
use super::{Action, Caller, span::accepted_between};
use crate::model::search::Statuses;
use crate::model::{DeliveryId, EndpointId, Error, EventId, Outcome, Result, Tenant, Time, retry::shown_due};
use crate::store::history::attempts::{self, AttemptRow};
use crate::store::history::deliveries::{self, DeliveryRow, Found, Search};
use crate::store::{Db, history::EventRange, tenant::read_in_shard};

const OUTCOMES: [Outcome; 4] = [Outcome::Delivered, Outcome::Failed, Outcome::Cancelled, Outcome::Aborted];
/// How many deliveries a page looks at, for a filter that no index serves.
pub(super) const SCANNED: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum DeliveryState {
    Pending,
    Delivered,
    Failed,
    Cancelled,
    Aborted,
}

impl From<Option<Outcome>> for DeliveryState {
    fn from(outcome: Option<Outcome>) -> Self {
        match outcome {
            None => Self::Pending,
            Some(Outcome::Delivered) => Self::Delivered,
            Some(Outcome::Failed) => Self::Failed,
            Some(Outcome::Cancelled) => Self::Cancelled,
            Some(Outcome::Aborted) => Self::Aborted,
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct DeliveryFilter {
    pub event_id: Option<String>,
    /// It may be a deleted endpoint's id or, within one tenant, a uid.
    pub endpoint_id: Option<String>,
    #[param(inline)]
    pub state: Option<DeliveryState>,
    pub event_type: Option<String>,
    /// The latest attempt's HTTP status, such as `404`, or its class, such as `5xx`. Outside 2xx, it leaves out
    /// delivered deliveries unless `state` names them.
    pub status: Option<String>,
    /// The event was accepted at or after this time. Like `until`, it may also be a date (UTC) or an age such as `2h`.
    #[serde(default, deserialize_with = "crate::model::time_text::optional")]
    pub since: Option<DateTime<Utc>>,
    /// The event was accepted before this time.
    #[serde(default, deserialize_with = "crate::model::time_text::optional")]
    pub until: Option<DateTime<Utc>>,
}

impl DeliveryFilter {
    fn statuses(&self) -> Result<Option<Statuses>> {
        self.status.as_deref().map(str::parse).transpose()
    }

    pub(super) fn wants_pending(&self) -> bool {
        self.state.is_none_or(|state| state == DeliveryState::Pending)
    }

    /// A search for failures would otherwise spend its pages on the many that were delivered.
    pub(super) fn outcomes(&self) -> Result<Vec<Outcome>> {
        let seeks_failures = self.statuses()?.is_some_and(|statuses| !statuses.are_successes());
        let wanted = |outcome: &Outcome| match self.state {
            Some(state) => state == Some(*outcome).into(),
            None => !(seeks_failures && *outcome == Outcome::Delivered),
        };
        Ok(OUTCOMES.into_iter().filter(wanted).collect())
    }

    /// For the finished deliveries of all tenants. Ids are opaque, so a malformed one is only one that matches nothing.
    pub(super) fn search<'a>(
        &'a self,
        tenant: Option<&Tenant>,
        page: &PageQuery,
        outcomes: &'a [Outcome],
    ) -> Result<Option<Search<'a>>> {
        let (span, before) = (accepted_between(self.since, self.until)?, page.cursor()?);
        let event = self.event_id.as_deref().map(str::parse).transpose();
        let by_uid = |name| tenant.and_then(|tenant| tenant.endpoint_id_named(name));
        let endpoint =
            self.endpoint_id.as_deref().map(|name| by_uid(name).map_or_else(|| name.parse(), Ok)).transpose();
        let (Ok(event), Ok(endpoint)) = (event, endpoint) else { return Ok(None) };
        Ok(Some(Search {
            tenant: None,
            range: event.map_or(span, |event| span.within(EventRange::only(event))),
            endpoint,
            pending_at: &[],
            outcomes,
            before,
            event_type: self.event_type.as_deref(),
            statuses: self.statuses()?,
            scan: SCANNED,
        }))
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Delivery)]
pub struct DeliveryView {
    #[schema(value_type = String)]
    pub id: DeliveryId,
    pub event_id: EventId,
    pub endpoint_id: EndpointId,
    pub event_type: String,
    pub state: DeliveryState,
    pub attempt_count: i32,
    /// Null once finished, and while an earlier event of the same ordering key holds it back.
    pub next_attempt_at: Option<DateTime<Utc>>,
    /// When the event was accepted.
    pub created_at: DateTime<Utc>,
    pub finished_at: Option<DateTime<Utc>>,
    /// Why it ended, if no attempt ended it.
    pub reason: Option<String>,
    pub last_attempt_at: Option<DateTime<Utc>>,
    pub last_status: Option<i16>,
    pub last_error: Option<String>,
    /// The number of the retry that a notification plugin asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub retry_nb: Option<u64>,
    /// The time from which a notification plugin's retries count.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub original_effective_date: Option<DateTime<Utc>>,
    /// An attempt is under way, or about to be.
    #[serde(skip)]
    pub is_sending: bool,
}

impl DeliveryView {
    pub(super) fn from_row(row: DeliveryRow, now: Time) -> Self {
        let log = row.last_plugin_log.map(parse_log).unwrap_or_default();
        Self {
            id: DeliveryId { event: row.event_id, endpoint: row.endpoint_id },
            event_id: row.event_id,
            endpoint_id: row.endpoint_id,
            event_type: row.event_type,
            state: row.outcome.into(),
            attempt_count: row.attempt_count,
            next_attempt_at: shown_due(row.due_at, now),
            created_at: row.event_id.accepted_at(),
            finished_at: row.finished_at,
            reason: row.reason,
            last_attempt_at: row.last_attempt_at,
            last_status: row.last_status,
            last_error: row.last_error,
            is_sending: row.lease_until.is_some_and(|until| until > now),
            retry_nb: log["retryNb"].as_u64(),
            original_effective_date: log["originalEffectiveDate"].as_str().and_then(|date| date.parse().ok()),
        }
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Attempt)]
pub struct AttemptView {
    /// As sent in `Pushcart-Attempt`.
    pub number: i32,
    pub at: DateTime<Utc>,
    pub duration_ms: i32,
    /// Null if no HTTP response came.
    pub status: Option<i16>,
    /// The cause in words; null for a success.
    pub error: Option<String>,
    /// The first 4 KiB of the response, with U+FFFD for bytes that are not UTF-8.
    pub response: Option<String>,
    /// What plugins did, if any took part.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub plugin_log: Option<Value>,
}

impl From<AttemptRow> for AttemptView {
    fn from(row: AttemptRow) -> Self {
        let body = row.response.unwrap_or_default();
        let has_response = row.status.is_some() || !body.is_empty();
        Self {
            number: row.attempt_count,
            at: row.at,
            duration_ms: row.duration_ms,
            status: row.status,
            error: row.error,
            response: has_response.then(|| String::from_utf8_lossy(&body).into_owned()),
            plugin_log: row.plugin_log.map(parse_log),
        }
    }
}

/// A log that cannot be read is shown as text, so that it hides neither itself nor its attempt.
fn parse_log(text: String) -> Value {
    serde_json::from_str(&text).unwrap_or(Value::String(text))
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = DeliveryWithAttempts)]
pub struct DeliveryDetail {
    #[serde(flatten)]
    pub delivery: DeliveryView,
    /// Oldest first; the latest 1,000 at most.
    pub attempts: Vec<AttemptView>,
}

#[derive(new)]
pub struct Deliveries {
    db: Db,
}

impl Deliveries {
    /// Newest event first.
    pub async fn list(
        &self,
        caller: &Caller,
        tenant: &str,
        filter: &DeliveryFilter,
        page: &PageQuery,
    ) -> Result<Page<DeliveryView>> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let (limit, outcomes) = (page.limit()?, filter.outcomes()?);
        let found = match filter.search(Some(&tenant), page, &outcomes)? {
            Some(search) => self.find(&tenant, &search, filter.wants_pending(), limit + 1).await?,
            None => Found::default(),
        };
        let (Page { data, next_cursor }, now) = (page_of(found, limit), self.db.now());
        Ok(Page { data: data.into_iter().map(|row| DeliveryView::from_row(row, now)).collect(), next_cursor })
    }

    /// Narrows the search to the tenant.
    pub(super) async fn find(
        &self,
        tenant: &Tenant,
        search: &Search<'_>,
        wants_pending: bool,
        limit: usize,
    ) -> Result<Found> {
        let own_endpoints = tenant.endpoints.iter().map(|own| own.id);
        let pending_at: Vec<_> =
            own_endpoints.filter(|own| wants_pending && search.endpoint.is_none_or(|id| id == *own)).collect();
        let search = &Search { tenant: Some(tenant.id), pending_at: &pending_at, ..*search };
        let list = |db: Db| async move { deliveries::list(&mut *db.begin_on_indexes().await?, search, limit).await };
        read_in_shard(&self.db, tenant, list).await
    }

    pub async fn get(&self, caller: &Caller, tenant: &str, id: &str) -> Result<DeliveryDetail> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        self.read(&tenant, parse_id(id)?).await
    }

    pub(super) async fn read(&self, tenant: &Tenant, id: DeliveryId) -> Result<DeliveryDetail> {
        let search = &Search {
            tenant: Some(tenant.id),
            range: EventRange::only(id.event),
            endpoint: Some(id.endpoint),
            pending_at: if tenant.endpoint(id.endpoint).is_some() { slice::from_ref(&id.endpoint) } else { &[] },
            outcomes: &OUTCOMES,
            before: None,
            event_type: None,
            statuses: None,
            scan: 1,
        };
        let read = |db: Db| async move {
            let mut tx = db.begin_on_one_snapshot().await?;
            Ok((deliveries::list(&mut tx, search, 1).await?.rows.pop(), attempts::list(&mut tx, tenant.id, id).await?))
        };
        let (row, attempts) = read_in_shard(&self.db, tenant, read).await?;
        Ok(DeliveryDetail {
            delivery: DeliveryView::from_row(row.ok_or_else(|| Error::not_found("delivery"))?, self.db.now()),
            attempts: attempts.into_iter().map(AttemptView::from).collect(),
        })
    }
}

/// From up to `limit + 1` rows.
pub(super) fn page_of(found: Found, limit: usize) -> Page<DeliveryRow> {
    Page::new(found.rows, limit, DeliveryRow::id).or_continue_at(found.stopped_at)
}

pub(super) fn parse_id(text: &str) -> Result<DeliveryId> {
    text.parse().map_err(|_| Error::not_found("delivery"))
}
