use std::process::Output;

use chrono::{DateTime, SubsecRound, TimeDelta, Utc};
use reqwest::{Method, header::HeaderValue};
use serde_json::{Value, json};

use super::servers::{KillBill, PASSWORD};
use crate::support::{Answer, Node, Receiver, eventually, free_port, pushcart_command};

pub(super) const ACME: &str = "e9672590-21b5-4623-ab7c-22fd13889c67";
pub(super) const RELAYED: &str = "3df32b93-a67c-44e2-a864-cab5139c1577";
pub(super) const SECRET: &str = "s3cret-é";
/// As Apache Shiro hashes `SECRET` with this salt and ten iterations.
pub(super) const HASH_AND_SALT: &str = "'UN7B7XALvOX43q1yU2rkRzwU9OC/misBlM9wR7M2yiHExNvHtspfAaD5QZCuYDB0W5Gt5n49ZNEN/b0ia67yhA==', \
                                        'AAECAwQFBgcICQoLDA0ODw=='";

async fn import(node: &Node, url: &str, flags: &[&str]) -> Output {
    let mut command = pushcart_command();
    command.args(["import", "killbill", url, "--config"]).arg(node.config_file()).args(flags).output().await.unwrap()
}

pub(super) async fn report(node: &Node, killbill: &KillBill, flags: &[&str]) -> Value {
    let output = import(node, &killbill.url, &[flags, &["--json"]].concat()).await;
    let report: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    assert_eq!(output.status.success(), report["refusals"] == json!([]), "{output:?}");
    report
}

/// Imported, already there and refused, for tenants, keys and retries.
fn counts(report: &Value) -> [[u64; 3]; 3] {
    let of = |rows: &str| ["imported", "alreadyThere", "refused"].map(|count| report[rows][count].as_u64().unwrap());
    ["tenants", "keys", "retries"].map(of)
}

async fn values(node: &Node, key: &str) -> Value {
    let secret = HeaderValue::from_bytes(SECRET.as_bytes()).unwrap();
    let path = format!("/1.0/kb/tenants/userKeyValue/{key}");
    let request = node.admin.request(Method::GET, &path).header("X-Killbill-ApiKey", "acme");
    Answer::of(request.header("X-Killbill-ApiSecret", secret)).await.expect(200)["values"].clone()
}

fn retry(tenant: &str, attempts: u32, state: &str, due: DateTime<Utc>) -> String {
    let json = json!({"tenantId": tenant, "accountId": null, "eventType": "INVOICE_CREATION", "objectType": "INVOICE",
                      "objectId": "7", "attemptNumber": attempts, "metaData": null, "url": "http://127.0.0.1/old"});
    format!("('{json}', '{state}', 'server-service:push-notification-queue', '{}')", due.format("%Y-%m-%d %H:%M:%S"))
}

async fn moves_over(killbill: KillBill) {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[500]).await);
    node.tenant("taken").await;
    let (now, callback) = (Utc::now().trunc_subsecs(0), receiver.url());
    let tomorrow = now + TimeDelta::days(1);
    let retries = [
        retry(ACME, 2, "IN_PROCESSING", now),
        retry(ACME, 1, "AVAILABLE", tomorrow),
        retry(ACME, 1, "PROCESSED", now),
        retry(RELAYED, 1, "AVAILABLE", now),
        retry(ACME, 1, "AVAILABLE", now).replace("server-service", "invoice-service"),
        retry(ACME, 1, "AVAILABLE", now).replace("attemptNumber", "other"),
    ];
    let mut owner = killbill.session().await;
    let rows = format!(
        r#"INSERT INTO tenants VALUES
               (1, '{ACME}', 'Acme é', 'acme', {HASH_AND_SALT}), (2, '{RELAYED}', NULL, 'relayed', {HASH_AND_SALT}),
               (3, '538fd31d-b579-44b2-982a-634f919e618d', NULL, 'taken', {HASH_AND_SALT}),
               (4, 'd8c915b5-e2e0-46df-9446-ab93c2d303f8', NULL, 'secretless', NULL, NULL);
           INSERT INTO tenant_kvs VALUES
               (1, 'a', 1, 'PUSH_NOTIFICATION_CB', '{callback}', true),
               (2, 'b', 1, 'PUSH_NOTIFICATION_CB', 'http://127.0.0.1/inactive', false),
               (3, 'c', 1, 'PER_TENANT_CONFIG', '{{"org.killbill.billing.server.notifications.retries":"1h,2h,3d"}}', true),
               (4, 'd', 1, 'colour', 'red', true), (5, 'e', 1, 'colour', 'red', true),
               (6, 'f', 2, 'PER_TENANT_CONFIG', '{{"org.killbill.billing.server.notifications.retries":"15M"}}', true),
               (7, 'g', 2, 'PUSH_NOTIFICATION_CB', 'http://127.0.0.1/v1/relay/pct_token', true),
               (8, 'h', 2, 'colour', 'blue', true), (9, 'i', 3, 'colour', 'green', true),
               (10, 'j', 0, 'colour', 'grey', true);
           INSERT INTO notifications (event_json, processing_state, queue_name, effective_date) VALUES {}"#,
        retries.join(",")
    );
    owner.execute(&rows).await;

    let mut foreseen = report(&node, &killbill, &["--dry-run"]).await;
    node.admin.get("tenants/acme").await.expect(404);
    let done = report(&node, &killbill, &[]).await;
    assert_eq!(counts(&done), [[2, 0, 2], [5, 0, 4], [2, 0, 2]], "{done:#}");
    foreseen["dryRun"] = false.into();
    assert_eq!(foreseen, done);

    // The secret works once the count of iterations is right, and a repeat without the flag leaves it so.
    let acme = node.anonymous.basic("acme", SECRET);
    assert_eq!(counts(&report(&node, &killbill, &["--hash-iterations", "10"]).await)[0], [2, 0, 2]);
    assert_eq!(counts(&report(&node, &killbill, &[]).await), [[0, 2, 2], [0, 5, 4], [0, 2, 2]]);
    let tenant = acme.get("tenants/acme").await.expect(200);
    assert_eq!((&tenant["id"], &tenant["externalKey"]), (&json!(ACME), &json!("Acme é")));
    node.anonymous.basic("acme", "wrong").get("tenants/acme").await.expect(401);
    assert_eq!(values(&node, "colour").await, json!(["red", "red"]));
    assert_eq!(values(&node, "PUSH_NOTIFICATION_CB").await, json!([callback]));

    // The retry that was due is the third send, and its failure is followed by the third step.
    let push = receiver.wait_for(1).await.remove(0);
    let body =
        r#"{"eventType":"INVOICE_CREATION","accountId":null,"objectType":"INVOICE","objectId":"7","metaData":null}"#;
    assert_eq!((push.text(), push.attempt()), (body, 3));
    let pending = eventually("the failure is recorded", async || {
        Some(acme.get("tenants/acme/deliveries").await.expect(200)["data"].clone())
            .filter(|pending| pending[1]["attemptCount"] == 3)
    })
    .await;
    let due = |index: usize| pending[index]["nextAttemptAt"].as_str().unwrap().parse::<DateTime<Utc>>().unwrap();
    assert_eq!((due(0), &pending[0]["attemptCount"]), (tomorrow, &json!(1)));
    assert_eq!((due(1) - now).num_hours(), 72);
    assert_eq!(node.database.count("SELECT count(*) FROM event").await, 2);

    // A repeat takes what is new in Kill Bill, and keeps what was changed here.
    acme.put("tenants/acme/retry-schedule", json!({"schedule": "9s"})).await.expect(200);
    let many: Vec<_> = (11..=220).map(|record| format!("({record}, 'k', 1, 'many', '{record}', true)")).collect();
    owner.execute(&format!("INSERT INTO tenant_kvs VALUES {}", many.join(","))).await;
    let text = String::from_utf8(import(&node, &killbill.url, &[]).await.stdout).unwrap();
    assert_eq!(values(&node, "many").await, Value::from_iter((11..=220).map(|record| record.to_string())));
    assert_eq!(acme.get("tenants/acme/retry-schedule").await.expect(200)["schedule"], "9s");
    for refusal in [
        "tenants row 3 (taken): apiKey: another tenant has it",
        "tenants row 4 (secretless): api_secret",
        "tenant_kvs row 6 (relayed PER_TENANT_CONFIG): org.killbill",
        "tenant_kvs row 7 (relayed PUSH_NOTIFICATION_CB): the callback is Pushcart's own relay",
        "tenant_kvs row 9 (taken colour): its tenant was not imported",
        "tenant_kvs row 10 (colour): it belongs to no row of tenants",
        "its tenant has no callback",
        "attemptNumber",
    ] {
        assert!(text.contains(refusal), "no {refusal:?} in\n{text}");
    }
}

#[tokio::test]
async fn a_kill_bill_on_postgres_moves_over() {
    moves_over(KillBill::on_postgres(None).await).await;
}

#[tokio::test]
async fn a_kill_bill_on_mysql_moves_over() {
    moves_over(KillBill::on_mysql().await).await;
}

#[tokio::test]
async fn a_callback_that_the_egress_guard_refuses_is_taken_once_it_is_allowed() {
    let (killbill, receiver) = (KillBill::on_postgres(None).await, Receiver::ok().await);
    let rows = format!(
        "INSERT INTO tenants VALUES (1, '{ACME}', NULL, 'acme', {HASH_AND_SALT});
         INSERT INTO tenant_kvs VALUES (1, 'a', 1, 'PUSH_NOTIFICATION_CB', '{}', true)",
        receiver.url()
    );
    killbill.session().await.execute(&rows).await;
    let strict = Node::builder().settings("delivery.allow_networks = []").start().await;
    let refused = report(&strict, &killbill, &[]).await;
    assert!(refused["refusals"][0]["cause"].as_str().unwrap().contains("delivery.allow_networks"), "{refused}");

    let lenient = Node::builder().database(&strict.database).start().await;
    assert_eq!(counts(&report(&lenient, &killbill, &[]).await), [[0, 1, 0], [1, 0, 0], [0, 0, 0]]);
}

#[tokio::test]
async fn a_database_that_cannot_be_read_is_named_without_its_password() {
    let node = Node::start().await;
    let with_password = |url: &str| url.replace('@', &format!(":{PASSWORD}@"));
    for (url, code, cause) in [
        (with_password(&format!("mysql://kb@127.0.0.1:{}/killbill", free_port())), 1, "cannot connect"),
        (with_password(&node.database.url), 1, "a table is missing"),
        (with_password("oracle://kb@127.0.0.1/killbill"), 2, "must start with mysql://"),
    ] {
        let output = import(&node, &url, &[]).await;
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(said.contains(cause) && !said.contains(PASSWORD), "{said}");
        assert_eq!(output.status.code(), Some(code));
    }
}
