use futures_util::future::join_all;
use serde_json::json;

use super::*;
use crate::support::{Answer, Database, Link, Postgres, Reply, citus, until};

fn assert_unavailable(answer: Answer) {
    assert!(answer.headers.contains_key("retry-after"), "{answer:?}");
    answer.refused(503, "database");
}

/// An attempt is in flight when `fail` strikes. It must be recorded afterwards, and not made again.
async fn survives(database: &Database, fail: impl AsyncFnOnce(), mend: impl AsyncFnOnce()) {
    let node = Node::builder().database(database).start().await;
    let receiver = Receiver::scripted(|_| Reply::hang()).await;
    let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({"timeout": "2m"})).await;
    let in_flight = tenant.publish_payload(json!(1)).await;
    receiver.wait_for(1).await;

    fail().await;
    receiver.release();
    // A Citus worker takes events until the node has noticed that the coordinator is away.
    if citus::programs().is_none() {
        assert_unavailable(tenant.post("events", json!({"eventType": "a"})).await);
    }
    node.wait_until_ready(false).await;
    node.anonymous.get("/healthz").await.expect(200);
    assert_unavailable(tenant.post("events", json!({"eventType": "a"})).await);
    assert_unavailable(tenant.put("retry-schedule", json!({"schedule": "1m"})).await);

    mend().await;
    node.wait_until_ready(true).await;
    tenant.delivery_in(&tenant.publish_payload(json!(2)).await, "delivered").await;
    assert_eq!(tenant.delivery_in(&in_flight, "delivered").await["attemptCount"], 1);
    assert_eq!(receiver.count(), 2);
}

#[tokio::test]
async fn a_crashed_database() {
    let postgres = Postgres::start();
    survives(&postgres.database().await, async || postgres.crash(), async || postgres.resume()).await;
}

#[tokio::test]
async fn a_hung_link() {
    let database = Database::create().await;
    let link = Link::to(database.port).await;
    survives(&database.by_port(link.port), async || link.hang(), async || link.mend()).await;
}

#[tokio::test]
async fn a_link_that_hangs_in_mid_statement_ends_the_request() {
    let database = Database::create().await;
    let link = Link::to(database.port).await;
    let node = Node::builder().database(&database.by_port(link.port)).start().await;
    let tenant = node.tenant("acme").await;
    let mut blocker = database.connect().await;
    sqlx::raw_sql("BEGIN; SELECT FROM tenant FOR UPDATE").execute(&mut blocker).await.unwrap();

    let hang = async {
        blocked_backend(&database).await;
        link.hang();
    };
    let (answer, ()) = tokio::join!(tenant.put("retry-schedule", json!({"schedule": "1m"})), hang);

    assert_unavailable(answer);
}

#[tokio::test]
async fn a_read_only_database() {
    let postgres = Postgres::start();
    let database = postgres.database().await;
    let set = async |value: &str| {
        for shard in 0..database.shard_count().await {
            let server = database.server_of(shard).await;
            server.execute(&format!("ALTER SYSTEM SET default_transaction_read_only = {value}")).await;
            server.execute("SELECT pg_reload_conf()").await;
            let holds = format!("SELECT count(*) WHERE current_setting('transaction_read_only') = '{value}'");
            until("the setting holds", async || server.count(&holds).await == 1).await;
        }
    };
    survives(&database, async || set("on").await, async || set("off").await).await;
}

#[tokio::test]
async fn a_commit_whose_answer_is_lost_is_stored_and_delivered_once() {
    let (database, receiver) = (Database::create().await, Receiver::ok().await);
    let mut links = database.links_to_workers().await;
    links.insert(0, Link::to(database.port).await);
    let node = Node::builder().database(&database.by_port(links[0].port)).start().await;
    let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({})).await;

    tenant.delivery_in(&tenant.publish_payload(json!("fills the cache")).await, "delivered").await;

    links.iter().for_each(|link| link.lose_answer_to("the-doomed-payload"));
    let event = tenant.publish_payload(json!("the-doomed-payload")).await;

    assert!(links.iter().any(Link::has_lost_answer));
    tenant.delivery_in(&event, "delivered").await;
    assert_eq!((database.count("SELECT count(*) FROM event").await, receiver.count()), (2, 2));
}

#[tokio::test]
async fn a_unique_violation_in_the_second_try_is_not_taken_for_a_stored_event() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let server = node.database.server_of(node.database.shard_of("acme").await).await;
    server.execute("CREATE SEQUENCE public.tries").await;
    let refuse = "
        CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            IF nextval('public.tries') % 2 = 1 THEN RAISE disk_full; ELSE RAISE unique_violation; END IF;
        END $$;
        CREATE TRIGGER refuse BEFORE INSERT ON event FOR EACH ROW WHEN (new.event_type = 'a') EXECUTE FUNCTION refuse()";
    node.database.shard_of_first_tenant().await.execute(refuse).await;

    let keyed = json!({"eventType": "a", "idempotencyKey": "k"});
    assert_unavailable(tenant.post("events", json!({"eventType": "a"})).await);
    assert_unavailable(tenant.post("events", keyed.clone()).await);

    node.database.shard_of_first_tenant().await.execute("DROP TRIGGER refuse ON event").await;
    assert_eq!(tenant.post("events", keyed).await.expect(202)["duplicate"], false);
    assert_eq!(node.database.count("SELECT count(*) FROM event").await, 1);
}

#[tokio::test]
async fn large_requests_beyond_what_the_database_takes_are_turned_away() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let mut blocker = node.database.shard_of_first_tenant().await.connect().await;
    sqlx::raw_sql("BEGIN; LOCK event").execute(&mut blocker).await.unwrap();
    let event = format!(r#"{{"eventType":"a","payload":"{}"}}"#, "x".repeat(1_000_000));
    let body = bytes::Bytes::from(format!("[{}]", [event.as_str(); 4].join(",")));

    let flood =
        join_all((0..20).map(|_| Answer::try_of(tenant.request(reqwest::Method::POST, "events").body(body.clone()))));
    let relief = async {
        until("a request is turned away", async || node.log().contains("overloaded")).await;
        drop(blocker);
    };
    let (answers, ()) = tokio::join!(flood, relief);

    // A client that is still sending when it is turned away may see only the closed connection.
    let (taken, refused): (Vec<_>, Vec<_>) = answers.into_iter().flatten().partition(|answer| answer.status == 202);
    assert!(
        refused.iter().all(|answer| answer.status == 503 && answer.headers.contains_key("retry-after")),
        "{refused:?}"
    );
    assert!((1..20).contains(&taken.len()));
    assert_eq!(node.database.count("SELECT count(*) FROM event").await, 4 * taken.len() as i64);
}

#[tokio::test]
async fn commits_are_synchronous_even_where_the_database_says_otherwise() {
    let database = Database::create().await;
    database.execute(&format!("ALTER DATABASE {} SET synchronous_commit = off", database.name)).await;
    let node = Node::builder().database(&database).start().await;
    database
        .execute_in_each_shard(
            "ALTER TABLE event ADD COLUMN durability text DEFAULT current_setting('synchronous_commit')",
        )
        .await;

    node.tenant("acme").await.publish_payload(json!(1)).await;

    assert_eq!(database.count("SELECT count(*) FROM event WHERE durability = 'on'").await, 1);
}

#[tokio::test]
async fn a_change_that_is_rolled_back_after_raising_its_event_stops_no_delivery() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({"eventTypes": ["invoice.*", "TENANT_*"]})).await;
    let server = node.database.server_of(node.database.shard_of("acme").await).await;
    server.execute("CREATE SEQUENCE public.leases").await;
    let refuse = "
        CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
        CREATE TRIGGER refuse BEFORE INSERT ON event FOR EACH ROW WHEN (new.killbill_form) EXECUTE FUNCTION refuse();
        CREATE FUNCTION count_lease() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM nextval('public.leases'); RETURN new; END $$;
        CREATE TRIGGER count_lease BEFORE UPDATE ON queue FOR EACH ROW EXECUTE FUNCTION count_lease()";
    node.database.shard_of_first_tenant().await.execute(refuse).await;

    assert_unavailable(tenant.put("retry-schedule", json!({"schedule": "1m"})).await);

    tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "delivered").await;
    assert!(server.count("SELECT last_value FROM leases").await < 10, "it was claimed and given back in a loop");
}
