//! Messages that the API would have refused: kept, shown, replayed and expired.

use std::{
    collections::{BTreeSet, HashMap},
    sync::Arc,
    time::Duration,
};

use base64::{Engine, engine::general_purpose::STANDARD};
use chrono::{DateTime, Utc};
use derive_new::new;
use serde::Serialize;
use serde_json::json;
use tokio::time::Instant;
use utoipa::ToSchema;
use uuid::Uuid;

use super::page::{Page, PageQuery};
use super::publish::{BusMessage, MessagePublisher, StagedMessages};
use super::{Action, Caller, audit, sources::Sources};
use crate::config::sources::SourceSettings;
use crate::model::limits::{EVENTS_PER_REQUEST, SOURCE_BATCH_BYTES};
use crate::model::{Error, Result};
use crate::store::reject::{self, RejectRow};
use crate::store::{Db, Vault, secrets::Purpose};
use crate::telemetry::Metrics;

const MAX_LISTED_BYTES: i32 = 16 << 10;
/// After this long a replay or a discard leaves the rest, so that no proxy cuts the request.
const WORK_TIME: Duration = Duration::from_secs(20);
const EXPIRED_AT_ONCE: u64 = 1000;
const DISCARDED_AT_ONCE: u64 = 10_000;
const MAX_COUNTED: u64 = 100_000;

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct RejectView {
    #[schema(value_type = String)]
    pub id: Uuid,
    /// Where the message was on its bus, if the bus says.
    pub position: Option<String>,
    /// The `code` of the problem that the API would have returned.
    pub code: String,
    pub cause: String,
    pub rejected_at: DateTime<Utc>,
    /// In bytes.
    pub size: u32,
    /// Null if it is not UTF-8 or is damaged, or, in a list, if it is over 16 KiB.
    pub message: Option<String>,
    /// In place of `message`, if that is not UTF-8.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message_base64: Option<String>,
}

pub struct RejectCount {
    pub count: u64,
    /// There may be more than were counted.
    pub partial: bool,
    pub newest: Option<Uuid>,
}

pub enum Discard {
    Chosen(Vec<Uuid>),
    /// This one and all before it, so that none goes which came after the caller looked.
    Through(Uuid),
}

pub struct Discarded {
    pub count: u64,
    /// Time ran out.
    pub partial: bool,
}

#[derive(new)]
pub struct Rejects {
    db: Db,
    vault: Arc<Vault>,
    sources: Arc<Sources>,
    publisher: Arc<MessagePublisher>,
    retention: Duration,
    metrics: Arc<Metrics>,
}

impl Rejects {
    /// `None` if the row was read without its message.
    fn open(&self, row: &RejectRow) -> Result<Option<Vec<u8>>> {
        let opened = row.sealed.as_ref().map(|sealed| self.vault.open(Purpose::Reject, row.id, sealed)).transpose();
        opened.inspect_err(|error| tracing::error!(%error, "a reject is damaged"))
    }

    fn view(&self, row: RejectRow) -> RejectView {
        let opened = self.open(&row);
        let RejectRow { id, position, code, mut cause, rejected_at, size, .. } = row;
        let (message, message_base64) = match opened.map(|message| message.map(String::from_utf8).transpose()) {
            Ok(Ok(text)) => (text, None),
            Ok(Err(binary)) => (None, Some(STANDARD.encode(binary.as_bytes()))),
            Err(_) => {
                cause += "; and the stored message cannot be decrypted";
                (None, None)
            }
        };
        RejectView { id, position, code, cause, rejected_at, size: size.unsigned_abs(), message, message_base64 }
    }

    pub async fn list(&self, caller: &Caller, name: &str, page: &PageQuery) -> Result<Page<RejectView>> {
        self.sources.get(caller, name).await?;
        let (limit, before) = (page.limit()?, page.cursor()?);
        let rows =
            reject::list_rejects(&mut *self.db.conn().await?, name, before, limit as i64 + 1, MAX_LISTED_BYTES).await?;
        let views = rows.into_iter().map(|row| self.view(row)).collect();
        Ok(Page::new(views, limit, |reject| reject.id))
    }

    pub async fn get(&self, caller: &Caller, name: &str, id: Uuid) -> Result<RejectView> {
        caller.require_server(Action::Read)?;
        let row = reject::get_reject(&mut *self.db.conn().await?, name, id).await?;
        Ok(self.view(row.ok_or_else(|| Error::not_found("reject"))?))
    }

    pub async fn delete(&self, caller: &Caller, name: &str, id: Uuid) -> Result<()> {
        caller.require_admin()?;
        let mut tx = self.db.begin().await?;
        if reject::delete_rejects(&mut tx, name, &[id]).await? == 0 {
            return Err(Error::not_found("reject"));
        }
        audit(&mut tx, caller, None, "reject.delete", &id.to_string(), json!({ "source": name })).await?;
        tx.commit().await
    }

    pub async fn count(&self, caller: &Caller, name: &str) -> Result<RejectCount> {
        self.sources.get(caller, name).await?;
        let (count, newest) = reject::count_rejects(&mut *self.db.conn().await?, name, MAX_COUNTED).await?;
        Ok(RejectCount { count, partial: count == MAX_COUNTED, newest })
    }

    pub async fn discard(&self, caller: &Caller, name: &str, which: &Discard) -> Result<Discarded> {
        caller.require_admin()?;
        self.sources.get(caller, name).await?;
        let (mut total, began) = (0, Instant::now());
        while began.elapsed() < WORK_TIME {
            let mut tx = self.db.begin().await?;
            let count = match which {
                Discard::Chosen(ids) => reject::delete_rejects(&mut tx, name, ids).await?,
                Discard::Through(id) => reject::delete_rejects_through(&mut tx, name, *id, DISCARDED_AT_ONCE).await?,
            };
            if count == 0 {
                return Ok(Discarded { count: total, partial: false });
            }
            audit(&mut tx, caller, None, "reject.discard", name, json!({ "count": count })).await?;
            tx.commit().await?;
            total += count;
        }
        Ok(Discarded { count: total, partial: true })
    }

    /// Checks a source's rejects again, oldest first, against the current settings and tenants.
    pub async fn replay(&self, caller: &Caller, name: &str, page: &PageQuery) -> Result<RejectReplay> {
        caller.require_admin()?;
        self.sources.get(caller, name).await?;
        let Some(settings) = self.sources.settings(name) else {
            let detail = "this node's settings lack the source, so it cannot read its messages";
            return Err(Error::conflict("source_not_configured", detail));
        };
        let (mut after, began) = (page.cursor()?.unwrap_or_default(), Instant::now());
        let mut totals = RejectReplay::default();
        while began.elapsed() < WORK_TIME {
            let rows =
                reject::next_rejects(&mut *self.db.conn().await?, name, after, EVENTS_PER_REQUEST, SOURCE_BATCH_BYTES)
                    .await?;
            if rows.is_empty() {
                return Ok(totals);
            }
            after = self.replay_batch(caller, settings, &rows, &mut totals).await?.unwrap_or(after);
        }
        Ok(RejectReplay { next_cursor: Some(after.to_string()), ..totals })
    }

    /// Returns the last reject that was checked, or `None` if nothing was done because another change came between.
    async fn replay_batch(
        &self,
        caller: &Caller,
        settings: &SourceSettings,
        rows: &[RejectRow],
        totals: &mut RejectReplay,
    ) -> Result<Option<Uuid>> {
        let message = |row| Some(BusMessage { body: self.open(row).ok()??.into(), position: row.position.clone() });
        let messages: Vec<_> = rows.iter().map_while(message).collect();
        if messages.is_empty() {
            // The first is damaged. It stays, and holds up no other.
            totals.rejected += 1;
            return Ok(rows.first().map(|row| row.id));
        }
        let StagedMessages { mut tx, staged, count: checked, new, rejects } =
            self.publisher.stage_rejects(settings, &messages).await?;
        let refusals: HashMap<_, _> = rejects.into_iter().collect();

        let taken: Vec<_> =
            (0..checked).filter(|index| !refusals.contains_key(index)).map(|index| rows[index].id).collect();
        let count = reject::delete_rejects(&mut tx, &settings.name, &taken).await?;
        if count != taken.len() as u64 {
            return Ok(None);
        }
        let causes: Vec<_> =
            refusals.into_iter().map(|(index, reject)| (rows[index].id, reject.code, reject.cause)).collect();
        reject::update_causes(&mut tx, &causes).await?;
        let mut unmatched = 0;
        for shard in new.iter().map(|(shard, ..)| *shard).collect::<BTreeSet<_>>() {
            self.db.use_shard(&mut tx, shard).await?;
            let own = new.iter().filter(|event| event.0 == shard).map(|&(_, tenant, id)| (tenant, id));
            unmatched += reject::count_unmatched(&mut tx, &own.collect::<Vec<_>>()).await?;
        }
        if count > 0 {
            let details = json!({ "count": count, "unmatched": unmatched });
            audit(&mut tx, caller, None, "reject.replay", &settings.name, details).await?;
        }
        tx.commit().await?;
        staged.announce();
        self.metrics.source_progress(&settings.name, new.len() as u64, 0);
        totals.count += count;
        totals.unmatched += unmatched;
        totals.rejected += causes.len() as u64;
        Ok(rows[..checked].last().map(|row| row.id))
    }

    pub async fn expire(self: Arc<Self>) -> Result<()> {
        let retention = self.retention;
        loop {
            tokio::time::sleep((retention / 2).clamp(Duration::from_secs(1), Duration::from_secs(60))).await;
            loop {
                let removed = reject::expire_rejects(&mut *self.db.conn().await?, retention, EXPIRED_AT_ONCE).await?;
                if removed == 0 {
                    break;
                }
                tracing::warn!(removed, "rejects passed the retention period without a replay");
            }
        }
    }
}

#[derive(Default, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct RejectReplay {
    /// Rejects that were taken, and are gone from the list.
    pub count: u64,
    /// Of those, the events that no endpoint wanted. They are stored, and an endpoint's `recover` with `missing`
    /// sends them.
    pub unmatched: u64,
    /// Rejects that were refused again. They stay, with the new cause.
    pub rejected: u64,
    /// Set if time ran out: send it as `cursor` to go on.
    #[schema(required)]
    pub next_cursor: Option<String>,
}
