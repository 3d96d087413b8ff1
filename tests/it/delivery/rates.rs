use serde_json::json;

use super::*;

#[tokio::test]
async fn a_rate_may_be_a_fraction_and_a_new_one_ends_the_wait() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let (tenant, endpoint) = tenant_with(&node, "acme", &receiver, json!({"rateLimit": 0.001})).await;
    let path = format!("endpoints/{endpoint}");
    assert_eq!(tenant.get(&path).await.expect(200)["rateLimit"], 0.001);
    publish_numbers(&tenant, 0..3).await;
    receiver.wait_for(1).await;

    let other = Receiver::ok().await;
    let (neighbour, _) = tenant_with(&node, "other", &other, json!({"rateLimit": 0.8})).await;
    publish_numbers(&neighbour, 0..2).await;
    other.wait_for(2).await;
    assert_eq!(receiver.count(), 1);

    let changed = tenant.patch(&path, json!({"rateLimit": 100.0})).await.expect(200);
    assert_eq!(changed["rateLimit"].to_string(), "100");
    receiver.wait_for(3).await;
    for rate in [json!(0), json!(-1), json!(0.0009), json!(1e300)] {
        tenant.patch(&path, json!({"rateLimit": rate})).await.refused(400, "rateLimit: must be from 0.001 to 1000000");
    }
}
