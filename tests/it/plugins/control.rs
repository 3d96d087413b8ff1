//! The control chain around an attempt.

use std::time::Duration;

use pushcart::plugin::{self, Call, ControlPlugin, DeliveryContext, FailureResult, PriorResult, Registry, async_trait};
use serde_json::json;

use super::*;

fn appending(name: &str) -> String {
    format!("const priorCall = ({{context}}) => ({{payload: [...context.payload, '{name}']}})")
}

#[tokio::test]
async fn the_request_beats_the_endpoint_which_beats_the_server() {
    let node = patient().settings("plugins.control = ['server']").start().await;
    let gateway = Receiver::ok().await;
    for name in ["server", "endpoint", "a", "b"] {
        register_script(&node, name, &appending(name)).await;
    }
    let plain = node.tenant("plain").await;
    plain.add_endpoint(json!({"url": gateway.url()})).await;
    let chained = tenant_with_chain(&node, "chained", &gateway, &["endpoint"], "").await;
    let exempt = tenant_with_chain(&node, "exempt", &gateway, &[], "").await;
    for (tenant, query, expected) in [
        (&plain, "", json!(["server"])),
        (&chained, "", json!(["endpoint"])),
        (&chained, "pluginProperty=a=1", json!(["endpoint"])),
        (&chained, "controlPluginName=b&controlPluginName=a", json!(["b", "a"])),
        (&exempt, "", json!([])),
    ] {
        tenant.delivery_in(&publish(&node, tenant, query, "[]").await, "delivered").await;
        assert_eq!(gateway.pushes().last().unwrap().json(), expected);
    }
}

#[tokio::test]
async fn only_the_admin_sets_a_chain_and_only_of_known_plugins() {
    let node = patient().start().await;
    let (tenant, gateway) = (node.tenant("acme").await, Receiver::ok().await);
    register_script(&node, "known", &appending("known")).await;
    register_service(&node, "provider", "catalog", |_| json!(null)).await;
    let event = json!({"eventType": "a", "payload": []});
    assert_eq!(tenant.post("events?controlPluginName=known", event.clone()).await.status, 403);
    assert_eq!(tenant.post("endpoints", json!({"url": gateway.url(), "controlPlugins": []})).await.status, 403);

    for name in ["unknown", "provider"] {
        node.admin
            .post(&format!("tenants/acme/events?controlPluginName={name}"), event.clone())
            .await
            .refused(400, name);
        let endpoint = json!({"url": gateway.url(), "controlPlugins": ["known", name]});
        node.admin.post("tenants/acme/endpoints", endpoint).await.refused(400, name);
    }
    tenant.post("events?pluginProperty=alone", event.clone()).await.refused(400, "key=value");
    tenant.post("events?pluginProperty=a=1&pluginProperty=a=2", event).await.refused(400, "twice");
}

#[tokio::test]
async fn a_service_gets_signed_calls_and_the_attempt_shows_what_was_sent() {
    let node = patient().start().await;
    let (tenant, gateway) = (node.tenant("acme").await, Receiver::scripted(|_| Reply::status(201).body("ok")).await);
    let (service, secret) = register_service(&node, "service", "control", |call| match call["call"].as_str() {
        Some("priorCall") => json!({"payload": {"changed": true}, "properties": {"next": "s3cond"}}),
        _ => json!(null),
    })
    .await;
    upload_config(&tenant, "service", "mode=strict").await;
    let endpoint = add_endpoint(&node, &tenant, json!({"url": gateway.url(), "controlPlugins": ["service"]})).await;
    let event = json!({
        "eventType": "a.b", "accountId": "acc", "objectType": "INVOICE", "objectId": "inv", "payload": {"n": 1},
    });
    let id = tenant.post("events?pluginProperty=card=f1rst=x", event).await.expect(202)["id"].clone();
    let delivery = tenant.delivery_in(id.as_str().unwrap(), "delivered").await;

    assert!(service.pushes().iter().all(|call| call.is_signed_with(&secret)));
    let mut context = json!({
        "tenantId": tenant.id, "eventId": id, "eventType": "a.b", "accountId": "acc", "objectType": "INVOICE",
        "objectId": "inv", "endpointId": endpoint, "attempt": 1, "payload": {"n": 1},
        "status": null, "error": null, "response": null,
    });
    let prior =
        json!({"call": "priorCall", "context": context, "properties": {"card": "f1rst=x"}, "config": "mode=strict"});
    assert_eq!(calls(&service, "priorCall"), [prior]);
    (context["payload"], context["status"], context["response"]) = (json!({"changed": true}), json!(201), json!("ok"));
    let success = &calls(&service, "onSuccessCall")[0];
    assert_eq!((&success["context"], &success["properties"]), (&context, &json!({"next": "s3cond"})));

    let push = &gateway.pushes()[0];
    let signing = tenant.get(&format!("endpoints/{endpoint}/secret")).await.expect(200);
    assert!(push.is_signed_with(signing["secret"].as_str().unwrap()));
    let log = json!({
        "calls": [
            {"plugin": "service", "call": "priorCall", "replaced": ["payload", "properties"]},
            {"plugin": "service", "call": "onSuccessCall"},
        ],
        "sent": {"endpointId": endpoint, "body": push.text()},
    });
    assert_eq!((push.text(), &delivery["attempts"][0]["pluginLog"]), (r#"{"changed":true}"#, &log));
    let shown = format!("{delivery}{}", node.log());
    assert!(!shown.contains("f1rst") && !shown.contains("s3cond"), "{shown}");

    upload_config(&tenant, "service", "mode=lax").await;
    tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "delivered").await;
    assert_eq!(calls(&service, "priorCall")[1]["config"], "mode=lax");
}

#[tokio::test]
async fn many_attempts_at_once_each_see_their_own_account() {
    let node = patient().start().await;
    let gateway = Receiver::ok().await;
    register_script(&node, "p", "const priorCall = ({context: c}) => ({payload: [c.payload, c.accountId]})").await;
    let tenant = tenant_with_chain(&node, "acme", &gateway, &["p"], "").await;
    let events = (0..300).map(|n| json!({"eventType": "a", "accountId": n.to_string(), "payload": n.to_string()}));
    tenant.post("events", events.collect()).await.expect(202);
    for push in gateway.wait_for(300).await {
        assert_eq!(push.json()[0], push.json()[1]);
    }
}

#[tokio::test]
async fn an_abort_stops_the_chain_and_sends_nothing() {
    let node = patient().start().await;
    let gateway = Receiver::ok().await;
    register_script(&node, "stop", "const priorCall = () => ({aborted: true, reason: 'no\\0way'})").await;
    let (later, _) = register_service(&node, "later", "control", |_| json!({})).await;
    let tenant = tenant_with_chain(&node, "acme", &gateway, &["stop", "later"], "0s").await;
    let delivery = tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "aborted").await;
    assert_eq!(delivery["attempts"][0]["error"], "aborted by plugin stop: no way");
    assert_eq!((delivery["attemptCount"].as_u64(), gateway.count(), later.count()), (Some(1), 0, 0));
}

#[tokio::test]
async fn each_attempt_starts_from_the_original_payload_and_the_latest_properties() {
    let mut node = patient().start().await;
    let gateway = Receiver::answering(&[400, 400, 200]).await;
    let script = "
        const priorCall = ({context, properties}) => ({payload: [...context.payload, properties]});
        const onFailureCall = ({context}) => ({properties: {failed: context.attempt}});";
    register_script(&node, "p", script).await;
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": gateway.url(), "retrySchedule": "0s,1h"})).await;
    let event = publish(&node, &tenant, "controlPluginName=p&pluginProperty=first=yes", "[0]").await;
    let delivery = tenant.delivery_after(&event, 2).await;

    node.kill().await;
    let node = node.recipe().start().await;
    tenant
        .on(&node)
        .post(&format!("deliveries/{}/retry", delivery["id"].as_str().unwrap()), json!({}))
        .await
        .expect(202);
    let bodies: Vec<_> = gateway.wait_for(3).await.iter().map(Push::json).collect();
    assert_eq!(bodies, [json!([0, {"first": "yes"}]), json!([0, {"failed": 1}]), json!([0, {"failed": 2}])]);
}

#[tokio::test]
async fn no_retry_beats_the_earliest_date_which_beats_the_schedule() {
    let node = patient().start().await;
    let gateway = Receiver::answering(&[400]).await;
    let after =
        |hours: i32| format!("const onFailureCall = () => ({{nextRetryDate: new Date(Date.now() + {hours} * 36e5)}})");
    register_script(&node, "in-2h", &after(2)).await;
    register_script(&node, "in-5h", &after(5)).await;
    register_script(&node, "past", &after(-1)).await;
    register_script(&node, "never", "const onFailureCall = () => ({retry: false})").await;
    register_script(&node, "broken", "const onFailureCall = () => ({retry: false, nextRetryDate: 'soon'})").await;
    let tenant = tenant_with_chain(&node, "acme", &gateway, &[], "1h").await;
    let first_attempt = async |chain: &[&str]| {
        let query: Vec<_> = chain.iter().map(|name| format!("controlPluginName={name}")).collect();
        tenant.delivery_after(&publish(&node, &tenant, &query.join("&"), 1).await, 1).await
    };
    let hours = |delivery: &Value| {
        ((time(&delivery["nextAttemptAt"]) - time(&delivery["attempts"][0]["at"])).num_minutes() + 30) / 60
    };
    assert_eq!(first_attempt(&["in-2h", "never", "in-5h"]).await["state"], "failed");
    assert_eq!(hours(&first_attempt(&["in-5h", "in-2h", "in-5h"]).await), 2);
    assert_eq!(hours(&first_attempt(&["broken", "in-5h"]).await), 5);
    let unchanged = first_attempt(&["broken"]).await;
    assert_eq!(hours(&unchanged), 1);
    assert_has(&unchanged["attempts"][0]["pluginLog"]["calls"][0]["error"], "nextRetryDate");

    let attempts =
        &tenant.delivery_after(&publish(&node, &tenant, "controlPluginName=past", 1).await, 3).await["attempts"];
    assert!(time(&attempts[1]["at"]) - time(&attempts[0]["at"]) >= chrono::Duration::milliseconds(990));
}

#[tokio::test]
async fn a_plugin_cannot_ask_for_more_than_a_hundred_attempts() {
    let node = patient().start().await;
    let gateway = Receiver::answering(&[400]).await;
    let script = "const onFailureCall = ({context}) => context.attempt > 98 ? {nextRetryDate: new Date()} : null";
    register_script(&node, "p", script).await;
    let tenant = tenant_with_chain(&node, "acme", &gateway, &["p"], &"0s,".repeat(98)).await;
    assert_eq!(tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "failed").await["attemptCount"], 100);
}

#[tokio::test]
async fn a_service_that_fails_or_answers_rubbish_lets_nothing_through() {
    let node = patient().start().await;
    let gateway = Receiver::ok().await;
    let (service, _) = register_service(&node, "p", "control", |_| json!({})).await;
    let tenant = tenant_with_chain(&node, "acme", &gateway, &["p"], "0s").await;
    let ok = |body: &str| Reply::status(200).body(body.to_owned());
    for (reply, cause) in [
        (Reply::status(500).body("s3cret"), "answered 500"),
        (ok("<html>s3cret"), "not JSON"),
        (ok(""), "not JSON"),
        (ok("[]"), "not a JSON object"),
        (ok(r#"{"abort":true}"#), "unknown member \"abort\""),
        (ok(r#"{"aborted":"s3cret"}"#), "aborted in its result"),
        (ok(r#"{"properties":"s3cret"}"#), "properties in its result"),
        (ok(&json!({"payload": "x".repeat(1 << 20)}).to_string()), "limit of 1 MiB"),
        (ok(&json!({"properties": {"a": "x".repeat(70_000)}}).to_string()), "limit of 64 KiB"),
    ] {
        service.rescript(move |_| reply.clone());
        let delivery = tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "failed").await;
        assert_eq!(delivery["attemptCount"], 2);
        assert_has(&delivery["attempts"][0]["error"], "plugin p failed in priorCall");
        assert_has(&delivery["attempts"][0]["error"], cause);
        assert!(!delivery.to_string().contains("s3cret"), "{delivery}");
    }
    assert_eq!((gateway.count(), calls(&service, "onFailureCall").len()), (0, 0));

    service.rescript(move |call| if call.json()["call"] == "priorCall" { ok("{}") } else { Reply::status(500) });
    let delivery = tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "delivered").await;
    assert_has(&delivery["attempts"][0]["pluginLog"]["calls"][1]["error"], "answered 500");
}

#[tokio::test]
async fn a_hanging_service_fails_its_own_attempts_alone() {
    let node = Node::builder().settings("plugins.timeout = '500ms'").start().await;
    let (gateway, other_gateway) = (Receiver::ok().await, Receiver::ok().await);
    let (service, _) = register_service(&node, "p", "control", |_| json!({})).await;
    service.rescript(|_| Reply::hang());
    let stuck = tenant_with_chain(&node, "stuck", &gateway, &["p"], "1h").await;
    let other = tenant_with_chain(&node, "other", &other_gateway, &[], "1h").await;
    let event = stuck.publish_payload(json!(1)).await;
    other.delivery_in(&other.publish_payload(json!(1)).await, "delivered").await;
    let delivery = stuck.delivery_after(&event, 1).await;
    assert_has(&delivery["attempts"][0]["error"], "500ms");
    assert_eq!((&delivery["state"], gateway.count()), (&json!("pending"), 0));
}

#[tokio::test]
async fn a_default_plugin_that_is_missing_stops_deliveries_and_says_so() {
    let node = patient().settings("plugins.control = ['check']").start().await;
    let (tenant, gateway) = (node.tenant("acme").await, Receiver::ok().await);
    tenant.add_endpoint(json!({"url": gateway.url()})).await;
    let delivery = tenant.delivery_after(&tenant.publish_payload(json!(1)).await, 1).await;
    assert_has(&delivery["attempts"][0]["error"], "no control plugin named \"check\"");
    assert_eq!((&delivery["state"], gateway.count()), (&json!("pending"), 0));
}

#[tokio::test]
async fn routing_stays_within_the_tenants_active_unordered_endpoints() {
    let node = patient().start().await;
    let (gateway, gone) = (Receiver::ok().await, Receiver::answering(&[410]).await);
    register_script(&node, "route", "const priorCall = ({context}) => ({endpointId: context.payload})").await;
    let tenant = tenant_with_chain(&node, "acme", &gateway, &["route"], "").await;
    let foreign = node.tenant("other").await.add_endpoint(json!({"url": gateway.url()})).await;
    let ordered = tenant.add_endpoint(json!({"url": gateway.url(), "eventTypes": ["x"], "ordered": true})).await;
    let paused = tenant.add_endpoint(json!({"url": gateway.url(), "eventTypes": ["x"], "state": "paused"})).await;
    let answers_410 = tenant.add_endpoint(json!({"url": gone.url(), "eventTypes": ["x"]})).await;
    for (target, cause) in
        [(foreign, "this tenant's"), (ordered, "ordered"), (paused, "not active"), (answers_410, "410")]
    {
        let delivery = tenant.delivery_in(&tenant.publish_payload(json!(target)).await, "failed").await;
        assert_has(&delivery["attempts"][0]["error"], cause);
        let own = tenant.get(&format!("endpoints/{}", delivery["endpointId"].as_str().unwrap())).await.expect(200);
        assert_eq!(own["state"], "active");
    }
    assert_eq!((gateway.count(), gone.count()), (0, 1));
}

struct Marker;

#[async_trait]
impl ControlPlugin for Marker {
    async fn prior_call(&self, call: Call<DeliveryContext>) -> Result<PriorResult, plugin::Error> {
        assert_ne!(call.context.payload.get(), "\"panic\"", "on purpose");
        let mut result = PriorResult::default();
        let marked = (&call.context.payload, call.properties.get::<u16>("lastStatus"));
        result.payload = Some(serde_json::value::to_raw_value(&marked)?);
        Ok(result)
    }

    async fn on_failure_call(&self, mut call: Call<DeliveryContext>) -> Result<FailureResult, plugin::Error> {
        let mut result = FailureResult::default();
        call.properties.insert("lastStatus", call.context.status);
        result.properties = Some(call.properties);
        result.next_retry_date = Some(Utc::now() + Duration::from_secs(1));
        Ok(result)
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_rust_plugin_takes_part_in_a_chain() {
    let mut node = patient().embed(|server| server.plugins(Registry::default().control("marker", Marker))).await;
    let gateway = Receiver::answering(&[402, 200]).await;
    register_script(&node, "script", &appending("script")).await;
    let tenant = tenant_with_chain(&node, "acme", &gateway, &["marker", "script"], "").await;
    tenant.delivery_in(&publish(&node, &tenant, "", "1.10").await, "delivered").await;
    let bodies: Vec<_> = gateway.pushes().iter().map(|push| push.text().to_owned()).collect();
    assert_eq!(bodies, [r#"[1.10,null,"script"]"#, r#"[1.10,402,"script"]"#]);

    let delivery = tenant.delivery_in(&tenant.publish_payload(json!("panic")).await, "failed").await;
    assert_has(&delivery["attempts"][0]["error"], "panicked");
    assert_eq!(node.admin.get("plugins/marker").await.expect(200)["runtime"], "rust");
    let replacement = json!({"kind": "control", "script": appending("x")});
    node.admin.put("plugins/marker", replacement).await.refused(409, "part of the program");
    node.stop().await;
}
