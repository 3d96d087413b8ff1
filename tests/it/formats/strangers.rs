//! A transform is a stranger's code.

use futures_util::future::join_all;
use serde_json::json;

use super::{Hook, assert_has, patient_node};
use crate::support::{Node, Receiver};

const EVAL: &str = "const transform = ({payload}) => eval(payload)";
const COUNT: &str = "let calls = 0; const transform = () => ({body: ++calls})";

#[tokio::test]
async fn an_endless_loop_holds_up_no_other_tenant_no_plugin_and_not_its_own_mending() {
    let node = patient_node().await;
    let looping = Hook::new(&node, "looping", json!({"transform": EVAL})).await;
    let bystander = Hook::new(&node, "bystander", json!({"transform": COUNT})).await;
    let events = json!(vec![json!({"eventType": "invoice.paid", "payload": "for (;;);"}); 20]);
    looping.tenant.post("events", events).await.expect(202);
    looping.set(json!({"eventTypes": ["invoice.paid"]})).await;

    for call in 1..=10 {
        assert_eq!(bystander.push("1").await.json(), call);
    }
    let (receiver, plugin) = (Receiver::ok().await, "const priorCall = () => ({payload: 'checked'})");
    node.admin.put("plugins/check", json!({"kind": "control", "script": plugin})).await.expect(200);
    let settings = json!({"url": receiver.url(), "eventTypes": ["other"], "controlPlugins": ["check"]});
    node.admin.post("tenants/looping/endpoints", settings).await.expect(201);
    looping.tenant.publish(json!({"eventType": "other", "payload": 1})).await;
    assert_eq!(receiver.wait_for(1).await[0].json(), "checked");
    looping.set(json!({"transform": COUNT})).await;

    // All that happened during the first call of the loop.
    let waiting = looping.tenant.get("deliveries?state=pending&endpointId=main").await.expect(200);
    let attempts: Vec<_> = waiting["data"].as_array().unwrap().iter().map(|it| it["attemptCount"].clone()).collect();
    assert_eq!(attempts, [0; 20]);
}

#[tokio::test]
async fn a_script_is_stopped_at_the_limits_of_time_and_memory() {
    let node = Node::start().await;
    let cases = [
        ("for (;;) try { for (;;); } catch {}", "timed out after 2s"),
        ("const f = async () => { for (;;) try { await 0 } catch {} }; f(); f()", "timed out after 2s"),
        ("const all = []; for (;;) try { all.push(new ArrayBuffer(2 ** 23)) } catch {}", "ran out of memory"),
    ];
    for (number, (code, cause)) in cases.into_iter().enumerate() {
        let hook = Hook::new(&node, &format!("t{number}"), json!({"transform": EVAL})).await;
        assert_has(&hook.deliver(&json!(code).to_string()).await["lastError"], cause);
        assert_eq!(hook.push(r#""({body: 'well'})""#).await.text(), "well");
    }
}

#[tokio::test]
async fn tenants_that_are_slow_within_the_limit_leave_threads_for_others() {
    const GOES_ON: &str = "for (;;);";
    let node = Node::builder().settings("plugins.timeout = '16s'").start().await;
    let slow = json!("const end = Date.now() + 2100; while (Date.now() < end); null").to_string();
    let mut hooks = Vec::new();
    for name in ["a", "b", "c", "d", "bystander"] {
        hooks.push(Hook::new(&node, name, json!({"transform": EVAL})).await);
    }
    let bystander = hooks.pop().unwrap();
    join_all(hooks.iter().map(|hook| hook.deliver(&slow))).await;
    let mut looping = Vec::new();
    for hook in &hooks {
        // A quick call in between does not clear a tenant's record.
        hook.deliver(r#""null""#).await;
    }
    for hook in &hooks {
        looping.push(hook.publish(&json!(GOES_ON).to_string()).await);
    }
    assert_eq!(bystander.push(r#""({body: 'well'})""#).await.text(), "well");
    for (hook, event) in hooks.iter().zip(looping) {
        assert_eq!(hook.tenant.delivery_after(&event, 0).await["attemptCount"], 0);
    }
}

#[tokio::test]
async fn threads_that_cannot_be_interrupted_are_replaced() {
    // The time is looked at once in thousands of operations, and each of these takes long.
    const STUCK: &str =
        "const text = 'a'.repeat(2 ** 20), part = 'a'.repeat(2 ** 19) + 'b'; for (;;) text.includes(part)";
    let node = Node::start().await;
    let mut hooks = Vec::new();
    for name in ["a", "b", "c", "d", "bystander"] {
        hooks.push(Hook::new(&node, name, json!({"transform": EVAL, "retrySchedule": "1s,1s,1s"})).await);
    }
    let bystander = hooks.pop().unwrap();
    let stuck = hooks.iter().map(async |hook| {
        let delivery = hook.tenant.delivery_after(&hook.publish(&json!(STUCK).to_string()).await, 1).await;
        assert_has(&delivery["attempts"][0]["error"], "timed out");
    });
    join_all(stuck).await;
    assert!(node.log().contains("cannot be interrupted") && !node.log().contains("cannot lower"));
    assert_eq!(bystander.push(r#""({body: 'well'})""#).await.text(), "well");
}

#[tokio::test]
async fn many_tenants_scripts_stay_loaded_and_share_no_globals() {
    const TENANTS: usize = 130;
    let (node, receiver) = (patient_node().await, Receiver::ok().await);
    let post = async |path: String, body| node.admin.post(&path, body).await;
    for number in 0..TENANTS {
        post("tenants".into(), json!({"apiKey": format!("t{number}")})).await.expect(201);
        post(format!("tenants/t{number}/endpoints"), json!({"url": receiver.url(), "transform": COUNT}))
            .await
            .expect(201);
    }
    for round in 1..=3 {
        let event = |number| post(format!("tenants/t{number}/events"), json!({"eventType": "a", "payload": 1}));
        for number in 0..TENANTS {
            event(number).await.expect(202);
        }
        let pushes = receiver.wait_for(round * TENANTS).await;
        assert!(pushes[(round - 1) * TENANTS..].iter().all(|push| push.json() == round), "round {round}");
    }
}
