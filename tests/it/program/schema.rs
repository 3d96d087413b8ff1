//! `database_schema`.

use serde_json::json;

use crate::support::{Database, Node, Receiver, until};

const OUTSIDE_THE_SCHEMA: &str = "
    SELECT count(*) FROM (SELECT relnamespace FROM pg_class UNION ALL SELECT typnamespace FROM pg_type
                          UNION ALL SELECT pronamespace FROM pg_proc) AS object (namespace)
    WHERE namespace = 'public'::regnamespace";

#[tokio::test]
async fn a_role_with_one_schema_delivers_and_keeps_its_tables_to_itself() {
    let (database, receiver) = (Database::create().await, Receiver::answering(&[500]).await);
    let (role, as_role) = database.role().await;
    // What a host does that serves `public` to browsers.
    database
        .execute(&format!(
            "CREATE SCHEMA pushcart AUTHORIZATION {role}; CREATE ROLE {role}_anon LOGIN;
             GRANT CONNECT ON DATABASE {} TO {role}_anon; GRANT USAGE ON SCHEMA public TO {role}_anon;
             ALTER DEFAULT PRIVILEGES FOR ROLE {role} IN SCHEMA public GRANT ALL ON TABLES TO {role}_anon",
            database.name
        ))
        .await;
    let recipe = Node::builder().database(&as_role).settings("database_schema = 'pushcart'\nretention = '3s'");
    let (node, _other) = tokio::join!(recipe.clone().start(), recipe.start());
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url(), "ordered": true, "retrySchedule": "0s"})).await;
    for number in 0..2 {
        tenant.publish_payload(json!(number)).await;
    }
    receiver.wait_for(3).await;
    until("retention has run", async || database.count("SELECT count(*) FROM pushcart.event").await == 0).await;

    assert_eq!(database.count(OUTSIDE_THE_SCHEMA).await, 0);
    assert!(!node.log().contains("permission denied"), "{}", node.log());
    let anonymous = Database { url: as_role.url.replace("_role@", "_role_anon@"), ..as_role };
    let read = sqlx::raw_sql("SELECT FROM pushcart.tenant").execute(&mut anonymous.connect().await).await;
    assert!(read.unwrap_err().to_string().contains("permission denied for schema"));
}

#[tokio::test]
async fn tables_move_to_a_schema_with_their_pending_deliveries() {
    let (database, receiver) = (Database::create().await, Receiver::ok().await);
    let (role, as_role) = database.role().await;
    database
        .execute(&format!("GRANT ALL ON SCHEMA public TO {role}; GRANT CREATE ON DATABASE {} TO {role}", database.name))
        .await;
    let mut node = Node::builder().database(&as_role).start().await;
    let tenant = node.tenant("acme").await;
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "ordered": true, "state": "paused"})).await;
    let events = [tenant.publish_payload(json!(1)).await, tenant.publish_payload(json!(2)).await];
    node.stop().await;

    as_role.execute(include_str!("../../../config/move-to-schema.sql")).await;
    assert_eq!(database.count(OUTSIDE_THE_SCHEMA).await, 0);
    let node = node.recipe().settings("database_schema = 'pushcart'").start().await;
    tenant.on(&node).patch(&format!("endpoints/{endpoint}"), json!({"state": "active"})).await.expect(200);
    assert_eq!(receiver.wait_for(2).await.iter().map(|push| push.id()).collect::<Vec<_>>(), events);
}
