//! Handing a shard to Citus, and reading where Citus has put it.
//!
//! Citus runs a statement that inserts in a CTE as several, with files between them. So the engine's batches go straight
//! to the worker's own tables, after [`PIN`].

use std::{collections::HashMap, sync::Arc};

use sqlx::{AssertSqlSafe, Executor, PgConnection, Row};

use super::names::{WorkerTables, qualify};
use super::state::{Placement, Worker, prefix_of};
use crate::model::Result;
use crate::store::Conn;

/// Takes the locks that a write through Citus would, and fails if the shard is not on this server. The write changes no
/// row, and keeps Citus from moving the shard until the transaction ends.
const PIN: &str = "
    CREATE OR REPLACE FUNCTION shard.pin_to_worker() RETURNS void LANGUAGE plpgsql
    SET citus.enable_ddl_propagation = off AS $$
    BEGIN
        LOCK ONLY shard.event, shard.queue, ONLY shard.history, shard.idempotency IN ROW EXCLUSIVE MODE;
        DELETE FROM shard.tenant WHERE id = '00000000-0000-0000-0000-000000000000' AND version < 0;
        IF NOT EXISTS (
            SELECT FROM pg_dist_shard JOIN pg_dist_placement USING (shardid) JOIN pg_dist_local_group USING (groupid)
            WHERE logicalrelid = 'shard.tenant'::regclass
        ) THEN
            RAISE SQLSTATE 'PC001' USING MESSAGE = 'Citus has moved the shard to another worker';
        END IF;
    END $$";

/// Of the tables of distributed schemas: the schema, the table, its name on the worker, and the worker.
const TABLES: &str = "
    SELECT nspname::text, relname::text, relname || '_' || shardid, nodename, nodeport, hasmetadata AND metadatasynced
    FROM pg_dist_shard JOIN pg_dist_placement USING (shardid) JOIN pg_dist_node USING (groupid)
         JOIN pg_class ON pg_class.oid = logicalrelid JOIN pg_namespace ON pg_namespace.oid = relnamespace
    WHERE noderole = 'primary' AND NOT relispartition AND nspname IN (SELECT schema_name FROM shard)";

/// By schema.
pub async fn placements(conn: &mut Conn) -> Result<HashMap<String, Placement>> {
    let rows: Vec<(String, String, String, String, i32, bool)> = sqlx::query_as(TABLES).fetch_all(conn).await?;
    let mut schemas: HashMap<String, (Worker, bool, WorkerTables)> = HashMap::new();
    for (schema, table, on_worker, host, port, has_metadata) in rows {
        let found = (Worker { host, port: port as u16 }, has_metadata, WorkerTables::new());
        schemas.entry(schema).or_insert(found).2.insert(table, on_worker);
    }
    let placement = |(schema, (worker, has_metadata, tables)): (String, (Worker, bool, WorkerTables))| {
        (schema, Placement { worker: Some(worker), tables: has_metadata.then(|| Arc::new(tables)) })
    };
    Ok(schemas.into_iter().map(placement).collect())
}

/// The schemas of the shards that Citus could hold, and does not yet. One that has tenants waits until no node runs: a node
/// that had yet to notice would take the order locks on the wrong server.
pub async fn undistributed(tx: &mut PgConnection) -> sqlx::Result<Vec<String>> {
    if !tx.fetch_one("SELECT to_regclass('pg_dist_schema') IS NOT NULL").await?.try_get(0)? {
        return Ok(Vec::new());
    }
    let sql = "
        SELECT schema_name FROM shard
        WHERE EXISTS (SELECT FROM pg_dist_node WHERE groupid <> 0 AND isactive AND noderole = 'primary')
          AND (to_regproc(quote_ident(schema_name) || '.pin_to_worker') IS NULL
               OR to_regnamespace(quote_ident(schema_name)) NOT IN (SELECT schemaid FROM pg_dist_schema))
          AND (to_regnamespace(quote_ident(schema_name)) IN (SELECT schemaid FROM pg_dist_schema)
               OR id NOT IN (SELECT shard FROM tenant UNION ALL SELECT shard FROM tenant_move)
               OR NOT EXISTS (SELECT FROM node WHERE seen_at > now() - interval '10 s'))
        ORDER BY id";
    tx.fetch_all(sql).await?.iter().map(|row| row.try_get(0)).collect()
}

/// Safe to repeat. A migration that changes `queue_promote` drops `pin_to_worker`, so that this runs again.
pub async fn distribute(tx: &mut PgConnection, schema: &str) -> sqlx::Result<()> {
    let prefix = prefix_of(schema);
    let sql = format!(
        "SET LOCAL citus.multi_shard_modify_mode = sequential;
         SELECT citus_schema_distribute('\"{schema}\"');
         SELECT truncate_local_data_after_distributing_table(oid) FROM pg_class
         WHERE relnamespace = '\"{schema}\"'::regnamespace AND relkind IN ('r', 'p') AND NOT relispartition"
    );
    tx.execute(AssertSqlSafe(sql)).await?;

    let of_schema = format!("{TABLES} AND nspname = '{schema}'");
    let rows = tx.fetch_all(AssertSqlSafe(of_schema)).await?;
    let tables = rows.iter().map(|row| Ok((row.try_get(1)?, row.try_get(2)?))).collect::<sqlx::Result<_>>()?;
    let function = format!("{prefix}queue_promote");
    let set_plans = |mode| format!("ALTER FUNCTION {function} SET plan_cache_mode = {mode}");
    tx.execute(AssertSqlSafe(set_plans("force_generic_plan"))).await?;
    let definition = format!("SELECT pg_get_functiondef('{function}'::regproc)");
    let definition: String = tx.fetch_one(AssertSqlSafe(definition)).await?.try_get(0)?;
    let marked = definition.replace(&prefix, "shard.").replace(&format!("{schema}."), "shard.");
    for sql in [qualify(&marked, &prefix, Some(&tables)), set_plans("force_custom_plan"), qualify(PIN, &prefix, None)] {
        tx.execute(AssertSqlSafe(sql)).await?;
    }
    Ok(())
}
