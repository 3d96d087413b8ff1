//! `follow`, on Kill Bill's tables. `live/killbill` has it beside a running one.

use serde_json::{Value, json};

use super::import::{ACME, HASH_AND_SALT, RELAYED, SECRET, report};
use super::servers::{Bus, KillBill, Session};
use super::{doctor, failing, has_accepted, node_with, numbered, running, source_where, warns};
use crate::outbound::mocks::{Record, StubResolver};
use crate::support::{Node, NodeBuilder, Receiver, Reply, eventually, until};

/// As Apache Shiro hashes `SECRET` with the same salt, once.
const HASHED_ONCE: &str = "DE2TvAsERlmVlug/6iy4+cLjv4Q4fTfGNjbmTPSO7Si41o2ih2d5YTwpEXXC/AZR+IInggskBVBKltCtdegyfg==";
const CALLBACK: &str = "PUSH_NOTIFICATION_CB";
const CONFIG: &str = "PER_TENANT_CONFIG";
const DEFAULT_SCHEDULE: &str = "15m,30m,2h,12h,1d";

fn following(killbill: &KillBill, iterations: u32) -> NodeBuilder {
    node_with(&format!("{}follow = true\nhash_iterations = {iterations}\nfrom = 'beginning'", killbill.source()))
}

fn add_tenant(record: u32, id: &str, api_key: &str) -> String {
    format!("INSERT INTO tenants VALUES ({record}, '{id}', NULL, '{api_key}', {HASH_AND_SALT})")
}

fn delete_key(tenant: u32, key: &str) -> String {
    format!("UPDATE tenant_kvs SET is_active = false WHERE tenant_record_id = {tenant} AND tenant_key = '{key}'")
}

/// As Kill Bill does it. `record` is the new row's.
async fn set_key(owner: &mut Session, record: u32, tenant: u32, key: &str, value: &str) {
    let insert = format!("INSERT INTO tenant_kvs VALUES ({record}, 'id-{record}', {tenant}, '{key}', '{value}', true)");
    owner.execute(&format!("BEGIN; {}; {insert}; COMMIT", delete_key(tenant, key))).await;
}

fn config(schedule: &str) -> String {
    json!({"org.killbill.billing.server.notifications.retries": schedule, "org.killbill.invoice.x": "é"}).to_string()
}

async fn schedule(node: &Node) -> Value {
    node.admin.get("tenants/acme/retry-schedule").await.json["schedule"].clone()
}

async fn schedule_becomes(node: &Node, wanted: &str) {
    until(&format!("the schedule is {wanted}"), async || schedule(node).await == wanted).await;
}

async fn sign_in_gives(node: &Node, api_key: &str, secret: &str, status: u16) {
    let (client, path) = (node.anonymous.basic(api_key, secret), format!("tenants/{api_key}"));
    until(&format!("{api_key} gets {status}"), async || client.get(&path).await.status == status).await;
}

async fn has_no_warnings(node: &Node) {
    source_where(node, "has no warnings", |source| source["warnings"] == json!([])).await;
}

async fn follows(killbill: KillBill) {
    let (mut owner, receiver) = (killbill.session().await, Receiver::scripted(|_| Reply::status(500)).await);
    let mut node = following(&killbill, 10).start().await;
    running(&node).await;

    // Committed with its first event, which finds the tenant, its callback and its schedule.
    owner.execute(&format!("BEGIN; {}", add_tenant(5, ACME, "acme"))).await;
    let rows = format!(
        "(20, 'a', 5, '{CALLBACK}', '{}', true), (21, 'b', 5, '{CONFIG}', '{}', true)",
        receiver.url(),
        config("0s")
    );
    owner.execute(&format!("INSERT INTO tenant_kvs VALUES {rows}")).await;
    owner.finish("PROCESSED", &[numbered(ACME, 1)]).await;
    owner.execute("COMMIT").await;
    receiver.wait_for(2).await;
    sign_in_gives(&node, "acme", SECRET, 200).await;
    warns(&node, "tenant acme: both Kill Bill and Pushcart send").await;

    owner.execute(&delete_key(5, CALLBACK)).await;
    has_no_warnings(&node).await;
    // Ids that are lower than those seen, as commits out of order have them.
    set_key(&mut owner, 10, 5, CONFIG, &config("0s,0s")).await;
    owner.execute(&add_tenant(2, RELAYED, "late")).await;
    owner.finish("PROCESSED", &[numbered(ACME, 2), numbered(RELAYED, 3)]).await;
    receiver.wait_for(5).await;
    has_accepted(&node, 3).await;

    // With no event to prompt it, and in place.
    owner.execute(&format!("UPDATE tenant_kvs SET tenant_value = '{}' WHERE record_id = 10", config("1h"))).await;
    schedule_becomes(&node, "1h").await;
    owner.execute("UPDATE tenants SET api_key = 'renamed', external_key = 'Zoë' WHERE record_id = 2").await;
    sign_in_gives(&node, "renamed", SECRET, 200).await;
    assert_eq!(node.admin.get(&format!("tenants/{RELAYED}")).await.expect(200)["externalKey"], "Zoë");
    owner.execute(&format!("UPDATE tenants SET api_secret = '{HASHED_ONCE}' WHERE record_id = 2")).await;
    sign_in_gives(&node, "renamed", SECRET, 401).await;

    // While no node runs.
    node.stop().await;
    owner.execute(&delete_key(5, CONFIG)).await;
    let node = following(&killbill, 1).database(&node.database).start().await;
    schedule_becomes(&node, DEFAULT_SCHEDULE).await;
    sign_in_gives(&node, "renamed", SECRET, 200).await;
    sign_in_gives(&node, "acme", SECRET, 401).await;

    assert_eq!((running(&node).await["rejected"].clone(), receiver.count()), (json!(0), 5));
    let audit = node.admin.get("tenants/acme/audit").await.expect(200);
    assert_eq!(
        (&audit["data"][0]["actor"], &audit["data"][0]["action"]),
        (&json!("source:bus"), &json!("tenant.follow"))
    );
}

#[tokio::test]
async fn it_follows_on_postgres() {
    follows(KillBill::on_postgres(None).await).await;
}

#[tokio::test]
async fn it_follows_on_mysql() {
    follows(KillBill::on_mysql().await).await;
}

#[tokio::test]
async fn a_refused_row_is_a_warning_until_it_can_be_taken() {
    let (mut killbill, receiver) = (KillBill::on_postgres(None).await, Receiver::ok().await);
    let mut owner = killbill.session().await;
    let mut node = following(&killbill, 10).settings("delivery.allow_networks = []").start().await;
    let squatter = node.tenant("taken").await;
    owner.execute(&format!("{}; {}", add_tenant(1, ACME, "acme"), add_tenant(2, RELAYED, "taken"))).await;
    set_key(&mut owner, 1, 1, CONFIG, &config("1h")).await;
    schedule_becomes(&node, "1h").await;
    set_key(&mut owner, 2, 1, CONFIG, &config("15M")).await;
    set_key(&mut owner, 3, 1, CALLBACK, &format!("{}?key=hush", receiver.url())).await;

    let source = warns(&node, "tenant acme: tenant_kvs row 3 cannot be taken").await;
    let warnings: Vec<_> = source["warnings"].as_array().unwrap().iter().map(|it| it.as_str().unwrap()).collect();
    let causes = ["15M", "delivery.allow_networks", "tenant taken: tenants row 2 cannot be taken: apiKey"];
    assert!(warnings.len() == 3 && warnings.iter().zip(causes).all(|(text, cause)| text.contains(cause)), "{source}");
    assert_eq!(schedule(&node).await, "1h");
    assert!(!source.to_string().contains("hush") && !node.log().contains("hush"));

    node.admin.delete(&format!("tenants/{}", squatter.id)).await.expect(204);
    sign_in_gives(&node, "taken", SECRET, 200).await;
    set_key(&mut owner, 4, 1, CONFIG, &config("15m")).await;
    schedule_becomes(&node, "15m").await;
    node.stop().await;
    killbill.send(&[numbered(ACME, 1)]).await;
    let node = following(&killbill, 10).database(&node.database).start().await;
    receiver.wait_for(1).await;
    assert_eq!(warns(&node, "both").await["warnings"].as_array().unwrap().len(), 1);
}

#[tokio::test]
async fn a_refused_callback_is_neither_taken_by_a_failed_look_up_nor_forgotten() {
    let (killbill, receiver) = (KillBill::on_postgres(None).await, Receiver::ok().await);
    let settings = "delivery.allow_networks = ['127.0.0.1/32']";
    let (node, resolver) = StubResolver::embedded_in(following(&killbill, 10).settings(settings)).await;
    resolver.point("inner.test", &["127.0.0.2"]);
    let mut owner = killbill.session().await;
    owner.execute(&add_tenant(1, ACME, "acme")).await;
    set_key(&mut owner, 1, 1, CALLBACK, "http://inner.test/").await;
    warns(&node, "delivery.allow_networks").await;

    resolver.set("inner.test", Record::Hang);
    warns(&node, "was refused before").await;
    assert_eq!(node.admin.get("tenants/acme/endpoints").await.expect(200)["data"], json!([]));

    owner.execute(&delete_key(1, CALLBACK)).await;
    warns(&node, "nothing sends its events").await;
    node.admin.post("tenants/acme/endpoints", json!({"url": receiver.url()})).await.expect(201);
    has_no_warnings(&node).await;
}

#[tokio::test]
async fn what_is_changed_in_pushcart_stays_until_kill_bill_changes_the_same() {
    let (killbill, receiver) = (KillBill::on_postgres(None).await, Receiver::ok().await);
    let (mut owner, mut node) = (killbill.session().await, Node::start().await);
    owner.execute(&add_tenant(1, ACME, "acme")).await;
    set_key(&mut owner, 1, 1, CONFIG, &config("1h")).await;
    set_key(&mut owner, 2, 1, CALLBACK, &format!("{}/old", receiver.url())).await;
    report(&node, &killbill, &["--hash-iterations", "10"]).await;
    let callback = async |node: &Node| node.admin.get("tenants/acme/endpoints").await.expect(200)["data"][0].clone();
    let path = format!("tenants/acme/endpoints/{}", callback(&node).await["id"].as_str().unwrap());
    let (ours, theirs) = (format!("{}/ours", receiver.url()), format!("{}/theirs", receiver.url()));
    node.admin.patch(&path, json!({"url": ours})).await.expect(200);
    node.admin.put("tenants/acme/retry-schedule", json!({"schedule": "2h"})).await.expect(200);
    node.stop().await;

    // With no count of iterations, the import's holds.
    let node = node_with(&format!("{}follow = true", killbill.source())).database(&node.database).start().await;
    warns(&node, "both").await;
    sign_in_gives(&node, "acme", SECRET, 200).await;
    assert_eq!((callback(&node).await["url"].clone(), schedule(&node).await), (json!(ours), json!("2h")));

    set_key(&mut owner, 3, 1, CALLBACK, &theirs).await;
    let moved =
        eventually("it is taken over", async || Some(callback(&node).await).filter(|it| it["url"] == *theirs)).await;
    assert!(path.ends_with(moved["id"].as_str().unwrap()));
    assert_eq!(schedule(&node).await, "2h");
    assert_eq!(report(&node, &killbill, &[]).await["keys"]["imported"], 0);
}

#[tokio::test]
async fn thousands_of_tenants_come_in_before_their_events() {
    let mut killbill = KillBill::on_postgres(None).await;
    let last = "00000000-0000-4000-8000-000000002100";
    let tenants = format!(
        "INSERT INTO tenants SELECT n, '00000000-0000-4000-8000-' || lpad(n::text, 12, '0'), NULL, 't' || n, {HASH_AND_SALT}
         FROM generate_series(1, 2100) n;
         INSERT INTO tenant_kvs SELECT n, n, n, '{CONFIG}', 'not JSON', true FROM generate_series(1, 1003) n"
    );
    killbill.session().await.execute(&tenants).await;
    killbill.send(&[numbered(last, 1)]).await;
    let node = following(&killbill, 10).start().await;

    has_accepted(&node, 1).await;
    assert_eq!(node.database.count("SELECT count(*) FROM tenant").await, 2100);
    let warnings = running(&node).await["warnings"].clone();
    assert_eq!(warnings[1000], "3 more tenants have warnings");
}

#[tokio::test]
async fn no_event_passes_tenants_that_cannot_be_read() {
    let mut killbill = KillBill::on_postgres(None).await;
    let (mut owner, reader) = (killbill.session().await, killbill.reader.clone());
    owner.execute(&format!("{}; REVOKE SELECT ON tenant_kvs FROM {reader}", add_tenant(1, ACME, "acme"))).await;
    // It starts from now, which must not move on with each try.
    let node = node_with(&format!("{}follow = true", killbill.source())).start().await;
    failing(&node, "GRANT SELECT").await;
    killbill.send(&[numbered(ACME, 1)]).await;
    for (cause, next) in [
        (
            "GRANT SELECT",
            format!("ALTER TABLE tenant_kvs ENABLE ROW LEVEL SECURITY; GRANT SELECT ON tenant_kvs TO {reader}"),
        ),
        ("hides rows of tenant_kvs", "ALTER TABLE tenant_kvs DISABLE ROW LEVEL SECURITY".into()),
    ] {
        assert_eq!(failing(&node, cause).await["rejected"], 0);
        assert!(matches!(doctor(&node).await, (false, text) if text.contains(cause)));
        owner.execute(&next).await;
    }
    has_accepted(&node, 1).await;
}
