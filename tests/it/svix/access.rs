use super::*;

#[tokio::test]
async fn smoke() {
    let node = Node::start().await;
    let org = organization(&node).await;
    let app = application(&org, "acme").await;
    let id = add_endpoint(&app, json!({"url": "http://127.0.0.1:1/a"})).await;
    assert_eq!(each(&app.get("endpoint/").await.expect(200), "id"), [id]);
    assert_eq!(each(&org.get("app").await.expect(200), "uid"), ["acme"]);
    invalid(org.post("app", json!({})).await, "body.name");
    refused(org.get("nothing").await, 404, "not_found");
    refused(org.delete("app").await, 405, "method_not_allowed");
}
