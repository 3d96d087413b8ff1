use futures_util::future::join_all;
use reqwest::Method;
use serde_json::json;

use super::{an_event, column, paged_column};
use crate::support::{Answer, Node, Receiver, Reply, Tenant, owned_text, text};

const MASK: &str = "********";

async fn set_up() -> (Node, Tenant, Receiver) {
    let node = Node::start().await;
    let acme = node.tenant("acme").await;
    (node, acme, Receiver::ok().await)
}

#[tokio::test]
async fn an_endpoint_is_created_read_listed_patched_and_deleted() {
    let (_node, acme, receiver) = set_up().await;
    let input = json!({"url": receiver.url(), "description": "old", "retrySchedule": "90 min", "eventTypes": ["A_*"]});
    let mut created = acme.post("endpoints", input).await.expect(201);
    let secret = created.as_object_mut().unwrap().shift_remove("secret").unwrap();
    let path = format!("endpoints/{}", text(&created["id"]));
    assert_eq!(acme.get(&path).await.expect(200), created);
    assert_eq!(acme.get(&format!("{path}/secret")).await.expect(200), json!({"secret": secret}));
    let shown =
        ["retrySchedule", "state", "maxInFlight", "killbill", "downSince"].map(|member| created[member].clone());
    assert_eq!(json!(shown), json!(["1h30m", "active", 64, false, null]));

    let patch = acme.request(Method::PATCH, &path).header("content-type", "application/merge-patch+json");
    let patched = Answer::of(patch.body(r#"{"description":null,"maxInFlight":3}"#)).await.expect(200);
    (created["description"], created["maxInFlight"]) = (json!(null), json!(3));
    assert_eq!(patched, created);
    acme.patch(&path, json!({"ordered": true})).await.refused(400, "ordered");
    acme.patch(&path, json!({"killbill": true})).await.refused(400, "killbill");
    assert_eq!(acme.get(&path).await.expect(200), created);

    let mut ids = vec![owned_text(&created["id"])];
    for _ in 0..3 {
        ids.insert(0, acme.add_endpoint(json!({"url": receiver.url()})).await);
    }
    assert_eq!(paged_column(&acme, "endpoints", "id").await, ids);
    acme.delete(&path).await.expect(204);
    acme.get(&path).await.refused(404, "endpoint");
    acme.delete(&path).await.refused(404, "endpoint");
}

#[tokio::test]
async fn credentials_are_masked_on_reads_kept_when_sent_back_and_not_moved_to_another_origin() {
    let (_node, acme, receiver) = set_up().await;
    let input =
        json!({"url": format!("{}?token=in-query", receiver.url()), "headers": {"AUTHORIZATION": "Key in-header"}});
    let created = acme.post("endpoints", input).await;
    let path = format!("endpoints/{}", text(&created.json["id"]));
    let read = acme.get(&path).await;
    for shown in [&created.text, &read.text, &acme.get("endpoints").await.text] {
        assert!(!shown.contains("in-query") && !shown.contains("in-header"), "{shown}");
    }
    assert_eq!(read.json["headers"], json!({"AUTHORIZATION": MASK}));

    assert_eq!(acme.patch(&path, read.json.clone()).await.expect(200), read.json);
    acme.publish(an_event()).await;
    let push = receiver.wait_for(1).await.remove(0);
    assert_eq!((push.path.as_str(), push.header("authorization")), ("/hook?token=in-query", "Key in-header"));

    let elsewhere = Receiver::ok().await;
    acme.patch(&path, json!({"url": elsewhere.url()})).await.refused(400, "another origin");
    acme.patch(&path, json!({"url": elsewhere.url(), "headers": {"Authorization": "Key new"}})).await.expect(200);
    acme.publish(an_event()).await;
    assert_eq!(elsewhere.wait_for(1).await[0].header("authorization"), "Key new");

    acme.patch(&path, json!({"headers": {"Webhook-ID": "x"}})).await.refused(400, "Webhook-ID");
    acme.patch(&path, json!({"headers": {"X-A": "a\r\nX-B: b"}})).await.refused(400, "X-A");
}

#[tokio::test]
async fn concurrent_patches_of_different_members_all_hold() {
    let (_node, acme, receiver) = set_up().await;
    let path = format!("endpoints/{}", acme.add_endpoint(json!({"url": receiver.url()})).await);
    for answer in join_all((0..8).map(|n| acme.patch(&path, json!({"headers": {format!("X-{n}"): "v"}})))).await {
        answer.expect(200);
    }
    assert_eq!(acme.get(&path).await.expect(200)["headers"].as_object().unwrap().len(), 8);
}

#[tokio::test]
async fn both_secrets_sign_during_the_overlap() {
    let (_node, acme, receiver) = set_up().await;
    let created = acme.post("endpoints", json!({"url": receiver.url()})).await.expect(201);
    let secret_path = format!("endpoints/{}/secret", text(&created["id"]));
    let rotate =
        async |body| owned_text(&acme.post(&format!("{secret_path}/rotate"), body).await.expect(200)["secret"]);
    let signers = async |secrets: [&String; 2]| {
        let event = acme.publish(an_event()).await;
        acme.delivery_in(&event, "delivered").await;
        let push = receiver.pushes().pop().unwrap();
        secrets.map(|secret| push.is_signed_with(secret))
    };

    let (first, second) = (owned_text(&created["secret"]), rotate(json!({"overlap": "24h"})).await);
    assert_ne!(first, second);
    assert_eq!(acme.get(&secret_path).await.expect(200)["secret"], second);
    assert_eq!(signers([&first, &second]).await, [true, true]);
    let third = rotate(json!({"overlap": "0s"})).await;
    assert_eq!(signers([&second, &third]).await, [false, true]);

    let asymmetric = acme.post("endpoints", json!({"url": receiver.url(), "signature": "ed25519"})).await.expect(201);
    let shown = acme.get(&format!("endpoints/{}/secret", text(&asymmetric["id"]))).await.expect(200);
    assert_eq!(shown, json!({"publicKey": owned_text(&asymmetric["publicKey"])}));
    assert!(asymmetric.get("secret").is_none());
}

#[tokio::test]
async fn changes_of_state_hold_at_once_on_another_node() {
    let (node, acme, receiver) = set_up().await;
    let second = node.recipe().start().await;
    let there = acme.on(&second);
    there.publish(an_event()).await;

    let alerts = Receiver::ok().await;
    acme.add_endpoint(json!({"url": alerts.url(), "eventTypes": ["pushcart.*"]})).await;
    let path = format!("endpoints/{}", acme.add_endpoint(json!({"url": receiver.url(), "state": "paused"})).await);
    let waiting = there.publish(an_event()).await;
    there.delivery_in(&waiting, "pending").await;
    acme.patch(&path, json!({"state": "active"})).await.expect(200);
    there.delivery_in(&waiting, "delivered").await;

    acme.patch(&path, json!({"state": "paused"})).await.expect(200);
    let pending = there.publish(an_event()).await;
    assert!(acme.patch(&path, json!({"state": "disabled"})).await.expect(200)["disabledReason"].is_string());
    there.delivery_in(&pending, "failed").await;
    there.delivery_in(&there.publish(an_event()).await, "failed").await;

    assert!(acme.patch(&path, json!({"state": "paused"})).await.expect(200)["disabledReason"].is_null());
    let doomed = there.publish(an_event()).await;
    acme.delete(&path).await.expect(204);
    there.delivery_in(&doomed, "cancelled").await;
    let late = there.publish(an_event()).await;
    assert_eq!(there.get(&format!("deliveries?eventId={late}")).await.expect(200)["data"], json!([]));

    assert_eq!(receiver.count(), 1);
    let types = column(&there.get("events").await.expect(200), "eventType");
    assert!(types.iter().all(|name| name == "invoice.paid"), "what a user does raises no alert: {types:?}");
}

#[tokio::test]
async fn an_outage_is_shown_and_forgotten_with_a_new_url_or_a_new_start() {
    let (node, acme, receiver) = set_up().await;
    let path = format!("endpoints/{}", acme.add_endpoint(json!({"url": receiver.url()})).await);
    let mark_down = async || {
        let sql = "UPDATE endpoint SET down_since = now(), down_reason = 'timed out'; UPDATE tenant SET version = version + 1";
        node.database.execute(sql).await;
    };
    let is_down_after = async |patch| {
        let view = acme.patch(&path, patch).await.expect(200);
        assert_eq!(acme.get(&path).await.expect(200), view);
        assert_eq!(view["downSince"].is_string(), view["downReason"] == "timed out");
        view["downSince"].is_string()
    };

    mark_down().await;
    assert!(is_down_after(json!({"description": "same place", "url": receiver.url()})).await);
    assert!(!is_down_after(json!({"url": format!("{}/new", receiver.url())})).await);
    mark_down().await;
    assert!(is_down_after(json!({"state": "disabled"})).await);
    assert!(!is_down_after(json!({"state": "active"})).await);
}

#[tokio::test]
async fn control_plugins_and_handlers_are_the_admins_alone() {
    let (node, acme, receiver) = set_up().await;
    node.admin.put("plugins/check", json!({"kind": "control", "script": "function priorCall() {}"})).await.expect(200);
    let as_admin = acme.basic("admin", crate::support::ADMIN_PASSWORD);
    let with = |chain| json!({"url": receiver.url(), "controlPlugins": chain});

    acme.post("endpoints", with(json!([]))).await.refused(403, "controlPlugins");
    acme.post("endpoints", json!({"url": "handler:ledger"})).await.refused(403, "handler");
    as_admin.post("endpoints", json!({"url": "handler:ledger"})).await.refused(400, "ledger");
    as_admin.post("endpoints", with(json!(["unknown"]))).await.refused(400, "unknown");

    let path =
        format!("endpoints/{}", text(&as_admin.post("endpoints", with(json!(["check"]))).await.expect(201)["id"]));
    for chain in [json!(null), json!([])] {
        acme.patch(&path, json!({"controlPlugins": chain})).await.refused(403, "controlPlugins");
    }
    acme.patch(&path, json!({"url": "handler:ledger"})).await.refused(403, "handler");
    let read = acme.get(&path).await.expect(200);
    assert_eq!(acme.patch(&path, read).await.expect(200)["controlPlugins"], json!(["check"]));
}

#[tokio::test]
async fn the_guard_is_asked_on_writes_but_does_not_keep_an_endpoint_from_being_paused() {
    let (node, acme, receiver) = set_up().await;
    let apart = Receiver::on("127.0.0.2:0", |_| Reply::status(200)).await;
    let earlier = format!("endpoints/{}", acme.add_endpoint(json!({"url": apart.url()})).await);
    let strict = node.recipe().settings("delivery.allow_networks = ['127.0.0.1/32']").start().await;
    let acme = acme.on(&strict);

    acme.post("endpoints", json!({"url": apart.url()})).await.refused(400, "delivery.allow_networks");
    let path = format!("endpoints/{}", acme.add_endpoint(json!({"url": receiver.url()})).await);
    acme.patch(&path, json!({"url": apart.url()})).await.refused(400, "delivery.allow_networks");
    let oauth = json!({"type": "oauth2", "tokenUrl": apart.url(), "clientId": "a", "clientSecret": "b"});
    acme.patch(&path, json!({"auth": oauth})).await.refused(400, "delivery.allow_networks");
    acme.patch(&earlier, json!({"state": "paused"})).await.expect(200);
    assert_eq!(apart.count(), 0);
}

#[tokio::test]
async fn a_tenant_has_a_thousand_endpoints_at_most() {
    let (node, acme, receiver) = set_up().await;
    acme.get("endpoints").await.expect(200);
    // Only counted, never read: the tenant's version stands until the last request.
    let fill = "INSERT INTO endpoint (id, tenant_id, state, sealed)
                SELECT gen_random_uuid(), id, 'paused', '' FROM tenant, generate_series(1, 1000)";
    node.database.execute(fill).await;
    acme.post("endpoints", json!({"url": receiver.url()})).await.refused(400, "limit of 1000 endpoints");
    node.database.execute("DELETE FROM endpoint WHERE id = (SELECT id FROM endpoint LIMIT 1)").await;
    acme.post("endpoints", json!({"url": receiver.url()})).await.expect(201);
}
