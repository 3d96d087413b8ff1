//! A tenant and its keys. They share a transaction, so that no event finds the tenant without its callback.

use serde_json::json;

use super::report::{Imported, Table};
use super::{Import, rows::Rows};
use crate::cli::import::audit;
use crate::model::{Error, Result, TenantId};
use crate::services::killbill::{KeyRow, TenantRow};
use crate::services::values::{self, CALLBACK_KEY};
use crate::store::{self, Conn, tenant::TENANT_EXISTS};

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
        let id = row.id()?;
        // Before the transaction, which may not wait for name look-ups.
        let mut checks = Vec::new();
        for key in keys {
            checks.push(key.check(row, &self.http).await.map(drop));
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
            audit(&mut tx, Some(id), "tenant.import", &id.to_string(), details).await?;
            self.finish(tx).await?;
        }
        self.tenants.insert(id);
        Ok(tenant)
    }

    async fn write_tenant(&self, tx: &mut Conn, id: TenantId, row: &TenantRow) -> Result<Imported> {
        let iterations = self.options.hash_iterations;
        let hash = row.secret_hash(iterations)?;
        let existing = match store::tenant::load(tx, self.vault, &[id]).await?.pop() {
            Some(existing) => existing,
            None => match store::tenant::insert(self.db, tx, &row.to_tenant(&hash, &self.config.admin.username)?).await
            {
                // A source that follows this Kill Bill may have just added it.
                Err(error) if error.code == TENANT_EXISTS => {
                    store::tenant::load(tx, self.vault, &[id]).await?.pop().ok_or(error)?
                }
                inserted => return inserted.map(|_| Imported::Now),
            },
        };
        if existing.api_key != row.api_key {
            return Err(Error::invalid(format!("id: tenant {} has it", existing.api_key)));
        }
        store::tenant::raise_version(tx, id).await?;
        // A wrong count of iterations can be fixed, but a secret that was rotated here stays.
        if iterations.is_some() && existing.secret_hash != hash && row.has_secret(&existing.secret_hash) {
            store::tenant::set_secret_hash(tx, id, &hash).await?;
            return Ok(Imported::Now);
        }
        Ok(Imported::Before)
    }

    /// A row is imported once, so a repeat leaves alone what has been changed in Pushcart since.
    async fn write_key(&self, tx: &mut Conn, tenant: TenantId, key: &KeyRow, checked: Result<()>) -> Result<Imported> {
        store::import::savepoint(tx).await?;
        let outcome = async {
            if !store::import::mark(tx, tenant, &key.digest()).await? {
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
