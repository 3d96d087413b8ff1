//! Change capture and logical upgrades publish all tables, and PostgreSQL then needs a replica identity on each.

use std::process::Command;

use serde_json::json;

use super::{act, node_with_retention, recover_all, tables_holding, wait_for_state};
use crate::support::{Database, Node, Receiver, postgres_program, until};

const PUBLISH: &str = "CREATE PUBLICATION everything FOR ALL TABLES";

async fn tables_without_identity(database: &Database) -> Vec<String> {
    let sql = "SELECT relname::text FROM pg_class
               WHERE relnamespace::regnamespace::text SIMILAR TO 'public|pushcart_shard_%' AND relkind IN ('r', 'p') AND relreplident <> 'f'
                 AND NOT EXISTS (
                     SELECT FROM pg_index WHERE indrelid = pg_class.oid
                       AND CASE relreplident WHEN 'd' THEN indisprimary WHEN 'i' THEN indisreplident END
                 )";
    sqlx::query_scalar(sql).fetch_all(&mut database.connect().await).await.unwrap()
}

#[tokio::test]
async fn every_table_and_partition_has_a_replica_identity_also_after_an_upgrade() {
    let (new, released) = (Database::create().await, Database::create().await);
    let dump = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/releases/0.1.0/database.sql");
    let arguments = ["--no-psqlrc", "--set=ON_ERROR_STOP=1", &released.url, "--file", dump];
    let restored = Command::new(postgres_program("psql")).args(arguments).output().unwrap();
    assert!(restored.status.success(), "{}", String::from_utf8_lossy(&restored.stderr));
    // Their receivers are not running.
    released.execute("TRUNCATE queue, recovery").await;

    for database in [new, released] {
        database.execute(PUBLISH).await;
        let _node = Node::builder().database(&database).settings("retention = '36500d'").start().await;
        assert!(database.count("SELECT count(*) FROM pg_partition_tree('history')").await > 2);
        assert_eq!(tables_without_identity(&database).await, [""; 0]);
    }
}

#[tokio::test]
async fn a_partition_that_an_older_node_made_gets_a_replica_identity() {
    let mut node = Node::start().await;
    node.stop().await;
    let bounds = "FROM ('ffff0000-0000-0000-0000-000000000000') TO ('ffff0000-0001-0000-0000-000000000000')";
    let name = "history_281470681743360_281470681743361";
    node.database.execute(&format!("CREATE TABLE {name} PARTITION OF history FOR VALUES {bounds}")).await;

    let node = node.recipe().start().await;
    assert_eq!(tables_without_identity(&node.database).await, [""; 0]);
}

#[tokio::test]
async fn retry_recover_and_the_deletion_of_a_tenant_work_under_a_publication() {
    let node = Node::start().await;
    node.database.execute(PUBLISH).await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::answering(&[500, 500, 200]).await);
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": ""})).await;
    let event = tenant.publish_payload(json!({})).await;

    act(&tenant, &tenant.delivery_in(&event, "failed").await, "retry").await.expect(202);
    tenant.delivery_after(&event, 2).await;
    assert_eq!(recover_all(&tenant, &endpoint).await.expect(202)["count"], 1);
    wait_for_state(&tenant, "delivered", 1).await;
    node.admin.delete("tenants/acme").await.expect(204);
    until("the event is gone", async || tables_holding(&node, &event).await.is_empty()).await;
}

#[tokio::test]
async fn retention_works_under_a_publication() {
    let node = node_with_retention("1s").await;
    node.database.execute(PUBLISH).await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::answering(&[500, 200]).await);
    tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "1d"})).await;
    let event = tenant.publish_payload(json!({})).await;
    let delivery = tenant.delivery_after(&event, 1).await;

    // From the default partition, rows are deleted and not dropped.
    until("it is carried forward", async || node.database.count("SELECT count(*) FROM history_rest").await == 1).await;
    act(&tenant, &delivery, "retry").await.expect(202);
    until("the event is gone", async || tables_holding(&node, &event).await.is_empty()).await;
    assert_eq!(tables_without_identity(&node.database).await, [""; 0]);
}
