//! What receivers get from the two senders.

use serde_json::json;

use super::hook::{Hook, Sender};
use super::{KillBill, client::JavaClient, guide};
use crate::support::{Node, until};

pub async fn are_the_same_bytes(killbill: &KillBill) {
    let node = killbill.followed_by(Node::builder()).start().await;
    guide::source_where(&node, "runs", |_| true).await;
    let (mut java, hook) = (JavaClient::start(killbill, killbill.port), Hook::of("bytes").await);
    java.create_tenant("bytes", &format!("{}?a=b%20c", hook.receiver.url())).await;
    java.run("catalog", "bytes", "").await;
    java.run("customer", "bytes", "").await;
    let types = "TENANT_CONFIG_CHANGE ACCOUNT_CREATION ACCOUNT_CHANGE SUBSCRIPTION_CREATION ENTITLEMENT_CREATION \
                 INVOICE_CREATION INVOICE_PAYMENT_SUCCESS PAYMENT_SUCCESS CUSTOM_FIELD_CREATION TAG_CREATION \
                 ENTITLEMENT_CANCEL SUBSCRIPTION_CANCEL";
    for event_type in types.split(' ') {
        hook.wait_for(Sender::KillBill, &format!("\"{event_type}\"")).await;
    }
    until("Kill Bill is idle", async || killbill.is_idle().await).await;
    until("Pushcart has sent as many", async || {
        hook.sent_by(Sender::Pushcart).len() >= hook.sent_by(Sender::KillBill).len()
    })
    .await;

    let sorted = |sender| {
        let pushes = hook.sent_by(sender).into_iter();
        let mut sent: Vec<_> =
            pushes.map(|push| (push.header("content-type").to_owned(), push.path, push.body)).collect();
        sent.sort();
        sent
    };
    assert_eq!(sorted(Sender::Pushcart), sorted(Sender::KillBill));

    // The secret is known here only as Kill Bill hashed it.
    node.anonymous.basic("bytes", "bytes-secret").get("tenants/bytes").await.expect(200);
    node.anonymous.basic("bytes", "other-secret").get("tenants/bytes").await.expect(401);
}

pub async fn go_through_the_relay_and_back(killbill: &KillBill) {
    let (node, hook) = (Node::start().await, Hook::of("relayed").await);
    let mut java = JavaClient::start(killbill, killbill.port);
    java.create_tenant("relayed", &hook.receiver.url()).await;
    hook.wait_for(Sender::KillBill, "TENANT_CONFIG_CHANGE").await;

    killbill.import_into(&node).await;
    let owner = node.anonymous.basic("relayed", "relayed-secret");
    let token = owner.post("tenants/relayed/tokens", json!({"scope": "relay"})).await.expect(201);
    java.register("relayed", &format!("{}/v1/relay/{}", node.url, token["token"].as_str().unwrap())).await;
    hook.wait_for(Sender::Pushcart, "TENANT_CONFIG_CHANGE").await;
    let account = killbill.api.create_account("relayed").await;
    hook.wait_for(Sender::Pushcart, &account).await;

    java.register("relayed", &hook.receiver.url()).await;
    hook.wait_for(Sender::KillBill, &killbill.api.create_account("relayed").await).await;
    until("Kill Bill is idle", async || killbill.is_idle().await).await;
    hook.has_whole_history(killbill).await;
    assert!(hook.find(Sender::KillBill, &account).is_none());
}
