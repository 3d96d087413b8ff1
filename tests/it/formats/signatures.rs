//! `extraSignature`.

use base64::{Engine, prelude::BASE64_STANDARD};
use ring::hmac;
use serde_json::{Value, json};

use super::{Hook, patient_node, verdict};
use crate::support::{Node, Receiver};

const SECRET: &str = "whsec_any tëxt";

/// The JSON under this heading of the manual.
fn recipe(heading: &str) -> Value {
    let section = include_str!("../../../docs/formats.md").split_once(&format!("### {heading}\n")).unwrap().1;
    let json = section.split("```").nth(1).unwrap().strip_prefix("json").unwrap();
    serde_json::from_str(&json.replace("YOUR_SECRET", SECRET)).unwrap()
}

#[tokio::test]
async fn each_recipe_is_accepted_by_its_services_own_library() {
    let node = patient_node().await;
    for service in ["Stripe", "GitHub", "Shopify", "Slack"] {
        let hook = Hook::new(&node, service, recipe(service)).await;
        let push = hook.push(r#"{"name": "Zoë {id} {signature}", "amount": 49.90}"#).await;
        assert!(push.is_signed_with(&hook.secret));
        let verdicts = tokio::join!(verdict(service, SECRET, &push), verdict(service, "whsec_another", &push));
        assert_eq!(verdicts, (json!(true), json!(false)), "{service}");
    }
}

#[tokio::test]
async fn every_algorithm_signs_the_template_with_the_body_that_is_sent() {
    let extra = json!({"header": "Authorization", "secret": SECRET, "encoding": "base64",
        "content": r#"{"id":"{id}"}{{timestamp}}é{body}{"#, "value": "HMAC {id}:{signature}"});
    let node = Node::start().await;
    let hook = Hook::new(&node, "acme", json!({"extraSignature": extra, "format": "cloudevents"})).await;
    for (name, algorithm) in
        [("sha1", hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY), ("sha256", hmac::HMAC_SHA256), ("sha512", hmac::HMAC_SHA512)]
    {
        hook.set(json!({"extraSignature": {"algorithm": name}})).await;
        let push = hook.push("[1]").await;
        let (id, timestamp) = (push.id(), push.header("webhook-timestamp"));
        let content = format!(r#"{{"id":"{id}"}}{{{timestamp}}}é{}{{"#, push.text());
        let tag = hmac::sign(&hmac::Key::new(algorithm, SECRET.as_bytes()), content.as_bytes());
        assert_eq!(push.header("authorization"), format!("HMAC {id}:{}", BASE64_STANDARD.encode(tag)));
    }
}

#[tokio::test]
async fn the_secret_is_kept_like_any_credential() {
    let node = Node::start().await;
    let hook = Hook::new(&node, "acme", recipe("GitHub")).await;
    let before = hook.push("1").await;
    let read = hook.tenant.get("endpoints/main").await.expect(200);
    assert_eq!(read["extraSignature"]["secret"], "********");
    hook.set(read.clone()).await;
    assert_eq!(hook.push("1").await.header("x-hub-signature-256"), before.header("x-hub-signature-256"));

    let elsewhere = json!({"url": Receiver::ok().await.url(), "extraSignature": read["extraSignature"]});
    hook.tenant.patch("endpoints/main", elsewhere.clone()).await.refused(400, "extraSignature.secret: url moves");
    hook.tenant.post("endpoints", elsewhere).await.refused(400, "extraSignature.secret: is masked");
    assert!(!hook.tenant.get("audit").await.text.contains(SECRET) && !node.log().contains(SECRET));
    assert_eq!(node.database.tables_dumped_with(SECRET).await, [""; 0]);

    hook.set(json!({"extraSignature": null})).await;
    assert!(!hook.push("1").await.headers.contains_key("x-hub-signature-256"));
}

#[tokio::test]
async fn one_that_could_not_work_is_refused() {
    let node = Node::start().await;
    let settings = json!({"headers": {"X-Team": "a"}, "auth": {"type": "bearer", "token": "t"},
        "extraSignature": {"header": "X-Sig", "secret": "s"}});
    let hook = Hook::new(&node, "acme", settings).await;
    for (change, cause) in [
        (json!({"content": "{payload}"}), "extraSignature.content: cannot have {payload}"),
        (json!({"content": "{signature}{body}"}), "cannot have {signature}"),
        (json!({"content": "body"}), "has no placeholder"),
        (json!({"content": "{body}{body}"}), "more than once"),
        (json!({"content": "{id}".repeat(300)}), "longer than the limit"),
        (json!({"value": "t={timestamp}"}), "extraSignature.value: has no {signature}"),
        (json!({"value": "{signature}{body}"}), "extraSignature.value: cannot have {body}"),
        (json!({"value": "{signature}\r\nX: y"}), "printable ASCII"),
        (json!({"header": "Webhook-Signature"}), "is reserved"),
        (json!({"header": "content-type"}), "is reserved"),
        (json!({"header": "a b"}), "not a valid header name"),
        (json!({"header": "x-team"}), "clashes with headers.x-team"),
        (json!({"header": "Authorization"}), "clashes with auth"),
        (json!({"timestampHeader": "x-sig"}), "is the same as"),
        (json!({"timestampHeader": "Host"}), "extraSignature.timestampHeader: Host is reserved"),
        (json!({"secret": ""}), "extraSignature.secret: is empty"),
        (json!({"algorithm": "md5"}), "extraSignature.algorithm"),
    ] {
        hook.tenant.patch("endpoints/main", json!({"extraSignature": change})).await.refused(400, cause);
    }
}
