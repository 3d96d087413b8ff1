use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use serde_json::json;

use super::*;
use crate::support::Answer;

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[tokio::test]
async fn a_gzip_body_is_read_within_the_limit_on_bodies() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({})).await;
    let publish = async |coding: &str, body: Vec<u8>| {
        Answer::of(tenant.request(reqwest::Method::POST, "events").header("content-encoding", coding).body(body)).await
    };
    let event = r#"{"eventType":"a","payload":{"amount": 4.20}}"#;

    publish("GZIP", gzip(event)).await.expect(202);
    publish("identity", event.into()).await.expect(202);
    publish("gzip", gzip(&format!("{event}{}", " ".repeat(16 << 20)))).await.refused(413, "16 MiB");
    publish("gzip", gzip(event)[..30].to_vec()).await.refused(400, "not valid gzip");
    publish("br", event.into()).await.refused(415, "Content-Encoding: br");

    assert!(receiver.wait_for(2).await.iter().all(|push| push.text() == r#"{"amount": 4.20}"#));
    assert_eq!(node.database.count("SELECT count(*) FROM event").await, 2);
}
