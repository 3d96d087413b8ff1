use reqwest::Method;
use serde_json::json;

use super::acme;
use crate::support::{Answer, Node};

const PUSH: &str = r#"{"eventType":"TAG_CREATION","accountId":null,"objectType":"TAG","objectId":"7","metaData":"{\"tagDefinitionName\":\"é\"}"}"#;

/// The token's id and the token.
#[tokio::test]
async fn a_push_of_kill_bill_is_passed_on_unchanged() {
    let node = Node::start().await;
    let (tenant, receiver, _) = acme(&node).await;
    let path = format!("relay/{}", tenant.token("relay").await.1);

    // With the headers that Java's client sends over plain HTTP.
    let request = (node.anonymous.request(Method::POST, &path))
        .header("content-type", "application/json; charset=UTF-8")
        .header("connection", "Upgrade, HTTP2-Settings")
        .header("upgrade", "h2c")
        .header("http2-settings", "AAEAAEAAAAIAAAAB");
    let receipt = Answer::of(request.body(PUSH)).await.expect(202);
    // Equal pushes are two events, and a later release may add members.
    node.anonymous.post_raw(&path, PUSH.replacen('{', r#"{"userToken":"t","#, 1)).await.expect(202);

    let pushes = receiver.wait_for(2).await;
    assert_eq!([pushes[0].text(), pushes[1].text()], [PUSH; 2]);
    assert_eq!(receipt["id"], pushes[0].id());
}

#[tokio::test]
async fn the_relay_refuses_other_tokens_other_tenants_and_loops_and_logs_no_token() {
    let node = Node::builder().settings("log.level = 'debug'").start().await;
    let other = node.recipe().start().await;
    let tenant = node.tenant("acme").await;
    let ((id, relay), (_, publish)) = (tenant.token("relay").await, tenant.token("publish").await);
    let path = format!("relay/{relay}");

    node.anonymous.post_raw(&path, PUSH).await.expect(202);
    node.anonymous.post_raw("relay/unknown", PUSH).await.expect(401);
    node.anonymous.post_raw(&format!("relay/{publish}"), PUSH).await.refused(403, "relay");
    node.anonymous.post_raw(&path, "{").await.expect(400);
    node.anonymous.post(&path, json!({"eventType": "a", "tenantId": "other"})).await.refused(400, "tenantId");
    let looped = node.anonymous.request(Method::POST, &path).header("Pushcart-Attempt", "1").body(PUSH);
    Answer::of(looped).await.refused(400, "loop");
    node.anonymous.get(&path).await.expect(405);

    tenant.on(&other).delete(&format!("tokens/{id}")).await.expect(204);
    node.anonymous.post_raw(&path, PUSH).await.expect(401);
    assert_eq!(node.database.count("SELECT count(*) FROM event").await, 1);
    let log = node.log();
    assert!(log.contains("/v1/relay/") && !log.contains(&relay) && !log.contains(&publish), "{log}");
}
