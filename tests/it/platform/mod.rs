//! Running many tenants: server keys, provisioning, limits, and what spans tenants.

mod commands;
mod erasure;
mod fanout;
mod guide;
mod idempotency;
mod keys;
mod limits;
mod lists;
mod provisioning;
mod search;
mod story;

use serde_json::{Value, json};

use crate::support::{Client, Node};

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("{value} is not text"))
}

/// A client with a new server key, which is named after its scope.
async fn key_of(node: &Node, scope: &str) -> Client {
    let key = node.admin.post("keys", json!({"name": scope, "scope": scope})).await.expect(201);
    node.anonymous.bearer(text(&key["token"]))
}
