//! Outpost has tenants, and calls their endpoints destinations.

use serde_json::{Value, json};
use uuid::Uuid;

use super::Tenant;
use crate::support::Client;

pub async fn tenant(client: &Client, endpoints: &[Value], event: &Value) -> Tenant {
    let id = format!("benchmark-{}", Uuid::new_v4());
    let tenant = format!("/api/v1/tenants/{id}");
    client.put(&tenant, json!({})).await.expect(201);
    for endpoint in endpoints {
        let destination = json!({"type": "webhook", "topics": "*", "config": {"url": endpoint["url"]}});
        client.post(&format!("{tenant}/destinations"), destination).await.expect(201);
    }
    Tenant {
        publish_path: "/api/v1/publish".into(),
        publish_body: json!({"tenant_id": id, "topic": event["eventType"], "data": event["payload"]}),
        created: vec![tenant],
    }
}
