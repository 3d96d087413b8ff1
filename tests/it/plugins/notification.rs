//! Notification plugins and the rule that retries them.

use std::{sync::Arc, time::Duration};

use pushcart::plugin::{Call, DeliveryContext, HandlerError, NotificationPlugin, Registry, async_trait};
use serde_json::json;

use super::*;

fn ask_for(schedule: Value) -> Reply {
    Reply::status(409).body(json!({"retrySchedule": schedule}).to_string())
}

/// The endpoint's own schedule is long, so a test fails if it is ever used.
async fn tenant_with_plugin(node: &Node, plugin: &Receiver) -> Tenant {
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": plugin.url(), "plugin": true, "retrySchedule": "30d"})).await;
    tenant
}

fn due_after_first_dispatch(delivery: &Value) -> i64 {
    let offset = time(&delivery["nextAttemptAt"]) - time(&delivery["originalEffectiveDate"]);
    (offset.num_milliseconds() + 500) / 1000
}

#[tokio::test]
async fn a_plain_failure_is_dispatched_again_at_once_and_anew_after_a_recovery() {
    let node = Node::builder().settings("plugins.max_failure_retry = 2").start().await;
    let plugin = Receiver::scripted(|_| Reply::status(500).header("retry-after", "3600")).await;
    let tenant = tenant_with_plugin(&node, &plugin).await;
    let event = tenant.publish_payload(json!(1)).await;
    let delivery = tenant.delivery_in(&event, "failed").await;
    assert_eq!((&delivery["attemptCount"], &delivery["retryNb"]), (&json!(3), &json!(0)));

    let recover = format!("endpoints/{}/recover", delivery["endpointId"].as_str().unwrap());
    tenant.post(&recover, json!({"since": "2020-01-01T00:00:00Z"})).await.expect(202);
    let again = tenant.delivery_where(&event, |now| now["state"] == "failed" && now["attemptCount"] != 3).await;
    assert_eq!(again["attemptCount"], 6);
    assert!(time(&again["originalEffectiveDate"]) > time(&delivery["originalEffectiveDate"]));
}

#[tokio::test]
async fn a_schedule_of_two_retries_then_one_of_one_ends_after_one_retry() {
    let node = Node::start().await;
    let plugin =
        Receiver::scripted(|push| ask_for(json!(if push.attempt() == 1 { "200ms,400ms" } else { "200ms" }))).await;
    let tenant = tenant_with_plugin(&node, &plugin).await;
    let delivery = tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "failed").await;
    assert_eq!((plugin.count(), &delivery["retryNb"]), (2, &json!(1)));
}

#[tokio::test]
async fn steps_count_from_the_first_dispatch_and_the_count_survives_a_crash() {
    let mut node = Node::start().await;
    let plugin = Receiver::scripted(|push| ask_for(json!(if push.attempt() == 1 { "2s" } else { "9h,2h" }))).await;
    let tenant = tenant_with_plugin(&node, &plugin).await;
    let event = tenant.publish_payload(json!(1)).await;
    let first = tenant.delivery_after(&event, 1).await;

    node.kill().await;
    let node = node.recipe().start().await;
    let tenant = tenant.on(&node);
    let second = tenant.delivery_after(&event, 2).await;
    assert_eq!((&second["retryNb"], due_after_first_dispatch(&second)), (&json!(2), 7200));
    assert_eq!(second["originalEffectiveDate"], first["originalEffectiveDate"]);

    tenant.post(&format!("deliveries/{}/retry", second["id"].as_str().unwrap()), json!({})).await.expect(202);
    let by_hand = tenant.delivery_after(&event, 3).await;
    assert_eq!((&by_hand["retryNb"], due_after_first_dispatch(&by_hand)), (&json!(2), 7200));
}

#[tokio::test]
async fn what_a_failure_asks_for_decides() {
    let node = Node::start().await;
    let plugin = Receiver::scripted(|push| ask_for(push.json())).await;
    let tenant = tenant_with_plugin(&node, &plugin).await;
    let default = tenant.delivery_after(&tenant.publish_payload(json!(true)).await, 1).await;
    assert_eq!((&default["retryNb"], due_after_first_dispatch(&default)), (&json!(1), 300));
    assert_eq!(tenant.delivery_in(&tenant.publish_payload(json!("")).await, "failed").await["attemptCount"], 1);
    let unusable = tenant.delivery_in(&tenant.publish_payload(json!("15")).await, "failed").await;
    assert_eq!(unusable["attemptCount"], 4);
    assert_has(&unusable["attempts"][0]["error"], "retrySchedule is ignored");

    // Each scheduled retry has its own immediate redispatches.
    plugin.rescript(|push| if push.attempt() == 3 { ask_for(json!("0s")) } else { Reply::status(500) });
    assert_eq!(tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "failed").await["attemptCount"], 7);
}

#[tokio::test]
async fn a_control_plugin_can_forbid_a_retry_but_not_grant_one() {
    let node = patient().start().await;
    let plugin = Receiver::answering(&[500]).await;
    let tenant = tenant_with_plugin(&node, &plugin).await;
    register_script(&node, "p", "const onFailureCall = ({context}) => context.payload").await;
    for (result, attempts) in [(json!({"retry": false}), 1), (json!({"nextRetryDate": "2100-01-01T00:00:00Z"}), 4)] {
        let event = publish(&node, &tenant, "controlPluginName=p", result).await;
        assert_eq!(tenant.delivery_in(&event, "failed").await["attemptCount"], attempts);
    }
}

/// Does what the payload says.
struct Obedient {
    /// Closed when the test ends, which frees the threads that were told to block.
    blocker: Arc<std::sync::Mutex<std::sync::mpsc::Receiver<()>>>,
}

#[async_trait]
impl NotificationPlugin for Obedient {
    async fn on_event(&self, call: Call<DeliveryContext>) -> Result<(), HandlerError> {
        match serde_json::from_str(call.context.payload.get())? {
            "panic" => panic!("on purpose"),
            "hang" => std::future::pending().await,
            "block" => Ok(self.blocker.lock().unwrap().recv()?),
            "default" => Err(HandlerError::retry("not yet")),
            "shrinking" => {
                let steps = if call.context.attempt == 1 { 2 } else { 1 };
                Err(HandlerError::retry_on("not yet", vec![Duration::from_millis(50); steps]))
            }
            "endless" => Err(HandlerError::retry_on("not yet", std::iter::repeat(Duration::MAX))),
            _ => Ok(()),
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_handler_that_panics_hangs_or_blocks_is_a_plain_failure_and_harms_no_other() {
    let (_unblock, blocker) = std::sync::mpsc::channel();
    let blocker = Arc::new(std::sync::Mutex::new(blocker));
    let handlers = Registry::default()
        .notification("wild", Obedient { blocker: blocker.clone() })
        .notification("tame", Obedient { blocker });
    let mut node = patient().embed(|server| server.plugins(handlers)).await;
    let (wild, tame) = (node.tenant("wild").await, node.tenant("tame").await);
    assert_eq!(wild.post("endpoints", json!({"url": "handler:wild"})).await.status, 403);
    node.admin.post("tenants/wild/endpoints", json!({"url": "handler:absent"})).await.refused(400, "absent");
    add_endpoint(&node, &wild, json!({"url": "handler:wild", "timeout": "300ms"})).await;
    add_endpoint(&node, &tame, json!({"url": "handler:tame"})).await;

    for (order, cause) in [
        (json!(7), "invalid type"),
        (json!("panic"), "panicked: on purpose"),
        (json!("hang"), "timed out"),
        (json!("block"), "timed out"),
    ] {
        let delivery = wild.delivery_in(&wild.publish_payload(order).await, "failed").await;
        assert_eq!(delivery["attemptCount"], 4);
        assert!(delivery["attempts"].to_string().contains(cause), "{delivery}");
        tame.delivery_in(&tame.publish_payload(json!("succeed")).await, "delivered").await;
    }

    assert_eq!(tame.delivery_in(&tame.publish_payload(json!("shrinking")).await, "failed").await["attemptCount"], 2);
    for (order, seconds) in [("default", 300), ("endless", 365 * 86_400)] {
        let waiting = tame.delivery_after(&tame.publish_payload(json!(order)).await, 1).await;
        assert_eq!(due_after_first_dispatch(&waiting), seconds);
    }
    node.stop().await;
}
