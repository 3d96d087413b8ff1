//! Tenants as reads show them, without their secrets and endpoints.

use sqlx::{AssertSqlSafe, FromRow, Row, postgres::PgRow, types::Json};
use uuid::Uuid;

use super::{Conn, any_case};
use crate::model::profile::{TenantLimits, TenantProfile};
use crate::model::{Error, Result, TenantId, Time, metadata::Metadata, svix_id::SvixId};

const PROFILE_COLUMNS: &str = "name, metadata, events_per_second, max_endpoints, alert_emails, endpoint_rate";
const ROW_COLUMNS: &str = "id, api_key, external_key, created_at, coalesce(updated_at, created_at) AS updated_at";

impl FromRow<'_, PgRow> for TenantProfile {
    fn from_row(row: &PgRow) -> sqlx::Result<Self> {
        let limit = |column: &str| row.try_get::<Option<i32>, _>(column).map(|limit| limit.map(i32::unsigned_abs));
        Ok(Self {
            name: row.try_get("name")?,
            metadata: row.try_get::<Option<Json<Metadata>>, _>("metadata")?.unwrap_or_default().0,
            limits: TenantLimits {
                events_per_second: limit("events_per_second")?,
                endpoints: limit("max_endpoints")?,
                endpoint_rate: limit("endpoint_rate")?,
            },
            alert_emails: row.try_get("alert_emails")?,
        })
    }
}

#[derive(FromRow)]
pub struct TenantRow {
    pub id: TenantId,
    pub api_key: String,
    pub external_key: Option<String>,
    #[sqlx(flatten)]
    pub profile: TenantProfile,
    pub created_at: Time,
    pub updated_at: Time,
}

pub async fn read(conn: &mut Conn, id: TenantId) -> Result<TenantRow> {
    let sql = format!("SELECT {ROW_COLUMNS}, {PROFILE_COLUMNS} FROM tenant WHERE id = $1");
    sqlx::query_as(AssertSqlSafe(sql)).bind(id).fetch_optional(conn).await?.ok_or_else(|| Error::not_found("tenant"))
}

#[derive(Clone, Copy)]
pub enum Wanted<'a> {
    ApiKeyPrefix(&'a str),
    /// A part of the apiKey, the name or the external key, in any case.
    Text(&'a str),
}

/// The condition that one of a tenant's names fits the regular expression in the parameter.
pub(super) fn has_name_like(parameter: &str) -> String {
    format!("(api_key ~ {parameter} OR name ~ {parameter} OR external_key ~ {parameter})")
}

/// Newest first.
pub async fn list(
    conn: &mut Conn,
    wanted: Wanted<'_>,
    before: Option<(Time, TenantId)>,
    limit: usize,
) -> Result<Vec<TenantRow>> {
    let (time, id) = before.unzip();
    let (is_wanted, text) = match wanted {
        Wanted::ApiKeyPrefix(prefix) => ("starts_with(api_key, $1)".into(), prefix.to_owned()),
        Wanted::Text(text) => (has_name_like("$1"), any_case::pattern(text)),
    };
    let sql = format!(
        "SELECT {ROW_COLUMNS}, {PROFILE_COLUMNS} FROM tenant
         WHERE {is_wanted} AND (created_at, id) < (coalesce($2, 'infinity'::timestamptz), $3)
         ORDER BY created_at DESC, id DESC LIMIT $4"
    );
    let query = sqlx::query_as(AssertSqlSafe(sql)).bind(text).bind(time);
    Ok(query.bind(id.unwrap_or(TenantId(Uuid::max()))).bind(limit as i64).fetch_all(conn).await?)
}

/// In the order of the ids that Svix's API shows. `after` may be a deleted tenant's.
pub async fn list_by_svix_id(
    conn: &mut Conn,
    after: Option<SvixId>,
    is_ascending: bool,
    limit: usize,
) -> Result<Vec<TenantRow>> {
    let second = "date_trunc('second', created_at AT TIME ZONE 'UTC')";
    let (follows, start, order) = if is_ascending { (">", "-infinity", "ASC") } else { ("<", "infinity", "DESC") };
    let sql = format!(
        "SELECT {ROW_COLUMNS}, {PROFILE_COLUMNS} FROM tenant
         WHERE ({second}, id) {follows} (coalesce($1::timestamptz AT TIME ZONE 'UTC', '{start}'), $2)
         ORDER BY {second} {order}, id {order} LIMIT $3"
    );
    let query = sqlx::query_as(AssertSqlSafe(sql)).bind(after.map(SvixId::created_at));
    Ok(query.bind(after.map_or(Uuid::nil(), |id| id.uuid)).bind(limit as i64).fetch_all(conn).await?)
}

/// For a transaction that has created the tenant or raised its version.
pub async fn save(tx: &mut Conn, tenant: &TenantRow) -> Result<()> {
    let TenantRow { id, external_key, profile, updated_at, .. } = tenant;
    let sql = format!(
        "UPDATE tenant SET (external_key, {PROFILE_COLUMNS}, updated_at) = ($2, $3, $4::json, $5, $6, $7, $8, $9)
         WHERE id = $1"
    );
    let metadata = Some(&profile.metadata).filter(|metadata| !metadata.is_empty()).map(serde_json::to_string);
    sqlx::query(AssertSqlSafe(sql))
        .bind(id)
        .bind(external_key)
        .bind(&profile.name)
        .bind(metadata.transpose().map_err(Error::internal)?)
        .bind(profile.limits.events_per_second.map(i64::from))
        .bind(profile.limits.endpoints.map(i64::from))
        .bind(&profile.alert_emails)
        .bind(profile.limits.endpoint_rate.map(i64::from))
        .bind(updated_at)
        .execute(tx)
        .await?;
    Ok(())
}
