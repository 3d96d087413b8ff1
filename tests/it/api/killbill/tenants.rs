use reqwest::Method;
use serde_json::{Value, json};

use super::*;
use crate::support::{Client, owned_text};

async fn create(client: &Client, body: Value) -> Answer {
    Answer::of(client.request(Method::POST, BASE).header("X-Killbill-CreatedBy", "demo").json(&body)).await
}

#[tokio::test]
async fn a_tenant_is_created_and_read_as_in_kill_bill() {
    let node = Node::start().await;
    let ignored = "e9672590-21b5-4623-ab7c-22fd13889c67";
    let body = json!({"apiKey": "acme", "apiSecret": "s", "tenantId": ignored, "externalKey": null, "auditLogs": []});
    let created = create(&node.admin, body).await;

    let id = owned_text(&node.anonymous.basic("acme", "s").get("tenants/acme").await.expect(200)["id"]);
    assert_ne!(id, ignored);
    assert_created(&created, &format!("{}{BASE}/{id}", node.url));
    let expected =
        format!(r#"{{"tenantId":"{id}","externalKey":null,"apiKey":"acme","apiSecret":null,"auditLogs":[]}}"#);
    for path in [format!("{BASE}/{id}"), format!("{BASE}?apiKey=acme"), format!("{BASE}/?apiKey=acme")] {
        assert_eq!(node.admin.get(&path).await.text, expected);
    }
    assert_eq!(node.admin.get("tenants/acme/events").await.expect(200)["data"], json!([]));
}

#[tokio::test]
async fn refusals_have_kill_bills_statuses_and_bodies() {
    let node = Node::start().await;
    let admin = &node.admin;
    let acme = node.tenant("acme").await;

    let taken = json!({"apiKey": "acme", "apiSecret": "s"});
    assert_exception(create(admin, taken).await, 409, Some(20000), "Tenant already exists for key null");
    let taken = json!({"apiKey": "acme", "apiSecret": "s", "externalKey": "crm"});
    assert_exception(create(admin, taken).await, 409, Some(20000), "Tenant already exists for key crm");

    // The body's faults come before the missing header.
    assert_exception(admin.post(BASE, json!({"apiSecret": "s"})).await, 400, None, "TenantJson apiKey needs to be set");
    let no_secret = json!({"apiKey": "new", "apiSecret": ""});
    assert_exception(admin.post(BASE, no_secret).await, 400, None, "TenantJson apiSecret needs to be set");
    let new = json!({"apiKey": "new", "apiSecret": "s"});
    assert_exception(admin.post(BASE, new.clone()).await, 400, None, "Header X-Killbill-CreatedBy needs to be set");
    assert_illegal(create(admin, json!({"apiKey": "new", "apiSecret": "s", "colour": 1})).await, 400, "colour");
    let as_text = admin.request(Method::POST, BASE).header("content-type", "text/plain").body(new.to_string());
    assert_illegal(Answer::of(as_text).await, 415, "application/json");

    let with_key = |length| json!({"apiKey": "long", "apiSecret": "s", "externalKey": "é".repeat(length)});
    assert_exception(create(admin, with_key(256)).await, 400, Some(5), "External key exceeded 255 characters");
    assert_eq!(create(admin, with_key(255)).await.status, 201);

    let nobody = "e9672590-21b5-4623-ab7c-22fd13889c67";
    let message = format!("Tenant does not exist for id {nobody}");
    assert_exception(admin.get(&format!("{BASE}/{nobody}")).await, 404, Some(20001), &message);
    assert_exception(admin.get(&format!("{BASE}/acme")).await, 404, Some(20001), "Tenant does not exist for id acme");
    assert_exception(admin.get(BASE).await, 404, Some(20003), "Tenant does not exist for api key null");
    for key in ["nobody", &acme.id] {
        let message = format!("Tenant does not exist for api key {key}");
        assert_exception(admin.get(&format!("{BASE}?apiKey={key}")).await, 404, Some(20003), &message);
    }

    let kb = KillBill(&node, &acme);
    assert_eq!(kb.upload("/uploadPluginPaymentStateMachineConfig/x", "<xml/>").await.status, 404);
    assert_eq!(admin.get("/1.0/kb/accounts/pagination").await.status, 404);
}

#[tokio::test]
async fn a_tenant_reaches_only_itself() {
    let node = Node::start().await;
    let (acme, other) = (node.tenant("acme").await, node.tenant("other").await);
    let kb = KillBill(&node, &acme);

    assert_eq!(kb.get(&format!("/{}", acme.id)).await.status, 200);
    assert_eq!(kb.get(&format!("/{}", other.id)).await.status, 404);
    assert_eq!(kb.get("?apiKey=other").await.status, 404);
    assert_eq!(acme.get(&format!("{BASE}?apiKey=acme")).await.status, 200);
    assert_eq!(acme.get(&format!("{BASE}?apiKey=other")).await.status, 404);
    assert_eq!(acme.get(&format!("{BASE}/{}", other.id)).await.status, 404);
    assert_unauthorized(create(&acme, json!({"apiKey": "new", "apiSecret": "s"})).await);

    let token = acme.token("manage").await.1;
    let mut wrong_secret = acme.clone();
    wrong_secret.secret = "wrong".into();
    for path in [CALLBACK, CONFIG, "/uploadPluginConfig/p", "/userKeyValue/k"] {
        for method in [Method::GET, Method::POST, Method::DELETE] {
            let call = |client: &Client| {
                client.request(method.clone(), &format!("{BASE}{path}")).header("X-Killbill-CreatedBy", "demo")
            };
            for request in [
                call(&node.admin),
                with_tenant_headers(call(&node.anonymous), &acme),
                with_tenant_headers(call(&node.anonymous.basic("admin", "wrong")), &acme),
                with_tenant_headers(call(&node.anonymous.bearer(&token)), &acme),
                with_tenant_headers(call(&node.admin), &wrong_secret),
                with_tenant_headers(call(&other), &acme),
            ] {
                assert_unauthorized(Answer::of(request).await);
            }
        }
        let own = with_tenant_headers(acme.request(Method::GET, &format!("{BASE}{path}")), &acme);
        assert_eq!(Answer::of(own).await.status, 200);
    }

    kb.upload("/userKeyValue/k", "mine").await.expect(201);
    let neighbour = KillBill(&node, &other);
    assert_eq!(neighbour.get(&format!("{CONFIG}/%25/search")).await.expect(200), json!([]));
    neighbour.delete("/userKeyValue/k").await.expect(204);
    assert_eq!(kb.values("/userKeyValue/k").await, ["mine"]);
}

#[tokio::test]
async fn the_healthcheck_has_kill_bills_shape() {
    let node = Node::start().await;
    assert_eq!(
        node.anonymous.get("/1.0/healthcheck").await.expect(200),
        json!({"org.killbill.billing.server.healthchecks.KillbillHealthcheck": {"healthy": true, "message": "OK"}})
    );
}
