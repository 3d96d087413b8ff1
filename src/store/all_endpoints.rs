//! The endpoints of all tenants.

use std::sync::Arc;

use sqlx::{AssertSqlSafe, FromRow};
use uuid::Uuid;

use super::{Conn, Vault, endpoint::EndpointRow};
use crate::model::{Endpoint, EndpointId, EndpointState, Result, endpoint::Health};

/// A page takes no further endpoint once it holds this much of their settings.
const PAGE_BYTES: i64 = 4 << 20;

/// An empty list allows all.
pub struct Search<'a> {
    pub health: &'a [Health],
    pub states: &'a [EndpointState],
    pub before: Option<EndpointId>,
}

#[derive(FromRow)]
pub struct Listed {
    pub api_key: String,
    /// Whether the search has found another after this one.
    pub is_followed: bool,
    #[sqlx(flatten)]
    row: EndpointRow,
}

impl Listed {
    pub fn id(&self) -> EndpointId {
        self.row.id
    }

    pub fn open(self, vault: &Vault) -> Result<Arc<Endpoint>> {
        self.row.open_or_reuse(vault, None)
    }
}

/// Newest first.
pub async fn list(conn: &mut Conn, search: &Search<'_>, limit: usize) -> Result<Vec<Listed>> {
    let has = |health: &Health| match health {
        Health::Ok => "(failing_since IS NULL AND down_since IS NULL)",
        Health::Failing => "(failing_since IS NOT NULL AND down_since IS NULL)",
        Health::Down => "down_since IS NOT NULL",
    };
    let any: Vec<_> = search.health.iter().map(has).collect();
    let has_health = if any.is_empty() { "true".into() } else { any.join(" OR ") };
    let sql = format!(
        "SELECT *, (SELECT api_key FROM tenant WHERE id = tenant_id) FROM (
             SELECT *, lead(id) OVER newer IS NOT NULL AS is_followed,
                    sum(length(sealed)) OVER newer - length(sealed) AS bytes_before
             FROM (
                 SELECT * FROM endpoint WHERE id < $1 AND ({has_health}) AND (cardinality($2) = 0 OR state = ANY ($2))
                 ORDER BY id DESC LIMIT {limit} + 1
             ) found WINDOW newer AS (ORDER BY id DESC)
         ) page WHERE bytes_before < {PAGE_BYTES} ORDER BY id DESC LIMIT {limit}"
    );
    let query = sqlx::query_as(AssertSqlSafe(sql)).bind(search.before.unwrap_or(EndpointId(Uuid::max())));
    Ok(query.bind(search.states).persistent(false).fetch_all(conn).await?)
}

#[derive(FromRow)]
pub struct Named {
    tenant_name: String,
    #[sqlx(flatten)]
    row: EndpointRow,
}

impl Named {
    pub fn id(&self) -> EndpointId {
        self.row.id
    }

    /// With its tenant's name, else its tenant's apiKey.
    pub fn open(self, vault: &Vault) -> (String, Result<Arc<Endpoint>>) {
        (self.tenant_name, self.row.open_or_reuse(vault, None))
    }
}

pub async fn named(conn: &mut Conn, ids: &[EndpointId]) -> Result<Vec<Named>> {
    let sql = "SELECT *, (SELECT coalesce(name, api_key) FROM tenant WHERE id = tenant_id) AS tenant_name
               FROM endpoint WHERE id = ANY ($1)";
    Ok(sqlx::query_as(sql).bind(ids).persistent(false).fetch_all(conn).await?)
}
