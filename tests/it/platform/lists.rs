//! The lists across tenants.

use serde_json::{Value, json};

use crate::cli::run::{Operator, assert_holds};
use crate::support::{Node, Receiver, Reply, Tenant, until};

async fn node_with_shards() -> Node {
    Node::builder().settings("database_shards = 3").start().await
}

async fn publish(tenant: &Tenant, event_type: &str, count: usize) {
    for batch in vec![json!({"eventType": event_type, "payload": 0}); count].chunks(1000) {
        tenant.post("events", json!(batch)).await.expect(202);
    }
}

/// What the tenants' own lists hold, newest first.
async fn of_each(tenants: &[Tenant], list: &str) -> Vec<Value> {
    let mut all = Vec::new();
    for tenant in tenants {
        for mut item in tenant.pages(&format!("{list}?limit=1000")).await.concat() {
            (item["tenantId"], item["apiKey"]) = (json!(tenant.id), json!(tenant.api_key));
            all.push(item);
        }
    }
    all.sort_by(|one, other| other["id"].as_str().cmp(&one["id"].as_str()));
    all
}

fn those(items: &[Value], wanted: impl Fn(&Value) -> bool) -> Vec<Value> {
    let kept: Vec<_> = items.iter().filter(|item| wanted(item)).cloned().collect();
    assert!(!kept.is_empty());
    kept
}

#[tokio::test]
async fn endpoints_are_found_by_health_and_state_and_name_their_tenant() {
    let node = node_with_shards().await;
    let mut tenants = Vec::new();
    for (name, status) in [("well", 200), ("broken", 500), ("away", 503)] {
        let (tenant, receiver) = (node.tenant(name).await, Receiver::answering(&[status]).await);
        let secret = json!({"type": "bearer", "token": "hush"});
        let id = tenant.add_endpoint(json!({"url": receiver.url(), "auth": secret, "retrySchedule": "1h"})).await;
        tenant.add_endpoint(json!({"url": receiver.url(), "state": "paused"})).await;
        publish(&tenant, "a", 12).await;
        let health = json!({"well": "ok", "broken": "failing", "away": "down"})[name].take();
        until("it has its health", async || tenant.get(&format!("endpoints/{id}")).await.json["health"] == health)
            .await;
        tenants.push(tenant);
    }
    node.tenant("gone").await.add_endpoint(json!({"url": "http://127.0.0.1:9/"})).await;
    node.admin.delete("tenants/gone").await.expect(204);

    let all = of_each(&tenants, "endpoints").await;
    assert_eq!(node.admin.pages("endpoints?limit=2").await, all.chunks(2).collect::<Vec<_>>());
    assert!(!json!(all).to_string().contains("hush"));
    for (query, names) in [
        ("health=failing", &["broken"][..]),
        ("health=down", &["away"]),
        ("health=failing,down", &["away", "broken"]),
        ("health=ok&state=active", &["well"]),
        ("state=paused", &["away", "broken", "well"]),
        ("state=disabled", &[]),
    ] {
        assert_eq!(node.admin.each(&format!("endpoints?limit=1&{query}"), "apiKey").await, names, "{query}");
    }
    node.admin.get("endpoints?health=sick").await.refused(400, "health: unknown variant `sick`");
    node.admin.get("endpoints?cursor=x").await.refused(400, "cursor");

    let listed = Operator::admin(&node).run(&["endpoints", "list", "--health", "failing,down"]).await.ok();
    assert_holds(&listed, &["TENANT", "broken", "away"]);
    assert_eq!(listed.lines().count(), 3, "{listed}");
    let own = Operator::of(&tenants[1]).run(&["endpoints", "list", "--state", "paused", "--json"]).await.json();
    assert_eq!((own.as_array().unwrap().len(), &own[0]["state"]), (1, &json!("paused")));
    let token = tenants[0].post("tokens", json!({"scope": "read"})).await.expect(201)["token"].take();
    let with_token = ["endpoints", "list", "--token", token.as_str().unwrap()];
    Operator::admin(&node).run(&with_token).await.fails(4, &["give --tenant"]);
}

#[tokio::test]
async fn deliveries_of_all_shards_merge_into_one_list_under_every_filter() {
    let node = node_with_shards().await;
    let receiver =
        Receiver::scripted(|push| Reply::status(push.path.rsplit('/').next().unwrap().parse().unwrap())).await;
    let mut tenants = Vec::new();
    for name in ["one", "two", "three", "four"] {
        let tenant = node.tenant(name).await;
        for (status, schedule) in [(200, ""), (404, ""), (500, "1h")] {
            tenant
                .add_endpoint(json!({"url": format!("{}/{status}", receiver.url()), "retrySchedule": schedule}))
                .await;
        }
        tenants.push(tenant);
    }
    for event_type in ["a", "b", "a"] {
        for tenant in &tenants {
            publish(tenant, event_type, 1).await;
        }
    }
    until("all are recorded", async || node.database.count("SELECT count(*) FROM history").await == 36).await;

    let all = of_each(&tenants, "deliveries").await;
    assert_eq!(node.admin.pages("deliveries?limit=5").await, all.chunks(5).collect::<Vec<_>>());
    let sample = &all[17];
    let text = |member: &str| sample[member].as_str().unwrap();
    let same = |member: &str| those(&all, |item| item[member] == sample[member]);
    let accepted = |item: &Value| item["createdAt"].as_str().unwrap().parse::<chrono::DateTime<chrono::Utc>>().unwrap();
    for (query, expected) in [
        ("state=pending".to_owned(), those(&all, |item| item["state"] == "pending")),
        ("state=failed".into(), those(&all, |item| item["state"] == "failed")),
        ("state=delivered".into(), those(&all, |item| item["state"] == "delivered")),
        ("eventType=b".into(), those(&all, |item| item["eventType"] == "b")),
        ("status=404".into(), those(&all, |item| item["lastStatus"] == 404)),
        ("status=2xx".into(), those(&all, |item| item["lastStatus"] == 200)),
        ("status=5xx&eventType=a".into(), those(&all, |item| item["lastStatus"] == 500 && item["eventType"] == "a")),
        (format!("tenantId={}", text("tenantId")), same("tenantId")),
        (format!("tenantId={}", text("apiKey")), same("tenantId")),
        (format!("endpointId={}", text("endpointId")), same("endpointId")),
        (format!("eventId={}", text("eventId")), same("eventId")),
        (format!("since={}", text("createdAt")), those(&all, |item| accepted(item) >= accepted(sample))),
        (format!("until={}", text("createdAt")), those(&all, |item| accepted(item) < accepted(sample))),
        ("tenantId=nobody".into(), Vec::new()),
        ("eventId=nonsense".into(), Vec::new()),
    ] {
        assert_eq!(node.admin.pages(&format!("deliveries?limit=2&{query}")).await.concat(), expected, "{query}");
    }

    let listed = Operator::admin(&node).run(&["deliveries", "list", "--status", "404", "--type", "b"]).await.ok();
    assert_holds(&listed, &["TENANT", "one", "two", "three", "four"]);
    assert_eq!(listed.lines().count(), 5, "{listed}");
}

#[tokio::test]
async fn a_rare_match_and_a_deleted_tenant_s_rows_make_pages_short_and_lose_nothing() {
    let node = node_with_shards().await;
    let (mut tenants, url) = (Vec::new(), "http://127.0.0.1:9/");
    for (name, state) in [("waits", "paused"), ("fails", "disabled"), ("goes", "disabled")] {
        let tenant = node.tenant(name).await;
        tenant.add_endpoint(json!({"url": url, "state": state})).await;
        tenants.push(tenant);
    }
    for (event_type, count) in [("rare", 1), ("usual", 750), ("rare", 2), ("usual", 750)] {
        for tenant in &tenants {
            publish(tenant, event_type, count).await;
        }
    }
    // As it is between a deletion and its purge.
    node.database.execute("DELETE FROM tenant WHERE api_key = 'goes'").await;

    let all = of_each(&tenants[..2], "deliveries").await;
    let pages = node.admin.pages("deliveries?eventType=rare").await;
    // Each passes at least a third of 1,000 rows, of 4,509.
    assert!(pages[0].is_empty() && pages.len() <= 14, "{} pages", pages.len());
    assert_eq!(pages.concat(), those(&all, |item| item["eventType"] == "rare"));
    assert_eq!(node.admin.pages("deliveries?limit=400").await.concat(), all);
}

#[tokio::test]
async fn upkeep_builds_the_indexes_that_a_migration_leaves_out_in_a_large_database() {
    let database = crate::support::Database::create().await;
    let dump = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/releases/0.1.0/database.sql");
    let mut psql = tokio::process::Command::new(crate::support::postgres_program("psql"));
    let restored = psql.args(["--no-psqlrc", "--set=ON_ERROR_STOP=1", &database.url, "--file", dump]).output().await;
    assert!(restored.unwrap().status.success());
    // Their receivers are not running. The index is what an interrupted build leaves.
    let grow = "
        TRUNCATE queue, recovery;
        INSERT INTO event (id, tenant_id, event_type, killbill_form, body)
        SELECT ('ff' || substr(md5(n::text), 3))::uuid, gen_random_uuid(), 'a', false, repeat('1', 1500)::bytea
        FROM generate_series(1, 12000) n;
        CREATE INDEX history_rest_history_by_time ON history_rest (at);
        UPDATE pg_index SET indisvalid = false WHERE indexrelid = 'history_rest_history_by_time'::regclass";
    database.execute(grow).await;

    let node = Node::builder().database(&database).settings("retention = '36500d'").start().await;

    until("all are built", async || database.count("SELECT count(*) FROM pg_index WHERE NOT indisvalid").await == 0)
        .await;
    assert_holds(&node.log(), &["event_rest_event_by_key", "event_rest_event_erased", "history_rest_history_by_time"]);
    assert!(!node.admin.each("deliveries?state=delivered", "id").await.is_empty());
}

#[tokio::test]
async fn a_damaged_endpoint_hides_no_other() {
    let node = Node::start().await;
    let mut ids = Vec::new();
    for name in ["older", "damaged", "newer"] {
        ids.push(node.tenant(name).await.add_endpoint(json!({"url": "http://127.0.0.1:9/"})).await);
    }
    node.database.execute(&format!("UPDATE endpoint SET sealed = sealed || 'x' WHERE id = '{}'", ids[1])).await;

    let listed = node.admin.pages("endpoints?limit=1").await.concat();

    assert_eq!(listed.iter().map(|endpoint| &endpoint["apiKey"]).collect::<Vec<_>>(), ["newer", "older"]);
    assert!(node.log().contains(&ids[1]));
}
