//! Whether the configured keys fit the stored data, and moving that data to a new key.

use std::time::Duration;

use super::{Purpose, Vault, vault::LABEL_BYTES};
use crate::model::{Error, Result, ShardId};
use crate::store::sealed::{self, Column, Span};
use crate::store::{Conn, Db};

/// Every encrypted column, those of `SETTINGS` first.
const COLUMNS: [(Column, Purpose); 8] = [
    (Column::by_id("endpoint"), Purpose::Endpoint),
    (Column::by_id("tenant_value"), Purpose::TenantValue),
    (Column::by_id("plugin"), Purpose::Plugin),
    (Column::by_id("source_reject"), Purpose::Reject),
    (Column::named("idempotent_request", "request"), Purpose::Request),
    (Column::named("idempotent_request", "answer"), Purpose::Answer),
    (Column::plugin_state("shard.queue", &["endpoint_id", "event_id"]), Purpose::PluginState),
    (Column::plugin_state("shard.history", &["tenant_id", "event_id", "endpoint_id"]), Purpose::PluginState),
];
/// How many of the columns hold settings, and are small enough to read at every start.
const SETTINGS: usize = 3;

const MAX_PASSES: usize = 10;
const PAUSE: Duration = Duration::from_millis(100);
const MAX_PAUSES: u32 = 300;

/// Refuses keys that do not fit the stored data, and records that the first is now in use.
pub async fn check_keys(db: &Db, vault: &Vault) -> Result<()> {
    let mut tx = db.begin().await?;
    // Or two nodes with different keys could both find a new database empty.
    sealed::lock_labels(&mut tx).await?;
    refuse_unknown_labels(&mut tx, vault).await?;
    sealed::record_label(&mut tx, vault.label()).await?;
    tx.commit().await
}

/// The checks of `check_keys`, with nothing written.
pub async fn verify_keys(db: &Db, vault: &Vault) -> Result<()> {
    refuse_unknown_labels(&mut *db.conn().await?, vault).await
}

async fn refuse_unknown_labels(conn: &mut Conn, vault: &Vault) -> Result<()> {
    let mut labels = sealed::recorded_labels(conn).await?;
    // The record misses what a node wrote with an old key after the last re-encryption.
    for (column, _) in &COLUMNS[..SETTINGS] {
        labels.extend(sealed::labels_in(conn, column, LABEL_BYTES).await?);
    }
    if labels.iter().all(|label| vault.knows(label)) {
        return Ok(());
    }
    Err(Error::invalid(
        "encryption_keys: the keys do not fit the stored data, which needs a key that is not in the list. \
         Put that key back; to retire it, list it after the new key and run `pushcart reencrypt`",
    ))
}

/// Encrypts all stored data with the first key, and returns how many values changed. Servers may run meanwhile.
pub async fn reencrypt(db: &Db, vault: &Vault) -> Result<u64> {
    verify_keys(db, vault).await?;
    refuse_nodes_on_other_keys(db, vault).await?;
    check_keys(db, vault).await?;

    let mut total = 0;
    // Deliveries move between tables under the walk, so it is done only when a whole pass finds nothing.
    for _ in 0..MAX_PASSES {
        let before = total;
        for (column, purpose) in &COLUMNS {
            let copies = if column.table.starts_with("shard.") { db.shard_count() } else { 1 };
            for db in ShardId::up_to(copies).map(|shard| db.of_shard(shard)) {
                let mut previous = None;
                while !previous.as_ref().is_some_and(Span::is_last) {
                    let span = sealed::next_span(&mut *db.conn().await?, column, previous).await?;
                    total += reencrypt_span(&db, vault, column, *purpose, &span).await?;
                    previous = Some(span);
                }
            }
        }
        if total == before {
            sealed::forget_other_labels(&mut *db.conn().await?, vault.label()).await?;
            return Ok(total);
        }
    }
    Err(other_key_in_use("a running server keeps encrypting with another key"))
}

/// A node that began before the first key came into use may be unable to read what it encrypts.
async fn refuse_nodes_on_other_keys(db: &Db, vault: &Vault) -> Result<()> {
    let mut first_seen = None;
    // A killed node looks alive for a moment: wait for its next heartbeat or its expiry.
    while let Some((name, seen_at)) = sealed::node_older_than_label(&mut *db.conn().await?, vault.label()).await? {
        if *first_seen.get_or_insert(seen_at) < seen_at {
            return Err(other_key_in_use(&format!("the running server {name:?} encrypts with another key")));
        }
        tokio::time::sleep(PAUSE).await;
    }
    Ok(())
}

fn other_key_in_use(cause: &str) -> Error {
    let advice = "restart every server with the new key first in encryption_keys, then run this again";
    Error::conflict("other_key_in_use", format!("{cause}: {advice}"))
}

async fn reencrypt_span(db: &Db, vault: &Vault, column: &Column, purpose: Purpose, span: &Span) -> Result<u64> {
    let (mut changed, mut pauses) = (0, 0);
    while sealed::any_stale(&mut *db.conn().await?, column, span, vault.label()).await? {
        let mut tx = db.begin().await?;
        let mut values = sealed::lock_stale(&mut tx, column, span, vault.label()).await?;
        for value in &mut values {
            value.sealed = vault.seal(purpose, value.bound_to, &vault.open(purpose, value.bound_to, &value.sealed)?)?;
        }
        sealed::replace(&mut tx, column, span, &values).await?;
        tx.commit().await?;
        changed += values.len() as u64;

        if values.is_empty() {
            pauses += 1;
            if pauses > MAX_PAUSES {
                let detail = format!("rows of {} stay locked by another transaction; run this again", column.table);
                return Err(Error::unavailable("rows_locked", detail));
            }
            tokio::time::sleep(PAUSE).await;
        }
    }
    Ok(changed)
}
