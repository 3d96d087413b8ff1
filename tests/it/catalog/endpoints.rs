//! What a catalog means for endpoints: their `eventTypes`, and test events.

use super::*;
use crate::cli::run::Operator;
use crate::support::{Node, Receiver};

#[tokio::test]
async fn a_new_entry_must_match_a_type_while_the_servers_catalog_is_enforced() {
    let node = Node::start().await;
    let second = node.recipe().start().await;
    let (tenant, receiver) = (node.tenant("acme").await.on(&second), Receiver::ok().await);
    let wanting = |types: &[&str]| json!({"url": receiver.url(), "eventTypes": types});
    node.admin.post("catalog", json!({"eventTypes": [{"name": "invoice.paid"}]})).await.expect(201);
    let old = format!("endpoints/{}", tenant.add_endpoint(wanting(&["retired"])).await);
    tenant.put("endpoints/early", wanting(&["retired"])).await.expect(201);
    node.admin.post("catalog", enforcing(&["invoice.paid"])).await.expect(201);

    let typo = tenant.post("endpoints", wanting(&["invoice.*", "invoice.payd"])).await;
    assert_eq!(typo.json["code"], "unknown_event_type");
    typo.refused(400, "eventTypes[1]: invoice.payd matches no type in the catalog; did you mean invoice.paid?");
    for entry in ["order.*", "invoice", "pushcart.nothing", "retired", "*.failing"] {
        tenant.post("endpoints", wanting(&[entry])).await.refused(400, &format!("{entry} matches no type"));
    }
    let own = ["pushcart.*", "pushcart.endpoint.failing", "pushcart.delivery.failed", "TENANT_CONFIG_CHANGE"];
    tenant.add_endpoint(wanting(&own)).await;
    tenant.add_endpoint(wanting(&["*", "invoice.paid", "inv*", "*.paid"])).await;
    tenant.patch(&old, json!({"description": "Still allowed"})).await.expect(200);
    tenant.patch(&old, wanting(&["invoice.paid", "retired"])).await.expect(200);
    tenant.patch(&old, wanting(&["retired", "other"])).await.refused(400, "eventTypes[1]: other");
    assert_eq!(tenant.get(&old).await.expect(200)["eventTypes"], json!(["invoice.paid", "retired"]));
    tenant.put("endpoints/early", wanting(&["invoice.paid", "retired"])).await.expect(200);
    tenant.put("endpoints/billing", wanting(&["retired"])).await.refused(400, "retired matches no type");
    tenant.put("endpoints/billing", wanting(&["invoice.paid"])).await.expect(201);
    tenant.put("endpoints/billing", wanting(&["retired"])).await.refused(400, "retired matches no type");

    tenant.post("catalog", enforcing(&["own"])).await.expect(201);
    tenant.add_endpoint(wanting(&["in.neither"])).await;
}

#[tokio::test]
async fn a_test_event_may_carry_a_types_example_and_is_still_a_test() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("acme").await, Receiver::ok().await);
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url()})).await;
    let catalog =
        r#"{"eventTypes":[{"name":"paid","schema":{"required":["sum"]},"example":{"sum":1.50}},{"name":"bare"}]}"#;
    node.admin.post_raw("catalog", catalog).await.expect(201);
    assert_eq!(tenant.get("catalog").await.expect(200)["eventTypes"][0]["example"], json!({"sum": 1.5}));

    let test = async |name| tenant.post(&format!("endpoints/{endpoint}/test?example={name}"), json!({})).await;
    assert_eq!(test("paid").await.expect(200)["state"], "delivered");
    test("bare").await.refused(400, "example: bare has no example");
    test("other").await.refused(400, "example: other is not in the catalog");
    Operator::of(&tenant).run(&["endpoints", "test", &endpoint, "--example", "paid"]).await.ok();

    assert_eq!(receiver.count(), 2);
    for push in receiver.pushes() {
        assert_eq!((push.text(), push.header("pushcart-event-type")), (r#"{"sum":1.50}"#, "pushcart.test"));
    }
}
