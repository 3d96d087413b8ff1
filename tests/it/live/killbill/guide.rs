//! The guide's own text, so that the tests run what it says.

use serde_json::Value;

use super::project_file;
use crate::support::{Node, eventually};

/// The one code block that holds `text`.
pub fn block(text: &str) -> String {
    let guide = project_file("docs/moving-from-killbill.md");
    let blocks: Vec<_> = guide.split("```").skip(1).step_by(2).filter(|block| block.contains(text)).collect();
    assert_eq!(blocks.len(), 1, "blocks with {text:?}");
    blocks[0].split_once('\n').unwrap().1.to_owned()
}

/// Waits until the guide's source runs and satisfies `wanted`.
pub async fn source_where(node: &Node, what: &str, wanted: impl Fn(&Value) -> bool) -> Value {
    eventually(&format!("the source {what}"), async || {
        let source = node.admin.get("sources").await.expect(200)["data"][0].take();
        (source["state"] == "running" && wanted(&source)).then_some(source)
    })
    .await
}

/// Waits until the source's warnings name these tenants and no others.
pub async fn warns_of(node: &Node, tenants: &[&str]) {
    source_where(node, &format!("warns of {tenants:?}"), |source| {
        let warnings = &source["warnings"];
        warnings.as_array().unwrap().len() == tenants.len()
            && tenants.iter().all(|tenant| warnings.to_string().contains(&format!("tenant {tenant}:")))
    })
    .await;
}
