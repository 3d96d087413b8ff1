//! What a transform makes of deliveries.

use serde_json::json;

use super::{Hook, assert_has, patient_node, verdict};
use crate::support::{Receiver, Reply, eventually, text, until};

/// Returns the payload, so that each event says what the result is.
const ECHO: &str = "const transform = async ({payload}) => payload";

#[tokio::test]
async fn what_it_makes_is_signed_sent_shown_and_erased() {
    let node = patient_node().await;
    let script = "function transform(event) {
        return {body: {...event, shout: event.payload.name.toUpperCase()}, headers: {'X-Team': event.eventType}};
    }";
    let extra = json!({"header": "X-Hub-Signature-256", "secret": "s", "value": "sha256={signature}"});
    let settings = json!({"transform": script, "headers": {"x-team": "a", "x-kept": "b"}, "extraSignature": extra});
    let hook = Hook::new(&node, "acme", settings).await;
    let payload = r#"{"name":"zoë lovelace","big":9007199254740993,"amount":49.900,"fine":0.12345678901234567890}"#;
    let push = hook.push(payload).await;
    assert!(push.is_signed_with(&hook.secret) && push.text().contains(payload), "{push:?}");
    assert_eq!(verdict("GitHub", "s", &push).await, true);
    assert_eq!((push.header("x-team"), push.header("x-kept")), ("invoice.paid", "b"));
    let (body, event) = (push.json(), hook.tenant.get(&format!("events/{}", push.id())).await.expect(200));
    let time = |value| chrono::DateTime::parse_from_rfc3339(text(value)).unwrap();
    assert_eq!((&body["id"], time(&body["timestamp"])), (&event["id"], time(&event["createdAt"])));

    let sent = &hook.tenant.delivery_in(push.id(), "delivered").await["attempts"][0]["pluginLog"]["sent"];
    assert_eq!((text(&sent["body"]), &sent["headers"]), (push.text(), &json!(["x-team"])));
    assert_eq!(node.database.tables_dumped_with("LOVELACE").await.len(), 1);
    hook.tenant.delete(&format!("events/{}/payload", push.id())).await.expect(204);
    assert_eq!(node.database.tables_dumped_with("LOVELACE").await, [""; 0]);

    hook.set(json!({"transform": ECHO})).await;
    let push = hook.push(r#"{"body":"a=\"é\"\n\u0000","headers":{"Content-Type":"text/plain"}}"#).await;
    assert_eq!((push.text(), push.header("content-type")), ("a=\"é\"\n\0", "text/plain"));
    assert_eq!(hook.push(r#"{"body":null,"headers":null}"#).await.text(), "null");
    let long = "€".repeat(2000);
    let delivery = hook.deliver(&json!({"body": long}).to_string()).await;
    let sent = &delivery["attempts"][0]["pluginLog"]["sent"];
    assert_eq!((text(&sent["body"]), &sent["truncated"]), (&long[..4095], &json!(true)));
    assert_eq!(hook.receiver.pushes().last().unwrap().text(), long);
    hook.set(json!({"transform": null})).await;
    assert_eq!(hook.push("[ 1 ]").await.text(), "[ 1 ]");
}

#[tokio::test]
async fn a_skip_ends_the_delivery_and_is_no_failure() {
    let node = patient_node().await;
    let hook = Hook::new(&node, "acme", json!({"transform": ECHO, "retrySchedule": "1h", "ordered": true})).await;
    let mut skipped = json!(null);
    for _ in 0..12 {
        skipped = hook.deliver("null").await;
        assert_eq!((text(&skipped["state"]), text(&skipped["lastError"])), ("aborted", "skipped by the transform"));
    }
    assert_eq!(hook.tenant.get("endpoints/main").await.expect(200)["health"], "ok");
    let totals = eventually("the skips are counted", async || {
        Some(hook.tenant.get("stats").await.expect(200)["totals"].take()).filter(|totals| totals["aborted"] == 12)
    });
    assert_eq!(totals.await["failedAttempts"], 0);
    assert_eq!(hook.tenant.post("endpoints/main/recover", json!({"since": "1h"})).await.expect(202)["count"], 0);
    hook.set(json!({"transform": "const transform = () => null"})).await;
    assert_eq!(hook.tenant.post("endpoints/main/test", json!({})).await.expect(200)["state"], "aborted");
    assert_eq!(hook.receiver.count(), 0);

    hook.set(json!({"transform": "const transform = () => ({body: 'now'})"})).await;
    assert!(hook.tenant.post(&format!("deliveries/{}/retry", text(&skipped["id"])), json!({})).await.status < 300);
    assert_eq!(hook.receiver.wait_for(1).await[0].text(), "now");
}

#[tokio::test]
async fn skips_do_not_use_up_the_probes_of_an_outage() {
    let node = patient_node().await;
    let hook = Hook::new(&node, "acme", json!({"transform": ECHO})).await;
    hook.receiver.rescript(|_| Reply::status(503));
    let events = |count, payload| json!(vec![json!({"eventType": "a", "payload": payload}); count]);
    hook.tenant.post("events", events(10, json!({"body": 1}))).await.expect(202);
    until("it is down", async || hook.tenant.get("endpoints/main").await.expect(200)["health"] == "down").await;
    // At one for each probe, these would take an hour.
    hook.tenant.post("events", events(60, json!(null))).await.expect(202);
    hook.receiver.rescript(|_| Reply::status(200));
    assert_eq!(hook.push(r#"{"body":"up"}"#).await.text(), "up");
}

#[tokio::test]
async fn a_failure_is_retried_and_a_mended_script_recovers_it() {
    let node = patient_node().await;
    let script = "function transform({payload}) {\n  return payload.a.b;\n}";
    let hook = Hook::new(&node, "acme", json!({"transform": script, "retrySchedule": "1s"})).await;
    let (wanted, unwanted) = tokio::join!(hook.deliver("1"), hook.deliver("2"));
    assert_eq!((text(&wanted["state"]), &wanted["attemptCount"]), ("failed", &json!(2)));
    assert_has(&wanted["lastError"], "the transform failed: line 2: TypeError");

    hook.set(json!({"transform": "const transform = ({payload}) => payload == 1 ? {body: 'one'} : null"})).await;
    assert_eq!(hook.tenant.post("endpoints/main/recover", json!({"since": "1h"})).await.expect(202)["count"], 2);
    hook.tenant.delivery_in(text(&wanted["eventId"]), "delivered").await;
    hook.tenant.delivery_in(text(&unwanted["eventId"]), "aborted").await;
    assert_eq!(hook.receiver.count(), 1);
}

#[tokio::test]
async fn a_bad_result_fails_the_attempt_with_its_cause() {
    let node = patient_node().await;
    let settings = json!({"transform": "const transform = ({payload}) => eval(payload)",
        "auth": {"type": "bearer", "token": "t"},
        "extraSignature": {"header": "X-Sig", "secret": "s", "timestampHeader": "X-At"}});
    let hook = Hook::new(&node, "acme", settings).await;
    for (result, cause) in [
        ("undefined", "it returned nothing"),
        ("'text'", "not a JSON object or null"),
        ("({})", "has no body"),
        ("({body: 1, url: 'a'})", "unknown member \"url\""),
        ("({body: {sum: NaN}})", "sum in the result is NaN"),
        ("({body: '\\ud800'})", "surrogate"),
        ("({body: 'a'.repeat(2 ** 20 + 1)})", "larger than the limit of 1 MiB"),
        ("new Promise(() => {})", "never settles"),
        ("(function f() { f() })()", "stack"),
        ("({body: 1, headers: {a: 1}})", "whose values are strings"),
        ("({body: 1, headers: {a: 'b\\r\\nc: d'}})", "headers.a: the value must be printable"),
        ("({body: 1, headers: {a: 'b'.repeat(20000)}})", "longer together"),
        ("({body: 1, headers: {Host: 'a'}})", "headers.Host: is reserved"),
        ("({body: 1, headers: {'webhook-signature': 'a'}})", "is reserved"),
        ("({body: 1, headers: {authorization: 'a'}})", "set by the endpoint's credentials"),
        ("({body: 1, headers: {'x-sig': 'a'}})", "set by extraSignature.header"),
        ("({body: 1, headers: {'X-AT': 'a'}})", "set by extraSignature.timestampHeader"),
    ] {
        assert_has(&hook.deliver(&json!(result).to_string()).await["lastError"], cause);
    }
    assert_eq!(hook.receiver.count(), 0);
    assert_eq!(hook.push(r#""({body: 'a'.repeat(2 ** 20)})""#).await.body.len(), 1 << 20);

    hook.set(json!({"batch": {"maxEvents": 1, "maxWait": "1s"}})).await;
    assert_has(&hook.deliver(r#""({body: 1, headers: {a: 'b'}})""#).await["lastError"], "one event of a batch");
}

#[tokio::test]
async fn a_script_that_cannot_work_is_refused_when_it_is_saved() {
    let node = patient_node().await;
    let hook = Hook::new(&node, "acme", json!({})).await;
    for (script, cause) in [
        ("\nfunction transform( {".to_owned(), "transform: line 2: SyntaxError"),
        ("function priorCall() {}".into(), "transform: it defines no function named transform"),
        (format!("{ECHO}; throw 1"), "transform: threw 1"),
        (format!("{ECHO}{}", " ".repeat(256 << 10)), "transform: longer than the limit"),
    ] {
        let settings = json!({"url": hook.receiver.url(), "transform": script});
        hook.tenant.post("endpoints", settings.clone()).await.refused(400, cause);
        hook.tenant.put("endpoints/main", settings.clone()).await.refused(400, cause);
        hook.tenant.patch("endpoints/main", settings).await.refused(400, cause);
    }
}

#[tokio::test]
async fn it_follows_the_control_plugins_to_the_endpoint_that_they_choose() {
    let node = patient_node().await;
    let hook = Hook::new(&node, "acme", json!({"transform": "const transform = () => null"})).await;
    let (other, script) = (Receiver::ok().await, "const transform = ({payload}) => ({body: [payload]})");
    let id = hook.tenant.add_endpoint(json!({"url": other.url(), "eventTypes": ["none"], "transform": script})).await;
    let route = format!("const priorCall = ({{context}}) => ({{endpointId: '{id}', payload: context.payload + 1}})");
    node.admin.put("plugins/route", json!({"kind": "control", "script": route})).await.expect(200);
    node.admin.patch("tenants/acme/endpoints/main", json!({"controlPlugins": ["route"]})).await.expect(200);
    assert_eq!(hook.deliver("1").await["attempts"][0]["pluginLog"]["sent"], json!({"endpointId": id, "body": "[2]"}));
    assert_eq!(other.pushes()[0].text(), "[2]");
}
