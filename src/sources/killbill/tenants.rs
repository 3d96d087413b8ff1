//! The queries on `tenants` and `tenant_kvs` by which a source follows them.
//!
//! Rows commit out of order and are edited in place, so no id or date shows every change. Checksums do.

use anyhow::{Context, Result};

use super::database::{Database, Row};
use crate::config::sources::Follow;
use crate::model::limits::PAYLOAD_BYTES;
use crate::services::killbill::{KeyRow, TenantRow, follow::TenantSnapshot};
use crate::services::values::{CALLBACK_KEY, CONFIG_KEY};

pub const PAGE: usize = 2000;
/// In the order that [`tenant_row`] reads them.
pub const TENANT_COLUMNS: &str = "t.record_id, t.id, t.external_key, t.api_key, t.api_secret, t.api_salt";

pub fn tenant_row(row: &Row) -> Result<TenantRow> {
    Ok(TenantRow {
        record: row.number(0)?,
        id: row.text(1).into(),
        external_key: row.optional(2).map(Into::into),
        api_key: row.text(3).into(),
        api_secret: row.text(4).into(),
        api_salt: row.text(5).into(),
    })
}

/// From the columns `record_id`, `id`, `tenant_key` and `tenant_value`, of which `first` is the first.
pub fn key_row(row: &Row, first: usize) -> Result<KeyRow> {
    let text = |offset| row.text(first + offset).to_owned();
    Ok(KeyRow { record: row.number(first)?, id: text(1), key: text(2), value: text(3) })
}

/// SQL for the value of a key `k`, cut where it is sure to be refused.
fn value() -> String {
    format!("LEFT(k.tenant_value, {})", PAYLOAD_BYTES + 1)
}

pub struct TenantTables {
    database: Database,
    /// SQL for the checksum of a tenant `t`, and for that of a key `k`.
    of_tenant: String,
    of_key: String,
    /// SQL for whether `k` is an active key of `t` that Pushcart acts on.
    is_followed: String,
}

impl TenantTables {
    pub fn new(database: Database, settings: Follow) -> Self {
        let hash = if let Database::Postgres(_) = database { "hashtext" } else { "CRC32" };
        // So that a new count makes every tenant differ.
        let iterations = settings.hash_iterations.unwrap_or(0);
        Self {
            database,
            of_tenant: format!("{hash}(CONCAT_WS('|', {TENANT_COLUMNS}, {iterations}))"),
            of_key: format!("{hash}(CONCAT_WS('|', k.record_id, k.id, k.tenant_record_id, k.tenant_key, {}))", value()),
            is_followed: format!(
                "k.tenant_record_id = t.record_id AND k.tenant_key IN ('{CALLBACK_KEY}', '{CONFIG_KEY}') AND k.is_active"
            ),
        }
    }

    /// A hidden key would pass for a deleted one.
    pub async fn refuse_hidden_rows(&mut self) -> Result<()> {
        self.database.refuse_hidden_rows("tenants").await?;
        self.database.refuse_hidden_rows("tenant_kvs").await
    }

    pub async fn sum_of_checksums(&mut self) -> Result<i64> {
        let Self { of_tenant, of_key, is_followed, .. } = self;
        let sql = format!(
            "SELECT (SELECT COALESCE(SUM({of_tenant}), 0) FROM tenants t)
                  + (SELECT COALESCE(SUM({of_key}), 0) FROM tenants t JOIN tenant_kvs k ON {is_followed})"
        );
        self.database.number(sql).await.context("cannot follow `tenants` and `tenant_kvs`")
    }

    /// A page of records past `after`, each with its checksum.
    pub async fn checksums(&mut self, after: i64) -> Result<Vec<(i64, i64)>> {
        let checksum = self.checksum();
        let sql = format!(
            "SELECT t.record_id, {checksum} FROM tenants t WHERE t.record_id > {after} ORDER BY 1 LIMIT {PAGE}"
        );
        self.database.query(sql).await?.iter().map(|row| Ok((row.number(0)?, row.number(1)?))).collect()
    }

    /// Of a key with several active rows, the newest counts.
    pub async fn snapshot(&mut self, record: i64) -> Result<Option<TenantSnapshot>> {
        let sql = format!(
            "SELECT {TENANT_COLUMNS}, {}, k.record_id, k.id, k.tenant_key, {}
             FROM tenants t LEFT JOIN tenant_kvs k ON {} WHERE t.record_id = {record} ORDER BY k.record_id DESC",
            self.checksum(),
            value(),
            self.is_followed
        );
        let rows = self.database.query(sql).await?;
        let Some(first) = rows.first() else { return Ok(None) };
        let key = |name| rows.iter().find(|row| row.text(9) == name).map(|row| key_row(row, 7)).transpose();
        let (callback, config) = (key(CALLBACK_KEY)?, key(CONFIG_KEY)?);
        Ok(Some(TenantSnapshot { tenant: tenant_row(first)?, checksum: first.number(6)?, callback, config }))
    }

    fn checksum(&self) -> String {
        let Self { of_tenant, of_key, is_followed, .. } = self;
        format!("{of_tenant} + (SELECT COALESCE(SUM({of_key}), 0) FROM tenant_kvs k WHERE {is_followed})")
    }
}
