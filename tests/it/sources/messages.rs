//! What the runner does with messages of any bus, shown on an outbox.

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use super::{
    acme, failing, has_accepted, node_with, numbered, numbered_all, numbers, rejects, running,
    servers::{Bus, Outbox},
    source_where,
};
use crate::support::{Database, Node, Receiver, until};

async fn has_rejected(node: &Node, count: usize) -> Vec<Value> {
    source_where(node, "has the rejects", |source| source["rejected"] == count).await;
    rejects(node).await
}

#[track_caller]
fn assert_causes(rejects: &[Value], causes: &[&str]) {
    assert_eq!(rejects.len(), causes.len());
    for (reject, cause) in rejects.iter().zip(causes) {
        assert!(reject["cause"].as_str().unwrap().contains(cause), "no {cause:?} in {}", reject["cause"]);
    }
}

#[tokio::test]
async fn rejects_are_kept_with_their_cause_and_replayed_once() {
    let mut outbox = Outbox::create().await;
    let node = node_with(&outbox.source()).start().await;
    let (tenant, receiver, _) = acme(&node).await;
    let keyed = |payload| json!({"tenantId": "acme", "eventType": "a", "idempotencyKey": "k", "payload": payload});
    let large = json!({"tenantId": "acme", "eventType": "a", "payload": "x".repeat(1 << 20)}).to_string();
    let messages = [
        numbered("latecomer", 1),
        keyed(1).to_string(),
        keyed(1).to_string(),
        r#"{"tenantId":"acme","eventType":"a","paylaod":"confidential"}"#.into(),
        r#"{"eventType":"a","payload":1}"#.into(),
        r#"{"tenantId":"a\u0000","eventType":"a","payload":1}"#.into(),
        large.clone(),
        " ".repeat(17 << 20),
        keyed(2).to_string(),
        numbered("acme", 2),
    ];
    outbox.send(&messages).await;
    assert_eq!(receiver.wait_for(2).await[0].text(), "1");
    let kept = has_rejected(&node, 7).await;
    assert_causes(
        &kept,
        &["latecomer", "paylaod", "names no tenant", "NUL", "limit", "only its start", "idempotencyKey"],
    );
    assert_eq!((&kept[0]["position"], &kept[0]["message"]), (&json!("1"), &json!(messages[0])));
    until("the outbox is empty", async || outbox.database.count("SELECT count(*) FROM pushcart_outbox").await == 0)
        .await;
    let in_clear = "SELECT count(*) FROM source_reject WHERE position('confidential' IN sealed) > 0";
    assert_eq!(node.database.count(in_clear).await, 0);

    let path = |index: usize| format!("sources/bus/rejects/{}", kept[index]["id"].as_str().unwrap());
    assert_eq!(kept[4]["message"], Value::Null);
    assert!(node.admin.get(&path(4)).await.expect(200)["message"] == large);
    node.admin.delete(&path(5)).await.expect(204);
    node.admin.get(&path(5)).await.refused(404, "reject");

    let latecomer = node.tenant("latecomer").await;
    latecomer.add_endpoint(json!({"url": receiver.url()})).await;
    let replay = async || node.admin.post("sources/bus/rejects/replay", json!({})).await.expect(202);
    let (one, other) = tokio::join!(replay(), replay());
    assert_eq!(one["count"].as_u64().unwrap() + other["count"].as_u64().unwrap(), 1);
    assert_eq!(replay().await, json!({"count": 0, "unmatched": 0, "rejected": 5, "nextCursor": null}));
    assert_eq!(numbers(&receiver.wait_for(3).await[1..]), [2, 1]);

    let page = node.admin.get("sources/bus/rejects?limit=3").await.expect(200);
    let rest = node.admin.get(&format!("sources/bus/rejects?cursor={}", page["nextCursor"].as_str().unwrap())).await;
    assert_eq!(rest.expect(200)["data"], json!([kept[2], kept[1]]));
    node.admin.get("sources/other/rejects").await.refused(404, "source");
    for path in ["/v1/sources", "/v1/sources/bus", "/v1/sources/bus/rejects", &format!("/v1/{}", path(1))] {
        tenant.get(path).await.refused(403, "admin");
    }
    tenant.delete(&format!("/v1/{}", path(1))).await.refused(403, "admin");
    tenant.post("/v1/sources/bus/rejects/replay", json!({})).await.refused(403, "admin");
}

#[tokio::test]
async fn a_replay_says_how_many_events_found_no_endpoint() {
    let mut outbox = Outbox::create().await;
    let node = node_with(&outbox.source()).start().await;
    let names = ["bare", "bare", "choosy", "disabled", "acme"];
    outbox.send(&names.map(|tenant| numbered(tenant, 1))).await;
    has_rejected(&node, 5).await;

    let (_, receiver, _) = acme(&node).await;
    node.tenant("bare").await;
    node.tenant("choosy").await.add_endpoint(json!({"url": receiver.url(), "eventTypes": ["order.paid"]})).await;
    let disabled = node.tenant("disabled").await;
    let endpoint = disabled.add_endpoint(json!({"url": receiver.url()})).await;
    disabled.patch(&format!("endpoints/{endpoint}"), json!({"state": "disabled"})).await.expect(200);

    let replayed = node.admin.post("sources/bus/rejects/replay", json!({})).await.expect(202);
    assert_eq!(replayed, json!({"count": 5, "unmatched": 3, "rejected": 0, "nextCursor": null}));
}

#[tokio::test]
async fn a_damaged_tenant_holds_up_no_other_and_loses_nothing() {
    let (mut outbox, mut setup, mended) = (Outbox::create().await, Node::start().await, Receiver::ok().await);
    let (_, receiver, _) = acme(&setup).await;
    let endpoint = setup.tenant("damaged").await.add_endpoint(json!({"url": mended.url(), "ordered": true})).await;
    setup.stop().await;
    let damage = format!(
        "CREATE TABLE backup AS TABLE endpoint; UPDATE endpoint SET sealed = sealed || 'x'::bytea WHERE id = '{endpoint}'"
    );
    setup.database.execute(&damage).await;

    let node = node_with(&outbox.source()).database(&setup.database).start().await;
    outbox.send(&[numbered("damaged", 1), numbered("unknown", 2), numbered("damaged", 3), numbered("acme", 4)]).await;
    assert_eq!(numbers(&receiver.wait_for(1).await), [4]);
    assert_causes(&has_rejected(&node, 3).await, &["tenant damaged", "no such tenant", "tenant damaged"]);

    // The fault is the server's, so its rejects outlast the retention period.
    node.database.execute("UPDATE source_reject SET rejected_at = now() - interval '1 year'").await;
    let mut sweeper = node.recipe().settings("retention = '2s'").start().await;
    until("the unknown tenant's reject is gone", async || rejects(&node).await.len() < 3).await;
    sweeper.stop().await;

    node.database.execute("UPDATE endpoint SET sealed = backup.sealed FROM backup WHERE backup.id = endpoint.id").await;
    assert_eq!(node.admin.post("sources/bus/rejects/replay", json!({})).await.expect(202)["count"], 2);
    assert_eq!(numbers(&mended.wait_for(2).await), [1, 3]);

    // One that a replay refuses for another cause has its whole retention ahead.
    outbox.send(&[numbered("unknown", 5)]).await;
    has_rejected(&node, 4).await;
    let ageing = "UPDATE source_reject
                  SET code = 'tenant_unreadable', cause = 'unreadable', rejected_at = now() - interval '1 year'";
    node.database.execute(ageing).await;
    assert_eq!(node.admin.post("sources/bus/rejects/replay", json!({})).await.expect(202)["rejected"], 1);
    let renewed = "SELECT count(*) FROM source_reject
                   WHERE code = 'unknown_tenant' AND rejected_at > now() - interval '1 hour'";
    assert_eq!(node.database.count(renewed).await, 1);
}

#[tokio::test]
async fn a_damaged_reject_holds_up_no_other() {
    let mut outbox = Outbox::create().await;
    let node = node_with(&outbox.source()).start().await;
    outbox.send(&numbered_all(1..4)).await;
    has_rejected(&node, 3).await;
    node.database.execute("UPDATE source_reject SET sealed = 'x' WHERE position = '2'").await;

    let (_, receiver, _) = acme(&node).await;
    let replayed = node.admin.post("sources/bus/rejects/replay", json!({})).await.expect(202);
    assert_eq!((&replayed["count"], &replayed["rejected"]), (&json!(2), &json!(1)));
    assert_eq!(numbers(&receiver.wait_for(2).await), [1, 3]);
    assert_causes(&rejects(&node).await, &["cannot be decrypted"]);
}

#[tokio::test]
async fn pointers_make_an_event_of_any_json() {
    let mut outbox = Outbox::create().await;
    let pointers = "event_type_from = '/meta/type'\ntenant_from = '/owners/0'\nid_from = '/a~1b'";
    let node = node_with(&(outbox.source() + pointers)).start().await;
    let (_, receiver, _) = acme(&node).await;
    let message = |id: &str| format!(r#"{{"z": 1.10, "meta":{{"type":"order.paid"}}, "owners":["acme"], "a/b":{id}}}"#);
    // As floating-point numbers, these two would be equal.
    let (one, other) = (message("100000000000000000001"), message("100000000000000000002"));
    let messages = [one.clone(), one, other, message("null"), message("{}"), r#"{"owners":["acme"]}"#.into()];
    outbox.send(&messages).await;

    let pushes = receiver.wait_for(3).await;
    assert_eq!(pushes.iter().map(|push| push.text()).collect::<Vec<_>>(), messages[1..4]);
    assert_eq!(pushes[0].header("pushcart-event-type"), "order.paid");
    assert_causes(&has_rejected(&node, 2).await, &["id_from", "event_type_from"]);
}

#[tokio::test]
async fn a_source_with_a_tenant_serves_no_other_and_its_rejects_expire() {
    let mut outbox = Outbox::create().await;
    let node = node_with(&(outbox.source() + "tenant = 'acme'")).start().await;
    let (tenant, receiver, _) = acme(&node).await;
    node.tenant("other").await;
    let unnamed = json!({"eventType": "INVOICE_CREATION", "objectId": "1"}).to_string();
    outbox.send(&[unnamed, numbered("other", 2), numbered(&tenant.id, 3), numbered("other", 4)]).await;
    assert_eq!(numbers(&receiver.wait_for(2).await), [1, 3]);
    assert_causes(&has_rejected(&node, 2).await, &["not the source's tenant"; 2]);

    let ageing =
        "UPDATE source_reject SET rejected_at = now() + CASE position WHEN '2' THEN -1 ELSE 1 END * interval '1h'";
    node.database.execute(ageing).await;
    let _sweeper = node.recipe().settings("retention = '2s'").start().await;
    until("the old reject is gone", async || rejects(&node).await.len() < 2).await;
    assert_eq!(rejects(&node).await[0]["position"], "4");
}

#[tokio::test]
async fn the_catalog_in_force_decides_even_if_another_node_changed_it() {
    let mut outbox = Outbox::create().await;
    let node = node_with(&outbox.source()).start().await;
    let other = Node::builder().database(&node.database).start().await;
    let (tenant, _receiver, _) = acme(&other).await;
    let catalog = |date, name| json!({"effectiveDate": date, "enforce": true, "eventTypes": [{"name": name}]});

    tenant.post("catalog", catalog("2020-01-01T00:00:00Z", "order.paid")).await.expect(201);
    outbox.send(&[numbered("acme", 1)]).await;
    assert_causes(&has_rejected(&node, 1).await, &["INVOICE_CREATION"]);

    tenant.post("catalog", catalog("2021-01-01T00:00:00Z", "INVOICE_CREATION")).await.expect(201);
    outbox.send(&[numbered("acme", 2)]).await;
    has_accepted(&node, 1).await;
}

#[tokio::test]
async fn a_frozen_reader_is_replaced_and_a_backlog_is_stored_once() {
    let mut outbox = Outbox::create().await;
    let mut frozen = node_with(&outbox.source()).start().await;
    frozen.tenant("acme").await;
    running(&frozen).await;
    let next = frozen.recipe().start().await;

    frozen.signal(Signal::SIGSTOP);
    let mut late = outbox.database.connect().await;
    sqlx::query("BEGIN").execute(&mut late).await.unwrap();
    let insert = sqlx::query("INSERT INTO pushcart_outbox (event) VALUES ($1)").bind(numbered("acme", 0));
    insert.execute(&mut late).await.unwrap();
    outbox.send(&(1..=2500).map(|number| numbered("acme", number)).collect::<Vec<_>>()).await;
    has_accepted(&next, 2500).await;

    frozen.signal(Signal::SIGCONT);
    sqlx::query("COMMIT").execute(&mut late).await.unwrap();
    has_accepted(&frozen, 2501).await;
    assert_eq!(next.database.count("SELECT count(*) FROM event").await, 2501);
}

#[tokio::test]
async fn a_reader_whose_lease_has_passed_on_stores_nothing() {
    let mut outbox = Outbox::create().await;
    let node = node_with(&outbox.source()).start().await;
    node.tenant("acme").await;
    running(&node).await;

    // The batch waits for the source's row, and finds another token there.
    let mut thief = node.database.connect().await;
    let theft = "BEGIN; UPDATE source SET lease_token = gen_random_uuid(), lease_until = now() + interval '1 hour'";
    sqlx::raw_sql(theft).execute(&mut thief).await.unwrap();
    outbox.send(&[numbered("acme", 1)]).await;
    let storing = "SELECT count(*) FROM pg_stat_activity
                   WHERE datname = current_database() AND wait_event_type = 'Lock' AND query LIKE '%last_message_at%'";
    until("the batch waits", async || node.database.count(storing).await == 1).await;
    sqlx::query("COMMIT").execute(&mut thief).await.unwrap();

    until("the reader gives up", async || node.log().contains("taken the source over")).await;
    assert_eq!(node.database.count("SELECT count(*) FROM event").await, 0);
    assert_eq!(outbox.database.count("SELECT count(*) FROM pushcart_outbox").await, 1);
}

#[tokio::test]
async fn an_outbox_says_what_it_lacks_in_its_state_and_the_metrics() {
    let database = Database::create().await;
    let user = &database.name;
    database
        .execute(&format!("CREATE ROLE {user} LOGIN; CREATE SCHEMA app; GRANT USAGE ON SCHEMA app TO {user}"))
        .await;
    let url = database.url.replace("postgres@", &format!("{user}@"));
    let node = node_with(&format!("kind = 'outbox'\nurl = '{url}'\ntable = 'app.Events'")).start().await;
    let has_metric =
        async |line: &str| until(line, async || node.admin.get("/metrics").await.text.contains(line)).await;

    failing(&node, "CREATE TABLE").await;
    has_metric(r#"pushcart_source_up{source="bus"} 0"#).await;
    database.execute(r#"CREATE TABLE app."Events" (id serial PRIMARY KEY, event jsonb)"#).await;
    failing(&node, "GRANT SELECT, DELETE").await;
    node.tenant("acme").await;
    database.execute(&format!(r#"INSERT INTO app."Events" (event) VALUES ('{}')"#, numbered("acme", 1))).await;
    database.execute(&format!(r#"GRANT SELECT, DELETE ON app."Events" TO {user}"#)).await;
    has_accepted(&node, 1).await;
    has_metric(r#"pushcart_source_up{source="bus"} 1"#).await;
}

#[tokio::test]
async fn a_schema_that_is_too_slow_makes_rejects_and_does_not_stop_the_source() {
    let mut outbox = Outbox::create().await;
    let node = node_with(&outbox.source()).start().await;
    let (_, receiver, _) = acme(&node).await;
    // Each link doubles the work.
    let link = |n: usize| json!({"anyOf": vec![json!({"$ref": format!("#/$defs/d{}", n + 1)}); 2]});
    let mut links: serde_json::Map<_, _> = (0..60).map(|n| (format!("d{n}"), link(n))).collect();
    links.insert("d60".into(), false.into());
    let schema = json!({"$ref": "#/$defs/d0", "$defs": links});
    let catalog = json!({"enforce": true, "eventTypes": [{"name": "a", "schema": schema}]});
    node.tenant("slow").await.post("catalog", catalog).await.expect(201);

    let slow = json!({"tenantId": "slow", "eventType": "a", "payload": 1}).to_string();
    outbox.send(&[slow.clone(), slow, numbered("acme", 1)]).await;

    assert_eq!(numbers(&receiver.wait_for(1).await), [1]);
    assert_causes(&has_rejected(&node, 2).await, &["could not be applied"; 2]);
}

#[tokio::test]
async fn a_row_in_a_bad_encoding_is_one_reject() {
    let mut outbox = Outbox::in_encoding("SQL_ASCII").await;
    let node = node_with(&outbox.source()).start().await;
    let (_, receiver, _) = acme(&node).await;

    outbox.database.execute(r"INSERT INTO pushcart_outbox (event) VALUES (E'\xe9')").await;
    outbox.send(&[numbered("acme", 1)]).await;

    assert_eq!(numbers(&receiver.wait_for(1).await), [1]);
    assert_eq!(has_rejected(&node, 1).await.len(), 1);
}
