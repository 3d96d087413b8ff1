//! `pushcart plugin`.

use serde_json::json;

use super::*;
use crate::support::{ADMIN_PASSWORD, pushcart_command};

/// The exit code, and both outputs together.
async fn plugin(node: &Node, arguments: &[&str]) -> (i32, String) {
    let output = pushcart_command()
        .env("PUSHCART_URL", &node.url)
        .env("PUSHCART_USER", format!("admin:{ADMIN_PASSWORD}"))
        .current_dir(example("control"))
        .arg("plugin")
        .args(arguments)
        .output()
        .await
        .unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[tokio::test]
async fn plugins_are_registered_listed_and_tried_with_nothing_sent() {
    let node = patient().start().await;
    let (tenant, gateway) = (node.tenant("acme").await, Receiver::ok().await);
    tenant.add_endpoint(json!({"url": gateway.url(), "eventTypes": ["payment.*"]})).await;
    upload_config(&tenant, "currency", r#"{"usdPerBrl": 0.2}"#).await;
    let service =
        Receiver::scripted(|_| Reply::status(200).body(r#"{"versions":[{"effectiveDate":"2020-02-02"}]}"#)).await;
    let event = ["--event", "payment.json"];
    for (arguments, code, expected) in [
        (vec!["register", "currency", "--script", "currency.js"], 0, "priorCall"),
        (vec!["register", "prices", "--kind", "catalog", "--service", &service.url()], 0, "whsec_"),
        (vec!["register", "broken", "--script", "call.d.ts"], 1, "line 3"),
        (vec!["register", "absent", "--script", "absent.js"], 1, "cannot read absent.js"),
        (vec!["list"], 0, "currency  control  script"),
        ([&["try", "currency", "--tenant", "acme"], &event[..]].concat(), 0, r#""original":{"amount":149.90,"#),
        ([&["try", "currency", "--plugin-config", r#"{"usdPerBrl":2}"#, "--json"], &event[..]].concat(), 0, "299.8"),
        ([&["try", "currency"], &event[..]].concat(), 1, "no usdPerBrl"),
        ([&["try", "currency", "--call", "onFailureCall"], &event[..]].concat(), 1, "has no onFailureCall"),
        ([&["try", "draft", "--script", "pass-through.js", "--property", "fee=0.9"], &event[..]].concat(), 0, "149,"),
        ([&["try", "draft", "--script", "pass-through.js"], &event[..]].concat(), 0, "changes nothing"),
        (vec!["try", "prices"], 0, "2020-02-02"),
        (vec!["delete", "prices"], 0, "Deleted"),
        (vec!["try", "prices"], 5, "no such plugin"),
    ] {
        let (exit, output) = plugin(&node, &arguments).await;
        assert!(exit == code && output.contains(expected), "{arguments:?} gave {exit}: {output}");
    }
    assert_eq!(tenant.get("deliveries").await.expect(200)["data"], json!([]));
    assert_eq!(gateway.count(), 0);
}
