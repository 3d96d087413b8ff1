use nix::sys::resource::{Resource, getrlimit, setrlimit};
use serde_json::json;
use tokio::task::{JoinHandle, JoinSet};

use super::*;

async fn pollers_wait(node: &Node, count: usize) {
    let line = format!("pushcart_pollers_waiting {count}\n");
    until("the pollers wait", async || node.admin.get("/metrics").await.text.contains(&line)).await;
}

async fn start_waiting(node: &Node, client: &Client, number: usize) -> JoinHandle<Answer> {
    let client = client.clone();
    let poller = tokio::spawn(async move { poll(&client, json!({"wait": "30s"})).await });
    pollers_wait(node, number).await;
    poller
}

#[tokio::test(flavor = "multi_thread")]
async fn a_thousand_idle_pollers_hold_no_connection_and_one_event_wakes_one() {
    const POLLERS: usize = 1000;
    let (_, most) = getrlimit(Resource::RLIMIT_NOFILE).unwrap();
    setrlimit(Resource::RLIMIT_NOFILE, most, most).unwrap();
    let (first, second) = two_nodes().await;
    let tenant = tenant_with_inbox(&first, "acme", json!({})).await;
    let mut pollers = JoinSet::new();
    for _ in 0..POLLERS {
        let tenant = tenant.on(&second);
        pollers.spawn(async move {
            loop {
                if let Some(event) = receive(&tenant, json!({"wait": "30s", "lease": "5m"})).await.pop() {
                    return event;
                }
            }
        });
    }
    pollers_wait(&second, POLLERS).await;

    let others = "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()";
    let database = &first.database;
    assert!(database.count(&format!("SELECT count(*) {others}")).await < 100);
    let quiet =
        format!("SELECT count(*) {others} AND query LIKE '%bytes_before%' AND state_change > now() - interval '1s'");
    until("no poller makes a query", async || database.count(&quiet).await == 0).await;
    until("none is in a transaction", async || {
        database.count(&format!("SELECT count(*) {others} AND state LIKE 'idle in%'")).await == 0
    })
    .await;

    for (number, node) in [&first, &second].into_iter().enumerate() {
        let id = tenant.on(node).publish_payload(json!(number)).await;
        assert_eq!(pollers.join_next().await.unwrap().unwrap()["id"], id);
        pollers_wait(&second, POLLERS - 1 - number).await;
    }
}

#[tokio::test]
async fn a_poller_that_hung_up_takes_nothing() {
    let node = Node::start().await;
    let tenant = tenant_with_inbox(&node, "acme", json!({})).await;
    let mut socket = tokio::net::TcpStream::connect(node.url.trim_start_matches("http://")).await.unwrap();
    let request = "POST /v1/tenants/acme/endpoints/inbox/receive HTTP/1.1\r\nhost: test\r\nx-killbill-apikey: acme\r\n\
                   x-killbill-apisecret: acme-secret\r\ncontent-length: 27\r\n\r\n{\"wait\":\"30s\",\"lease\":\"1h\"}";
    tokio::io::AsyncWriteExt::write_all(&mut socket, request.as_bytes()).await.unwrap();
    pollers_wait(&node, 1).await;
    let patient = start_waiting(&node, &tenant, 2).await;
    drop(socket);

    let id = tenant.publish_payload(json!(1)).await;
    assert_eq!(patient.await.unwrap().expect(200)["data"][0]["id"], id);
}

#[tokio::test]
async fn a_wait_ends_with_the_token_the_endpoint_or_the_node() {
    let (first, mut second) = two_nodes().await;
    let tenant = tenant_with_inbox(&first, "acme", json!({})).await;
    let token = tenant.post("tokens", json!({"scope": "pull"})).await.expect(201);
    let revoked = start_waiting(&second, &tenant.on(&second).bearer(token["token"].as_str().unwrap()), 1).await;
    tenant.delete(&format!("tokens/{}", token["id"].as_str().unwrap())).await.expect(204);
    tenant.publish_payload(json!(1)).await;
    revoked.await.unwrap().refused(401, "revoked");
    assert_none(ack(&tenant, &receive(&tenant, json!({})).await).await);

    let stopped = start_waiting(&second, &tenant.on(&second), 1).await;
    second.stop().await;
    assert_eq!(stopped.await.unwrap().expect(200), json!({"data": []}));

    let orphaned = start_waiting(&first, &tenant, 1).await;
    tenant.delete("endpoints/inbox").await.expect(204);
    orphaned.await.unwrap().refused(404, "endpoint");
}
