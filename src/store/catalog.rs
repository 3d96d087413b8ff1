//! The catalog versions that are uploaded, for a tenant or for the server.

use sqlx::AssertSqlSafe;
use uuid::Uuid;

use super::{Conn, Db};
use crate::model::{Result, ShardId, TenantId, Time};

#[derive(Clone, Copy)]
pub enum Owner {
    Server,
    Tenant(TenantId),
}

impl Owner {
    /// Its rows, if `$1` is [`Self::tenant`].
    fn rows(self) -> &'static str {
        match self {
            Self::Server => "server_catalog_version WHERE $1::uuid IS NULL",
            Self::Tenant(_) => "catalog_version WHERE tenant_id = $1",
        }
    }

    fn tenant(self) -> Option<TenantId> {
        match self {
            Self::Server => None,
            Self::Tenant(tenant) => Some(tenant),
        }
    }
}

/// A version without its document.
#[derive(Clone, Copy)]
pub struct Head {
    pub id: Uuid,
    pub effective_at: Time,
    pub enforce: bool,
}

impl Head {
    /// For a version that edits of single types have made. Its id is a UUID of version 8, and an upload's of version 7.
    pub fn of_edit(effective_at: Time, enforce: bool) -> Self {
        let id = uuid::Builder::from_bytes(Uuid::now_v7().into_bytes()).with_version(uuid::Version::Custom);
        Self { id: id.into_uuid(), effective_at, enforce }
    }

    pub fn is_edit(&self) -> bool {
        self.id.get_version() == Some(uuid::Version::Custom)
    }
}

/// Replaces a version with the same date.
pub async fn put(conn: &mut Conn, owner: Owner, head: Head, document: &str) -> Result<()> {
    let insert = match owner {
        Owner::Server => {
            "server_catalog_version (effective_at, id, enforce, document) SELECT $2, $3, $4, $5 WHERE $1::uuid IS NULL
             ON CONFLICT (effective_at)"
        }
        Owner::Tenant(_) => {
            "catalog_version (tenant_id, effective_at, id, enforce, document) VALUES ($1, $2, $3, $4, $5)
             ON CONFLICT (tenant_id, effective_at)"
        }
    };
    let sql = format!(
        "INSERT INTO {insert} DO UPDATE SET id = excluded.id, enforce = excluded.enforce, document = excluded.document"
    );
    let query = sqlx::query(AssertSqlSafe(sql)).bind(owner.tenant()).bind(head.effective_at).bind(head.id);
    query.bind(head.enforce).bind(document).execute(conn).await?;
    Ok(())
}

/// Removes superseded versions, oldest first, to leave `count`. Returns how many are left.
pub async fn keep_newest(conn: &mut Conn, owner: Owner, count: i64, now: Time) -> Result<i64> {
    let sql = format!(
        "WITH dates AS (SELECT effective_at FROM {rows}), removed AS (
             DELETE FROM {rows} AND effective_at IN (TABLE dates ORDER BY effective_at DESC OFFSET $2)
                                AND effective_at < (SELECT max(effective_at) FROM dates WHERE effective_at <= $3)
             RETURNING 1
         )
         SELECT (SELECT count(*) FROM dates) - (SELECT count(*) FROM removed)",
        rows = owner.rows()
    );
    Ok(sqlx::query_scalar(AssertSqlSafe(sql)).bind(owner.tenant()).bind(count).bind(now).fetch_one(conn).await?)
}

/// The date and the document of the version in force at `date`.
pub async fn in_force(conn: &mut Conn, owner: Owner, date: Time) -> Result<Option<(Time, String)>> {
    let rows = owner.rows();
    let sql = format!("SELECT effective_at, document FROM {rows} AND effective_at <= $2 ORDER BY 1 DESC LIMIT 1");
    Ok(sqlx::query_as(AssertSqlSafe(sql)).bind(owner.tenant()).bind(date).fetch_optional(conn).await?)
}

/// `None` if an upload with the same date has replaced it.
pub async fn by_id(conn: &mut Conn, owner: Owner, id: Uuid) -> Result<Option<String>> {
    let sql = format!("SELECT document FROM {} AND id = $2", owner.rows());
    Ok(sqlx::query_scalar(AssertSqlSafe(sql)).bind(owner.tenant()).bind(id).fetch_optional(conn).await?)
}

/// Which of a tenant's own versions is in force.
#[derive(Clone, Copy, sqlx::FromRow)]
pub struct TenantVersion {
    pub id: Option<Uuid>,
    pub enforce: bool,
    /// When the next version takes over.
    pub until: Option<Time>,
}

pub async fn tenant_version(conn: &mut Conn, tenant: TenantId, date: Time) -> Result<TenantVersion> {
    let sql = "
        SELECT id, enforce IS TRUE AS enforce, until
        FROM (SELECT min(effective_at) AS until FROM catalog_version WHERE tenant_id = $1 AND effective_at > $2) AS next
        LEFT JOIN (SELECT id, enforce FROM catalog_version WHERE tenant_id = $1 AND effective_at <= $2
                   ORDER BY effective_at DESC LIMIT 1) AS latest ON true";
    Ok(sqlx::query_as(sql).bind(tenant).bind(date).fetch_one(conn).await?)
}

/// All of the server's versions. An edit that cannot make publishing refuse more changes them at the same revision.
pub struct ServerVersions {
    pub revision: i64,
    /// Newest first.
    heads: Vec<Head>,
}

impl ServerVersions {
    pub fn heads(&self) -> &[Head] {
        &self.heads
    }

    pub fn in_force(&self, date: Time) -> Option<Head> {
        self.heads.iter().find(|head| head.effective_at <= date).copied()
    }

    /// When the upload was made that is in force at `date`, or that the edits in force began from.
    pub fn uploaded_at(&self, date: Time) -> Time {
        let upload = self.heads.iter().find(|head| head.effective_at <= date && !head.is_edit());
        let made = upload.and_then(|head| head.id.get_timestamp()).map(|made| made.to_unix());
        let made = made.and_then(|(seconds, nanos)| Time::from_timestamp(seconds as i64, nanos));
        made.or(self.in_force(date).map(|head| head.effective_at)).unwrap_or(date)
    }
}

pub async fn server_versions(conn: &mut Conn) -> Result<ServerVersions> {
    let sql = "SELECT revision, v.id, effective_at, enforce FROM catalog_revision, server_catalog_version v
               ORDER BY effective_at DESC";
    let rows: Vec<(i64, Uuid, Time, bool)> = sqlx::query_as(sql).fetch_all(conn).await?;
    let heads = rows.iter().map(|&(_, id, effective_at, enforce)| Head { id, effective_at, enforce }).collect();
    Ok(ServerVersions { revision: rows.first().map_or(0, |row| row.0), heads })
}

/// Begins a change to the server's versions. It keeps other such changes waiting, and the addition of a shard, which
/// would miss the new revision. It holds up no reader.
pub async fn lock_server(tx: &mut Conn) -> Result<()> {
    sqlx::query("LOCK TABLE shard IN SHARE ROW EXCLUSIVE MODE").execute(tx).await?;
    Ok(())
}

/// From the commit on, no shard stores an event that was checked at an earlier revision. Needs [`lock_server`].
pub async fn raise_revision(db: &Db, tx: &mut Conn) -> Result<()> {
    // From the clock, so that it also passes what nodes remember of a database that was since restored.
    let sql =
        "SELECT greatest((SELECT revision + 1 FROM catalog_revision), (extract(epoch FROM now()) * 1000000)::bigint),
                      ARRAY(SELECT id FROM shard ORDER BY id)";
    let (revision, others): (i64, Vec<ShardId>) = sqlx::query_as(sql).fetch_one(&mut *tx).await?;
    for shard in [ShardId::FIRST].into_iter().chain(others) {
        db.use_shard(tx, shard).await?;
        // `INSERT … SELECT` makes Citus commit in two phases.
        let sql = "INSERT INTO shard.catalog_revision SELECT * FROM unnest($1::smallint[], $2::bigint[])
                   ON CONFLICT (id) DO UPDATE SET revision = excluded.revision";
        sqlx::query(sql).bind([1_i16]).bind([revision]).execute(&mut *tx).await?;
    }
    Ok(())
}
