//! Catalog plugins.

use std::sync::Arc;

use parking_lot::Mutex;
use pushcart::plugin::{self, Call, CatalogContext, CatalogPlugin, Registry, async_trait};
use serde_json::{json, value::RawValue};

use super::*;

const LATEST: &str = "getLatestCatalogVersion";
const VERSIONS: &str = "getVersionedPluginCatalog";

#[tokio::test]
async fn a_large_catalog_is_fetched_once_while_its_date_stands() {
    let node = patient().start().await;
    let tenant = node.tenant("acme").await;
    let date = Arc::new(Mutex::new("2020-01-01T00:00:00Z"));
    let latest = date.clone();
    let (service, _) = register_service(&node, "p", "catalog", move |call| {
        let date = *latest.lock();
        if call["call"] == LATEST {
            return json!({"effectiveDate": date});
        }
        let count = if date.starts_with("2020") { 100_000 } else { 1 };
        let types: Vec<_> = (0..count).map(|n| json!({"name": format!("type.{n}")})).collect();
        json!({"versions": [{"effectiveDate": date, "eventTypes": types}, {"effectiveDate": "2010-01-01T00:00:00Z"}]})
    })
    .await;

    let readers = (0..3).map(|_| tenant.get("catalog?date=2015-01-01&accountId=a"));
    for answer in futures_util::future::join_all(readers).await {
        assert_eq!(answer.expect(200), json!({"effectiveDate": "2010-01-01T00:00:00Z", "eventTypes": []}));
    }
    assert_eq!(tenant.get("catalog").await.expect(200)["eventTypes"].as_array().unwrap().len(), 100_000);
    assert_eq!((calls(&service, LATEST).len(), calls(&service, VERSIONS).len()), (4, 1));
    assert_eq!(calls(&service, VERSIONS)[0]["context"], json!({"tenantId": tenant.id, "accountId": null}));

    *date.lock() = "2021-01-01T00:00:00Z";
    assert_eq!(tenant.get("catalog").await.expect(200)["effectiveDate"], "2021-01-01T00:00:00Z");
    node.tenant("other").await.get("catalog").await.expect(200);
    assert_eq!(calls(&service, VERSIONS).len(), 3);
}

#[tokio::test]
async fn a_script_can_provide_a_hundred_thousand_entries() {
    let node = patient().start().await;
    let script = "const getVersionedPluginCatalog = () => ({versions: [{
        effectiveDate: '2020-01-01',
        eventTypes: Array.from({length: 1e5}, (_, n) => ({name: `type.${n}`, description: `Number ${n} happened.`})),
    }]})";
    node.admin.put("plugins/p", json!({"kind": "catalog", "script": script})).await.expect(200);
    let catalog = node.tenant("acme").await.get("catalog").await.expect(200);
    assert_eq!(catalog["eventTypes"][99_999]["name"], "type.99999");
}

struct PerAccount;

#[async_trait]
impl CatalogPlugin for PerAccount {
    async fn versions(&self, call: Call<CatalogContext>) -> Result<Vec<Box<RawValue>>, plugin::Error> {
        let Some(account) = call.context.account_id else { return Ok(Vec::new()) };
        Ok(vec![serde_json::value::to_raw_value(&json!({"effectiveDate": "2020-01-01", "from": account}))?])
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_first_plugin_by_name_beats_later_ones_and_uploads() {
    let mut node = patient().embed(|server| server.plugins(Registry::default().catalog("b", PerAccount))).await;
    let script = "
        const getLatestCatalogVersion = () => ({effectiveDate: '2020-01-01'});
        const getVersionedPluginCatalog = ({config}) => config && {versions: [{effectiveDate: '2020-01-01', from: config}]};";
    for name in ["c", "a"] {
        node.admin.put(&format!("plugins/{name}"), json!({"kind": "catalog", "script": script})).await.expect(200);
    }
    let tenant = node.tenant("acme").await;
    let source = async |query: &str| tenant.get(&format!("catalog?{query}")).await.expect(200)["from"].clone();
    assert_eq!(source("").await, json!(null));
    tenant.post("catalog", json!({"from": "upload"})).await.expect(201);
    assert_eq!(source("").await, "upload");
    upload_config(&tenant, "c", "plugin c").await;
    assert_eq!(source("").await, "plugin c");
    assert_eq!((source("accountId=one").await, source("accountId=two").await), (json!("one"), json!("two")));
    upload_config(&tenant, "a", "plugin a").await;
    assert_eq!(source("accountId=one").await, "plugin a");
    node.stop().await;
}

#[tokio::test]
async fn a_failing_provider_fails_reads_and_never_publishing() {
    let node = patient().start().await;
    let tenant = node.tenant("acme").await;
    let (service, _) = register_service(&node, "p", "catalog", |_| json!(null)).await;
    for (answer, cause) in [
        (r#"{"versions":7}"#, "not an array"),
        (r#"{"versions":[{}]}"#, "versions[0]: effectiveDate"),
        (r#"{"version":[]}"#, "no versions"),
        ("rubbish", "not JSON"),
    ] {
        service
            .rescript(move |call| Reply::status(200).body(if call.json()["call"] == LATEST { "null" } else { answer }));
        tenant.get("catalog").await.refused(502, cause);
    }
    service.rescript(|_| Reply::status(500));
    tenant.get("catalog").await.refused(502, "catalog plugin p failed in getLatestCatalogVersion");

    let asked = service.count();
    tenant.post("catalog", json!({"enforce": true, "eventTypes": [{"name": "invoice.paid"}]})).await.expect(201);
    tenant.publish_payload(json!(1)).await;
    assert_eq!(service.count(), asked);
}
