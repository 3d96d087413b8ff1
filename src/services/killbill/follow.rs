//! Takes in a tenant of a Kill Bill that a source follows. It raises no event: Kill Bill has raised its own.
//!
//! A row is written when it differs from the one last taken. So what is changed in Pushcart stays until Kill Bill
//! changes the same thing.

use std::{sync::Arc, time::Duration};

use derive_new::new;
use serde_json::json;
use tokio::{sync::Semaphore, time::timeout};

use super::{KeyRow, TenantRow, digest};
use crate::config::sources::Follow;
use crate::destinations::{Checked, Destination};
use crate::engine::Dispatcher;
use crate::model::{EndpointId, Error, Result, TenantId};
use crate::services::values::{self, CALLBACK_KEY, CONFIG_KEY};
use crate::store::followed::{self, Followed};
use crate::store::{self, Conn, Db, Vault, audit::NewAuditEntry, secrets::is_killbill_hash};
use crate::telemetry::logs::printable;

/// Every tenant's events wait meanwhile. The guard is asked again at each attempt.
const LOOKUP_TIMEOUT: Duration = Duration::from_millis(500);
/// Leaves most of the pool to others while thousands of tenants are taken in.
const TRANSACTIONS: usize = 3;

/// A tenant with its active keys, from one snapshot.
pub struct TenantSnapshot {
    pub tenant: TenantRow,
    pub callback: Option<KeyRow>,
    pub config: Option<KeyRow>,
    pub checksum: i64,
}

#[derive(new)]
pub struct FollowedTenants {
    db: Db,
    vault: Arc<Vault>,
    http: Arc<dyn Destination>,
    dispatcher: Arc<Dispatcher>,
    admin_name: String,
    #[new(value = "Semaphore::new(TRANSACTIONS)")]
    transactions: Semaphore,
}

/// One tenant's transaction so far.
struct TenantUpdate<'a> {
    row: &'a TenantRow,
    /// With no record of what was taken, what an import has taken counts.
    is_first: bool,
    followed: Followed,
    changed: Vec<&'static str>,
    callback: Option<EndpointId>,
}

impl FollowedTenants {
    /// Fails only for reasons that may pass. A row that is refused becomes a warning.
    pub async fn take(&self, source: &str, settings: Follow, snapshot: &TenantSnapshot) -> Result<()> {
        let row = &snapshot.tenant;
        let verdict = self.check_callback(source, snapshot).await?;
        let _permit = self.transactions.acquire().await.map_err(Error::internal)?;
        let mut tx = self.db.begin().await?;
        let mut before = followed::get(&mut tx, source, row.record).await?.unwrap_or_default();
        let warned_before = std::mem::take(&mut before.warnings);
        let is_first = before.tenant_id.is_none() || before.tenant_id != row.id().ok();
        let followed = if is_first { Followed::default() } else { Followed { has_refusals: false, ..before } };
        let mut update = TenantUpdate { row, is_first, followed, changed: Vec::new(), callback: None };

        store::import::savepoint(&mut tx).await?;
        let written = self.write_tenant(&mut tx, &mut update, settings).await;
        update.end_row(&mut tx, "tenants", row.record, written).await?;
        if let Some(tenant) = update.followed.tenant_id {
            self.write_keys(&mut tx, &mut update, tenant, snapshot, verdict).await?;
            if !update.changed.is_empty() {
                store::tenant::raise_version(&mut tx, tenant).await?;
                let details = json!({ "apiKey": printable(&row.api_key), "changed": update.changed });
                let (actor, action, object) = (&format!("source:{source}"), "tenant.follow", &tenant.to_string());
                let entry = NewAuditEntry { tenant: Some(tenant), actor, action, object, details, note: None };
                store::audit::insert(&mut tx, entry).await?;
            }
        }
        followed::put(&mut tx, source, row.record, snapshot.checksum, &update.followed).await?;
        tx.commit().await?;

        if let Some((tenant, endpoint)) = update.followed.tenant_id.zip(update.callback) {
            self.dispatcher.changed(tenant, endpoint);
        }
        if update.followed.has_refusals && update.followed.warnings != warned_before {
            // A cause may quote a value.
            let tenant = printable(&row.api_key);
            tracing::warn!(source, tenant, "cannot take in a row of Kill Bill; the source's warnings say why");
        }
        Ok(())
    }

    /// Whether its callback may be taken. It may wait for a look-up, so call it outside a transaction.
    async fn check_callback(&self, source: &str, snapshot: &TenantSnapshot) -> Result<Result<()>> {
        let (row, Some(key)) = (&snapshot.tenant, &snapshot.callback) else { return Ok(Ok(())) };
        let before = followed::get(&mut *self.db.conn().await?, source, row.record).await?.unwrap_or_default();
        if before.tenant_id == row.id().ok() && before.callback == Some(key.digest()) {
            return Ok(Ok(()));
        }
        Ok(match timeout(LOOKUP_TIMEOUT, key.check(row, &*self.http)).await.unwrap_or(Ok(Checked::Unresolved)) {
            Ok(Checked::Unresolved) if before.refused_callback == Some(key.digest()) => {
                Err(Error::invalid("it was refused before, and now its host's name does not resolve"))
            }
            checked => checked.map(drop),
        })
    }

    async fn write_tenant(&self, tx: &mut Conn, update: &mut TenantUpdate<'_>, settings: Follow) -> Result<()> {
        let (row, iterations) = (update.row, settings.hash_iterations);
        let id = row.id()?;
        let existing = store::tenant::lock(tx, id).await?;
        // Its keys are followed even if this row is refused.
        update.followed.tenant_id = existing.as_ref().map(|_| id);
        let hash = row.secret_hash(iterations)?;
        let secret = Some(digest(row.record, &[&hash]));
        match &existing {
            None => {
                store::tenant::insert(&self.db, tx, &row.to_tenant(&hash, &self.admin_name)?).await?;
                update.changed.push("tenant");
            }
            Some((api_key, old_hash, external_key)) => {
                let was_rotated_here = update.is_first && !is_killbill_hash(old_hash);
                let keeps_its_count = iterations.is_none() && row.has_secret(old_hash);
                let stays = update.followed.secret == secret || was_rotated_here || keeps_its_count;
                let hash = if stays { old_hash } else { &hash };
                if (api_key, old_hash, external_key) != (&row.api_key, hash, &row.external_key) {
                    store::tenant::replace(tx, &row.to_tenant(hash, &self.admin_name)?).await?;
                    update.changed.push("tenant");
                }
            }
        }
        (update.followed.tenant_id, update.followed.secret) = (Some(id), secret);
        Ok(())
    }

    async fn write_keys(
        &self,
        tx: &mut Conn,
        update: &mut TenantUpdate<'_>,
        tenant: TenantId,
        snapshot: &TenantSnapshot,
        verdict: Result<()>,
    ) -> Result<()> {
        match &snapshot.config {
            Some(key) if update.followed.config != Some(key.digest()) => {
                let is_taken = self.write_key(tx, update, tenant, (CONFIG_KEY, key), Ok(())).await?;
                update.followed.config = is_taken.then(|| key.digest()).or(update.followed.config.take());
            }
            None if update.followed.config.take().is_some() => {
                values::remove(tx, tenant, CONFIG_KEY).await?;
                update.changed.push(CONFIG_KEY);
            }
            _ => {}
        }
        // Pushcart owns the callback, so one that Kill Bill deletes stays.
        let Some(key) = &snapshot.callback else {
            update.followed.callback = None;
            if update.followed.refused_callback.is_some() && store::endpoint::count(tx, tenant).await? == 0 {
                update.followed.has_refusals = true;
                update.warn("its refused callback was deleted in Kill Bill, so nothing sends its events; register one");
            } else {
                update.followed.refused_callback = None;
            }
            return Ok(());
        };
        let is_taken = update.followed.callback == Some(key.digest())
            || self.write_key(tx, update, tenant, (CALLBACK_KEY, key), verdict).await?;
        update.followed.refused_callback = (!is_taken).then(|| key.digest());
        if is_taken {
            update.followed.callback = Some(key.digest());
            update.warn("both Kill Bill and Pushcart send its events; delete its callback in Kill Bill");
        }
        Ok(())
    }

    /// `false` if the row is refused.
    async fn write_key(
        &self,
        tx: &mut Conn,
        update: &mut TenantUpdate<'_>,
        tenant: TenantId,
        (name, key): (&'static str, &KeyRow),
        verdict: Result<()>,
    ) -> Result<bool> {
        store::import::savepoint(tx).await?;
        let written = async {
            // The mark also keeps a later import from writing the row again.
            if store::import::mark(tx, tenant, &key.digest()).await? || !update.is_first {
                verdict?;
                let written = values::write(tx, &self.vault, tenant, name, &key.value).await?;
                update.callback = update.callback.or(written.callback);
                update.changed.push(name);
            }
            Ok(())
        }
        .await;
        update.end_row(tx, "tenant_kvs", key.record, written.map_err(|error: Error| error.at(name))).await
    }
}

impl TenantUpdate<'_> {
    /// Keeps the row's writes, or undoes them and warns. Returns whether they are kept.
    async fn end_row(&mut self, tx: &mut Conn, table: &str, record: i64, written: Result<()>) -> Result<bool> {
        match &written {
            Err(error) if error.is_transient() => return Err(error.clone()),
            Err(refusal) => {
                self.followed.has_refusals = true;
                self.warn(&format!("{table} row {record} cannot be taken: {}", refusal.detail));
            }
            Ok(()) => {}
        }
        store::import::end_savepoint(tx, written.is_ok()).await.map(|()| written.is_ok())
    }

    fn warn(&mut self, text: &str) {
        self.followed.warnings.push(printable(&format!("tenant {}: {text}", self.row.api_key)));
    }
}
