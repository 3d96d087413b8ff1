//! A tenant's Kill Bill keys, each with its values in the order of writing.

use uuid::Uuid;

use super::{Conn, Vault, secrets::Purpose};
use crate::model::{Error, Result, TenantId};

pub async fn append(conn: &mut Conn, vault: &Vault, tenant: TenantId, key: &str, value: &str) -> Result<Uuid> {
    let id = Uuid::now_v7();
    let sealed = vault.seal(Purpose::TenantValue, id, value.as_bytes())?;
    let sql = "INSERT INTO tenant_value (id, tenant_id, key, sealed) VALUES ($1, $2, $3, $4)";
    sqlx::query(sql).bind(id).bind(tenant).bind(key).bind(sealed).execute(conn).await?;
    Ok(id)
}

pub async fn delete(conn: &mut Conn, tenant: TenantId, key: &str) -> Result<()> {
    let query = sqlx::query("DELETE FROM tenant_value WHERE tenant_id = $1 AND key = $2").bind(tenant).bind(key);
    query.execute(conn).await?;
    Ok(())
}

pub async fn latest(conn: &mut Conn, vault: &Vault, tenant: TenantId, key: &str) -> Result<Option<String>> {
    Ok(values(conn, vault, tenant, key).await?.pop())
}

/// Oldest first.
pub async fn values(conn: &mut Conn, vault: &Vault, tenant: TenantId, key: &str) -> Result<Vec<String>> {
    let sql = "SELECT id, sealed FROM tenant_value WHERE tenant_id = $1 AND key = $2 ORDER BY position";
    let rows: Vec<(Uuid, Vec<u8>)> = sqlx::query_as(sql).bind(tenant).bind(key).fetch_all(conn).await?;
    rows.iter().map(|(id, sealed)| open(vault, *id, sealed)).collect()
}

/// Keys and values, by key and then oldest first. As in Kill Bill, `_` and `%` in the prefix are wildcards.
pub async fn search(conn: &mut Conn, vault: &Vault, tenant: TenantId, prefix: &str) -> Result<Vec<(String, String)>> {
    let sql = "
        SELECT key, id, sealed FROM tenant_value WHERE tenant_id = $1 AND key LIKE $2 || '%' ORDER BY key, position";
    let rows: Vec<(String, Uuid, Vec<u8>)> = sqlx::query_as(sql).bind(tenant).bind(prefix).fetch_all(conn).await?;
    rows.into_iter().map(|(key, id, sealed)| Ok((key, open(vault, id, &sealed)?))).collect()
}

/// Whether [`search`] would find a key that is kept elsewhere.
pub async fn search_would_find(conn: &mut Conn, key: &str, prefix: &str) -> Result<bool> {
    Ok(sqlx::query_scalar("SELECT $1 LIKE $2 || '%'").bind(key).bind(prefix).fetch_one(conn).await?)
}

/// How many values the tenant has, and their bytes.
pub async fn usage(conn: &mut Conn, tenant: TenantId) -> Result<(i64, i64)> {
    let query = "SELECT count(*), coalesce(sum(octet_length(sealed)), 0) FROM tenant_value WHERE tenant_id = $1";
    Ok(sqlx::query_as(query).bind(tenant).fetch_one(conn).await?)
}

fn open(vault: &Vault, id: Uuid, sealed: &[u8]) -> Result<String> {
    String::from_utf8(vault.open(Purpose::TenantValue, id, sealed)?).map_err(Error::internal)
}
