//! What every kind of destination passes. It is one story, since a broker takes seconds to start.

use serde_json::{Value, json};

use super::{Destination, with};
use crate::outbound::Hook;
use crate::sources::servers::PASSWORD;
use crate::support::{Node, Push, Tenant, eventually, text};

pub async fn passes_the_suite(destination: &mut impl Destination) {
    let mut node = Node::builder().settings("log.level = 'debug'").start().await;
    let tenant = node.tenant("acme").await.as_admin(&node);
    delivers_signed_and_replays(destination, &tenant).await;
    names_wrong_credentials_and_a_missing_queue(destination, &tenant).await;
    masks_credentials_and_keeps_them_for_their_server(destination, &tenant).await;
    keeps_order_through_a_crash(destination, &tenant).await;
    assert!(!node.log().contains(PASSWORD));
    let mut node = survives_a_kill_before_the_record(destination, &mut node, &tenant).await;
    obeys_the_egress_guard(destination, &mut node, &tenant).await;
}

/// The messages of one event.
pub async fn copies(destination: &mut impl Destination, event: &str) -> Vec<Push> {
    destination.received().await.into_iter().filter(|push| push.id() == event).collect()
}

async fn at_least(count: usize, destination: &mut impl Destination, event: &str) -> Vec<Push> {
    let probe = async || Some(copies(destination, event).await).filter(|copies| copies.len() >= count);
    eventually(&format!("{count} messages of {event} have come"), probe).await
}

fn retrying(members: Value) -> Value {
    with(members, json!({"retrySchedule": vec!["1s"; 100].join(","), "timeout": "5s"}))
}

async fn delivers_signed_and_replays(destination: &mut impl Destination, tenant: &Tenant) {
    const PAYLOAD: &str = r#"{"name": "Zoë",  "amount": 1.10}"#;
    let hook = Hook::new(tenant, with(destination.endpoint(), json!({"headers": {"X-Team": "billing"}}))).await;
    let delivery = hook.deliver(PAYLOAD).await;
    assert_eq!((text(&delivery["state"]), &delivery["attemptCount"]), ("delivered", &json!(1)), "{delivery}");
    let event = text(&delivery["eventId"]);
    let message = at_least(1, destination, event).await.remove(0);
    assert_eq!((message.text(), message.header("pushcart-event-type")), (PAYLOAD, hook.event_type.as_str()));
    assert_eq!(message.header("x-team"), "billing");
    assert!(message.is_signed_with(hook.secret()), "{message:?}");
    assert!(message.path == "/hook" || !message.headers.contains_key("authorization"), "{message:?}");

    // Each replay arrives, also within the time for which a broker drops duplicates.
    for attempt in [2, 3] {
        tenant.post(&format!("deliveries/{}/retry", text(&delivery["id"])), json!({})).await.expect(202);
        let replayed = at_least(attempt as usize, destination, event).await.pop().unwrap();
        assert_eq!((replayed.attempt(), replayed.text()), (attempt, PAYLOAD));
        tenant.delivery_where(event, |now| now["attemptCount"] == attempt && now["state"] == "delivered").await;
    }

    // So does the message of a second endpoint that leads to the same place.
    tenant.add_endpoint(with(destination.endpoint(), json!({"eventTypes": [hook.event_type]}))).await;
    at_least(2, destination, &hook.publish("{}").await).await;
}

async fn names_wrong_credentials_and_a_missing_queue(destination: &mut impl Destination, tenant: &Tenant) {
    for (members, cause) in [destination.with_wrong_credentials(), destination.with_missing_queue()] {
        let hook = Hook::new(tenant, members).await;
        let attempts = hook.fails(cause).await;
        assert!(!json!(attempts).to_string().contains(PASSWORD), "{attempts:?}");
        tenant.patch(&hook.path, destination.endpoint()).await.expect(200);
        hook.succeeds().await;
    }
}

async fn masks_credentials_and_keeps_them_for_their_server(destination: &mut impl Destination, tenant: &Tenant) {
    let hook = Hook::new(tenant, destination.endpoint()).await;
    let read = tenant.get(&hook.path).await.expect(200);
    for shown in [&hook.created, &read, &tenant.get("audit").await.expect(200)] {
        assert!(!shown.to_string().contains(PASSWORD) && !shown.to_string().contains("PRIVATE KEY"), "{shown}");
    }
    let elsewhere = text(&read["url"]).replace("127.0.0.1", "127.0.0.2");
    tenant.patch(&hook.path, json!({"url": elsewhere})).await.refused(400, "another origin");
    tenant.put(&hook.path, with(read, json!({"description": "sent back"}))).await.expect(200);
    hook.succeeds().await;
}

async fn keeps_order_through_a_crash(destination: &mut impl Destination, tenant: &Tenant) {
    let hook = Hook::new(tenant, with(retrying(destination.endpoint()), json!({"ordered": true}))).await;
    let publish_ten = async |from: u64| {
        let mut events = Vec::new();
        for number in from..from + 10 {
            let key = format!("key-{}", number % 2);
            events.push(
                tenant
                    .publish(json!({"eventType": hook.event_type, "orderingKey": key, "payload": {"n": number}}))
                    .await,
            );
        }
        events
    };
    let before = publish_ten(0).await;
    tenant.delivery_in(&before[2], "delivered").await;
    destination.crash().await;
    let during = publish_ten(10).await;
    let failed = eventually("an attempt has failed", async || {
        let pending = tenant.get("deliveries?state=pending").await.expect(200);
        pending["data"].as_array().unwrap().iter().find(|delivery| delivery["attemptCount"] != 0).cloned()
    });
    assert!(!failed.await.to_string().contains(PASSWORD));
    destination.resume().await;
    for event in [before, during, publish_ten(20).await].concat() {
        tenant.delivery_in(&event, "delivered").await;
    }

    let received = destination.received().await;
    let own = received.iter().filter(|push| push.header("pushcart-event-type") == hook.event_type);
    let numbers: Vec<_> = own.map(|push| push.json()["n"].as_u64().unwrap()).collect();
    for key in 0..2 {
        let mut of_key: Vec<_> = numbers.iter().copied().filter(|number| number % 2 == key).collect();
        // One whose acknowledgement was lost may come again, but never after the next.
        of_key.dedup();
        assert_eq!(of_key, (key..30).step_by(2).collect::<Vec<_>>());
    }
}

/// Returns the node that took over.
async fn survives_a_kill_before_the_record<D: Destination>(
    destination: &mut D,
    node: &mut Node,
    tenant: &Tenant,
) -> Node {
    const END_OTHERS: &str = "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity
        WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'";
    let hook = Hook::new(tenant, retrying(destination.endpoint())).await;
    let mut lock = node.database.shard_of_first_tenant().await.connect().await;
    sqlx::raw_sql("BEGIN; LOCK history IN SHARE MODE").execute(&mut lock).await.unwrap();
    let event = hook.publish("{}").await;
    at_least(1, destination, &event).await;
    node.kill().await;
    // The record that waits for the lock would outlive its node.
    sqlx::raw_sql(END_OTHERS).execute(&mut lock).await.unwrap();
    drop(lock);

    let successor = node.recipe().start().await;
    tenant.on(&successor).delivery_in(&event, "delivered").await;
    let expected = if D::DEDUPLICATES { 1 } else { 2 };
    let copies = at_least(expected, destination, &event).await;
    assert!(copies.iter().all(|copy| copy.is_signed_with(hook.secret())));
    assert!(!D::DEDUPLICATES || copies.len() == 1, "{copies:?}");
    successor
}

async fn obeys_the_egress_guard(destination: &mut impl Destination, node: &mut Node, tenant: &Tenant) {
    let mut hook = Hook::new(&tenant.on(node), destination.endpoint()).await;
    node.stop().await;
    let guarded = node.recipe().settings("delivery.allow_networks = []").start().await;
    hook.tenant = tenant.on(&guarded);
    hook.tenant.post("endpoints", destination.endpoint()).await.refused(400, "not a public address");
    let stored = destination.received().await.len();
    hook.fails("refused by the egress guard").await;
    assert_eq!(destination.received().await.len(), stored);
}
