//! Erasing an event's payload.

use serde_json::{Value, json};

use crate::cli::run::{Operator, assert_holds};
use crate::support::{Answer, Node, Receiver, Reply, Tenant, until};

const PERSONAL: &str = "Erasmus-Quill-1466";
const NOWHERE: [&str; 0] = [];

async fn erase(tenant: &Tenant, event: &str) {
    tenant.delete(&format!("events/{event}/payload")).await.expect(204);
}

async fn retry(tenant: &Tenant, delivery: &Value) -> Answer {
    tenant.post_raw(&format!("deliveries/{}/retry", delivery["id"].as_str().unwrap()), "").await
}

async fn echoing(status: u16) -> Receiver {
    Receiver::scripted(move |push| Reply::status(status).body(push.body.clone())).await
}

#[tokio::test]
async fn it_leaves_no_trace_in_a_dump_and_spares_other_events() {
    let node = Node::builder().settings("plugins.timeout = '30s'").start().await;
    let (tenant, good, bad) = (node.tenant("acme").await, echoing(200).await, echoing(500).await);
    for (name, script) in [
        ("copy", "const priorCall = ({context}) => ({payload: [context.payload], properties: {who: context.payload}})"),
        ("quote", "function priorCall({context}) { throw new Error(context.payload) }"),
    ] {
        node.admin.put(&format!("plugins/{name}"), json!({"kind": "control", "script": script})).await.expect(200);
    }
    for (receiver, chain, schedule) in
        [(&good, "copy", ""), (&bad, "copy", ""), (&bad, "copy", "1h"), (&good, "quote", "")]
    {
        let endpoint = json!({"url": receiver.url(), "controlPlugins": [chain], "retrySchedule": schedule});
        node.admin.post("tenants/acme/endpoints", endpoint).await.expect(201);
    }
    let personal = json!({"eventType": "a", "idempotencyKey": "one", "payload": PERSONAL});
    let event = tenant.publish(personal.clone()).await;
    let other = tenant.publish(json!({"eventType": "a", "idempotencyKey": "two", "payload": "spared"})).await;
    until("all are recorded", async || node.database.count("SELECT count(*) FROM history").await == 8).await;
    let digest = format!("SELECT encode(content, 'hex') FROM idempotency WHERE event_id = '{event}'");
    let mut conn = node.database.shard_of_first_tenant().await.connect().await;
    let digest: String = sqlx::query_scalar(sqlx::AssertSqlSafe(digest)).fetch_one(&mut conn).await.unwrap();
    let encrypted = async |event: &str| {
        let count = |table| format!("(SELECT count(plugin_state) FROM {table} WHERE event_id = '{event}')");
        node.database.count(&format!("SELECT {} + {}", count("queue"), count("history"))).await
    };
    let others = tenant.pages(&format!("deliveries?eventId={other}")).await;
    assert_eq!(node.database.tables_dumped_with(PERSONAL).await, ["event", "history"]);
    assert_eq!(node.database.tables_dumped_with(&digest).await, ["idempotency"]);
    assert_eq!(encrypted(&event).await, 3);

    erase(&tenant, &event).await;
    erase(&tenant, &event).await;
    let repeat = tenant.post("events", personal).await.expect(202);

    assert_eq!(repeat, json!({"id": event, "duplicate": true}));
    assert_eq!(node.database.tables_dumped_with(PERSONAL).await, NOWHERE);
    assert_eq!(node.database.tables_dumped_with(&digest).await, NOWHERE);
    assert_eq!((encrypted(&event).await, encrypted(&other).await), (0, 3));
    assert_eq!(node.database.tables_dumped_with("spared").await, ["event", "history"]);
    assert_eq!(tenant.pages(&format!("deliveries?eventId={other}")).await, others);

    let shown = tenant.get(&format!("events/{event}")).await.expect(200);
    assert_eq!((&shown["erased"], &shown["payload"]), (&json!(true), &Value::Null));
    assert_eq!(tenant.get(&format!("events/{other}")).await.expect(200)["erased"], false);
    assert_eq!(tenant.each("events?q=null", "id").await, NOWHERE);
    let states = tenant.each(&format!("deliveries?eventId={event}"), "state").await;
    assert_eq!(states[1..], ["cancelled", "failed", "delivered"]);
    let cancelled = tenant.delivery_in(&event, "cancelled").await;
    assert_eq!(
        (&cancelled["reason"], &cancelled["lastStatus"]),
        (&json!("the event's payload was erased"), &json!(500))
    );
    let audited = tenant.pages("audit?limit=100").await.concat();
    let erasures: Vec<_> = audited.iter().filter(|entry| entry["action"] == "event.erase").collect();
    assert_eq!((erasures.len(), &erasures[0]["object"]), (1, &json!(event)));
    assert_eq!(erasures[0]["details"], json!({"cancelled": 1}));
    tenant.delete(&format!("events/{}/payload", uuid::Uuid::now_v7())).await.refused(404, "event");
}

#[tokio::test]
async fn an_erased_event_is_never_sent_again_and_holds_back_no_other() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[500]).await);
    let tenant = node.tenant("acme").await;
    let failing = tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": ""})).await;
    tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "1h", "ordered": true})).await;
    let (event, next) = (tenant.publish_payload(json!(PERSONAL)).await, tenant.publish_payload(json!("next")).await);
    until("three are recorded", async || node.database.count("SELECT count(*) FROM history").await == 3).await;
    let late = tenant.add_endpoint(json!({"url": receiver.url()})).await;
    receiver.rescript(|_| Reply::status(200));

    let owner = Operator::of(&tenant);
    owner.run(&["events", "erase", &event]).await.fails(2, &["--yes"]);
    owner.run(&["events", "erase", &event, "--yes"]).await.ok();

    assert_holds(&owner.run(&["events", "show", &event]).await.ok(), &["The payload has been erased."]);
    for state in ["failed", "cancelled"] {
        let refusal = retry(&tenant, &tenant.delivery_in(&event, state).await).await;
        assert_eq!(refusal.json["code"], "event_erased");
        refusal.refused(409, "has been erased");
    }
    for endpoint in [failing, late] {
        let all = json!({"since": "1h", "include": ["failed", "pending", "missing"]});
        assert_eq!(tenant.post(&format!("endpoints/{endpoint}/recover"), all).await.expect(202)["count"], 1);
    }
    until("the next is delivered thrice", async || {
        tenant.each("deliveries?state=delivered", "eventId").await == [&*next; 3]
    })
    .await;
    assert_eq!(tenant.each(&format!("deliveries?eventId={event}"), "state").await, ["cancelled", "failed"]);
    assert_eq!(receiver.count(), 6);
}

#[tokio::test]
async fn the_answer_to_an_attempt_in_flight_is_not_kept() {
    let node = Node::start().await;
    let receiver = Receiver::scripted(|push| Reply::status(500).body(push.body.clone()).held()).await;
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url(), "timeout": "2m"})).await;
    let event = tenant.publish_payload(json!(PERSONAL)).await;
    receiver.wait_for(1).await;

    erase(&tenant, &event).await;
    receiver.release();

    let delivery = tenant.delivery_after(&event, 1).await;
    assert_eq!((&delivery["state"], &delivery["attempts"][0]["status"]), (&json!("cancelled"), &json!(500)));
    assert_eq!(node.database.tables_dumped_with(PERSONAL).await, NOWHERE);
}

#[tokio::test]
async fn a_retry_that_has_not_committed_yet_is_waited_for_and_cancelled() {
    let (node, receiver) = (Node::start().await, echoing(500).await);
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "", "timeout": "2m"})).await;
    let event = tenant.publish_payload(json!(PERSONAL)).await;
    let delivery = tenant.delivery_in(&event, "failed").await;
    receiver.rescript(|_| Reply::hang());
    // The audit entry is a retry's last write.
    let mut blocker = node.database.connect().await;
    sqlx::raw_sql("BEGIN; LOCK audit").execute(&mut blocker).await.unwrap();
    let waiting =
        "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
    let until_waiting = async |count| until("they wait", async || node.database.count(waiting).await >= count).await;

    let erasing = async {
        until_waiting(1).await;
        erase(&tenant, &event).await;
    };
    let releasing = async {
        until_waiting(2).await;
        drop(blocker);
    };
    let (retried, (), ()) = tokio::join!(retry(&tenant, &delivery), erasing, releasing);

    retried.expect(202);
    assert_eq!(tenant.each("deliveries?limit=9", "state").await, ["failed"]);
}

#[tokio::test]
async fn it_reaches_what_retention_has_moved_out_of_a_dropped_partition() {
    let (node, receiver) = (Node::builder().settings("retention = '2s'").start().await, echoing(500).await);
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "1d"})).await;
    let event = tenant.publish_payload(json!(PERSONAL)).await;
    until("it is moved", async || node.database.count("SELECT count(*) FROM history_rest").await == 1).await;
    let holding = "SELECT (SELECT count(*) FROM event WHERE NOT erased) + (SELECT count(response) FROM history)";
    assert_eq!(node.database.count(holding).await, 2);

    erase(&tenant, &event).await;

    // A dump could fail on a partition that is dropped while it starts.
    assert_eq!(node.database.count(holding).await, 0);
}
