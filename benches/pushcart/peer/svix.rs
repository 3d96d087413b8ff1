//! In Svix, an application stands for a tenant.

use serde_json::{Value, json};

use super::Tenant;
use crate::support::Client;

pub async fn tenant(client: &Client, endpoints: &[Value], event: &Value) -> Tenant {
    let created = client.post("/api/v1/app", json!({"name": "benchmark"})).await.expect(201);
    let application = format!("/api/v1/app/{}", created["id"].as_str().expect("an application's id"));
    for endpoint in endpoints {
        client.post(&format!("{application}/endpoint"), json!({"url": endpoint["url"]})).await.expect(201);
    }
    Tenant {
        // Pushcart does not send the payload back either.
        publish_path: format!("{application}/msg?with_content=false"),
        publish_body: event.clone(),
        created: vec![application],
    }
}
