//! The callback, and the events about a tenant's configuration.

use serde_json::{Value, json};

use super::*;
use crate::api::{an_event, column};
use crate::support::{Receiver, owned_text, text};

/// Oldest first, as `CHANGE key` or `DELETION key`.
async fn config_events(tenant: &Tenant) -> Vec<String> {
    let mut described = Vec::new();
    for id in column(&tenant.get("events").await.expect(200), "id").iter().rev() {
        let event = tenant.get(&format!("events/{id}")).await.expect(200);
        let meta: Value = serde_json::from_str(text(&event["payload"]["metaData"])).unwrap();
        described.push(format!(
            "{} {}",
            text(&event["eventType"]).replace("TENANT_CONFIG_", ""),
            owned_text(&meta["key"])
        ));
    }
    described
}

#[tokio::test]
async fn the_callback_hears_of_each_change_once_however_many_nodes_run() {
    let node = Node::start().await;
    let second = node.recipe().start().await;
    let acme = node.tenant("acme").await;
    let (callback, bystander) = (Receiver::ok().await, Receiver::ok().await);
    acme.add_endpoint(json!({"url": bystander.url()})).await;
    let kb = KillBill(&second, &acme);

    kb.register(&callback.url()).await.expect(201);
    let push = callback.wait_for(1).await.remove(0);
    let object_id: uuid::Uuid = owned_text(&push.json()["objectId"]).parse().unwrap();
    assert_eq!(
        push.text(),
        format!(
            r#"{{"eventType":"TENANT_CONFIG_CHANGE","accountId":null,"objectType":"TENANT_KVS","objectId":"{object_id}","metaData":"{{\"key\":\"PUSH_NOTIFICATION_CB\"}}"}}"#
        )
    );
    assert_eq!(push.header("user-agent"), "KillBill/1.0");

    kb.upload("/userKeyValue/plain", "raises nothing").await.expect(201);
    kb.delete("/userKeyValue/plain").await.expect(204);
    kb.delete("/uploadPluginConfig/absent").await.expect(204);
    assert_eq!(
        callback.wait_for(2).await[1].text(),
        r#"{"eventType":"TENANT_CONFIG_DELETION","accountId":null,"objectType":"TENANT_KVS","objectId":null,"metaData":"{\"key\":\"PLUGIN_CONFIG_absent\"}"}"#
    );

    let last = acme.publish(an_event()).await;
    assert_eq!(bystander.wait_for(1).await[0].id(), last);
    assert_eq!(callback.wait_for(3).await[2].id(), last);
    assert_eq!(column(&acme.get("deliveries").await.expect(200), "id").len(), 4);
}

#[tokio::test]
async fn changes_through_either_api_raise_the_same_events() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    let kb = KillBill(&node, &acme);
    let receiver = Receiver::ok().await;
    acme.add_endpoint(json!({"url": receiver.url(), "eventTypes": ["TENANT_CONFIG_*"]})).await;

    kb.register(&receiver.url()).await.expect(201);
    let callback = format!("endpoints/{}", column(&acme.get("endpoints").await.expect(200), "id")[0]);
    acme.patch(&callback, json!({"description": "raises nothing"})).await.expect(200);
    acme.patch(&callback, json!({"url": format!("{}/moved", receiver.url())})).await.expect(200);
    assert_eq!(kb.values(CALLBACK).await, [format!("{}/moved", receiver.url())]);
    acme.delete("retry-schedule").await.expect(204);
    acme.set_schedule("1m").await;
    kb.upload(CONFIG, "{}").await.expect(201);
    acme.delete(&callback).await.expect(204);
    assert!(kb.values(CALLBACK).await.is_empty());

    let expected = [
        "CHANGE PUSH_NOTIFICATION_CB",
        "CHANGE PUSH_NOTIFICATION_CB",
        "CHANGE PER_TENANT_CONFIG",
        "CHANGE PER_TENANT_CONFIG",
        "DELETION PUSH_NOTIFICATION_CB",
    ];
    assert_eq!(config_events(&acme).await, expected);
}

#[tokio::test]
async fn registering_again_changes_only_the_url_and_multiplies_nothing() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    let kb = KillBill(&node, &acme);
    let (first, second) = (Receiver::ok().await, Receiver::ok().await);
    let url = first.url();
    for answer in futures_util::future::join_all((0..4).map(|_| kb.register(&url))).await {
        answer.expect(201);
    }
    let [id] = column(&acme.get("endpoints").await.expect(200), "id").try_into().unwrap();
    let path = format!("endpoints/{id}");
    let mut expected = acme.patch(&path, json!({"headers": {"X-Team": "billing"}})).await.expect(200);
    let secret = owned_text(&acme.get(&format!("{path}/secret")).await.expect(200)["secret"]);
    assert_eq!(expected["killbill"], true);

    kb.register(&second.url()).await.expect(201);
    expected["url"] = second.url().into();
    assert_eq!(acme.get(&path).await.expect(200), expected);
    let event = acme.publish(an_event()).await;
    acme.delivery_in(&event, "delivered").await;
    let pushes: Vec<_> =
        [first.pushes(), second.pushes()].concat().into_iter().filter(|push| push.id() == event).collect();
    assert_eq!(pushes.len(), 1);
    assert!(pushes[0].is_signed_with(&secret));
    assert_eq!(pushes[0].header("x-team"), "billing");
}

#[tokio::test]
async fn pending_retries_follow_a_replaced_callback_and_stop_with_a_deleted_one() {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    let kb = KillBill(&node, &acme);
    let (failing, working) = (Receiver::answering(&[500]).await, Receiver::ok().await);
    acme.set_schedule(&["1s"; 100].join(",")).await;

    kb.register(&failing.url()).await.expect(201);
    let followed = acme.publish(an_event()).await;
    acme.delivery_after(&followed, 1).await;
    kb.register(&working.url()).await.expect(201);
    acme.delivery_in(&followed, "delivered").await;

    kb.register(&failing.url()).await.expect(201);
    let stopped = acme.publish(an_event()).await;
    acme.delivery_after(&stopped, 1).await;
    kb.delete(CALLBACK).await.expect(204);
    acme.delivery_in(&stopped, "cancelled").await;
}
