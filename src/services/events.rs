//! Looking events up.

use chrono::{DateTime, Utc};
use derive_new::new;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::{IntoParams, ToSchema};

use super::page::{Page, PageQuery};
use super::{Action, Caller, span::accepted_between};
use crate::model::{Error, EventId, Result, Tenant, event::json_value, search::spellings};
use crate::store::history::events::{self, EventRow, Search};
use crate::store::{Db, history::EventRange, tenant::read_in_shard};

#[derive(Clone, Debug, Default, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct EventFilter {
    pub event_type: Option<String>,
    pub account_id: Option<String>,
    pub object_id: Option<String>,
    pub idempotency_key: Option<String>,
    /// Text in the payload, in the same case. Up to 255 bytes.
    pub q: Option<String>,
    /// Accepted at or after this time. Like `until`, it may also be a date (UTC) or an age such as `2h`.
    #[serde(default, deserialize_with = "crate::model::time_text::optional")]
    pub since: Option<DateTime<Utc>>,
    /// Accepted before this time.
    #[serde(default, deserialize_with = "crate::model::time_text::optional")]
    pub until: Option<DateTime<Utc>>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = Event)]
pub struct EventView {
    pub id: EventId,
    pub event_type: String,
    /// When the event was accepted.
    pub created_at: DateTime<Utc>,
    pub account_id: Option<String>,
    pub object_type: Option<String>,
    pub object_id: Option<String>,
    pub ordering_key: Option<String>,
    pub channels: Vec<String>,
    pub idempotency_key: Option<String>,
    pub erased: bool,
    /// The JSON that receivers get, byte for byte, or a string if they get other text. Null once it is erased.
    #[schema(value_type = Value)]
    pub payload: Box<RawValue>,
    /// What receivers get, if `payload` differs from it.
    #[serde(skip)]
    text: Option<String>,
    #[serde(skip)]
    pub(super) killbill_form: bool,
}

impl EventView {
    /// Exactly what receivers get.
    pub fn body(&self) -> &str {
        self.text.as_deref().unwrap_or(self.payload.get())
    }

    /// `None` for a row that did not fit its page.
    pub(super) fn from_row(row: EventRow) -> Option<Result<Self>> {
        let body = row.body?;
        Some(json_value(&body).map(|payload| Self {
            id: row.id,
            event_type: row.event_type,
            created_at: row.id.accepted_at(),
            account_id: row.account_id,
            object_type: row.object_type,
            object_id: row.object_id,
            ordering_key: row.ordering_key,
            channels: row.channels.unwrap_or_default(),
            idempotency_key: row.idempotency_key,
            erased: row.erased,
            killbill_form: row.killbill_form,
            text: (payload.get().as_bytes() != body).then(|| String::from_utf8_lossy(&body).into_owned()),
            payload,
        }))
    }
}

#[derive(new)]
pub struct Events {
    db: Db,
}

impl Events {
    /// Newest first. A page of large payloads, or of a search for text, may end before its limit.
    pub async fn list(
        &self,
        caller: &Caller,
        tenant: &str,
        filter: &EventFilter,
        page: &PageQuery,
    ) -> Result<Page<EventView>> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let limit = page.limit()?;
        let unread = EventRange { end: page.cursor()?.unwrap_or(EventRange::ALL.end), ..EventRange::ALL };
        let range = accepted_between(filter.since, filter.until)?.within(unread);
        let texts = filter.q.as_deref().filter(|text| !text.is_empty()).map(spellings).transpose()?;
        let search = Search {
            event_type: filter.event_type.as_deref(),
            account_id: filter.account_id.as_deref(),
            object_id: filter.object_id.as_deref(),
            idempotency_key: filter.idempotency_key.as_deref(),
            texts: texts.as_deref().unwrap_or_default(),
        };
        let (rows, read) = self.read(&tenant, range, &search, limit + 1).await?;

        let fitting = rows.iter().take_while(|row| row.body.is_some()).count();
        let stopped_at = (read.first > range.first).then_some(read.first);
        let Page { data, next_cursor } = Page::new(rows, limit.min(fitting), |row| row.id).or_continue_at(stopped_at);
        Ok(Page { data: data.into_iter().filter_map(EventView::from_row).collect::<Result<_>>()?, next_cursor })
    }

    pub async fn get(&self, caller: &Caller, tenant: &str, id: &str) -> Result<EventView> {
        let tenant = caller.tenant(tenant, Action::Read).await?;
        let range = EventRange::only(id.parse().map_err(|_| Error::not_found("event"))?);
        let (mut rows, _) = self.read(&tenant, range, &Search::default(), 1).await?;
        rows.pop().and_then(EventView::from_row).ok_or_else(|| Error::not_found("event"))?
    }

    /// Also returns the part of the range that it has searched.
    async fn read(
        &self,
        tenant: &Tenant,
        range: EventRange,
        search: &Search<'_>,
        limit: usize,
    ) -> Result<(Vec<EventRow>, EventRange)> {
        let list = |db: Db| async move {
            let mut tx = db.begin_on_indexes().await?;
            let range = events::searchable(&mut tx, tenant.id, range, search).await?;
            Ok((events::list(&mut tx, tenant.id, range, search, limit).await?, range))
        };
        read_in_shard(&self.db, tenant, list).await
    }
}
