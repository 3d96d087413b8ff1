//! Messages that the API would have refused: kept, shown, replayed and expired.

use std::{collections::HashMap, time::Duration};

use base64::{Engine, engine::general_purpose::STANDARD};
use chrono::{DateTime, Utc};
use serde::Serialize;
use serde_json::json;
use sha2::{Digest, Sha256};
use tokio::time::Instant;
use utoipa::ToSchema;
use uuid::Uuid;

use super::{
    admission::{self, Admitted, Refusal},
    bus::{BATCH_BYTES, BATCH_MESSAGES, Message, printable},
    status,
};
use crate::{
    app::App,
    config::sources::SourceSettings,
    error::{Error, Result},
    model::{clock, limits},
    services::{
        Caller, audit,
        page::{Page, PageQuery},
    },
    store::{
        secrets::{Purpose, Vault},
        source::{self, NewReject, RejectRow},
        tenant_cache::Freshness,
    },
};

const LARGEST_LISTED: i32 = 16 << 10;
/// After this long a replay answers with a cursor, so that no proxy cuts the request.
const REPLAY_TIME: Duration = Duration::from_secs(20);
const EXPIRED_AT_ONCE: u64 = 1000;

/// Makes the refused ones among `messages` ready to be stored.
pub(super) async fn seal(app: &App, messages: &[Message], refusals: &[Refusal]) -> Result<Vec<NewReject>> {
    if refusals.is_empty() {
        return Ok(Vec::new());
    }
    let refused: Vec<_> = refusals.iter().map(|(index, error)| (messages[*index].clone(), error.clone())).collect();
    let vault = app.vault.clone();
    let sealing = move || refused.into_iter().map(|(message, error)| seal_one(&vault, message, &error)).collect();
    tokio::task::spawn_blocking(sealing).await.map_err(Error::internal)?
}

fn seal_one(vault: &Vault, Message { position, body }: Message, refusal: &Error) -> Result<NewReject> {
    // One byte past the limit, so that a replay refuses it again.
    let body = &body[..body.len().min(limits::REQUEST_BYTES + 1)];
    let fingerprint = |position| Sha256::new_with_prefix(position).chain_update([0]).chain_update(body).finalize();
    let id = clock::new_id();
    Ok(NewReject {
        id,
        fingerprint: position.as_ref().map(|position| fingerprint(position).to_vec()),
        position,
        code: refusal.code,
        cause: printable(&refusal.detail),
        size: body.len() as i32,
        sealed: vault.seal(Purpose::Reject, id, body)?,
    })
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct RejectView {
    #[schema(value_type = String)]
    pub id: Uuid,
    /// Where the message was on its bus, if the bus says.
    pub position: Option<String>,
    /// The `code` of the problem that the API would have answered.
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

/// `None` if the row was read without its message.
fn open(app: &App, row: &RejectRow) -> Result<Option<Vec<u8>>> {
    let opened = row.sealed.as_ref().map(|sealed| app.vault.open(Purpose::Reject, row.id, sealed)).transpose();
    opened.inspect_err(|error| tracing::error!(%error, "a reject is damaged"))
}

fn view(app: &App, row: RejectRow) -> RejectView {
    let opened = open(app, &row);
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

pub async fn list(app: &App, caller: &Caller, name: &str, page: &PageQuery) -> Result<Page<RejectView>> {
    status::get(app, caller, name).await?;
    let (limit, before) = (page.limit()?, page.cursor()?);
    let rows = source::list_rejects(&mut *app.db.conn().await?, name, before, limit as i64 + 1, LARGEST_LISTED).await?;
    let views = rows.into_iter().map(|row| view(app, row)).collect();
    Ok(Page::new(views, limit, |reject| reject.id))
}

pub async fn get(app: &App, caller: &Caller, name: &str, id: Uuid) -> Result<RejectView> {
    caller.require_admin()?;
    let row = source::get_reject(&mut *app.db.conn().await?, name, id).await?;
    Ok(view(app, row.ok_or_else(|| Error::not_found("reject"))?))
}

pub async fn delete(app: &App, caller: &Caller, name: &str, id: Uuid) -> Result<()> {
    caller.require_admin()?;
    let mut tx = app.db.begin().await?;
    if source::delete_rejects(&mut tx, name, &[id]).await? == 0 {
        return Err(Error::not_found("reject"));
    }
    audit(&mut tx, caller, None, "reject.delete", &id.to_string(), json!({ "source": name })).await?;
    tx.commit().await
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

/// Judges a source's rejects again, oldest first, by the settings and tenants of now.
pub async fn replay(app: &App, caller: &Caller, name: &str, page: &PageQuery) -> Result<RejectReplay> {
    status::get(app, caller, name).await?;
    let settings = app.config.sources.iter().find(|source| source.name == name).ok_or_else(|| {
        Error::conflict("source_not_configured", "this node's settings lack the source, so it cannot read its messages")
    })?;
    let (mut after, began) = (page.cursor()?.unwrap_or_default(), Instant::now());
    let mut totals = RejectReplay::default();
    while began.elapsed() < REPLAY_TIME {
        let rows = source::next_rejects(&mut *app.db.conn().await?, name, after, BATCH_MESSAGES, BATCH_BYTES).await?;
        if rows.is_empty() {
            return Ok(totals);
        }
        after = replay_batch(app, caller, settings, &rows, &mut totals).await?.unwrap_or(after);
    }
    Ok(RejectReplay { next_cursor: Some(after.to_string()), ..totals })
}

/// Gives the last reject that was judged, or `None` if nothing was done because another change came between.
async fn replay_batch(
    app: &App,
    caller: &Caller,
    settings: &SourceSettings,
    rows: &[RejectRow],
    totals: &mut RejectReplay,
) -> Result<Option<Uuid>> {
    let message = |row| Some(Message { body: open(app, row).ok()??.into(), position: row.position.clone() });
    let messages: Vec<_> = rows.iter().map_while(message).collect();
    if messages.is_empty() {
        // The first is damaged. It stays, and holds up no other.
        totals.rejected += 1;
        return Ok(rows.first().map(|row| row.id));
    }
    let mut verdicts = admission::judge(app, settings, &messages, Freshness::Current).await?;
    let mut tx = app.db.begin().await?;
    let Some(Admitted { staged, new, conflicts }) = verdicts.stage(app, &mut tx).await? else { return Ok(None) };
    let judged = verdicts.judged;
    let refusals: HashMap<_, _> = verdicts.refusals.into_iter().chain(conflicts).collect();

    let taken: Vec<_> = (0..judged).filter(|index| !refusals.contains_key(index)).map(|index| rows[index].id).collect();
    let count = source::delete_rejects(&mut tx, &settings.name, &taken).await?;
    if count != taken.len() as u64 {
        return Ok(None);
    }
    let causes: Vec<_> =
        refusals.iter().map(|(index, refusal)| (rows[*index].id, refusal.code, printable(&refusal.detail))).collect();
    source::update_causes(&mut tx, &causes).await?;
    let unmatched = source::count_unmatched(&mut tx, &new).await?;
    if count > 0 {
        let details = json!({ "count": count, "unmatched": unmatched });
        audit(&mut tx, caller, None, "reject.replay", &settings.name, details).await?;
    }
    tx.commit().await?;
    staged.announce(app);
    app.metrics.source_progress(&settings.name, new.len() as u64, 0);
    totals.count += count;
    totals.unmatched += unmatched;
    totals.rejected += causes.len() as u64;
    Ok(rows[..judged].last().map(|row| row.id))
}

pub(super) async fn expire(app: App) -> Result<()> {
    let retention = app.config.retention;
    loop {
        tokio::time::sleep((retention / 2).clamp(Duration::from_secs(1), Duration::from_secs(60))).await;
        loop {
            let removed = source::expire_rejects(&mut *app.db.conn().await?, retention, EXPIRED_AT_ONCE).await?;
            if removed == 0 {
                break;
            }
            tracing::warn!(removed, "rejects passed the retention period without a replay");
        }
    }
}
