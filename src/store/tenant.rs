//! Tenants.

use std::{collections::HashMap, sync::Arc};

use sqlx::{AssertSqlSafe, FromRow, Row, postgres::PgRow};

use super::{Conn, Db, Tx, Vault, endpoint::EndpointRow};
use crate::model::profile::TenantProfile;
use crate::model::tenant::{EndpointTotals, tenant_moving};
use crate::model::{EndpointId, Error, Result, Schedule, ShardId, Tenant, TenantId, Time};

/// The code of the conflict over an apiKey or an id that is taken.
pub const TENANT_EXISTS: &str = "tenant_exists";

/// A tenant as it is stored, with its endpoints, read in one statement so that they fit its version.
pub struct StoredTenant {
    pub id: TenantId,
    /// One for each endpoint, or one alone.
    rows: Vec<PgRow>,
    known: Option<Arc<Tenant>>,
}

/// The tenants that exist. Settings that `known` holds are not read again, and nor are any of a tenant
/// whose others are over `max_bytes`.
pub async fn read(
    conn: &mut Conn,
    ids: &[TenantId],
    known: &HashMap<TenantId, Arc<Tenant>>,
    max_bytes: i64,
) -> Result<Vec<StoredTenant>> {
    let sql = format!(
        "SELECT t.id AS tenant_id, api_key, secret_hash, external_key, retry_schedule, version, shard,
                held_since IS NOT NULL AS is_held, t.created_at AS tenant_created_at, e.*, events_per_second,
                coalesce(t.updated_at, t.created_at) AS tenant_updated_at, endpoint_rate,
                max_endpoints, CASE WHEN is_first THEN name END AS name, CASE WHEN is_first THEN metadata END AS metadata,
                CASE WHEN is_first THEN alert_emails END AS alert_emails
         FROM tenant t LEFT JOIN LATERAL (
             SELECT id, killbill, state, disabled_reason, down_since, down_reason, failing_since, failing_reason,
                    created_at, updated_at, sealed_digest,
                    CASE WHEN sum(length(new)) OVER () <= $3 THEN new END AS sealed,
                    sum(length(new)) OVER () > $3 AS too_large, row_number() OVER () AS number
             FROM endpoint, LATERAL (SELECT CASE WHEN sealed_digest NOT IN (SELECT unnest($2::bytea[])) THEN sealed END) AS n (new)
             WHERE tenant_id = t.id
         ) AS e ON true, LATERAL (SELECT coalesce(number, 1) = 1) AS f (is_first)
         WHERE t.id = {}",
        one_of(ids)
    );
    let endpoints = known.values().flat_map(|tenant| &tenant.endpoints);
    let digests: Vec<_> = endpoints.map(|endpoint| &endpoint.sealed.digest[..]).collect();
    let mut rows_by_tenant: HashMap<TenantId, Vec<PgRow>> = HashMap::new();
    for row in sqlx::query(AssertSqlSafe(sql)).bind(ids).bind(digests).bind(max_bytes).fetch_all(conn).await? {
        rows_by_tenant.entry(row.try_get("tenant_id")?).or_default().push(row);
    }
    Ok(rows_by_tenant.into_iter().map(|(id, rows)| StoredTenant { id, rows, known: known.get(&id).cloned() }).collect())
}

impl StoredTenant {
    /// Then it cannot be opened.
    pub fn is_too_large(&self) -> Result<bool> {
        Ok(self.rows[0].try_get::<Option<bool>, _>("too_large")?.unwrap_or(false))
    }

    pub fn open(self, vault: &Vault) -> Result<Tenant> {
        // Only one row has the profile, which may be large.
        let has_profile = |row: &&PgRow| row.try_get::<Vec<String>, _>("alert_emails").is_ok();
        let (id, row) = (self.id, self.rows.iter().find(has_profile).unwrap_or(&self.rows[0]));
        let mut tenant = Tenant {
            id,
            api_key: row.try_get("api_key")?,
            secret_hash: row.try_get("secret_hash")?,
            external_key: row.try_get("external_key")?,
            profile: TenantProfile::from_row(row)?,
            retry_schedule: (row.try_get::<Option<&str>, _>("retry_schedule")?.map(str::parse).transpose())
                .map_err(|cause| Error::internal(format!("the stored schedule of tenant {id}: {cause}")))?,
            version: row.try_get("version")?,
            shard: row.try_get("shard")?,
            is_held: row.try_get("is_held")?,
            created_at: row.try_get("tenant_created_at")?,
            updated_at: row.try_get("tenant_updated_at")?,
            endpoints: Vec::new(),
            totals: EndpointTotals::default(),
        };
        if row.try_get::<Option<EndpointId>, _>("id")?.is_some() {
            let open = |row: PgRow| EndpointRow::from_row(&row)?.open_or_reuse(vault, self.known.as_deref());
            tenant.endpoints = self.rows.into_iter().map(open).collect::<Result<_>>()?;
            // Collecting may have reused the rows' larger allocation.
            tenant.endpoints.shrink_to_fit();
            tenant.endpoints.sort_unstable_by_key(|endpoint| endpoint.id);
            tenant.totals = EndpointTotals::of(&tenant.endpoints);
        }
        Ok(tenant)
    }
}

/// The tenants that exist, whole and past any cache.
pub async fn load(conn: &mut Conn, vault: &Vault, ids: &[TenantId]) -> Result<Vec<Tenant>> {
    read(conn, ids, &HashMap::new(), i64::MAX).await?.into_iter().map(|stored| stored.open(vault)).collect()
}

pub async fn versions(conn: &mut Conn, ids: &[TenantId]) -> Result<Vec<(TenantId, i64)>> {
    let sql = format!("SELECT id, version FROM tenant WHERE id = {}", one_of(ids));
    Ok(sqlx::query_as(AssertSqlSafe(sql)).bind(ids).fetch_all(conn).await?)
}

/// PostgreSQL plans `ANY` anew for each call with one id, which takes longer than running it.
fn one_of(ids: &[TenantId]) -> &'static str {
    if ids.len() == 1 { "($1::uuid[])[1]" } else { "ANY($1)" }
}

pub async fn id_by_api_key(conn: &mut Conn, api_key: &str) -> Result<Option<TenantId>> {
    // PostgreSQL would reject a NUL.
    if api_key.contains('\0') {
        return Ok(None);
    }
    Ok(sqlx::query_scalar("SELECT id FROM tenant WHERE api_key = $1").bind(api_key).fetch_optional(conn).await?)
}

/// Of those of the tenants that exist.
pub async fn api_keys(conn: &mut Conn, ids: &[TenantId]) -> Result<HashMap<TenantId, String>> {
    let query = sqlx::query_as("SELECT id, api_key FROM tenant WHERE id = ANY ($1)").bind(ids);
    Ok(query.persistent(false).fetch_all(conn).await?.into_iter().collect())
}

/// By id, else by apiKey.
pub async fn id_by_name(conn: &mut Conn, name: &str) -> Result<Option<TenantId>> {
    match versions(conn, name.parse().ok().as_slice()).await?.first() {
        Some((id, _)) => Ok(Some(*id)),
        None => id_by_api_key(conn, name).await,
    }
}

/// Begins every change to a tenant: locks its row and outdates every node's cache. `NotFound` if it is gone.
pub async fn raise_version(conn: &mut Conn, id: TenantId) -> Result<()> {
    let raised = sqlx::query("UPDATE tenant SET version = version + 1 WHERE id = $1").bind(id).execute(conn).await?;
    if raised.rows_affected() == 0 { Err(Error::not_found("tenant")) } else { Ok(()) }
}

/// The database, with the tenant's shard chosen. That of a tenant which is gone is the first.
pub async fn shard_of(db: &Db, id: TenantId) -> Result<Db> {
    Ok(db.of_shard(shard_and_hold(db, id).await?.0))
}

/// The same for workers that tenants share, which must not wait for the locks of a move's switch.
pub async fn shard_unless_held(db: &Db, id: TenantId) -> Result<Db> {
    let (shard, is_held) = shard_and_hold(db, id).await?;
    if is_held { Err(tenant_moving()) } else { Ok(db.of_shard(shard)) }
}

/// Reads again if the tenant was switched meanwhile, since its old shard then lacks rows.
pub async fn read_in_shard<T, Read: Future<Output = Result<T>>>(
    db: &Db,
    tenant: &Tenant,
    read: impl Fn(Db) -> Read,
) -> Result<T> {
    let mut shard = tenant.shard;
    for _ in 0..2 {
        let result = read(db.of_shard(shard)).await?;
        match shard_and_hold(db, tenant.id).await? {
            (current, _) if current == shard => return Ok(result),
            (current, _) => shard = current,
        }
    }
    Err(tenant_moving())
}

async fn shard_and_hold(db: &Db, id: TenantId) -> Result<(ShardId, bool)> {
    let mut found = None;
    if db.shard_count() > 1 {
        let query = sqlx::query_as("SELECT shard, held_since IS NOT NULL FROM tenant WHERE id = $1").bind(id);
        found = query.fetch_optional(&mut *db.main().conn().await?).await?;
    }
    Ok(found.unwrap_or((ShardId::FIRST, false)))
}

/// Begins every transaction that writes to a tenant's shard and checks no version.
pub async fn begin_in_shard(db: &Db, id: TenantId) -> Result<Tx> {
    let mut tx = shard_unless_held(db, id).await?.begin_on_indexes().await?;
    keep_in_shard(db, &mut tx, id).await?;
    Ok(tx)
}

/// The same for one that no other such transaction of the tenant may overlap. Those wait for it, so it waits only briefly.
pub async fn begin_alone_in_shard(db: &Db, id: TenantId) -> Result<Tx> {
    let mut tx = shard_unless_held(db, id).await?.begin_on_indexes().await?;
    sqlx::raw_sql("SET LOCAL lock_timeout = '5s'").execute(&mut *tx).await?;
    let sql = "SELECT pg_advisory_xact_lock(hashtextextended('move ' || $1::uuid, 0))";
    sqlx::query(sql).bind(id).execute(&mut *tx).await?;
    keep_in_shard(db, &mut tx, id).await?;
    Ok(tx)
}

/// Chooses the tenant's shard for the transaction, and keeps a move from switching it meanwhile. Shared locks on a row pass a
/// move that waits, and could for ever. The advisory lock makes them queue behind it.
pub async fn keep_in_shard(db: &Db, tx: &mut Conn, id: TenantId) -> Result<()> {
    let sql = "SELECT shard, held_since IS NOT NULL FROM tenant, pg_advisory_xact_lock_shared(hashtextextended('move ' || $1::uuid, 0))
               WHERE id = $1 FOR KEY SHARE OF tenant";
    match sqlx::query_as(sql).bind(id).fetch_optional(&mut *tx).await? {
        Some((_, true)) => Err(tenant_moving()),
        Some((shard, false)) => db.use_shard(tx, shard).await,
        None => Ok(()),
    }
}

/// Those that take new tenants. A Citus coordinator takes none while it has workers: it is the one that cannot grow.
fn open_shards(db: &Db) -> Result<Vec<ShardId>> {
    let (mut shards, has_workers) = (db.shards(), db.shards().iter().any(|shard| shard.worker().is_some()));
    shards.retain(|shard| shard.worker().is_some() == has_workers);
    let open: Vec<_> = shards.iter().filter(|shard| shard.check().is_ok()).map(|shard| shard.id).collect();
    if open.is_empty() {
        shards.iter().try_for_each(|shard| shard.check())?;
    }
    Ok(open)
}

pub struct NewTenant<'a> {
    pub id: TenantId,
    pub api_key: &'a str,
    pub secret_hash: &'a str,
    pub external_key: Option<&'a str>,
    /// By default now.
    pub created_at: Option<Time>,
}

/// Keeps an apiKey from reading as another tenant's id, and the reverse. Returns the id that this one reads as.
async fn claim_names(tx: &mut Conn, id: TenantId, api_key: &str) -> Result<Option<TenantId>> {
    let api_key_as_id = api_key.parse::<TenantId>().ok().filter(|other| *other != id);
    // No index can keep two columns apart, so claims of one name are serialised by a lock.
    let mut names: Vec<_> = [Some(id), api_key_as_id].into_iter().flatten().collect();
    names.sort();
    let sql = "SELECT pg_advisory_xact_lock(hashtextextended('tenant ' || name, 0)) FROM unnest($1) AS name";
    sqlx::query(sql).bind(names).execute(&mut *tx).await?;
    let sql = "SELECT EXISTS (SELECT FROM tenant WHERE id = $2), EXISTS (SELECT FROM tenant WHERE api_key_as_id = $1),
                      EXISTS (SELECT FROM tenant_purge WHERE tenant_id = $1)";
    let query = sqlx::query_as(sql).bind(id).bind(api_key_as_id);
    let (key_is_an_id, id_is_a_key, being_purged): (bool, bool, bool) = query.fetch_one(&mut *tx).await?;
    if key_is_an_id {
        return Err(Error::invalid("apiKey: is the id of another tenant"));
    }
    if id_is_a_key {
        return Err(Error::invalid("id: is the apiKey of another tenant"));
    }
    if being_purged {
        let detail = "id: a tenant with this id was deleted, and its events are still being removed";
        return Err(Error::conflict("tenant_being_deleted", detail));
    }
    Ok(api_key_as_id)
}

/// Call it in a transaction, which a conflict leaves usable. Returns the time of creation.
pub async fn insert(db: &Db, tx: &mut Conn, tenant: &NewTenant<'_>) -> Result<Time> {
    let api_key_as_id = claim_names(tx, tenant.id, tenant.api_key).await?;
    // Versions start from the clock, so that nothing cached of a deleted tenant passes for a new one with its id.
    let created_at = sqlx::query_scalar(
        "INSERT INTO tenant (id, api_key, api_key_as_id, secret_hash, external_key, created_at, version, shard)
         VALUES ($1, $2, $3, $4, $5, coalesce($7, now()), (extract(epoch FROM now()) * 1000000)::bigint,
                 ($6::smallint[])[CASE cardinality($6) WHEN 1 THEN 1 ELSE 1 + nextval('tenant_turn') % cardinality($6) END])
         ON CONFLICT DO NOTHING RETURNING created_at",
    )
    .bind(tenant.id)
    .bind(tenant.api_key)
    .bind(api_key_as_id)
    .bind(tenant.secret_hash)
    .bind(tenant.external_key)
    .bind(open_shards(db)?)
    .bind(tenant.created_at)
    .fetch_optional(&mut *tx)
    .await?;
    if let Some(created_at) = created_at {
        return Ok(created_at);
    }
    let taken = if id_by_api_key(tx, tenant.api_key).await?.is_some() { "apiKey" } else { "id" };
    Err(Error::conflict(TENANT_EXISTS, format!("{taken}: another tenant has it")))
}

/// Gives a tenant that exists these names and this secret.
pub async fn replace(tx: &mut Conn, tenant: &NewTenant<'_>) -> Result<()> {
    rename(tx, tenant.id, tenant.api_key).await?;
    let query = sqlx::query("UPDATE tenant SET secret_hash = $2, external_key = $3 WHERE id = $1").bind(tenant.id);
    query.bind(tenant.secret_hash).bind(tenant.external_key).execute(tx).await?;
    Ok(())
}

pub async fn rename(tx: &mut Conn, id: TenantId, api_key: &str) -> Result<()> {
    let taken = || Error::conflict(TENANT_EXISTS, "apiKey: another tenant has it");
    let api_key_as_id = claim_names(tx, id, api_key).await?;
    // Unlike the index, this leaves the transaction usable.
    if id_by_api_key(tx, api_key).await?.is_some_and(|other| other != id) {
        return Err(taken());
    }
    let query = sqlx::query("UPDATE tenant SET api_key = $2, api_key_as_id = $3 WHERE id = $1");
    match query.bind(id).bind(api_key).bind(api_key_as_id).execute(tx).await {
        Err(sqlx::Error::Database(cause)) if cause.is_unique_violation() => Err(taken()),
        renamed => Ok(renamed.map(drop)?),
    }
}

/// Its apiKey, its secret's hash and its external key, if it exists.
pub async fn lock(tx: &mut Conn, id: TenantId) -> Result<Option<(String, String, Option<String>)>> {
    let sql = "SELECT api_key, secret_hash, external_key FROM tenant WHERE id = $1 FOR NO KEY UPDATE";
    Ok(sqlx::query_as(sql).bind(id).fetch_optional(tx).await?)
}

pub async fn set_secret_hash(conn: &mut Conn, id: TenantId, hash: &str) -> Result<()> {
    sqlx::query("UPDATE tenant SET secret_hash = $2 WHERE id = $1").bind(id).bind(hash).execute(conn).await?;
    Ok(())
}

pub async fn set_schedule(conn: &mut Conn, id: TenantId, schedule: Option<&Schedule>) -> Result<()> {
    let query = sqlx::query("UPDATE tenant SET retry_schedule = $2 WHERE id = $1");
    query.bind(id).bind(schedule.map(Schedule::to_string)).execute(conn).await?;
    Ok(())
}

/// Deletes the tenant with its small tables, and leaves the large ones to maintenance. Returns its endpoints.
pub async fn delete(tx: &mut Conn, id: TenantId) -> Result<Vec<EndpointId>> {
    let sql = "WITH gone AS (DELETE FROM tenant WHERE id = $1 RETURNING shard), purge AS (
                   INSERT INTO tenant_purge (tenant_id, shards)
                   SELECT $1, shard || ARRAY(SELECT shard FROM tenant_move WHERE tenant_id = $1) FROM gone
                   ON CONFLICT DO NOTHING
               )
               SELECT id FROM endpoint WHERE tenant_id = $1";
    Ok(sqlx::query_scalar(sql).bind(id).fetch_all(tx).await?)
}
