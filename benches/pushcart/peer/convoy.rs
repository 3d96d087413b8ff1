//! In Convoy, the endpoints that share an owner stand for a tenant. All are in the project of the API key.

use serde_json::{Value, json};
use uuid::Uuid;

use super::Tenant;
use crate::support::Client;

/// A project's API key decides the project, whichever id is in the path.
const PROJECT: &str = "/api/v1/projects/benchmark";

pub async fn tenant(client: &Client, endpoints: &[Value], event: &Value) -> Tenant {
    let (owner, mut created) = (format!("benchmark-{}", Uuid::new_v4()), Vec::new());
    for (index, endpoint) in endpoints.iter().enumerate() {
        let name = format!("{owner}-{index}");
        let endpoint = json!({"name": name, "owner_id": owner, "url": endpoint["url"]});
        let endpoint = client.post(&format!("{PROJECT}/endpoints"), endpoint).await.expect(201);
        let id = endpoint["data"]["uid"].as_str().expect("an endpoint's id");
        client.post(&format!("{PROJECT}/subscriptions"), json!({"name": name, "endpoint_id": id})).await.expect(201);
        created.push(format!("{PROJECT}/endpoints/{id}"));
    }
    Tenant {
        publish_path: format!("{PROJECT}/events/fanout"),
        publish_body: json!({"owner_id": owner, "event_type": event["eventType"], "data": event["payload"]}),
        created,
    }
}
