//! Runs everything in `examples/` that concerns plugins.

#[expect(dead_code, reason = "its main reads the environment, so the test starts the server")]
#[path = "../../../examples/embedded.rs"]
mod embedded;

use std::process::Stdio;

use serde_json::json;
use tokio::io::{AsyncBufReadExt, BufReader};

use super::*;

/// A tenant whose gateway is behind the example, and behind a service that sees the properties it leaves.
async fn behind(name: &str, gateway: &Receiver) -> (Node, Tenant, Receiver) {
    let node = patient().start().await;
    register_script(&node, name, &std::fs::read_to_string(example(&format!("control/{name}.js"))).unwrap()).await;
    let (witness, _) = register_service(&node, "witness", "control", |_| json!({})).await;
    let tenant = tenant_with_chain(&node, "acme", gateway, &[name, "witness"], "0s").await;
    (node, tenant, witness)
}

#[tokio::test]
async fn fraud_score() {
    let gateway = Receiver::ok().await;
    let (_node, tenant, witness) = behind("fraud-score", &gateway).await;
    for (score, secured) in [(24, false), (25, true), (75, true)] {
        tenant.delivery_in(&tenant.publish_payload(json!({"fraudScore": score})).await, "delivered").await;
        assert_eq!(gateway.pushes().last().unwrap().json()["threeDSecure"] == true, secured);
        assert_eq!(calls(&witness, "priorCall").last().unwrap()["properties"]["threeDSecure"] == "required", secured);
    }
    tenant.delivery_in(&tenant.publish_payload(json!({"fraudScore": 76})).await, "aborted").await;
    tenant.delivery_in(&tenant.publish_payload(json!({})).await, "failed").await;
    assert_eq!(gateway.count(), 3);
}

#[tokio::test]
async fn payment_retries() {
    let gateway = Receiver::scripted(|push| match push.attempt() {
        1 => Reply::status(402).body(push.json()["decline"].as_str().unwrap().to_owned()),
        _ => Reply::status(200),
    })
    .await;
    let (node, tenant, witness) = behind("payment-retries", &gateway).await;
    let pay = async |amount: f64, decline: &str| {
        publish(
            &node,
            &tenant,
            "pluginProperty=cvv=737&pluginProperty=card=tok",
            json!({"amount": amount, "decline": decline}),
        )
        .await
    };
    let no_funds = r#"{"code":"insufficient_funds"}"#;
    for (amount, decline) in [(100.0, no_funds), (500.0, r#"{"code":"stolen_card"}"#), (500.0, "<html>")] {
        assert_eq!(tenant.delivery_in(&pay(amount, decline).await, "failed").await["attemptCount"], 1);
    }
    let waiting = tenant.delivery_after(&pay(100.01, no_funds).await, 1).await;
    assert_eq!(((time(&waiting["nextAttemptAt"]) - Utc::now()).num_minutes() + 30) / 60, 72);

    upload_config(&tenant, "payment-retries", r#"{"retryAfterSeconds": 1}"#).await;
    tenant.delivery_in(&pay(100.01, no_funds).await, "delivered").await;
    let seen: Vec<_> = calls(&witness, "priorCall").iter().skip(4).map(|call| call["properties"].clone()).collect();
    assert_eq!(seen, [json!({"cvv": "737", "card": "tok"}), json!({"card": "tok"})]);
}

#[tokio::test]
async fn failover() {
    let (first, second) = (Receiver::answering(&[200, 500]).await, Receiver::ok().await);
    let (_node, tenant, _witness) = behind("failover", &first).await;
    let standby = tenant.post("endpoints", json!({"url": second.url(), "eventTypes": ["standby"]})).await.expect(201);
    upload_config(&tenant, "failover", standby["id"].as_str().unwrap()).await;
    tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "delivered").await;
    assert_eq!(second.count(), 0);

    let delivery = tenant.delivery_in(&tenant.publish_payload(json!(2)).await, "delivered").await;
    assert_eq!((first.count(), second.count()), (2, 1));
    assert!(second.pushes()[0].is_signed_with(standby["secret"].as_str().unwrap()));
    assert_eq!(delivery["attempts"][1]["pluginLog"]["sent"], json!({"endpointId": standby["id"]}));
}

#[tokio::test]
async fn pass_through() {
    let gateway = Receiver::answering(&[500, 200]).await;
    let (node, tenant, _witness) = behind("pass-through", &gateway).await;
    let payment = r#"{"amount":100.10,"order":9007199254740993}"#;
    tenant.delivery_in(&publish(&node, &tenant, "pluginProperty=fee=2.30", payment).await, "delivered").await;
    for push in gateway.wait_for(2).await {
        assert_eq!(push.text(), r#"{"amount":97.8,"order":9007199254740993}"#);
    }
    for fee in ["100.10", "-1", "much"] {
        tenant
            .delivery_in(&publish(&node, &tenant, &format!("pluginProperty=fee={fee}"), payment).await, "aborted")
            .await;
    }
}

#[tokio::test]
async fn currency_conversion() {
    let gateway = Receiver::ok().await;
    let (node, tenant, _witness) = behind("currency", &gateway).await;
    upload_config(&tenant, "currency", r#"{"usdPerBrl": 0.2}"#).await;
    let euros = r#"{ "amount": 49.900000000, "currency": "EUR" }"#;
    let converted = r#"{"amount":9.98,"currency":"USD","original":{"amount":49.900000000,"currency":"BRL"}}"#;
    for (payment, sent) in [(euros.into(), euros), (euros.replace("EUR", "BRL"), converted)] {
        tenant.delivery_in(&publish(&node, &tenant, "", payment).await, "delivered").await;
        assert_eq!(gateway.pushes().last().unwrap().text(), sent);
    }
}

#[tokio::test]
async fn kill_bill_catalog() {
    let node = patient().start().await;
    let (tenant, stranger) = (node.tenant("acme").await, node.tenant("stranger").await);
    let secret = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw";
    let mut service = tokio::process::Command::new("python3")
        .args(["killbill_catalog.py", "--port", "0", "--tenant", &tenant.id, "bikes-2025.xml", "bikes-2026.xml"])
        .current_dir(example("catalog"))
        .env("PLUGIN_SECRET", secret)
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .kill_on_drop(true)
        .spawn()
        .unwrap();
    let line = BufReader::new(service.stdout.take().unwrap()).lines().next_line().await.unwrap().unwrap();
    let url = line.strip_prefix("Listening on ").unwrap();
    node.admin.put("plugins/xml", json!({"kind": "catalog", "url": url})).await.expect(200);
    tenant.get("catalog").await.refused(502, "401");
    node.admin.put("plugins/xml", json!({"kind": "catalog", "url": url, "secret": secret})).await.expect(200);

    let old = tenant.get("catalog?date=2025-06-01").await.expect(200);
    assert_eq!(old["products"], json!([{"name": "City", "category": "BASE"}]));
    assert_eq!(old["plans"][0]["phases"][0]["duration"], json!({"unit": "DAYS", "number": 14}));
    assert_eq!(old["plans"][0]["phases"][1]["recurringPrices"], json!({"USD": "19.90", "EUR": "18.50"}));
    let new = tenant.get("catalog?date=2026-06-01").await.expect(200);
    assert_eq!(new["effectiveDate"], "2026-01-01T00:00:00Z");
    assert_eq!(new["eventTypes"][0]["schema"]["properties"]["plan"]["enum"], json!(["city-monthly", "cargo-monthly"]));
    assert_eq!(stranger.get("catalog").await.expect(200)["eventTypes"].as_array().unwrap().len(), 30);
}

#[tokio::test(flavor = "multi_thread")]
async fn embedded_ledger() {
    let mut node = patient().embed(|server| server.plugins(embedded::plugins())).await;
    let tenant = node.tenant("acme").await;
    add_endpoint(&node, &tenant, json!({"url": "handler:ledger"})).await;
    assert_eq!(
        tenant.delivery_in(&tenant.publish_payload(json!({"cents": 4990})).await, "delivered").await["attemptCount"],
        1
    );
    assert_eq!(tenant.delivery_in(&tenant.publish_payload(json!({})).await, "failed").await["attemptCount"], 4);

    upload_config(&tenant, "ledger", "closed").await;
    let waiting = tenant.delivery_after(&tenant.publish_payload(json!({"cents": 1})).await, 2).await;
    assert_eq!((&waiting["state"], &waiting["retryNb"]), (&json!("pending"), &json!(2)));
    node.stop().await;
}
