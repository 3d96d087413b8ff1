//! Recovering deliveries that wait for a retry, and events that have no delivery.

use std::collections::HashSet;

use futures_util::future::join_all;
use serde_json::{Value, json};

use super::{LONG_AGO, act, all, moment, publish_many, recover_kinds, set_state, wait_for_state};
use crate::support::{Node, Push, Receiver, Reply, Tenant, owned_text, until};

async fn counts(tenant: &Tenant, endpoint: &str, query: &str) -> Value {
    tenant.get(&format!("endpoints/{endpoint}/recover?since={LONG_AGO}{query}")).await.expect(200)
}

async fn wait_for_recoveries(node: &Node) {
    until("no recovery is left", async || node.database.count("SELECT count(*) FROM recovery").await == 0).await;
}

fn ids(pushes: &[Push]) -> Vec<&str> {
    pushes.iter().map(Push::id).collect()
}

#[tokio::test]
async fn an_event_stored_while_the_tenant_had_no_endpoint_is_sent_once() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    let event = tenant.publish_payload(json!("early")).await;
    node.tenant("other").await.publish_payload(json!("not ours")).await;
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url()})).await;

    assert_eq!(counts(&tenant, &endpoint, "").await, json!({"count": 0, "failed": 0, "pending": 0, "missing": 1}));
    assert_eq!(recover_kinds(&tenant, &endpoint, &["missing"]).await, 1);
    let audited = &tenant.get("audit").await.expect(200)["data"][0];
    assert_eq!(audited["details"], json!({"since": LONG_AGO, "until": null, "include": ["missing"], "count": 1}));
    assert_eq!(tenant.delivery_in(&event, "delivered").await["attemptCount"], 1);
    assert_eq!(recover_kinds(&tenant, &endpoint, &["missing"]).await, 0);
    let pushes = receiver.pushes();
    assert_eq!((ids(&pushes), pushes[0].json()), (vec![&*event], json!("early")));
}

#[tokio::test]
async fn each_kind_is_counted_and_taken_apart_from_the_others() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::answering(&[500]).await);
    let missing = publish_many(&tenant, 3).await;
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": ""})).await;
    let failed = publish_many(&tenant, 1).await;
    wait_for_state(&tenant, "failed", 1).await;
    tenant.patch(&format!("endpoints/{endpoint}"), json!({"retrySchedule": "1d"})).await.expect(200);
    let pending = publish_many(&tenant, 2).await;
    let cancelled = tenant.delivery_after(&tenant.publish_payload(json!({})).await, 1).await;
    act(&tenant, &cancelled, "cancel").await.expect(202);
    let each = json!({"count": 1, "failed": 1, "pending": 2, "missing": 3});
    until("each kind is counted", async || counts(&tenant, &endpoint, "").await == each).await;
    let two = counts(&tenant, &endpoint, "&include=missing,pending,missing").await;
    assert_eq!(two, json!({"count": 5, "pending": 2, "missing": 3}));

    let path = format!("endpoints/{endpoint}/recover");
    for (include, cause) in [(json!([]), "at least one"), (json!(["lost"]), "`missing`"), (json!("failed"), "include")]
    {
        tenant.post(&path, json!({"since": LONG_AGO, "include": include})).await.refused(400, cause);
    }
    tenant.get(&format!("{path}?since={LONG_AGO}&include=lost")).await.refused(400, "include: unknown");

    receiver.rescript(|_| Reply::status(200));
    let mut delivered = 0;
    for (kind, events) in [("pending", pending), ("missing", missing), ("failed", failed)] {
        let before = receiver.count();
        assert_eq!(recover_kinds(&tenant, &endpoint, &[kind]).await, events.len());
        delivered += events.len();
        wait_for_state(&tenant, "delivered", delivered).await;
        let mut sent: Vec<_> = receiver.pushes()[before..].iter().map(|push| push.id().to_owned()).collect();
        sent.sort();
        assert_eq!(sent, events, "{kind}");
    }
}

#[tokio::test]
async fn waiting_deliveries_of_the_span_get_one_attempt_that_uses_no_step() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::answering(&[500]).await);
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "1d", "maxInFlight": 8})).await;
    let outside = tenant.publish_payload(json!({})).await;
    let since = moment().await;
    let events = publish_many(&tenant, 100).await;
    until("all wait", async || counts(&tenant, &endpoint, "").await["pending"] == 101).await;
    let before = tenant.delivery_after(&events[99], 1).await;

    let asked = json!({"since": since, "include": ["pending"]});
    assert_eq!(tenant.post(&format!("endpoints/{endpoint}/recover"), asked).await.expect(202)["count"], 100);
    until("each has had another attempt", async || {
        let listed = all(&tenant, "deliveries?state=pending&limit=1000").await;
        listed.iter().filter(|delivery| delivery["attemptCount"] == 2).count() == 100
    })
    .await;
    assert_eq!(tenant.delivery_after(&events[99], 2).await["nextAttemptAt"], before["nextAttemptAt"]);
    assert_eq!(tenant.delivery_in(&outside, "pending").await["attemptCount"], 1);
    assert_eq!(receiver.count(), 201);
}

#[tokio::test]
async fn the_head_of_a_key_stops_waiting_and_the_rest_follow_in_order() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::answering(&[500, 200]).await);
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "ordered": true, "retrySchedule": "1d"})).await;
    let events = publish_many(&tenant, 5).await;
    tenant.delivery_after(&events[0], 1).await;

    assert_eq!(recover_kinds(&tenant, &endpoint, &["pending"]).await, 1);
    assert_eq!(ids(&receiver.wait_for(6).await[1..]), events);
}

#[tokio::test]
async fn missing_goes_by_todays_types_and_filter_and_takes_own_events_only_by_name() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    let publish = async |kind: &str, currency: &str| {
        tenant.publish(json!({"eventType": kind, "payload": {"metaData": {"currency": currency}}})).await
    };
    let (euros, _, _) = (publish("a.x", "EUR").await, publish("a.x", "USD").await, publish("b.x", "EUR").await);
    let killbill = tenant.publish(json!({"eventType": "a.y", "metaData": r#"{"currency":"EUR"}"#})).await;
    // Three events of Pushcart's own: a change of config, a test, and the news of an endpoint that is gone.
    tenant.set_schedule("1d").await;
    let gone = Receiver::answering(&[410]).await;
    let listener = tenant.add_endpoint(json!({"url": receiver.url(), "eventTypes": ["pushcart.endpoint.*"]})).await;
    tenant.post_raw(&format!("endpoints/{listener}/test"), "").await.expect(200);
    tenant.add_endpoint(json!({"url": gone.url(), "eventTypes": ["last"]})).await;
    publish("last", "USD").await;
    receiver.wait_for(2).await;

    for (event_types, expected) in [
        (json!([]), 5),
        (json!(["*"]), 5),
        (json!(["a.*"]), 3),
        (json!(["pushcart.*"]), 1),
        (json!(["TENANT_CONFIG_CHANGE"]), 1),
    ] {
        let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "eventTypes": event_types})).await;
        assert_eq!(counts(&tenant, &endpoint, "").await["missing"], expected, "{event_types}");
    }
    let filter = json!({"metaData": {"currency": "EUR"}});
    let settings = json!({"url": receiver.url(), "eventTypes": ["a.*"], "filter": filter, "ordered": true});
    assert_eq!(recover_kinds(&tenant, &tenant.add_endpoint(settings).await, &["missing"]).await, 2);
    assert_eq!(ids(&receiver.wait_for(4).await[2..]), [euros, killbill]);
}

#[tokio::test]
async fn failed_and_missing_events_reach_an_ordered_endpoint_in_event_order_across_pages() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    let settings = json!({"url": receiver.url(), "ordered": true, "state": "disabled", "filter": {"kind": "failed"}});
    let endpoint = tenant.add_endpoint(settings).await;
    let mut wanted = Vec::new();
    // More events than a page has, and more bytes.
    for _ in 0..4 {
        publish_many(&tenant, 1100).await;
        for kind in ["missing", "failed", "missing", "missing", "failed"] {
            wanted.push(tenant.publish_payload(json!({"kind": kind, "filler": "x".repeat(800_000)})).await);
        }
    }
    let wider = json!({"state": "active", "filter": {"kind": ["failed", "missing"]}});
    tenant.patch(&format!("endpoints/{endpoint}"), wider).await.expect(200);

    assert_eq!(recover_kinds(&tenant, &endpoint, &["missing", "failed"]).await, 20);
    assert_eq!(ids(&receiver.wait_for(20).await), wanted);
    wait_for_recoveries(&node).await;
}

#[tokio::test]
async fn failures_at_the_end_of_a_long_span_keep_their_place_before_a_later_event() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::answering(&[500]).await);
    let publish = async || tenant.publish(json!({"eventType": "wanted", "payload": {}})).await;
    let mut events = vec![publish().await];
    publish_many(&tenant, 10_000).await;
    let settings = json!({"url": receiver.url(), "ordered": true, "eventTypes": ["wanted"], "retrySchedule": ""});
    let endpoint = tenant.add_endpoint(settings).await;
    for _ in 0..5 {
        events.push(publish().await);
    }
    wait_for_state(&tenant, "failed", 5).await;
    receiver.rescript(|_| Reply::status(200));

    assert_eq!(recover_kinds(&tenant, &endpoint, &["failed", "missing"]).await, 6);
    assert_eq!(node.database.count("SELECT count(*) FROM recovery").await, 0, "all is queued before the answer");
    events.push(publish().await);
    assert_eq!(ids(&receiver.wait_for(12).await[5..]), events);
}

#[tokio::test]
async fn recoveries_that_overlap_on_two_nodes_make_one_delivery_of_each_event() {
    let node = Node::start().await;
    let second = node.recipe().start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    let events = publish_many(&tenant, 500).await;
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "maxInFlight": 8})).await;

    let clients = [tenant.clone(), tenant.on(&second)];
    join_all(clients.iter().cycle().take(6).map(|tenant| recover_kinds(tenant, &endpoint, &["missing"]))).await;
    wait_for_recoveries(&node).await;
    wait_for_state(&tenant, "pending", 0).await;
    assert_eq!(all(&tenant, "deliveries?limit=1000").await.len(), 500);
    assert_eq!(ids(&receiver.pushes()).into_iter().collect::<HashSet<_>>(), events.iter().map(|id| &**id).collect());
}

#[tokio::test]
async fn missing_events_outlive_a_crash_and_their_retention() {
    let mut node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::scripted(|_| Reply::hang()).await);
    let events = publish_many(&tenant, 300).await;
    let settings = json!({"url": receiver.url(), "maxInFlight": 1, "timeout": "2s", "retrySchedule": "1s,1s,1s,1s"});
    let endpoint = tenant.add_endpoint(settings).await;
    recover_kinds(&tenant, &endpoint, &["missing"]).await;
    tenant.patch(&format!("endpoints/{endpoint}"), json!({"timeout": "2m"})).await.expect(200);
    node.kill().await;

    let node = node.recipe().settings("retention = '1s'").start().await;
    let other = node.tenant("other").await;
    other.publish_payload(json!({})).await;
    until("a younger event has expired", async || all(&other, "events?").await.is_empty()).await;
    assert!(node.database.count("SELECT count(*) FROM queue").await < 300, "most is still to be queued");
    tenant.on(&node).patch(&format!("endpoints/{endpoint}"), json!({"maxInFlight": 32})).await.expect(200);
    receiver.release();
    until("all have come", async || ids(&receiver.pushes()).into_iter().collect::<HashSet<_>>().len() == 300).await;
    assert!(receiver.pushes().iter().all(|push| events[push.json()["n"].as_u64().unwrap() as usize] == push.id()));
}

#[tokio::test]
async fn a_span_too_large_to_count_says_so_and_is_recovered_whole() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    let first = tenant.publish_payload(json!({})).await;
    moment().await;
    let last = tenant.publish_payload(json!({})).await;
    let copies = format!(
        "INSERT INTO event (id, tenant_id, event_type, killbill_form, body)
         SELECT (left(id::text, 14) || '7fff-bfff-' || lpad(to_hex(n), 12, '0'))::uuid, tenant_id, 'other', false, body
         FROM event, generate_series(1, 100000) n WHERE id = '{first}'"
    );
    node.database.shard_of_first_tenant().await.execute(&copies).await;
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "eventTypes": ["invoice.paid"]})).await;
    set_state(&tenant, &endpoint, "paused").await;

    let asked = json!({"since": LONG_AGO, "include": ["missing"]});
    let answer = tenant.post(&format!("endpoints/{endpoint}/recover"), asked).await.expect(202);
    assert_eq!(answer, json!({"count": 1, "partial": true}));
    wait_for_recoveries(&node).await;
    let pending = all(&tenant, "deliveries?state=pending").await;
    assert_eq!(pending.iter().map(|delivery| owned_text(&delivery["eventId"])).collect::<Vec<_>>(), [last, first]);
}
