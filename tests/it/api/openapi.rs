use std::collections::HashSet;

use reqwest::Method;
use serde_json::Value;

use crate::support::{Node, owned_text};

pub async fn operations(node: &Node) -> Vec<(Method, String, Value)> {
    let document = node.anonymous.get("/openapi.json").await.expect(200);
    let mut all = Vec::new();
    for (path, item) in document["paths"].as_object().unwrap() {
        for (method, operation) in item.as_object().unwrap() {
            all.push((method.to_uppercase().parse().unwrap(), path.clone(), operation.clone()));
        }
    }
    assert!(all.len() > 30, "the document has lost routes");
    all
}

#[tokio::test]
async fn the_document_is_whole() {
    let node = Node::start().await;
    let mut ids = HashSet::new();
    for (method, path, operation) in operations(&node).await {
        assert!(ids.insert(owned_text(&operation["operationId"])), "{method} {path} repeats an operationId");
        assert!(operation["summary"].is_string(), "{method} {path} has no summary");
        assert!(operation["responses"]["503"]["content"]["application/problem+json"].is_object());

        let parameters = operation["parameters"].as_array().into_iter().flatten();
        let declared: Vec<_> =
            parameters.filter(|given| given["in"] == "path").map(|given| owned_text(&given["name"])).collect();
        let used: Vec<_> = path.split('/').filter_map(|part| part.strip_prefix('{')?.strip_suffix('}')).collect();
        assert_eq!(declared, used, "{method} {path}");
    }

    let document = node.anonymous.get("/openapi.json").await;
    for reference in document.text.split(r##""$ref":"#"##).skip(1) {
        let pointer = reference.split('"').next().unwrap();
        assert!(document.json.pointer(pointer).is_some(), "nothing is at {pointer}");
    }
}

#[tokio::test]
async fn the_page_that_shows_it_needs_no_other_server() {
    let node = Node::start().await;
    assert_eq!(node.anonymous.get("/docs").await.headers["location"], "/docs/");
    let page = node.anonymous.get("/docs/").await;
    assert!(page.text.contains("swagger-ui-bundle.js") && !page.text.contains("https://"), "{}", page.text);
    let settings = node.anonymous.get("/docs/swagger-initializer.js").await.text;
    assert!(settings.contains("/openapi.json") && settings.contains("\"none\""), "{settings}");
    assert_eq!(node.anonymous.get("/docs/swagger-ui-bundle.js").await.status, 200);
}

#[tokio::test]
async fn it_tells_of_conflicts_and_of_bodies_that_may_be_left_out() {
    let document = Node::start().await.anonymous.get("/openapi.json").await.expect(200);
    let post = |path: &str| &document["paths"][format!("/v1/tenants/{{t}}/{path}")]["post"];
    for path in ["events", "deliveries/{id}/retry", "deliveries/{id}/cancel", "endpoints/{id}/recover"] {
        assert!(post(path)["responses"]["409"].is_object(), "{path}");
    }
    for (path, required) in [("secret/rotate", false), ("console-links", false), ("tokens", true), ("events", true)] {
        assert_eq!(post(path)["requestBody"]["required"], required, "{path}");
    }
}

#[tokio::test]
async fn a_parameter_that_it_does_not_list_is_refused() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    tenant.get("deliveries?state=failed&limit=1").await.expect(200);
    tenant.get("deliveries?outcome=failed").await.refused(400, "outcome: unknown parameter");
}
