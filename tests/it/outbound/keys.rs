//! `encryption_keys`: the check at start, and `pushcart reencrypt`.

use std::process::Output;

use reqwest::Method;
use serde_json::json;

use super::Hook;
use crate::support::{Answer, Database, ENCRYPTION_KEY as OLD, Node, NodeBuilder, Receiver, Tenant, pushcart_command};

const NEW: &str = "ICEiIyQlJicoKSorLC0uLzAxMjM0NTY3ODk6Ozw9Pj8=";
const MISFIT: &str = "encryption_keys: the keys do not fit";

fn with_keys(builder: NodeBuilder, keys: &[&str]) -> NodeBuilder {
    builder.settings(&format!("encryption_keys = {keys:?}"))
}

async fn assert_refused(builder: NodeBuilder, keys: &[&str]) {
    let log = with_keys(builder, keys).try_start().await.err().expect("a refusal to start");
    assert!(log.contains(MISFIT) && !log.contains(OLD) && !log.contains(NEW), "{log}");
}

async fn reencrypt(node: &Node, keys: &[&str]) -> Output {
    let mut command = pushcart_command();
    command.args(["reencrypt", "--config"]).arg(node.config_file()).env("PUSHCART_ENCRYPTION_KEYS", keys.join(","));
    command.output().await.unwrap()
}

async fn user_value(tenant: &Tenant, method: Method) -> Answer {
    let request = tenant
        .request(method, "/1.0/kb/tenants/userKeyValue/colour")
        .header("X-Killbill-ApiKey", &tenant.api_key)
        .header("X-Killbill-ApiSecret", &tenant.secret)
        .header("X-Killbill-CreatedBy", "test")
        .header("Content-Type", "text/plain");
    Answer::of(request.body("green")).await
}

/// How many different keys the stored values are encrypted with.
async fn keys_in_use(database: &Database) -> i64 {
    let sql = "SELECT count(DISTINCT substring(sealed FOR 9)) FROM (
        SELECT sealed FROM endpoint UNION ALL SELECT sealed FROM tenant_value UNION ALL SELECT sealed FROM plugin
        UNION ALL SELECT plugin_state FROM queue UNION ALL SELECT plugin_state FROM history) every";
    database.count(sql).await
}

#[tokio::test]
async fn of_two_nodes_with_different_keys_on_a_new_database_one_starts() {
    let builder = Node::builder().database(&Database::create().await);
    let (old, new) = tokio::join!(builder.clone().try_start(), with_keys(builder, &[NEW]).try_start());
    match (old, new) {
        (Ok(_), Err(log)) | (Err(log), Ok(_)) => assert!(log.contains(MISFIT), "{log}"),
        (old, new) => panic!("{:?} and {:?}", old.err(), new.err()),
    }
}

#[tokio::test]
async fn an_old_key_can_go_after_reencrypting_beside_a_running_server() {
    let (mut node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let script = "function priorCall(call) { return { payload: call.properties }; }";
    node.admin.put("plugins/show", json!({"kind": "control", "script": script})).await.expect(200);
    user_value(&tenant, Method::POST).await.expect(201);
    let live = Hook::at(&tenant, receiver.url()).await;
    let paused = Hook::new(&tenant, json!({"url": receiver.url(), "state": "paused"})).await;
    let path = "/v1/tenants/acme/events?controlPluginName=show&pluginProperty=colour=blue";
    node.admin.post(path, json!({"eventType": paused.event_type, "payload": 1})).await.expect(202);
    // More finished deliveries than one step of the walk takes, three rows to each.
    let history = "INSERT INTO history (event_id, tenant_id, endpoint_id, at, attempt_count, plugin_state)
        SELECT event_id, tenant_id, md5((n / 3)::text)::uuid, now(), 1, plugin_state FROM queue, generate_series(1, 5500) n";
    node.database.execute(history).await;
    node.stop().await;
    assert_refused(node.recipe(), &[NEW]).await;

    let mut node = with_keys(node.recipe(), &[NEW, OLD]).start().await;
    let live = Hook { tenant: tenant.on(&node), ..live };
    Hook::at(&live.tenant, receiver.url()).await;
    assert_eq!(keys_in_use(&node.database).await, 2);
    assert_refused(node.recipe(), &[OLD]).await;
    let (output, _) = tokio::join!(reencrypt(&node, &[NEW, OLD]), live.succeeds());
    assert!(output.status.success() && String::from_utf8_lossy(&output.stdout).contains("5505"), "{output:?}");
    assert_eq!(keys_in_use(&node.database).await, 1);
    node.stop().await;

    let node = with_keys(node.recipe(), &[NEW]).start().await;
    let tenant = tenant.on(&node);
    assert_eq!(user_value(&tenant, Method::GET).await.expect(200)["values"], json!(["green"]));
    tenant.patch(&paused.path, json!({"state": "active"})).await.expect(200);
    let push = &receiver.wait_for(2).await[1];
    assert!(push.is_signed_with(paused.secret()) && push.text().contains("blue"), "{push:?}");
}

#[tokio::test]
async fn reencrypting_is_refused_while_a_server_lacks_the_new_key() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let hook = Hook::at(&node.tenant("acme").await, receiver.url()).await;

    let output = reencrypt(&node, &[NEW, OLD]).await;
    assert!(!output.status.success(), "{output:?}");
    assert!(String::from_utf8_lossy(&output.stderr).contains("restart every server"), "{output:?}");
    hook.tenant.patch(&hook.path, json!({"description": "still readable"})).await.expect(200);
    hook.succeeds().await;
}
