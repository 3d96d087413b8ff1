//! The schema that holds the tables.

use anyhow::{Result, bail};
use sqlx::{AssertSqlSafe, Executor, PgConnection, Row};

use super::DbOptions;

/// Every schema with Pushcart's tables: its name, whether the role's own `search_path` finds them, whether the role
/// owns them, and the schema in which that path makes new tables.
const INSTALLATIONS: &str = "
    SELECT nspname::text, pg_table_is_visible(pg_class.oid), pg_get_userbyid(relowner) = current_user,
           coalesce(current_schema()::text, '')
    FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace WHERE relname = 'tenant_purge' ORDER BY 1";

pub(super) struct Found {
    pub has_tables: bool,
    pub warnings: Vec<String>,
}

/// A start that made new tables beside the old ones would strand their pending events.
pub(super) async fn find(conn: &mut PgConnection, options: &DbOptions) -> Result<Found> {
    let read = |row: sqlx::postgres::PgRow| Ok((row.try_get(0)?, row.try_get(1)?, row.try_get(2)?, row.try_get(3)?));
    let found: Vec<(String, bool, bool, String)> =
        conn.fetch_all(INSTALLATIONS).await?.into_iter().map(read).collect::<sqlx::Result<_>>()?;
    if found.iter().any(|(name, .., first)| name == options.schema.as_ref().unwrap_or(first)) {
        return Ok(Found { has_tables: true, warnings: Vec::new() });
    }
    let mut warnings = Vec::new();
    for (name, is_visible, _, first) in found.iter().filter(|(_, _, is_owned, _)| *is_owned) {
        match (&options.schema, is_visible) {
            (Some(wanted), true) => bail!(
                "database_schema is {wanted}, but this role has Pushcart's tables in the schema {name}; \
                 move them as the manual's page on the database says, or set database_schema = \"{name}\""
            ),
            (None, true) => bail!(
                "this role has Pushcart's tables in the schema {name}, but its search_path begins with {first}, \
                 where new, empty ones would hide them; set database_schema = \"{name}\""
            ),
            (_, false) => {}
        }
        warnings.push(format!(
            "this server starts with new, empty tables, though the schema {name} has Pushcart's; \
             if those are meant, set database_schema = \"{name}\""
        ));
    }
    Ok(Found { has_tables: false, warnings })
}

/// Even with IF NOT EXISTS, the statement needs a right that a role with a schema of its own may lack.
pub(super) async fn create_if_missing(tx: &mut PgConnection, options: &DbOptions) -> sqlx::Result<()> {
    let Some(name) = &options.schema else { return Ok(()) };
    if sqlx::query("SELECT FROM pg_namespace WHERE nspname = $1").bind(name).fetch_optional(&mut *tx).await?.is_none() {
        tx.execute(AssertSqlSafe(format!("CREATE SCHEMA \"{name}\""))).await?;
    }
    Ok(())
}
