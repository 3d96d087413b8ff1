//! Uses a server until every table has rows, and saves its database as a crash would leave it.

use std::{collections::BTreeMap, path::Path, process::Command};

use reqwest::Method;
use serde_json::{Value, json};

use super::{Facts, Login, Owed, OwedPush, RECEIVER, node_sending_to};
use crate::{
    sources::servers::{Bus, KillBill, Outbox},
    support::{
        ADMIN_PASSWORD, Answer, Database, Node, Receiver, Reply, Tenant, owned_text, postgres_program,
        pushcart_command, until,
    },
    svix::database::Svix,
};

const SIGNING_SECRET: &str = "whsec_AAECAwQFBgcICQoLDA0ODxAREhMUFRYX";
const ODD_PAYLOAD: &str = r#"{ "amount": 49.900000000, "id": 9007199254740993, "name": "Zoë \u0000 <b>" }"#;

pub async fn release(folder: &Path) {
    let receiver =
        Receiver::scripted(|push| Reply::status(if push.path == "/fine" { 200 } else { 500 }).body("no")).await;
    let mut outbox = Outbox::create().await;
    let (builder, _proxy) = node_sending_to(&receiver).await;
    let killbill = KillBill::on_postgres(None).await;
    let billing = format!("[[sources]]\nname = 'billing'\nfollow = true\nhash_iterations = 10\n{}", killbill.source());
    let mut node =
        builder.settings(&format!("[[sources]]\nname = 'shop'\n{}\n{billing}", outbox.source())).start().await;
    let mut facts = Facts { answers: BTreeMap::new(), logins: vec![], held_endpoints: vec![], owed: BTreeMap::new() };

    // It stays under way while its only tenant is held.
    node.tenant("addressed").await;
    let hold =
        |since| format!("UPDATE tenant SET held_since = {since}, version = version + 1 WHERE api_key = 'addressed'");
    node.database.execute(&hold("now()")).await;
    node.admin
        .post("broadcasts", json!({"eventType": "notice", "idempotencyKey": "k", "payload": {}}))
        .await
        .expect(202);

    outbox.send(&["not JSON".into()]).await;
    let script = "function priorCall({ properties }) { return { payload: { fee: properties.fee } }; }";
    node.admin.put("plugins/fee", json!({"kind": "control", "script": script})).await.expect(200);
    let service = json!({"kind": "control", "url": format!("{RECEIVER}/plugin")});
    node.admin.put("plugins/service", service).await.expect(200);
    let key = node.admin.request(Method::POST, "keys").header("Idempotency-Key", "k");
    Answer::of(key.json(&json!({"name": "desk", "scope": "support"}))).await.expect(201);
    import_a_tenant(&node, &killbill, &mut facts).await;
    import_an_application(&node, &mut facts).await;
    for password in [ADMIN_PASSWORD, "wrong"] {
        let sign_in = node.anonymous.request(Method::POST, "/console/sign-in").header("origin", &node.url);
        Answer::of(sign_in.form(&[("user", "admin"), ("password", password)])).await;
    }
    settled_tenant(&node, &mut facts).await;
    every_kind_of_receiver(&node, &mut facts).await;
    delete_a_tenant(&node, "emptied").await;
    for table in ["source_reject", "followed_tenant", "tenant_emptied", "stats", "backlog"] {
        until(&format!("{table} has a row"), async || rows(&node.database, table).await > 0).await;
    }
    record(&node, &mut facts, ["plugins/fee", "plugins/service", "sources/shop/rejects", "keys"].map(String::from))
        .await;
    node.admin.post("catalog", json!({"eventTypes": [{"name": "invoice.paid", "example": {}}]})).await.expect(201);
    record(&node, &mut facts, ["catalog".to_owned()]).await;
    busy_tenant(&node, &mut facts).await;
    queue_an_email(&node).await;

    // The lock keeps this deletion from being carried out.
    let mut lock = node.database.connect().await;
    sqlx::raw_sql("BEGIN; LOCK tenant_emptied IN SHARE MODE").execute(&mut lock).await.unwrap();
    delete_a_tenant(&node, "deleted").await;
    let openapi = node.anonymous.get("/openapi.json").await.expect(200);
    node.kill().await;
    node.database.execute(&hold("NULL")).await;
    // As if the day had passed.
    node.database.execute_in_each_shard("UPDATE queue SET due_at = now() WHERE due_at > now()").await;

    assert_every_table_has_rows(&node.database).await;
    std::fs::write(folder.join("database.sql"), dump(&node.database)).unwrap();
    std::fs::write(folder.join("facts.json"), format!("{:#}\n", json!(facts))).unwrap();
    std::fs::write(folder.join("openapi.json"), format!("{openapi:#}\n")).unwrap();
}

/// Nothing of this tenant changes by itself, so all of its reads can be compared.
async fn settled_tenant(node: &Node, facts: &mut Facts) {
    let tenant = node.tenant("settled").await;
    let token = tenant.post("tokens", json!({"scope": "read", "description": "Reports"})).await.expect(201);
    facts.logins.push(login(&tenant, token["token"].as_str()));
    tenant.set_schedule("1ms").await;
    let profile = json!({"name": "Zoë's", "metadata": {"plan": "pro"}, "limits": {"eventsPerSecond": 100, "endpoints": 9},
                         "alertEmails": ["ops@example.com"]});
    node.admin.patch("tenants/settled", profile).await.expect(200);
    record(node, facts, ["tenants/settled".into()]).await;
    let catalog = json!({"effectiveDate": "2020-01-01T00:00:00Z", "enforce": true, "plans": ["basic"],
                         "eventTypes": [{"name": "invoice.paid", "schema": {"type": "object"}}]});
    tenant.post("catalog", catalog).await.expect(201);

    let oauth2 =
        json!({"type": "oauth2", "tokenUrl": format!("{RECEIVER}/token"), "clientId": "a", "clientSecret": "b"});
    let mut paths = vec![];
    for (path, settings) in [
        ("/fine", json!({"signature": "ed25519", "description": "Zoë's", "filter": {"amount": [49.9, null]}})),
        (
            "/failing",
            json!({"timeout": "5s", "maxInFlight": 3, "uid": "main", "metadata": {"a": 1}, "eventTypes": ["invoice.*"]}),
        ),
        ("/disabled", json!({"state": "disabled", "auth": oauth2})),
    ] {
        let endpoint = add_endpoint(node, &tenant, path, settings).await;
        tenant.post(&format!("endpoints/{endpoint}/secret/rotate"), json!({})).await.expect(200);
        paths.push(format!("endpoints/{endpoint}/secret"));
    }
    let paused = add_endpoint(node, &tenant, "/paused", json!({"state": "paused", "secret": SIGNING_SECRET})).await;

    let event =
        format!(r#"{{"eventType":"invoice.paid","accountId":"7","idempotencyKey":"k","payload":{ODD_PAYLOAD}}}"#);
    let event = tenant.post_raw("events", event).await.expect(202)["id"].as_str().unwrap().to_owned();
    facts.held_endpoints.push(format!("tenants/settled/endpoints/{paused}"));
    facts.owed.insert("/paused".into(), owed([(event.clone(), ODD_PAYLOAD.into(), 1)]));
    let listed = async |query: &str| tenant.get(&format!("deliveries{query}")).await.expect(200)["data"].clone();
    until("only the paused one is pending", async || listed("?state=pending").await.as_array().unwrap().len() == 1)
        .await;

    paths.extend(
        listed("").await.as_array().unwrap().iter().map(|one| format!("deliveries/{}", owned_text(&one["id"]))),
    );
    paths.extend(
        ["endpoints", "events", "deliveries", "tokens", "audit", "retry-schedule", "catalog"].map(String::from),
    );
    record(node, facts, paths.iter().map(|path| format!("tenants/settled/{path}"))).await;
}

/// Their deliveries of one event are held, and another event is erased.
async fn every_kind_of_receiver(node: &Node, facts: &mut Facts) {
    let tenant = node.tenant("receivers").await;
    let extra = json!({"header": "X-Hub-Signature-256", "secret": "stored-secret", "value": "sha256={signature}"});
    let transform = "const transform = ({ payload }) => ({ body: { text: `paid ${payload.amount}` } })";
    let held = json!({"transform": transform, "channels": ["eu"], "state": "paused", "secret": SIGNING_SECRET});
    let transformed = add_endpoint(node, &tenant, "/transformed", held).await;
    for mut settings in [
        json!({"url": format!("{RECEIVER}/batch"), "batch": {"maxEvents": 7, "maxWait": "2s"}}),
        json!({"url": format!("{RECEIVER}/cloud"), "format": "cloudevents", "extraSignature": extra, "method": "PUT"}),
        json!({"url": "nats://127.0.0.1:9/billing.events"}),
    ] {
        settings["eventTypes"] = json!(["other"]);
        tenant.add_endpoint(settings).await;
    }
    tenant.add_endpoint(json!({"url": "pull:", "filter": {"amount": {"$gt": 1}}})).await;

    let erased = tenant.publish(json!({"eventType": "personal", "payload": {"name": "x"}, "channels": ["us"]})).await;
    tenant.delete(&format!("events/{erased}/payload")).await.expect(204);
    let event = tenant.publish(json!({"eventType": "paid", "payload": {"amount": 2}, "channels": ["eu"]})).await;
    facts.held_endpoints.push(format!("tenants/receivers/endpoints/{transformed}"));
    facts.owed.insert("/transformed".into(), owed([(event, r#"{"text":"paid 2"}"#.into(), 1)]));
    record(node, facts, ["endpoints", "events", "deliveries"].map(|path| format!("tenants/receivers/{path}"))).await;
}

/// Retries that wait, an ordering key that holds events back, plugin properties, and a recovery under way.
async fn busy_tenant(node: &Node, facts: &mut Facts) {
    let tenant = node.tenant("busy").await;
    facts.logins.push(login(&tenant, None));
    tenant.set_schedule("1d,1d").await;
    let endpoint = async |name: &str, mut settings: Value| {
        settings["eventTypes"] = json!([name]);
        settings["secret"] = SIGNING_SECRET.into();
        settings["timeout"] = "5s".into();
        add_endpoint(node, &tenant, &format!("/{name}"), settings).await
    };
    let publish = async |name: &str, number: u32| tenant.publish(json!({"eventType": name, "payload": number})).await;

    let auth = json!({"type": "bearer", "token": "stored-token"});
    let retried = endpoint("retried", json!({"auth": auth, "headers": {"X-Key": "stored-header"}})).await;
    let rotated = tenant.post(&format!("endpoints/{retried}/secret/rotate"), json!({})).await.expect(200);
    let secret = rotated["secret"].as_str().unwrap().into();
    let event = publish("retried", 1).await;
    tenant.delivery_after(&event, 1).await;
    let headers = [("authorization", "Bearer stored-token"), ("x-key", "stored-header")];
    let headers = headers.map(|(name, value)| (name.into(), value.into())).into();
    facts.owed.insert("/retried".into(), Owed { headers, secret, ..owed([(event, "1".into(), 2)]) });

    endpoint("ordered", json!({"ordered": true})).await;
    let mut events = vec![];
    for number in 0..4 {
        events.push((publish("ordered", number).await, number.to_string(), if number == 0 { 2 } else { 1 }));
    }
    tenant.delivery_after(&events[0].0, 1).await;
    facts.owed.insert("/ordered".into(), Owed { ordered: true, ..owed(events) });

    endpoint("controlled", json!({"controlPlugins": ["fee"]})).await;
    let event = tenant.post("events?pluginProperty=fee=2.50", json!({"eventType": "controlled", "payload": {}})).await;
    let event = owned_text(&event.expect(202)["id"]);
    tenant.delivery_after(&event, 1).await;
    facts.owed.insert("/controlled".into(), owed([(event, r#"{"fee":"2.50"}"#.into(), 2)]));

    // At one request a second, the first batch outlasts this test.
    let recovered = endpoint("recovered", json!({"state": "disabled", "rateLimit": 1})).await;
    let (path, mut events) = (format!("tenants/busy/endpoints/{recovered}"), vec![]);
    for number in 0..40 {
        events.push((publish("recovered", number).await, number.to_string(), 1));
    }
    let count = format!("{path}/recover?since=2020-01-01T00:00:00Z");
    until("all have failed", async || node.admin.get(&count).await.expect(200)["count"] == 40).await;
    node.admin.patch(&path, json!({"state": "active"})).await.expect(200);
    tenant.post("recover", json!({"since": "2020-01-01T00:00:00Z"})).await.expect(202);
    until("it has started", async || rows(&node.database, "recovery").await > 0).await;
    facts.held_endpoints.push(path);
    facts.owed.insert("/recovered".into(), owed(events));
}

async fn queue_an_email(node: &Node) {
    let tenant = node.tenant("emailed").await;
    node.admin.patch("tenants/emailed", json!({"alertEmails": ["ops@example.com"]})).await.expect(200);
    tenant.set_schedule("").await;
    add_endpoint(node, &tenant, "/emailed", json!({})).await;
    for number in 0..10 {
        tenant.delivery_in(&tenant.publish_payload(json!(number)).await, "failed").await;
    }
    until("an email waits", async || rows(&node.database, "email_alert").await > 0).await;
}

async fn import_a_tenant(node: &Node, killbill: &KillBill, facts: &mut Facts) {
    // The hash is Apache Shiro's, of the secret below with this salt and ten iterations.
    let rows = "INSERT INTO tenants VALUES (1, 'e9672590-21b5-4623-ab7c-22fd13889c67', 'Moved', 'imported',
            'UN7B7XALvOX43q1yU2rkRzwU9OC/misBlM9wR7M2yiHExNvHtspfAaD5QZCuYDB0W5Gt5n49ZNEN/b0ia67yhA==',
            'AAECAwQFBgcICQoLDA0ODw==');
        INSERT INTO tenant_kvs VALUES (1, 'a', 1, 'PUSH_NOTIFICATION_CB', 'http://127.0.0.1:9/callback', true),
            (2, 'b', 1, 'PER_TENANT_CONFIG', '{\"org.killbill.billing.server.notifications.retries\":\"1h,2h\"}', true)";
    killbill.session().await.execute(rows).await;
    let mut import = pushcart_command();
    import.args(["import", "killbill", &killbill.url, "--hash-iterations", "10", "--config"]).arg(node.config_file());
    let output = import.output().await.unwrap();
    assert!(output.status.success(), "{output:?}");
    facts.logins.push(Login { tenant: "imported".into(), secret: "s3cret-é".into(), token: None });
    record(node, facts, ["", "/endpoints", "/retry-schedule"].map(|path| format!("tenants/imported{path}"))).await;
}

async fn import_an_application(node: &Node, facts: &mut Facts) {
    let svix = Svix::create().await;
    svix.endpoint(&svix.application(1, json!({"uid": "from-svix"})).await, 1, json!({})).await;
    let output = svix.import(node, &[]).await;
    assert!(output.status.success(), "{output:?}");
    record(node, facts, ["", "/endpoints"].map(|path| format!("tenants/from-svix{path}"))).await;
}

async fn delete_a_tenant(node: &Node, name: &str) {
    node.tenant(name).await.publish_payload(json!({})).await;
    node.admin.delete(&format!("tenants/{name}")).await.expect(204);
}

/// As the admin, who alone may set a chain.
async fn add_endpoint(node: &Node, tenant: &Tenant, path: &str, mut settings: Value) -> String {
    settings["url"] = format!("{RECEIVER}{path}").into();
    owned_text(&node.admin.post(&format!("tenants/{}/endpoints", tenant.id), settings).await.expect(201)["id"])
}

async fn record(node: &Node, facts: &mut Facts, paths: impl IntoIterator<Item = String>) {
    for path in paths {
        let answer = node.admin.get(&path).await.expect(200);
        facts.answers.insert(path, answer);
    }
}

fn login(tenant: &Tenant, token: Option<&str>) -> Login {
    Login { tenant: tenant.api_key.clone(), secret: tenant.secret.clone(), token: token.map(String::from) }
}

fn owed(pushes: impl IntoIterator<Item = (String, String, u32)>) -> Owed {
    let pushes = pushes.into_iter().map(|(event, body, least_attempt)| OwedPush { event, body, least_attempt });
    Owed { secret: SIGNING_SECRET.into(), headers: BTreeMap::new(), ordered: false, pushes: pushes.collect() }
}

async fn rows(database: &Database, table: &str) -> i64 {
    database.count(&format!("SELECT count(*) FROM {table}")).await
}

async fn assert_every_table_has_rows(database: &Database) {
    let tables = "SELECT relname::text FROM pg_class
                  WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'p') AND NOT relispartition
                    AND relpersistence = 'p'";
    let tables: Vec<String> = sqlx::query_scalar(tables).fetch_all(&mut database.connect().await).await.unwrap();
    assert!(tables.len() > 20);
    // The tests of shards cover these, which are empty in a database with one.
    for table in tables.into_iter().filter(|table| !["shard", "tenant_move", "tenant_move_change"].contains(&&**table))
    {
        assert!(rows(database, &table).await > 0, "make this test fill {table}");
    }
}

/// Without the comments, and the `\restrict` lines that an older `psql` does not know.
fn dump(database: &Database) -> String {
    let mut pg_dump = Command::new(postgres_program("pg_dump"));
    let output = pg_dump.args(["--no-owner", "--no-privileges", &database.url]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let is_noise =
        |line: &str| line.is_empty() || ["--", "\\restrict", "\\unrestrict"].iter().any(|x| line.starts_with(x));
    String::from_utf8(output.stdout)
        .unwrap()
        .lines()
        .filter(|line| !is_noise(line))
        .flat_map(|line| [line, "\n"])
        .collect()
}
