//! Endpoints. Every write here belongs in a transaction that has raised the tenant's version.

use std::sync::Arc;

use sqlx::FromRow;

use super::{Conn, Vault, queue::column, secrets::Purpose};
use crate::model::endpoint::{SealedAs, Settings, SigningKeys, from_stored, to_stored};
use crate::model::{Endpoint, EndpointId, EndpointState, Result, Tenant, TenantId, Time};

#[derive(FromRow)]
pub(super) struct EndpointRow {
    pub(super) id: EndpointId,
    tenant_id: TenantId,
    killbill: bool,
    state: EndpointState,
    disabled_reason: Option<String>,
    down_since: Option<Time>,
    down_reason: Option<String>,
    failing_since: Option<Time>,
    failing_reason: Option<String>,
    sealed_digest: [u8; 16],
    /// Left out if the reader has it already.
    sealed: Option<Vec<u8>>,
    created_at: Time,
    updated_at: Option<Time>,
}

impl EndpointRow {
    /// Takes from `known` what has not changed.
    pub(super) fn open_or_reuse(self, vault: &Vault, known: Option<&Tenant>) -> Result<Arc<Endpoint>> {
        match known.and_then(|tenant| tenant.endpoint(self.id)).filter(|old| old.sealed.digest == self.sealed_digest) {
            Some(old) if self.has_condition_of(old) => Ok(old.clone()),
            Some(old) => Ok(Arc::new(self.with(old.settings.clone(), old.signing.clone(), old.sealed))),
            None => self.open(vault).map(Arc::new),
        }
    }

    fn has_condition_of(&self, old: &Endpoint) -> bool {
        (self.state, &self.disabled_reason) == (old.state, &old.disabled_reason)
            && (self.down_since, &self.down_reason) == (old.down_since, &old.down_reason)
            && (self.failing_since, &self.failing_reason) == (old.failing_since, &old.failing_reason)
    }

    fn open(mut self, vault: &Vault) -> Result<Endpoint> {
        let (id, sealed) = (self.id, self.sealed.take().unwrap_or_default());
        let (settings, signing) = vault
            .open(Purpose::Endpoint, id.0, &sealed)
            .and_then(|json| from_stored(&json))
            .map_err(|error| error.at(format!("endpoint {id}")))?;
        let sealed = SealedAs { digest: self.sealed_digest, bytes: sealed.len() };
        Ok(self.with(settings, signing, sealed))
    }

    fn with(self, settings: Settings, signing: SigningKeys, sealed: SealedAs) -> Endpoint {
        Endpoint {
            id: self.id,
            tenant_id: self.tenant_id,
            killbill: self.killbill,
            state: self.state,
            disabled_reason: self.disabled_reason,
            down_since: self.down_since,
            down_reason: self.down_reason,
            failing_since: self.failing_since,
            failing_reason: self.failing_reason,
            created_at: self.created_at,
            updated_at: self.updated_at.unwrap_or(self.created_at),
            settings,
            signing,
            sealed,
        }
    }
}

/// The columns are named, so that a later migration does not break a running node's prepared statement.
macro_rules! lock_where {
    ($condition:literal) => {
        concat!(
            "SELECT id, tenant_id, killbill, state, disabled_reason, down_since, down_reason, failing_since, failing_reason,
                    sealed_digest, sealed, created_at, updated_at
             FROM endpoint WHERE tenant_id = $1 AND ",
            $condition,
            " FOR NO KEY UPDATE"
        )
    };
}

/// Locks the row, so that what is written back undoes no other change.
pub async fn lock(tx: &mut Conn, vault: &Vault, tenant: TenantId, id: EndpointId) -> Result<Option<Endpoint>> {
    let query = sqlx::query_as(lock_where!("id = $2"));
    let row: Option<EndpointRow> = query.bind(tenant).bind(id).fetch_optional(tx).await?;
    row.map(|row| row.open(vault)).transpose()
}

/// The same for the tenant's Kill Bill callback.
pub async fn lock_callback(tx: &mut Conn, vault: &Vault, tenant: TenantId) -> Result<Option<Endpoint>> {
    let query = sqlx::query_as(lock_where!("killbill"));
    let row: Option<EndpointRow> = query.bind(tenant).fetch_optional(tx).await?;
    row.map(|row| row.open(vault)).transpose()
}

/// The endpoint that has this id or this uid.
pub async fn id_by_name(conn: &mut Conn, tenant: TenantId, name: &str) -> Result<Option<EndpointId>> {
    let sql = "SELECT id FROM endpoint WHERE tenant_id = $1 AND id = $2
               UNION ALL SELECT id FROM endpoint WHERE tenant_id = $1 AND uid = $3 LIMIT 1";
    let query = sqlx::query_scalar(sql).bind(tenant).bind(name.parse::<EndpointId>().ok()).bind(name);
    Ok(query.fetch_optional(conn).await?)
}

pub async fn count(conn: &mut Conn, tenant: TenantId) -> Result<i64> {
    Ok(sqlx::query_scalar("SELECT count(*) FROM endpoint WHERE tenant_id = $1").bind(tenant).fetch_one(conn).await?)
}

/// Inserts or replaces. Time spent paused is no time spent failing.
pub async fn save(conn: &mut Conn, vault: &Vault, endpoint: &Endpoint) -> Result<()> {
    let json = to_stored(&endpoint.settings, &endpoint.signing)?;
    sqlx::query(
        "INSERT INTO endpoint
             (id, tenant_id, killbill, state, disabled_reason, down_since, down_reason, sealed, created_at, uid, pull,
              updated_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $12, $13, $14)
         ON CONFLICT (id) DO UPDATE SET state = $4, disabled_reason = $5, down_since = $6, down_reason = $7, sealed = $8,
             failing_since = CASE WHEN $10::timestamptz IS NOT NULL AND endpoint.state = 'paused' AND $4 = 'active'
                                  THEN now() ELSE $10 END,
             failing_reason = $11, uid = $12, pull = $13, updated_at = $14",
    )
    .bind(endpoint.id)
    .bind(endpoint.tenant_id)
    .bind(endpoint.killbill)
    .bind(endpoint.state)
    .bind(&endpoint.disabled_reason)
    .bind(endpoint.down_since)
    .bind(&endpoint.down_reason)
    .bind(vault.seal(Purpose::Endpoint, endpoint.id.0, &json)?)
    .bind(endpoint.created_at)
    .bind(endpoint.failing_since)
    .bind(&endpoint.failing_reason)
    .bind(&endpoint.settings.uid)
    .bind(endpoint.settings.is_pull())
    .bind(endpoint.updated_at)
    .execute(conn)
    .await?;
    Ok(())
}

/// Returns whether there was such an endpoint.
pub async fn delete(conn: &mut Conn, tenant: TenantId, id: EndpointId) -> Result<bool> {
    let query = sqlx::query("DELETE FROM endpoint WHERE tenant_id = $1 AND id = $2").bind(tenant).bind(id);
    Ok(query.execute(conn).await?.rows_affected() > 0)
}

pub async fn delete_callback(conn: &mut Conn, tenant: TenantId) -> Result<Option<EndpointId>> {
    let query = sqlx::query_scalar("DELETE FROM endpoint WHERE tenant_id = $1 AND killbill RETURNING id");
    Ok(query.bind(tenant).fetch_optional(conn).await?)
}

/// Stores the state and the health of each.
pub async fn save_conditions(conn: &mut Conn, endpoints: &[Endpoint]) -> Result<()> {
    let sql = "
        UPDATE endpoint SET (state, disabled_reason, down_since, down_reason, failing_since, failing_reason)
            = (new.state, new.disabled_reason, new.down_since, new.down_reason, new.failing_since, new.failing_reason)
        FROM unnest($1::uuid[], $2::text[], $3::text[], $4::timestamptz[], $5::text[], $6::timestamptz[], $7::text[])
            AS new (id, state, disabled_reason, down_since, down_reason, failing_since, failing_reason)
        WHERE endpoint.id = new.id";
    let query = sqlx::query(sql)
        .bind(column(endpoints, |endpoint| endpoint.id))
        .bind(column(endpoints, |endpoint| endpoint.state))
        .bind(column(endpoints, |endpoint| endpoint.disabled_reason.as_deref()))
        .bind(column(endpoints, |endpoint| endpoint.down_since))
        .bind(column(endpoints, |endpoint| endpoint.down_reason.as_deref()))
        .bind(column(endpoints, |endpoint| endpoint.failing_since))
        .bind(column(endpoints, |endpoint| endpoint.failing_reason.as_deref()));
    query.execute(conn).await?;
    Ok(())
}

#[derive(FromRow)]
pub struct Unhealthy {
    pub tenant_id: TenantId,
    pub id: EndpointId,
    pub down_since: Option<Time>,
    pub failing_since: Option<Time>,
}

/// The active endpoints that follow `after`, and have been failing or down since before `time`.
pub async fn unhealthy(conn: &mut Conn, time: Time, after: EndpointId, limit: usize) -> Result<Vec<Unhealthy>> {
    let sql = "
        SELECT tenant_id, id, down_since, failing_since FROM endpoint
        WHERE (down_since IS NOT NULL OR failing_since IS NOT NULL) AND least(down_since, failing_since) < $1
          AND state = 'active' AND id > $2
        ORDER BY id LIMIT $3";
    Ok(sqlx::query_as(sql).bind(time).bind(after).bind(limit as i64).fetch_all(conn).await?)
}
