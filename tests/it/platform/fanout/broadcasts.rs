use std::collections::HashSet;

use reqwest::Method;
use serde_json::{Value, json};

use super::{age, bodies, customer, finished, progress_where, take_away_shard};
use crate::cli::run::Finish;
use crate::support::{Answer, Node, Receiver, text, until};

async fn broadcast(node: &Node, payload: Value) -> Value {
    node.admin.post("broadcasts", json!({"eventType": "notice", "payload": payload})).await.expect(202)
}

async fn with_key(node: &Node, key: &str, event: Value) -> Answer {
    Answer::of(node.admin.request(Method::POST, "broadcasts").header("Idempotency-Key", key).json(&event)).await
}

async fn events(node: &Node) -> i64 {
    node.database.count("SELECT count(*) FROM event WHERE event_type <> 'TENANT_CONFIG_CHANGE'").await
}

#[tokio::test]
async fn each_tenant_gets_it_as_an_event_of_its_own_and_no_copy_stays() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    assert_eq!(finished(&node.admin, "broadcasts", &broadcast(&node, json!("to nobody")).await).await["tenants"], 0);
    customer(&node, &receiver, "plain", json!({})).await;
    customer(&node, &receiver, "picky", json!({"eventTypes": ["ACCOUNT_CHANGE"]})).await;
    customer(&node, &receiver, "strict", json!({"ordered": true})).await;
    let catalog = json!({"effectiveDate": "2020-01-01T00:00:00Z", "enforce": true, "eventTypes": [{"name": "own"}]});
    node.admin.post("tenants/strict/catalog", catalog).await.expect(201);

    let payload = r#"{ "amount": 49.900, "id": 9007199254740993 }"#;
    let event = format!("\u{feff}{{\"eventType\":\"notice\",\"objectId\":\"7\",\r\n\"payload\":{payload}}}");
    let first = node.admin.post_raw("broadcasts", event).await.expect(202);
    let second = node.admin.post("broadcasts", json!({"eventType": "ACCOUNT_CHANGE", "accountId": "a"})).await;
    customer(&node, &receiver, "late", json!({})).await;

    assert_eq!(first, json!({"id": first["id"], "tenants": 3}));
    let ended = finished(&node.admin, "broadcasts", &second.expect(202)).await;
    assert_eq!((&ended["remaining"], &ended["delays"]), (&json!(0), &json!([])));
    assert_eq!(receiver.wait_for(5).await.iter().map(|push| push.id()).collect::<HashSet<_>>().len(), 5);
    let five = r#"{"eventType":"ACCOUNT_CHANGE","accountId":"a","objectType":null,"objectId":null,"metaData":null}"#;
    assert_eq!(bodies(&receiver, "picky"), [five]);
    assert_eq!(HashSet::from_iter(bodies(&receiver, "strict")), HashSet::from([payload.to_owned(), five.to_owned()]));
    assert_eq!(node.admin.get("tenants/picky/events?objectId=7").await.expect(200)["data"][0]["eventType"], "notice");
    assert_eq!(events(&node).await, 6);
    let kept = "SELECT count(*) FROM broadcast WHERE num_nonnulls(body, account_id, object_id, content) > 0";
    assert_eq!(node.database.count(kept).await, 0);

    let audit = node.admin.get("audit").await.expect(200);
    let entry = audit["data"].as_array().unwrap().iter().find(|entry| entry["object"] == first["id"]).unwrap();
    assert_eq!(entry["action"], "broadcast.create");
    assert_eq!(entry["details"], json!({"eventType": "notice", "tenants": 3}));
}

#[tokio::test]
async fn what_is_not_one_event_for_all_is_refused_by_name() {
    let node = Node::start().await;
    node.tenant("acme").await;
    let refused = async |path: &str, body, status, cause| node.admin.post(path, body).await.refused(status, cause);
    refused("broadcasts", json!([{"eventType": "a"}]), 400, "one event").await;
    refused("broadcasts", json!([]), 400, "one event").await;
    refused("broadcasts", json!({"eventType": "a", "tenantId": "acme"}), 400, "tenantId").await;
    refused("broadcasts", json!({"eventType": "pushcart.test"}), 400, "eventType").await;
    refused("broadcasts", json!({"eventType": "a", "payload": "x".repeat(1 << 20)}), 413, "payload").await;
    refused("broadcasts?controlPluginName=x", json!({"eventType": "a"}), 400, "controlPluginName").await;
    with_key(&node, "k", json!({"eventType": "a", "idempotencyKey": "other"})).await.refused(400, "differs");
    node.admin.get("broadcasts/nonsense").await.refused(404, "broadcast");
    assert_eq!(node.database.count("SELECT count(*) FROM broadcast").await, 0);
}

#[tokio::test]
async fn a_repeat_gets_the_first_answer_on_any_node_for_a_day() {
    let (node, event) = (Node::start().await, json!({"eventType": "a", "payload": 1}));
    let (tenant, mut other) = (node.tenant("acme").await, node.recipe().start().await);
    tenant.publish(json!({"eventType": "b", "idempotencyKey": "k"})).await;

    let (first, second) = tokio::join!(with_key(&node, "k", event.clone()), with_key(&other, "k", event.clone()));
    let first = first.expect(202);
    assert_eq!(second.expect(202), first);
    finished(&other.admin, "broadcasts", &first).await;
    other.stop().await;
    node.tenant("later").await;

    let node = age(node, "broadcast", "24 hours").await;
    let in_body = json!({"eventType": "a", "payload": 1, "idempotencyKey": "k"});
    assert_eq!(node.admin.post("broadcasts", in_body).await.expect(202), first);
    let conflict = with_key(&node, "k", json!({"eventType": "a", "payload": 2})).await;
    assert_eq!(conflict.expect(409)["code"], "idempotency_conflict");
    assert_eq!(events(&node).await, 2);

    let node = age(node, "broadcast", "2 hours").await;
    let path = format!("broadcasts/{}", text(&first["id"]));
    until("it is forgotten", async || node.admin.get(&path).await.status == 404).await;
    assert_eq!(with_key(&node, "k", event).await.expect(202)["tenants"], 2);
}

#[tokio::test]
async fn a_crash_in_a_batch_loses_and_repeats_nothing_and_deleted_tenants_are_left_out() {
    let (mut node, receiver, mut ids) = (Node::start().await, Receiver::ok().await, Vec::new());
    for number in 0..230 {
        ids.push(customer(&node, &receiver, &format!("t{number}"), json!({"timeout": "2s"})).await.0);
    }
    let last = ids.iter().max().unwrap();
    let shard = node.database.shard_of(last).await;
    let hang = format!(
        "CREATE FUNCTION hang() RETURNS trigger LANGUAGE plpgsql AS $$
             BEGIN PERFORM pg_sleep(19) WHERE new.tenant_id = '{last}'; RETURN new; END $$;
         CREATE TRIGGER hang BEFORE INSERT ON event FOR EACH ROW EXECUTE FUNCTION hang()"
    );
    node.database.shard(shard).execute(&hang).await;

    let receipt = broadcast(&node, json!(1)).await;
    let hanging = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";
    let server = node.database.server_of(shard).await;
    until("a batch hangs", async || server.count(hanging).await == 1 && events(&node).await > 0).await;
    node.kill().await;
    node.database.shard(shard).execute("DROP TRIGGER hang ON event").await;
    let waiting = "SELECT count(*) FROM broadcast_tenant";
    assert_eq!(node.database.count(waiting).await + events(&node).await, 230);

    // Two that have not had it go, and one of those comes back under its id.
    let first_two = "SELECT tenant_id::text FROM broadcast_tenant ORDER BY 1 LIMIT 2";
    let gone: Vec<String> = sqlx::query_scalar(first_two).fetch_all(&mut node.database.connect().await).await.unwrap();
    node.database.execute(&format!("DELETE FROM tenant WHERE id = '{}'", gone[0])).await;
    node.database.execute(&format!("UPDATE tenant SET created_at = now() WHERE id = '{}'", gone[1])).await;
    let (one, two) = tokio::join!(node.recipe().start(), node.recipe().start());

    assert_eq!(finished(&one.admin, "broadcasts", &receipt).await["tenants"], 230);
    assert_eq!(events(&two).await, 228);
    assert_eq!(two.database.count("SELECT count(DISTINCT tenant_id) FROM event").await, 228);
    // An attempt that the crash cut off is made again, under the same id.
    let arrived = || receiver.pushes().iter().map(|push| (push.path.clone(), push.id().into())).collect();
    until("all have arrived", async || HashSet::<(String, String)>::len(&arrived()) == 228).await;
}

#[tokio::test]
async fn a_shard_that_is_away_delays_only_its_tenants_visibly_and_they_keep_the_order() {
    let (node, receiver) = (Node::builder().settings("database_shards = 3").start().await, Receiver::ok().await);
    for name in ["stuck", "free"] {
        customer(&node, &receiver, name, json!({"ordered": true})).await;
    }
    let shard = node.database.shard_of("stuck").await;
    let blocker = take_away_shard(&node, shard).await;

    let receipts = [broadcast(&node, json!(1)).await, broadcast(&node, json!(2)).await];
    receiver.wait_for(2).await;
    let delays = json!([format!("shard {shard} is unavailable: its tables are locked")]);
    let stalled = progress_where(&node.admin, "broadcasts", &receipts[0], |it| it["delays"] == delays).await;
    assert_eq!((&stalled["state"], &stalled["remaining"]), (&json!("running"), &json!(1)));
    until("the log says so", async || node.log().contains("a broadcast is stalled")).await;

    let copies = "INSERT INTO broadcast (id, event_type, killbill_form) SELECT gen_random_uuid(), 'copy', false FROM generate_series(1, 998)
                  RETURNING number";
    let waiting = format!(
        "WITH copies AS ({copies}) INSERT INTO broadcast_tenant (tenant_id, broadcast, tenant_created_at, shard)
         SELECT gen_random_uuid(), number, now(), {shard} FROM copies"
    );
    node.database.execute(&waiting).await;
    node.admin.post("broadcasts", json!({"eventType": "a"})).await.refused(429, text(&receipts[0]["id"]));
    // Only the tenants that still wait count towards the limit.
    let removed =
        "DELETE FROM broadcast_tenant WHERE broadcast IN (SELECT number FROM broadcast WHERE event_type = 'copy');
                   DELETE FROM broadcast WHERE event_type = 'copy'; UPDATE broadcast SET tenants = 500000";
    node.database.execute(removed).await;
    broadcast(&node, json!(3)).await;
    drop(blocker);
    finished(&node.admin, "broadcasts", &receipts[1]).await;
    receiver.wait_for(6).await;
    assert_eq!([bodies(&receiver, "stuck"), bodies(&receiver, "free")], [["1", "2", "3"]; 2]);
}

#[tokio::test]
async fn a_tenant_that_cannot_be_written_holds_up_no_other_and_gets_it_after_a_move() {
    let (node, receiver) = (Node::builder().settings("database_shards = 3").start().await, Receiver::ok().await);
    let (locked, _) = customer(&node, &receiver, "locked", json!({"ordered": true})).await;
    for name in ["held", "a", "b", "c", "d", "e", "f"] {
        customer(&node, &receiver, name, json!({})).await;
    }
    let hold = |since| format!("UPDATE tenant SET held_since = {since}, version = version + 1 WHERE api_key = 'held'");
    node.database.execute(&hold("now()")).await;
    let _lock = node.database.hold_order_lock(&locked).await;

    let receipts = [broadcast(&node, json!(1)).await, broadcast(&node, json!(2)).await];
    receiver.wait_for(12).await;
    let delayed = progress_where(&node.admin, "broadcasts", &receipts[0], |it| it["delays"][1].is_string()).await;
    assert!(delayed["remaining"] == 2 && delayed["delays"].to_string().contains(&locked), "{delayed}");

    node.move_command("locked", node.database.shard_of("held").await).finish().await.ok();
    node.database.execute(&hold("NULL")).await;
    finished(&node.admin, "broadcasts", &receipts[1]).await;
    receiver.wait_for(16).await;
    assert_eq!(bodies(&receiver, "locked"), ["1", "2"]);
    assert_eq!(events(&node).await, 16);
}

#[tokio::test]
async fn the_servers_catalog_is_enforced_but_not_against_a_repeat() {
    let node = Node::start().await;
    let first = with_key(&node, "k", json!({"eventType": "old"})).await.expect(202);
    let types = json!([{"name": "notice", "schema": {"type": "integer"}}]);
    let catalog = json!({"effectiveDate": "2020-01-01T00:00:00Z", "enforce": true, "eventTypes": types});
    node.admin.post("catalog", catalog).await.expect(201);

    node.admin.post("broadcasts", json!({"eventType": "old"})).await.refused(422, "not in the catalog");
    node.admin.post("broadcasts", json!({"eventType": "notice", "payload": "1"})).await.refused(422, "schema");
    broadcast(&node, json!(1)).await;
    assert_eq!(with_key(&node, "k", json!({"eventType": "old"})).await.expect(202), first);
}

#[tokio::test]
async fn no_rate_limit_holds_it_back_or_is_used_up() {
    let node = Node::builder().settings("limits.events_per_second = 1").start().await;
    let (tenant, mut last) = (node.tenant("acme").await, Value::Null);
    for number in 0..30 {
        last = broadcast(&node, json!(number)).await;
    }
    finished(&node.admin, "broadcasts", &last).await;
    tenant.post("events", json!(vec![json!({"eventType": "a"}); 10])).await.expect(202);
    assert_eq!(events(&node).await, 40);
}

#[tokio::test]
async fn a_large_payload_reaches_every_tenant_whole() {
    let (node, receiver, payload) = (Node::start().await, Receiver::ok().await, json!("x".repeat(1_000_000)));
    for number in 0..5 {
        customer(&node, &receiver, &format!("t{number}"), json!({})).await;
    }
    finished(&node.admin, "broadcasts", &broadcast(&node, payload.clone()).await).await;
    assert!(receiver.wait_for(5).await.iter().all(|push| push.json() == payload));
    assert_eq!(events(&node).await, 5);
}
