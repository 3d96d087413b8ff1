//! The server's versions: whom they serve, and how they reach every node and shard.

use futures_util::future::join_all;

use super::*;
use crate::sources::servers::{Bus, Outbox};
use crate::sources::{acme, has_accepted, node_with, numbered, rejects};
use crate::support::{Node, Receiver, until};

#[tokio::test]
async fn it_serves_tenants_that_have_none_of_their_own() {
    let node = Node::start().await;
    let (plain, special) = (node.tenant("plain").await, node.tenant("special").await);
    assert_eq!(names(node.admin.get("catalog").await).len(), 30);
    let mut old = enforcing(&["old"]);
    old["effectiveDate"] = "2020-01-01".into();
    node.admin.post("catalog", old).await.expect(201);
    node.admin.post("catalog", enforcing(&["common"])).await.expect(201);
    special.post("catalog", json!({"effectiveDate": "2999-01-01"})).await.expect(201);
    special.post("events", event("own", json!(1))).await.refused(422, "own is not in the catalog");
    special.post("catalog", json!({"eventTypes": [{"name": "own"}]})).await.expect(201);

    assert_eq!(names(node.admin.get("catalog").await), ["common"]);
    assert_eq!(names(node.admin.get("catalog?date=2020-06-01").await), ["old"]);
    assert_eq!(names(plain.get("catalog").await), ["common"]);
    assert_eq!(names(plain.get("catalog?date=2019-01-01").await).len(), 30);
    assert_eq!(names(special.get("catalog").await), ["own"]);
    assert_eq!(names(special.get("catalog?date=2020-06-01").await), ["old"]);
    plain.publish(event("common", json!(1))).await;
    plain.post("events", event("own", json!(1))).await.refused(422, "own is not in the catalog");
    special.publish(event("anything", json!(1))).await;
    assert_eq!((plain.get("/v1/catalog").await.status, plain.post("/v1/catalog", json!({})).await.status), (403, 403));

    let script = "function getVersionedPluginCatalog() {
        return {versions: [{effectiveDate: '2020-01-01', eventTypes: [{name: 'provided'}]}]};
    }";
    assert!(node.admin.put("plugins/provider", json!({"kind": "catalog", "script": script})).await.status < 300);
    assert_eq!(names(plain.get("catalog").await), ["provided"]);
    plain.post("events", event("provided", json!(1))).await.refused(422, "not in the catalog");
}

#[tokio::test]
async fn a_change_holds_at_once_on_every_node_and_shard_and_changes_no_tenant() {
    let first = Node::builder().settings("database_shards = 4").start().await;
    first.admin.post("catalog", enforcing(&["type.0"])).await.expect(201);
    // Its new shard has heard of no catalog.
    let second = first.recipe().settings("database_shards = 5").start().await;
    let mut tenants = Vec::new();
    for number in 0..5 {
        tenants.push(second.tenant(&format!("tenant-{number}")).await);
    }
    for tenant in &tenants {
        tenant.publish(event("type.0", json!(1))).await;
    }
    let versions = "SELECT sum(version % 1000)::bigint FROM tenant";
    let before = first.database.count(versions).await;

    // Each shard in turn is the first to meet a change, with or without a key, and by a refusal or an acceptance.
    for (round, tenant) in tenants.iter().cycle().take(15).enumerate() {
        let (old, new) = (format!("type.{round}"), format!("type.{}", round + 1));
        first.admin.post("catalog", enforcing(&[&new])).await.expect(201);
        let mut stale = event(&old, json!(1));
        match round / 5 {
            0 => {}
            1 => stale["idempotencyKey"] = old.as_str().into(),
            _ => drop(tenant.publish(event(&new, json!(1))).await),
        }
        tenant.post("events", stale).await.refused(422, &format!("{old} is not in the catalog"));
    }
    assert_eq!(first.database.count(versions).await, before);
}

#[tokio::test]
async fn publishing_reads_no_catalog_once_a_node_knows_it() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let catalog = json!({"enforce": true, "eventTypes": [{"name": "invoice.paid", "schema": {"type": "integer"}}]});
    node.admin.post("catalog", catalog).await.expect(201);
    tenant.publish_payload(json!(1)).await;

    node.database.execute("DROP TABLE server_catalog_version, catalog_version").await;

    tenant.publish_payload(json!(2)).await;
}

#[tokio::test]
async fn a_dated_version_is_enforced_from_its_date() {
    let node = Node::start().await;
    let (tenant, date) = (node.tenant("acme").await, chrono::Utc::now() + std::time::Duration::from_secs(2));
    let mut catalog = enforcing(&[]);
    catalog["effectiveDate"] = json!(date);
    node.admin.post("catalog", catalog).await.expect(201);
    until("it is in force", async || tenant.post("events", event("any", json!(1))).await.status == 422).await;
    assert!(chrono::Utc::now() + std::time::Duration::from_millis(100) >= date);
}

#[tokio::test]
async fn a_source_meets_a_change_that_another_node_made() {
    let mut outbox = Outbox::create().await;
    let node = node_with(&outbox.source()).start().await;
    let other = Node::builder().database(&node.database).start().await;
    let _acme = acme(&other).await;
    outbox.send(&[numbered("acme", 1)]).await;
    has_accepted(&node, 1).await;

    other.admin.post("catalog", enforcing(&["order.paid"])).await.expect(201);
    outbox.send(&[numbered("acme", 2)]).await;
    until("it is refused", async || rejects(&node).await.len() == 1).await;

    other.admin.post("catalog", enforcing(&["INVOICE_CREATION"])).await.expect(201);
    outbox.send(&[numbered("acme", 3)]).await;
    has_accepted(&node, 2).await;
}

#[tokio::test]
async fn a_repeated_upload_adds_no_version_no_audit_entry_and_no_event() {
    let node = Node::start().await;
    let second = node.recipe().start().await;
    let (tenant, listener) = (node.tenant("acme").await, Receiver::ok().await);
    tenant.add_endpoint(json!({"url": listener.url(), "eventTypes": ["TENANT_CONFIG_CHANGE"]})).await;
    let dated = json!({"effectiveDate": "2999-01-01", "eventTypes": []});
    for (path, table) in [("catalog", "server_catalog_version"), ("tenants/acme/catalog", "catalog_version")] {
        let versions = format!("SELECT count(*) FROM {table}");
        for (upload, count) in
            [(enforcing(&["a"]), 1), (dated.clone(), 2), (enforcing(&["b"]), 3), (enforcing(&["a"]), 4)]
        {
            let at_once = [&node, &second, &node, &second].map(|node| node.admin.post(path, upload.clone()));
            let mut stored: Vec<_> = join_all(at_once).await.into_iter().map(|answer| answer.expect(201)).collect();
            stored.dedup();
            assert_eq!((stored.len(), node.database.count(&versions).await), (1, count));
        }
    }

    let audit = node.admin.get("audit").await.expect(200);
    let uploads = audit["data"].as_array().unwrap().iter().filter(|entry| entry["action"] == "catalog.upload");
    let (of_server, of_tenant): (Vec<_>, Vec<_>) = uploads.partition(|entry| entry["tenantId"].is_null());
    assert_eq!((of_server.len(), of_tenant.len()), (4, 4));
    assert_eq!((&of_server[0]["actor"], &of_server[0]["details"]["enforce"]), (&json!("admin"), &json!(true)));
    assert_eq!(tenant.get("events").await.expect(200)["data"].as_array().unwrap().len(), 4);
}
