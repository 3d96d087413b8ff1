//! Reads Svix's tables from one snapshot, a page at a time.

use std::{collections::VecDeque, time::Duration};

use anyhow::{Context, Result, anyhow, bail};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, value::RawValue};
use sqlx::{AssertSqlSafe, ConnectOptions, FromRow, PgConnection, postgres::PgRow};

use crate::config::{database_url::DatabaseUrl, sources::Address};
use crate::model::{Time, limits::ENDPOINTS_PER_TENANT};
use crate::services::auth::MANAGEMENT_ORGANIZATION;
use crate::sources::with_timeout;

const PAGE: usize = 1000;
/// The first page waits for a sort of all endpoints.
const MAX_WAIT: Duration = Duration::from_secs(300);
/// With row security off, a policy that would hide rows gives an error.
const BEGIN: &str =
    "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL row_security = off; SET LOCAL jit = off;
    SET LOCAL statement_timeout = '5min'; SET LOCAL idle_in_transaction_session_timeout = '30min';
    SET LOCAL cursor_tuple_fraction = 1";
/// What every release of Svix has. Rows are read as JSON, so a column that came later may be absent.
const REQUIRED: [(&str, &str); 3] = [
    ("application", "id, org_id, uid, name, rate_limit, deleted, created_at, updated_at"),
    (
        "endpoint",
        "id, app_id, uid, url, description, key, old_keys, event_types_ids, channels, version, rate_limit, disabled, \
         deleted, created_at, updated_at",
    ),
    ("eventtype", "org_id, name, description, schemas, deleted, created_at, updated_at"),
];
/// As `old_keys` has its keys.
const KEY_AS_TEXT: &str = "translate(encode(e.key, 'base64'), E'\\n', '')";

#[derive(Deserialize)]
pub struct ApplicationRow {
    pub id: String,
    pub uid: Option<String>,
    pub name: String,
    pub rate_limit: Option<i32>,
    pub metadata: Value,
    pub deleted: bool,
    pub created_at: Time,
    pub updated_at: Time,
    /// Oldest first, and no more than a tenant may have.
    #[serde(skip)]
    pub endpoints: Vec<EndpointRow>,
    #[serde(skip)]
    pub endpoints_over_limit: Vec<String>,
    #[serde(skip)]
    pub deleted_endpoints: Vec<String>,
}

/// Its JSON columns are read later, so that a bad one stops only this endpoint.
#[derive(Deserialize)]
pub struct EndpointRow {
    pub id: String,
    pub uid: Option<String>,
    pub url: String,
    pub description: String,
    pub key: String,
    pub old_keys: Value,
    pub event_types_ids: Value,
    pub channels: Value,
    #[serde(default)]
    pub headers: Value,
    pub metadata: Value,
    pub version: i32,
    pub rate_limit: Option<i32>,
    pub disabled: bool,
    deleted: bool,
    pub created_at: Time,
    pub updated_at: Time,
}

#[derive(Deserialize)]
pub struct EventTypeRow {
    pub name: String,
    pub description: String,
    pub schemas: Option<Box<RawValue>>,
    pub feature_flag: Option<String>,
    #[serde(default)]
    pub deprecated: bool,
    #[serde(rename = "deleted")]
    pub archived: bool,
    pub created_at: Time,
    pub updated_at: Time,
}

impl ApplicationRow {
    pub fn endpoint_ids(&self) -> impl Iterator<Item = &String> {
        let live = self.endpoints.iter().map(|endpoint| &endpoint.id);
        live.chain(&self.endpoints_over_limit).chain(&self.deleted_endpoints)
    }

    fn add(&mut self, endpoint: EndpointRow) {
        if self.deleted || endpoint.deleted {
            self.deleted_endpoints.push(endpoint.id);
        } else if self.endpoints.len() < ENDPOINTS_PER_TENANT {
            self.endpoints.push(endpoint);
        } else {
            self.endpoints_over_limit.push(endpoint.id);
        }
    }
}

pub struct Rows {
    conn: PgConnection,
    /// Fetched, and not yet handed out: an application's id, its row, and the row of one of its endpoints.
    page: VecDeque<(String, String, Option<String>)>,
}

impl Rows {
    /// Also shows that the tables can be read, before anything is written.
    pub async fn connect(address: &Address) -> Result<Self> {
        let options = DatabaseUrl::new(address.expose().clone()).postgres()?.disable_statement_logging();
        let conn = with_timeout("connecting", async { options.connect().await.context("cannot connect") }).await?;
        let mut rows = Self { conn, page: VecDeque::new() };
        rows.execute(BEGIN).await?;
        for (table, columns) in REQUIRED {
            rows.execute(&format!("SELECT {columns} FROM {table} LIMIT 0")).await?;
        }
        Ok(rows)
    }

    /// The first few. One whose applications are all deleted counts only if there is no other.
    pub async fn organizations(&mut self) -> Result<Vec<String>> {
        let sql = "WITH live AS (SELECT org_id FROM application WHERE NOT deleted AND org_id <> $1
                                 UNION SELECT org_id FROM eventtype WHERE org_id <> $1)
                   TABLE live UNION SELECT org_id FROM application WHERE org_id <> $1 AND NOT EXISTS (TABLE live)
                   ORDER BY 1 LIMIT 20";
        self.texts(sql, &[MANAGEMENT_ORGANIZATION]).await
    }

    /// Of applications, deleted ones too, and of event types.
    pub async fn count(&mut self, organization: &str) -> Result<(u64, u64)> {
        let applications = self.number("SELECT count(*) FROM application WHERE org_id = $1", &[organization]).await?;
        Ok((applications, self.number("SELECT count(*) FROM eventtype WHERE org_id = $1", &[organization]).await?))
    }

    /// Those of the newest endpoints whose keys are encrypted.
    pub async fn encrypted_keys(&mut self, organization: &str) -> Result<Vec<String>> {
        let sql = format!(
            "SELECT {KEY_AS_TEXT} FROM endpoint e JOIN application a ON a.id = e.app_id
             WHERE a.org_id = $1 AND NOT a.deleted AND NOT e.deleted
               AND CASE WHEN length(e.key) > 24 THEN get_byte(e.key, 0) >= 128 END
             ORDER BY e.id DESC LIMIT 1000"
        );
        self.texts(&sql, &[organization]).await
    }

    /// They belong to an application of the management organization, whose uid is the organization's id.
    pub async fn operational_endpoints(&mut self, organization: &str) -> Result<u64> {
        let sql = "SELECT count(*) FROM endpoint e JOIN application a ON a.id = e.app_id
                   WHERE a.org_id = $1 AND a.uid = $2 AND NOT a.deleted AND NOT e.deleted";
        self.number(sql, &[MANAGEMENT_ORGANIZATION, organization]).await
    }

    /// No index serves this, so it may run out of time. The snapshot outlives its failure.
    pub async fn waiting_retries(&mut self, organization: &str) -> Result<Result<u64>> {
        let sql = "SELECT count(*) FROM pg_attribute WHERE attrelid = to_regclass('messageattempt') AND attname = 'next_attempt'";
        let (table, is_last) = match self.number(sql, &[]).await? {
            0 => ("messagedestination", "w.status IN (1, 3)"),
            _ => (
                "messageattempt",
                "NOT EXISTS (SELECT FROM messageattempt later
                             WHERE later.msg_id = w.msg_id AND later.endp_id = w.endp_id AND later.id > w.id)",
            ),
        };
        let sql = format!(
            "SELECT count(*) FROM {table} w JOIN endpoint e ON e.id = w.endp_id JOIN application a ON a.id = e.app_id
             WHERE a.org_id = $1 AND NOT (a.deleted OR e.deleted OR e.disabled)
               AND w.next_attempt > now() - interval '1 day' AND {is_last}"
        );
        self.execute("SAVEPOINT counting; SET LOCAL statement_timeout = '15s'").await?;
        let count = self.number(&sql, &[organization]).await;
        self.execute("ROLLBACK TO counting").await?;
        Ok(count.map_err(|error| anyhow!("{}", error.root_cause())))
    }

    pub async fn event_types(&mut self, organization: &str, after: &str) -> Result<Vec<EventTypeRow>> {
        let sql = "SELECT to_json(t)::text FROM eventtype t WHERE org_id = $1 AND name > $2 ORDER BY name LIMIT 100";
        self.texts(sql, &[organization, after]).await?.iter().map(|json| parse(json, "eventtype")).collect()
    }

    /// A cursor, since Svix has no index that finds an application's endpoints.
    pub async fn open_applications(&mut self, organization: &str) -> Result<()> {
        let of_application = self.metadata("applicationmetadata", "a").await?;
        let of_endpoint = self.metadata("endpointmetadata", "e").await?;
        let sql = format!(
            "DECLARE applications NO SCROLL CURSOR FOR
             SELECT a.id::text, (to_jsonb(a) || jsonb_build_object('metadata', {of_application}))::text,
                    (to_jsonb(e) || jsonb_build_object('metadata', {of_endpoint}, 'key', {KEY_AS_TEXT}))::text
             FROM application a LEFT JOIN endpoint e ON e.app_id = a.id WHERE a.org_id = $1 ORDER BY a.id, e.id"
        );
        self.texts(&sql, &[organization]).await.map(drop)
    }

    pub async fn next_application(&mut self) -> Result<Option<ApplicationRow>> {
        let mut application: Option<ApplicationRow> = None;
        loop {
            if self.page.is_empty() {
                self.page = self.query(&format!("FETCH {PAGE} FROM applications"), &[]).await?.into();
            }
            let belongs = |row: &mut (String, _, _)| application.as_ref().is_none_or(|open| open.id == row.0);
            let Some((id, json, endpoint)) = self.page.pop_front_if(belongs) else { return Ok(application) };
            let open = match &mut application {
                Some(open) => open,
                None => application.insert(parse(&json, &id)?),
            };
            if let Some(json) = endpoint {
                open.add(parse(&json, &format!("an endpoint of {id}"))?);
            }
        }
    }

    pub async fn has_application(&mut self, id: &str) -> Result<bool> {
        Ok(self.number("SELECT count(*) FROM application WHERE id = $1", &[id]).await? > 0)
    }

    /// An expression for the owner's metadata. Early releases lack the tables.
    async fn metadata(&mut self, table: &str, owner: &str) -> Result<String> {
        let exists = self.number("SELECT count(to_regclass($1))", &[table]).await? > 0;
        Ok(if exists { format!("(SELECT data FROM {table} m WHERE m.id = {owner}.id)") } else { "NULL".into() })
    }

    async fn number(&mut self, sql: &str, values: &[&str]) -> Result<u64> {
        Ok(self.query::<(i64,)>(sql, values).await?.first().map_or(0, |row| row.0.unsigned_abs()))
    }

    async fn texts(&mut self, sql: &str, values: &[&str]) -> Result<Vec<String>> {
        Ok(self.query::<(String,)>(sql, values).await?.into_iter().map(|row| row.0).collect())
    }

    /// It names no statement, since Svix's database is often behind PgBouncer.
    async fn query<T>(&mut self, sql: &str, values: &[&str]) -> Result<Vec<T>>
    where
        T: for<'r> FromRow<'r, PgRow> + Send + Unpin,
    {
        let query = sqlx::query_as(AssertSqlSafe(sql)).persistent(false);
        explained(values.iter().fold(query, |query, value| query.bind(*value)).fetch_all(&mut self.conn)).await
    }

    async fn execute(&mut self, sql: &str) -> Result<()> {
        explained(sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut self.conn)).await.map(drop)
    }
}

async fn explained<T>(call: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
    let Ok(result) = tokio::time::timeout(MAX_WAIT, call).await else {
        bail!("no response within {} s while reading", MAX_WAIT.as_secs());
    };
    result.map_err(|error| {
        let advice = match error.as_database_error().and_then(|error| error.code()).as_deref() {
            Some("42P01") => "a table is missing; the URL must name Svix's database",
            Some("42703") => "a column is missing; the URL must name Svix's database, with its migrations run",
            Some("42501") => "the user lacks rights; GRANT SELECT on the table",
            _ => "cannot read Svix's database",
        };
        anyhow::Error::new(error).context(advice)
    })
}

/// The parser's own message could quote a secret.
fn parse<T: DeserializeOwned>(json: &str, name: &str) -> Result<T> {
    serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(json))
        .map_err(|error| anyhow!("{name}: column {} does not hold what Svix would write", error.path()))
}
