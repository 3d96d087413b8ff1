//! Trying a transform on a sample.

use serde_json::{Value, json};

use super::{Hook, assert_has, patient_node};
use crate::cli::run::{Finish, Operator};
use crate::support::text;

const TRY: &str = "endpoints/main/transform/try";
const SCRIPT: &str = "let calls = 0;
    const transform = ({eventType, payload}) => ({body: [++calls, payload], headers: {'X-Type': eventType}})";

#[tokio::test]
async fn a_trial_takes_any_sample_and_leaves_nothing_behind() {
    let node = patient_node().await;
    let hook = Hook::new(&node, "acme", json!({})).await;
    let trial = async |body: Value| hook.tenant.post(TRY, body).await;
    trial(json!({})).await.refused(409, "the endpoint has none");
    let stored = hook.push(r#"{"sum":9007199254740993}"#).await.id().to_owned();
    hook.set(json!({"transform": SCRIPT})).await;
    let catalog = r#"{"eventTypes":[{"name":"invoice.paid","example":{"sum":1.50}}]}"#;
    hook.tenant.post_raw("catalog", catalog).await.expect(201);

    for (sample, body, event_type) in [
        (json!({"event": {"eventType": "a", "payload": null}}), "[1,null]", "a"),
        (json!({"eventId": stored}), r#"[1,{"sum":9007199254740993}]"#, "invoice.paid"),
        (json!({"example": "invoice.paid"}), r#"[1,{"sum":1.50}]"#, "invoice.paid"),
    ] {
        let outcome = trial(sample).await.expect(200);
        assert_eq!((text(&outcome["body"]), &outcome["headers"]), (body, &json!({"x-type": event_type})));
    }
    assert_eq!(trial(json!({})).await.expect(200)["headers"]["x-type"], "pushcart.test");
    assert_eq!(trial(json!({"transform": "const transform = () => null"})).await.expect(200)["skipped"], true);
    assert_has(&trial(json!({"transform": "function {"})).await.expect(200)["error"], "line 1: SyntaxError");
    trial(json!({"eventId": stored, "example": "a"})).await.refused(400, "only one of");
    trial(json!({"event": {"payload": 1}})).await.refused(400, "event: ");
    assert_eq!(hook.receiver.count(), 1);
    assert_eq!(hook.push("2").await.text(), "[1,2]");

    let other = Hook::new(&node, "other", json!({"transform": SCRIPT})).await;
    other.tenant.post(TRY, json!({"eventId": stored})).await.refused(404, "no such event");
    hook.tenant.delete(&format!("events/{stored}/payload")).await.expect(204);
    trial(json!({"eventId": stored})).await.refused(409, "erased");
}

#[tokio::test]
async fn the_command_prints_the_body_or_fails_with_the_cause() {
    let node = patient_node().await;
    let operator = Operator::of(&Hook::new(&node, "acme", json!({"transform": SCRIPT})).await.tenant);
    let run = async |flag, input: &str| {
        operator.command(&["endpoints", "try-transform", "main", flag, "-"]).finish_reading(input.as_bytes()).await
    };
    let ran = run("--event", r#"{"eventType":"a","payload":{"sum":1.50}}"#).await;
    assert_eq!((ran.err.clone(), ran.ok()), ("x-type: a\n".into(), "[1,{\"sum\":1.50}]\n".into()));
    assert_eq!(run("--transform", "const transform = () => null").await.ok(), "The transform skips this event.\n");
    run("--transform", "function transform() {}").await.fails(1, &["it returned nothing"]);
}
