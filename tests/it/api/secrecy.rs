use serde_json::json;

use super::{an_event, killbill::KillBill};
use crate::support::{ADMIN_PASSWORD, ENCRYPTION_KEY, Node, Receiver, owned_text, postgres_program, text};

#[tokio::test]
async fn no_secret_reaches_the_log_the_audit_log_or_a_dump() {
    let mut node = Node::builder().settings("log.level = 'debug'").start().await;
    let acme = node.tenant("acme").await;
    let receiver = Receiver::answering(&[500]).await;
    let mut secrets =
        vec![ADMIN_PASSWORD.to_owned(), ENCRYPTION_KEY.to_owned(), acme.secret.clone(), "hush-".to_owned()];

    let url = format!("{}/hush-path?token=hush-query", receiver.url());
    let auth = json!({"type": "bearer", "token": "hush-bearer"});
    let endpoint = acme.post("endpoints", json!({"url": url, "headers": {"X-Key": "hush-header"}, "auth": auth})).await;
    let path = format!("endpoints/{}", text(&endpoint.json["id"]));
    secrets.push(owned_text(&endpoint.json["secret"]));
    secrets.push(owned_text(&acme.post(&format!("{path}/secret/rotate"), json!({})).await.expect(200)["secret"]));
    acme.patch(&path, json!({"headers": {"X-Key": "hush-again"}})).await.expect(200);
    acme.patch(&path, json!({"maxInFlight": "hush-misplaced"})).await.refused(400, "maxInFlight");
    acme.delivery_after(&acme.publish(an_event()).await, 1).await;

    let kb = KillBill(&node, &acme);
    kb.register(&format!("http://user:hush-password@{}/cb", receiver.address)).await.expect(201);
    kb.upload("/uploadPluginConfig/tax", "password=hush-plugin").await.expect(201);
    kb.upload("/uploadPerTenantConfig", r#"{"password":"hush-config"}"#).await.expect(201);

    let relay = acme.token("relay").await.1;
    assert!(node.anonymous.post(&format!("relay/{relay}"), an_event()).await.status < 300);
    for mistyped in ["/v1/relay/_", "/v1/relay/_/", "//v1/relay/_", "/v1/Relay/_", "/console/_", "/console?link=_"] {
        node.anonymous.post(&mistyped.replace('_', &relay), json!({})).await;
        node.anonymous.get(&mistyped.replace('_', &relay)).await;
    }
    secrets.push(relay);
    acme.basic("acme", "hush-wrong").get("endpoints?password=hush-query").await.refused(401, "wrong");
    acme.basic("hush-as-user", "x").get("endpoints").await.refused(401, "wrong");
    secrets.push(owned_text(&acme.post("secret/rotate", json!({})).await.expect(200)["apiSecret"]));

    let audit = node.admin.get("audit").await.text;
    node.stop().await;
    let dump =
        tokio::process::Command::new(postgres_program("pg_dump")).arg(&node.database.url).output().await.unwrap();
    let (dump, log) = (String::from_utf8(dump.stdout).unwrap(), node.log());
    assert!(dump.contains("acme") && audit.contains("endpoint.update") && log.contains("/v1/relay/{token}"));
    for secret in secrets {
        let secret = secret.strip_prefix("whsec_").unwrap_or(&secret);
        let as_bytea: String = secret.bytes().map(|byte| format!("{byte:02x}")).collect();
        for (place, content) in [("log", &log), ("audit log", &audit), ("dump", &dump)] {
            let found = content.lines().find(|line| line.contains(secret) || line.contains(&as_bytea));
            assert_eq!(found, None, "{secret} is in the {place}");
        }
    }
}
