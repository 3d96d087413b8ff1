//! What the console shows of a catalog.

use serde_json::json;

use super::{Visitor, between, home, scene::MARKUP};
use crate::support::{Node, Receiver};

#[tokio::test]
async fn it_shows_examples_sends_them_and_warns_of_entries_that_match_no_type() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("shop").await, Receiver::ok().await);
    let (owner, url) = (Visitor::owner(&tenant).await, receiver.url());
    let id = tenant.add_endpoint(json!({"url": url, "eventTypes": ["paid", "payd", "pushcart.*"]})).await;
    let endpoint = format!("{}/endpoints/{id}", home(&tenant));
    assert!(!owner.page(&endpoint).await.contains("match no event type"));
    let types = json!([{"name": "paid", "schema": {"$ref": "#/$defs/note"}, "example": {"note": MARKUP}}]);
    let catalog = json!({"enforce": true, "eventTypes": types, "$defs": {"note": {"title": "Reached"}, "b": {"title": "Unused"}}});
    node.admin.post("catalog", catalog.clone()).await.expect(201);

    let listed = owner.page(&format!("{}/catalog?schema=paid", home(&tenant))).await;
    assert!(listed.contains("Reached") && !listed.contains("Unused"), "{listed}");
    assert!(listed.contains("id=injected") && !listed.contains("<b id=injected"), "{listed}");
    let refused =
        owner.post(&format!("{}/endpoints/new", home(&tenant)), &[("url", &url), ("eventTypes", "payd")]).await;
    assert!(refused.status == 400 && refused.text.contains("did you mean paid?"), "{}", refused.text);

    tenant.post("catalog", catalog).await.expect(201);
    let page = owner.page(&endpoint).await;
    assert_eq!(between(&page, "match no event type:</strong> <span class=\"mono\">", "<"), "payd");
    assert!(page.contains("<option>paid</option>"), "{page}");
    owner.submit(&format!("{endpoint}/test"), &[("example", "paid")]).await;
    assert_eq!(receiver.pushes()[0].json(), json!({"note": MARKUP}));
}
