//! Reads Kill Bill's tables, a page at a time.

use anyhow::Result;

use crate::config::sources::Address;
use crate::model::Time;
use crate::sources::killbill::{Database, Row};
use crate::sources::with_timeout;

/// A page of keys is one transaction, so it is short.
const PAGE: usize = 200;
const ACTIVE_KEYS: &str = "tenant_kvs WHERE is_active";
const PENDING_RETRIES: &str = "notifications WHERE queue_name = 'server-service:push-notification-queue'
                               AND processing_state IN ('AVAILABLE', 'IN_PROCESSING')";

pub struct TenantRow {
    pub record: i64,
    pub id: String,
    pub external_key: Option<String>,
    pub api_key: String,
    pub api_secret: String,
    pub api_salt: String,
}

pub struct KeyRow {
    pub record: i64,
    pub id: String,
    pub key: String,
    pub value: String,
}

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
        let select = "id, external_key, api_key, api_secret, api_salt FROM tenants WHERE true";
        self.page(select, after, |record, row| TenantRow {
            record,
            id: row.text(1).into(),
            external_key: row.optional(2).map(Into::into),
            api_key: row.text(3).into(),
            api_secret: row.text(4).into(),
            api_salt: row.text(5).into(),
        })
        .await
    }

    pub async fn keys(&mut self, tenant: &TenantRow, after: i64) -> Result<Vec<KeyRow>> {
        let select =
            format!("id, tenant_key, tenant_value FROM {ACTIVE_KEYS} AND tenant_record_id = {}", tenant.record);
        self.page(&select, after, key).await
    }

    /// Those of a Kill Bill that runs without tenants. Their values are left out.
    pub async fn keys_without_tenant(&mut self, after: i64) -> Result<Vec<KeyRow>> {
        let orphaned = "NOT EXISTS (SELECT 1 FROM tenants WHERE tenants.record_id = tenant_record_id)";
        self.page(&format!("id, tenant_key FROM {ACTIVE_KEYS} AND {orphaned}"), after, key).await
    }

    pub async fn retries(&mut self, after: i64) -> Result<Vec<RetryRow>> {
        let retry = |record, row: &Row| RetryRow { record, json: row.text(1).into(), due: row.time(2) };
        self.page(&format!("event_json, effective_date FROM {PENDING_RETRIES}"), after, retry).await
    }

    async fn page<T>(&mut self, select: &str, after: i64, read: impl Fn(i64, &Row) -> T) -> Result<Vec<T>> {
        let sql = format!("SELECT record_id, {select} AND record_id > {after} ORDER BY record_id LIMIT {PAGE}");
        let rows = with_timeout("reading", self.0.query(sql)).await?;
        rows.iter().map(|row| Ok(read(row.number(0)?, row))).collect()
    }
}

fn key(record: i64, row: &Row) -> KeyRow {
    KeyRow { record, id: row.text(1).into(), key: row.text(2).into(), value: row.text(3).into() }
}
