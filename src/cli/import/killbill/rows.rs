//! Reads Kill Bill's tables, a page at a time.

use anyhow::Result;

use crate::config::sources::Address;
use crate::model::Time;
use crate::services::killbill::{KeyRow, TenantRow};
use crate::sources::killbill::tenants::{TENANT_COLUMNS, key_row, tenant_row};
use crate::sources::killbill::{Database, Row};
use crate::sources::with_timeout;

/// A page of keys is one transaction, so it is short.
const PAGE: usize = 200;
const ACTIVE_KEYS: &str = "tenant_kvs WHERE is_active";
const PENDING_RETRIES: &str = "notifications WHERE queue_name = 'server-service:push-notification-queue'
                               AND processing_state IN ('AVAILABLE', 'IN_PROCESSING')";

pub struct RetryRow {
    pub record: i64,
    pub json: String,
    pub due: Option<Time>,
}

pub struct Rows(Database);

impl Rows {
    pub async fn connect(address: &Address) -> Result<Self> {
        with_timeout("connecting", Database::connect(address)).await.map(Self)
    }

    /// Also shows that every table can be read, before anything is written.
    pub async fn count(&mut self) -> Result<u64> {
        let mut total = 0;
        for rows in ["tenants", ACTIVE_KEYS, PENDING_RETRIES] {
            total += with_timeout("counting rows", self.0.number(format!("SELECT COUNT(*) FROM {rows}"))).await?;
        }
        Ok(total.unsigned_abs())
    }

    pub async fn tenants(&mut self, after: i64) -> Result<Vec<TenantRow>> {
        self.page(&format!("{TENANT_COLUMNS} FROM tenants t WHERE true"), after, tenant_row).await
    }

    pub async fn keys(&mut self, tenant: &TenantRow, after: i64) -> Result<Vec<KeyRow>> {
        let select = format!(
            "record_id, id, tenant_key, tenant_value FROM {ACTIVE_KEYS} AND tenant_record_id = {}",
            tenant.record
        );
        self.page(&select, after, |row| key_row(row, 0)).await
    }

    /// Those of a Kill Bill that runs without tenants. Their values are left out.
    pub async fn keys_without_tenant(&mut self, after: i64) -> Result<Vec<KeyRow>> {
        let orphaned = "NOT EXISTS (SELECT 1 FROM tenants WHERE tenants.record_id = tenant_record_id)";
        self.page(&format!("record_id, id, tenant_key FROM {ACTIVE_KEYS} AND {orphaned}"), after, |row| key_row(row, 0))
            .await
    }

    pub async fn retries(&mut self, after: i64) -> Result<Vec<RetryRow>> {
        let retry = |row: &Row| Ok(RetryRow { record: row.number(0)?, json: row.text(1).into(), due: row.time(2) });
        self.page(&format!("record_id, event_json, effective_date FROM {PENDING_RETRIES}"), after, retry).await
    }

    async fn page<T>(&mut self, select: &str, after: i64, read: impl Fn(&Row) -> Result<T>) -> Result<Vec<T>> {
        let sql = format!("SELECT {select} AND record_id > {after} ORDER BY record_id LIMIT {PAGE}");
        with_timeout("reading", self.0.query(sql)).await?.iter().map(read).collect()
    }
}
