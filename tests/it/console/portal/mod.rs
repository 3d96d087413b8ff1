//! A customer's pages as part of another product.

mod brand;
mod cors;
mod embedding;
mod endings;
mod settings;

use serde_json::Value;

use crate::support::Node;

const PARENT: &str = "https://app.example";
const BRAND: &str = "console.brand = { name = 'Acme <Billing>', color = '#0a7d55' }";

async fn embeddable_node() -> Node {
    Node::builder().settings(&format!("console.embed_origins = ['{PARENT}']\n{BRAND}")).start().await
}

/// The path of a new link that the admin makes.
async fn link(node: &Node, tenant: &str, options: Value) -> String {
    let created = node.admin.post(&format!("tenants/{tenant}/console-links"), options).await.expect(201);
    created["url"].as_str().unwrap().strip_prefix(&node.url).unwrap().into()
}
