//! What only a database with several shards shows. `PUSHCART_TEST_SHARDS` runs the other tests on one.

mod during_a_move;
mod isolation;
mod layout;
pub mod moving;

use serde_json::{Value, json};
use sqlx::PgConnection;

use crate::support::{Database, Node, NodeBuilder, Receiver, Tenant};

fn with_shards(count: usize) -> NodeBuilder {
    Node::builder().settings(&format!("database_shards = {count}"))
}

/// Two tenants of different shards, neither of the first, each with an endpoint.
async fn two_tenants(node: &Node, receiver: &Receiver) -> [Tenant; 2] {
    let tenants = [node.tenant("one").await, node.tenant("two").await];
    for tenant in &tenants {
        tenant.add_endpoint(json!({"url": receiver.url()})).await;
    }
    let shards = [node.database.shard_of("one").await, node.database.shard_of("two").await];
    assert!(shards[0] != shards[1] && !shards.contains(&0));
    tenants
}

/// Until the connection is dropped.
async fn lock(database: &Database, tables: &str) -> PgConnection {
    let mut conn = database.connect().await;
    sqlx::raw_sql(sqlx::AssertSqlSafe(format!("BEGIN; LOCK {tables}"))).execute(&mut conn).await.unwrap();
    conn
}

async fn list_shards(node: &Node) -> Vec<Value> {
    node.admin.get("shards").await.expect(200)["data"].as_array().unwrap().clone()
}

const HANGING: &str =
    "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";

/// Until just before the statement's timeout. One that lasts so long advances `hang_timed_out` on the returned server.
async fn hang_before(node: &Node, shard: i64, statement: &str) -> Database {
    let server = node.database.server_of(shard).await;
    server.execute("SET citus.enable_ddl_propagation = off; CREATE SEQUENCE public.hang_timed_out").await;
    let hang = format!(
        "CREATE FUNCTION hang() RETURNS trigger LANGUAGE plpgsql AS $$
             BEGIN PERFORM pg_sleep(19), nextval('public.hang_timed_out'); RETURN new; END $$;
         CREATE TRIGGER hang BEFORE {statement} EXECUTE FUNCTION hang()"
    );
    node.database.shard(shard).execute(&hang).await;
    server
}
