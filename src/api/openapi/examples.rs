//! The requests that the page prefills. Without one, it would send `string` for every member, secrets included.
//!
//! People run them on servers in use. So none holds a credential, a real host or a date that will pass, and none has a
//! lasting effect that its summary or its operation's does not name.

use serde_json::{Value, json};

use super::members;

const TENANT: &str = "example";
/// No receiver takes it for a real payment or order.
const EVENT_TYPE: &str = "example.ping";
const RECENTLY: &str = "1h";

struct Example {
    name: &'static str,
    summary: &'static str,
    body: Value,
}

pub fn add(operation: &mut Value) {
    for parameter in operation.get_mut("parameters").and_then(Value::as_array_mut).into_iter().flatten() {
        if parameter["name"] == "since" && parameter["required"] == true {
            parameter["example"] = RECENTLY.into();
        }
    }
    let examples: Value = (bodies(operation["operationId"].as_str().unwrap_or_default()).into_iter())
        .map(|Example { name, summary, body }| (name, json!({ "summary": summary, "value": body })))
        .collect();
    for (_, media_type) in operation.pointer_mut("/requestBody/content").into_iter().flat_map(members) {
        *media_type = json!({ "schema": media_type["schema"], "examples": examples });
    }
}

/// The first is the one that is prefilled.
fn bodies(operation_id: &str) -> Vec<Example> {
    let only = |summary, body| vec![Example { name: "default", summary, body }];
    match operation_id {
        "createTenant" => only("With a generated API secret", json!({ "apiKey": TENANT, "name": "Example" })),
        "putTenant" => only("Sets the name, and clears the other members", json!({ "name": "Example" })),
        "updateTenant" | "updateEndpoint" => only("Adds to the metadata", json!({ "metadata": { "example": true } })),
        "rotateApiSecret" => only("Generates one. The present secret stops working at once", json!({})),
        "setRetrySchedule" => only("Five retries in a day and a half", json!({ "schedule": "15m,30m,2h,12h,1d" })),
        "createToken" => only("May read for an hour", json!({ "scope": "read", "expiresIn": "1h" })),
        "createKey" => only("May read for an hour", json!({ "name": "example", "scope": "read", "expiresIn": "1h" })),
        "createConsoleLink" => only("To be opened within five minutes", json!({ "expiresIn": "5m" })),

        "createEndpoint" | "putEndpoint" => endpoints(),
        "rotateEndpointSecret" => {
            only("Generates one. The present key signs for another day", json!({ "overlap": "24h" }))
        }
        "receiveEvents" => only("Leases one event for five minutes", json!({ "max": 1, "lease": "5m" })),
        "acknowledgeEvents" => {
            only("An unknown receipt is ignored", json!({ "receipts": ["A received event's receipt"] }))
        }
        "tryTransform" => {
            let transform = "function transform(event) { return { body: { text: event.payload.message } }; }";
            only("A draft, on a made-up event", json!({ "transform": transform, "event": event() }))
        }

        "publish_to_tenant" => vec![
            Example { name: "one", summary: "One event", body: event() },
            Example {
                name: "several",
                summary: "Several, taken together or not at all",
                body: json!([event(), event()]),
            },
        ],
        "publish_to_any" => {
            let mut event = event();
            event["tenantId"] = TENANT.into();
            only("For the tenant that the example of \"Create a tenant\" makes", event)
        }
        "broadcast" => only("Is delivered to every tenant's endpoints that take its type", event()),
        "relay_event" => only("In Kill Bill's form", json!({ "eventType": EVENT_TYPE, "objectType": "ACCOUNT" })),
        "recover_endpoint" | "recover_tenant" | "recover_all" => {
            only("Sends the last hour's failed deliveries again", json!({ "since": RECENTLY, "include": ["failed"] }))
        }

        "upload_catalog" | "upload_server_catalog" => catalogs(),
        "put_plugin" => {
            let script = "function priorCall() { return {}; }";
            only("A control script that lets every attempt pass", json!({ "kind": "control", "script": script }))
        }
        "try_plugin" => only("A control plugin, on a made-up event", json!({ "event": event() })),
        _ => Vec::new(),
    }
}

fn event() -> Value {
    json!({ "eventType": EVENT_TYPE, "payload": { "message": "Hello" } })
}

/// They take no real events, which nobody would collect.
fn endpoints() -> Vec<Example> {
    let body = |url| json!({ "url": url, "description": "Example", "eventTypes": [EVENT_TYPE] });
    vec![
        Example { name: "pull", summary: "Holds the example events until you receive them", body: body("pull:") },
        Example {
            name: "https",
            summary: "Posts the example events to a URL: put in your own",
            body: body("https://your-app.example/webhooks"),
        },
    ]
}

/// A version cannot be deleted, and one in force would take the place of the real catalog.
fn catalogs() -> Vec<Example> {
    let schema = json!({ "type": "object", "required": ["message"] });
    let ping =
        json!({ "name": EVENT_TYPE, "description": "A greeting", "schema": schema, "example": event()["payload"] });
    vec![Example {
        name: "default",
        summary: "Not in force, because of its date. Without effectiveDate it replaces the catalog now",
        body: json!({ "effectiveDate": "2999-01-01", "eventTypes": [ping] }),
    }]
}
