//! `database_pooler`. `.ci/run` also sends the delivery tests and the chaos test through PgBouncer.

use serde_json::json;
use sqlx::Row;

use crate::support::{Database, Node, Pooler, Receiver, until};

#[tokio::test]
async fn each_write_has_its_settings_and_leaves_none_in_the_session() {
    let (database, receiver) = (Database::create().await, Receiver::ok().await);
    let name = &database.name;
    database
        .execute(&format!(
            "ALTER DATABASE {name} SET synchronous_commit = off;
             ALTER DATABASE {name} SET default_transaction_isolation = serializable"
        ))
        .await;
    // One session for all, which is never reset. Two nodes migrate through it at once.
    let pooler = Pooler::before(&database, "pool_mode = transaction\ndefault_pool_size = 1").await;
    let recipe = Node::builder().behind_pooler(false).database(&pooler.database);
    let recipe = recipe.settings("database_pooler = true\ndatabase_schema = 'hooks'");
    let (node, _other) = tokio::join!(recipe.clone().start(), recipe.start());
    const SETTINGS: &str =
        "concat_ws(' ', current_setting('synchronous_commit'), current_setting('transaction_isolation'),
                                      current_setting('statement_timeout'), current_setting('search_path'))";
    database
        .execute(&format!(
            "CREATE TABLE seen (settings text);
             CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS
                 $$BEGIN INSERT INTO public.seen SELECT {SETTINGS}; RETURN NEW; END$$;
             CREATE TRIGGER note BEFORE INSERT ON hooks.event FOR EACH ROW EXECUTE FUNCTION note();
             CREATE TRIGGER note BEFORE INSERT ON hooks.tenant FOR EACH ROW EXECUTE FUNCTION note()"
        ))
        .await;
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url()})).await;
    tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "delivered").await;

    let seen: Vec<String> = sqlx::query_scalar("TABLE seen").fetch_all(&mut database.connect().await).await.unwrap();
    assert!(!node.log().contains("ERROR"), "{}", node.log());
    assert_eq!(seen, ["on read committed 20s hooks"; 2]);
    let options: sqlx::postgres::PgConnectOptions = pooler.database.url.parse().unwrap();
    let mut next_client = sqlx::ConnectOptions::connect(&options.extra_float_digits(None)).await.unwrap();
    let left = format!(
        "SELECT {SETTINGS}, (SELECT count(*) FROM pg_prepared_statements) + (SELECT count(*) FROM pg_listening_channels())
                            + (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid())"
    );
    let left = sqlx::raw_sql(sqlx::AssertSqlSafe(left)).fetch_one(&mut next_client).await.unwrap();
    assert_eq!((left.get::<&str, _>(0), left.get::<i64, _>(1)), (r#"off serializable 0 "$user", public"#, 0));
}

#[tokio::test]
async fn a_direct_node_wakes_one_behind_a_pooler() {
    let (direct, receiver) = (Node::builder().behind_pooler(false).start().await, Receiver::ok().await);
    let _pooled = direct.recipe().behind_pooler(true).start().await;
    let taken = "CREATE SEQUENCE taken;
                 CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN PERFORM nextval('taken'); RETURN OLD; END$$;
                 CREATE TRIGGER note AFTER DELETE ON notice FOR EACH ROW WHEN (OLD.payload <> 'nodes') EXECUTE FUNCTION note()";
    direct.database.execute(taken).await;
    until("it knows the other", async || direct.admin.get("/metrics").await.text.contains("pushcart_nodes 2\n")).await;
    let tenant = direct.tenant("acme").await;
    // So many that the other node owns some.
    for _ in 0..30 {
        tenant.add_endpoint(json!({"url": receiver.url()})).await;
    }
    tenant.publish_payload(json!(1)).await;

    receiver.wait_for(30).await;
    let has_taken_all = "SELECT count(*) FROM taken WHERE is_called AND NOT EXISTS (SELECT FROM notice)";
    until("its wakes are taken", async || direct.database.count(has_taken_all).await == 1).await;
}
