//! Endpoints. Every write here belongs in a transaction that has raised the tenant's version.

use sqlx::FromRow;

use crate::{
    error::Result,
    model::{
        Time,
        endpoint::{Endpoint, EndpointState, from_stored, to_stored},
        ids::{EndpointId, TenantId},
    },
    secrets::{Purpose, Vault},
    store::Conn,
};

#[derive(FromRow)]
pub(super) struct EndpointRow {
    id: EndpointId,
    tenant_id: TenantId,
    killbill: bool,
    state: EndpointState,
    disabled_reason: Option<String>,
    down_since: Option<Time>,
    down_reason: Option<String>,
    sealed: Vec<u8>,
    created_at: Time,
}

impl EndpointRow {
    pub(super) fn open(self, vault: &Vault) -> Result<Endpoint> {
        let Self { id, tenant_id, killbill, state, disabled_reason, down_since, down_reason, sealed, created_at } =
            self;
        let (settings, signing) = vault
            .open(Purpose::Endpoint, id.0, &sealed)
            .and_then(|json| from_stored(&json))
            .map_err(|error| error.at(format!("endpoint {id}")))?;
        Ok(Endpoint {
            id,
            tenant_id,
            killbill,
            state,
            disabled_reason,
            down_since,
            down_reason,
            created_at,
            settings,
            signing,
        })
    }
}

/// Locks the row, so that what is written back undoes no other change.
pub async fn lock(tx: &mut Conn, vault: &Vault, tenant: TenantId, id: EndpointId) -> Result<Option<Endpoint>> {
    let query = sqlx::query_as("SELECT * FROM endpoint WHERE tenant_id = $1 AND id = $2 FOR NO KEY UPDATE");
    let row: Option<EndpointRow> = query.bind(tenant).bind(id).fetch_optional(tx).await?;
    row.map(|row| row.open(vault)).transpose()
}

/// The same for the tenant's Kill Bill callback.
pub async fn lock_callback(tx: &mut Conn, vault: &Vault, tenant: TenantId) -> Result<Option<Endpoint>> {
    let query = sqlx::query_as("SELECT * FROM endpoint WHERE tenant_id = $1 AND killbill FOR NO KEY UPDATE");
    let row: Option<EndpointRow> = query.bind(tenant).fetch_optional(tx).await?;
    row.map(|row| row.open(vault)).transpose()
}

pub async fn count(conn: &mut Conn, tenant: TenantId) -> Result<i64> {
    Ok(sqlx::query_scalar("SELECT count(*) FROM endpoint WHERE tenant_id = $1").bind(tenant).fetch_one(conn).await?)
}

/// Inserts or replaces.
pub async fn save(conn: &mut Conn, vault: &Vault, endpoint: &Endpoint) -> Result<()> {
    let json = to_stored(&endpoint.settings, &endpoint.signing)?;
    sqlx::query(
        "INSERT INTO endpoint
             (id, tenant_id, killbill, state, disabled_reason, down_since, down_reason, sealed, created_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
         ON CONFLICT (id) DO UPDATE SET state = $4, disabled_reason = $5, down_since = $6, down_reason = $7, sealed = $8",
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
    .execute(conn)
    .await?;
    Ok(())
}

/// Says whether there was such an endpoint.
pub async fn delete(conn: &mut Conn, tenant: TenantId, id: EndpointId) -> Result<bool> {
    let query = sqlx::query("DELETE FROM endpoint WHERE tenant_id = $1 AND id = $2").bind(tenant).bind(id);
    Ok(query.execute(conn).await?.rows_affected() > 0)
}

pub async fn delete_callback(conn: &mut Conn, tenant: TenantId) -> Result<Option<EndpointId>> {
    let query = sqlx::query_scalar("DELETE FROM endpoint WHERE tenant_id = $1 AND killbill RETURNING id");
    Ok(query.bind(tenant).fetch_optional(conn).await?)
}

/// Marks an outage (with its cause) or its end. Says whether that is news.
pub async fn set_down(conn: &mut Conn, id: EndpointId, cause: Option<&str>) -> Result<bool> {
    let query = sqlx::query(
        "UPDATE endpoint SET down_since = CASE WHEN $2::text IS NOT NULL THEN now() END, down_reason = $2
         WHERE id = $1 AND (down_since IS NULL) <> ($2 IS NULL)",
    );
    Ok(query.bind(id).bind(cause).execute(conn).await?.rows_affected() > 0)
}

/// Says whether the endpoint was not disabled before.
pub async fn disable(conn: &mut Conn, id: EndpointId, reason: &str) -> Result<bool> {
    let query = sqlx::query(
        "UPDATE endpoint SET state = 'disabled', disabled_reason = $2 WHERE id = $1 AND state <> 'disabled'",
    );
    Ok(query.bind(id).bind(reason).execute(conn).await?.rows_affected() > 0)
}
