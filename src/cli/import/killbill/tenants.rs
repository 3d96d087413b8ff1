//! A tenant and its keys. They share a transaction, so that no event finds the tenant without its callback.

use serde_json::json;

use super::report::{Imported, Table};
use super::rows::{KeyRow, Rows, TenantRow};
use super::{Import, digest, is_relay};
use crate::destinations::Destination;
use crate::model::{Endpoint, Error, Result, TenantId};
use crate::services::tenants::check_api_key;
use crate::services::values::{self, CALLBACK_KEY};
use crate::store::{self, Conn, audit::NewAuditEntry, secrets::killbill_hash, tenant::NewTenant};

const DEFAULT_HASH_ITERATIONS: u32 = 200_000;

impl Import<'_> {
    pub(super) async fn tenant(&mut self, row: &TenantRow, rows: &mut Rows) -> anyhow::Result<()> {
        let mut keys = rows.keys(row, 0).await?;
        let outcome = self.tenant_with_keys(row, &keys).await;
        let is_imported = outcome.is_ok();
        self.report.record(Table::Tenants, row.record, &row.api_key, outcome)?;
        while let Some(last) = keys.last().map(|key| key.record) {
            for key in keys.iter().filter(|_| !is_imported) {
                self.report.refuse(Table::TenantKvs, key.record, &label(row, key), "its tenant was not imported");
            }
            keys = rows.keys(row, last).await?;
            if is_imported && !keys.is_empty() {
                self.tenant_with_keys(row, &keys).await?;
            }
        }
        Ok(())
    }

    /// Reports on the keys, and returns the outcome for the tenant.
    async fn tenant_with_keys(&mut self, row: &TenantRow, keys: &[KeyRow]) -> Result<Imported> {
        let id: TenantId = row.id.parse().map_err(|_| Error::invalid("id: is not a UUID"))?;
        // Before the transaction, which may not wait for name look-ups.
        let mut checks = Vec::new();
        for key in keys {
            checks.push(self.check_key(id, &row.api_key, key).await);
        }

        let mut tx = self.db.begin().await?;
        let tenant = self.write_tenant(&mut tx, id, row).await?;
        let mut written = 0;
        for (key, checked) in keys.iter().zip(checks) {
            let outcome = self.write_key(&mut tx, id, key, checked).await;
            if matches!(outcome, Ok(Imported::Now)) {
                written += 1;
                self.new_callbacks.extend((key.key == CALLBACK_KEY).then_some(id));
            }
            self.report.record(Table::TenantKvs, key.record, &label(row, key), outcome)?;
        }
        if tenant == Imported::Now || written > 0 {
            let details = json!({ "apiKey": row.api_key, "keys": written });
            let (action, object) = ("tenant.import", &id.to_string());
            let entry = NewAuditEntry { tenant: Some(id), actor: "admin", action, object, details, note: None };
            store::audit::insert(&mut tx, entry).await?;
            self.finish(tx).await?;
        }
        self.tenants.insert(id);
        Ok(tenant)
    }

    async fn write_tenant(&self, tx: &mut Conn, id: TenantId, row: &TenantRow) -> Result<Imported> {
        let iterations = self.options.hash_iterations;
        let hash = killbill_hash(&row.api_secret, &row.api_salt, iterations.unwrap_or(DEFAULT_HASH_ITERATIONS))?;
        let Some(existing) = store::tenant::load(tx, self.vault, &[id]).await?.pop() else {
            check_api_key(&row.api_key, &self.config.admin.username)?;
            let external_key = row.external_key.as_deref();
            if external_key.is_some_and(|key| key.contains('\0')) {
                return Err(Error::invalid("external_key: holds a NUL character"));
            }
            store::tenant::insert(tx, &NewTenant { id, api_key: &row.api_key, secret_hash: &hash, external_key })
                .await?;
            return Ok(Imported::Now);
        };
        if existing.api_key != row.api_key {
            return Err(Error::invalid(format!("id: tenant {} has it", existing.api_key)));
        }
        store::tenant::raise_version(tx, id).await?;
        // A wrong count of iterations can be fixed, but a secret that was rotated here stays.
        if iterations.is_some() && existing.secret_hash != hash && existing.secret_hash.ends_with(&row.api_secret) {
            store::tenant::set_secret_hash(tx, id, &hash).await?;
            return Ok(Imported::Now);
        }
        Ok(Imported::Before)
    }

    async fn check_key(&self, tenant: TenantId, api_key: &str, key: &KeyRow) -> Result<()> {
        if key.key != CALLBACK_KEY {
            return Ok(());
        }
        if is_relay(&key.value) {
            return Err(Error::invalid("the callback is Pushcart's own relay"));
        }
        self.http.check(api_key, &Endpoint::callback(tenant, &key.value, self.db.now())?.settings).await
    }

    /// A row is imported once, so a repeat leaves alone what has been changed in Pushcart since.
    async fn write_key(&self, tx: &mut Conn, tenant: TenantId, key: &KeyRow, checked: Result<()>) -> Result<Imported> {
        // An edit in place counts as a new row only where the value replaces the one before.
        let value = if values::is_single_valued(&key.key) { key.value.as_str() } else { "" };
        store::import::savepoint(tx).await?;
        let outcome = async {
            if !store::import::mark(tx, tenant, &digest(key.record, &[&key.id, value])).await? {
                return Ok(Imported::Before);
            }
            checked?;
            values::write(tx, self.vault, tenant, &key.key, &key.value).await.map(|_| Imported::Now)
        }
        .await;
        store::import::end_savepoint(tx, outcome.is_ok()).await?;
        outcome
    }
}

fn label(tenant: &TenantRow, key: &KeyRow) -> String {
    format!("{} {}", tenant.api_key, key.key)
}
