//! A server with something on every page, and markup wherever a user can put text.

use serde_json::json;

use super::home;
use crate::support::{Database, Node, Receiver, Reply, Tenant, eventually};

pub const MARKUP: &str = r#"</textarea></title>"'><b id=injected>bold</b>"#;

pub struct Scene {
    pub node: Node,
    pub tenant: Tenant,
    pub endpoint: String,
    pub event: String,
    pub delivery: String,
    pub reject: String,
    pub bus: Database,
    pub receiver: Receiver,
}

impl Scene {
    pub async fn new() -> Self {
        let bus = Database::create().await;
        bus.execute("CREATE TABLE pushcart_outbox (id bigserial PRIMARY KEY, event text NOT NULL)").await;
        bus.execute(&format!("INSERT INTO pushcart_outbox (event) VALUES ($${MARKUP}$$)")).await;
        let source = format!("[[sources]]\nname = 'billing'\nkind = 'outbox'\nurl = '{}'", bus.url);
        let node = Node::builder().settings(&source).start().await;
        let plugin = json!({"kind": "control", "script": "function priorCall() { return {}; }"});
        node.admin.put("plugins/gate", plugin).await.expect(200);

        let tenant = node.tenant(MARKUP).await;
        let types = json!([{"name": "invoice.paid", "description": MARKUP, "schema": {"title": MARKUP}}]);
        tenant.post("catalog", json!({"eventTypes": types})).await.expect(201);
        let receiver = Receiver::scripted(|_| Reply::status(500).body(MARKUP)).await;
        let settings = json!({"url": receiver.url(), "description": MARKUP, "filter": {"note": MARKUP}});
        let endpoint = tenant.add_endpoint(settings).await;
        let event =
            json!({"eventType": "invoice.paid", "accountId": MARKUP, "objectId": MARKUP, "payload": {"note": MARKUP}});
        let event = tenant.publish(event).await;
        let delivery = tenant.delivery_after(&event, 1).await["id"].as_str().unwrap().to_owned();
        let reject = eventually("the message is rejected", async || {
            node.admin.get("sources/billing/rejects").await.expect(200)["data"][0]["id"].as_str().map(str::to_owned)
        })
        .await;
        Self { node, tenant, endpoint, event, delivery, reject, bus, receiver }
    }

    pub fn server_pages(&self) -> Vec<String> {
        let pages = ["tenants", "sources", "sources/billing", "plugins", "nodes", "audit"];
        pages.map(|page| format!("/console/{page}")).into()
    }

    pub fn server_forms(&self) -> Vec<String> {
        let discard = format!("sources/billing/rejects/{}/discard", self.reject);
        ["tenants", "sources/billing/replay", &discard].map(|form| format!("/console/{form}")).into()
    }

    pub fn reading_pages(&self) -> Vec<String> {
        let lists = ["", "/endpoints", "/deliveries", "/events", "/catalog?schema=invoice.paid", "/schedule", "/audit"];
        self.of_tenant(&[&lists[..], &["/endpoints/{endpoint}", "/deliveries/{delivery}", "/events/{event}"]].concat())
    }

    pub fn managing_pages(&self) -> Vec<String> {
        let of_endpoint =
            ["/endpoints/{endpoint}/edit", "/endpoints/{endpoint}/secret", "/endpoints/{endpoint}/recover"];
        self.of_tenant(&[&["/endpoints/new"], &of_endpoint[..]].concat())
    }

    pub fn tenant_forms(&self) -> Vec<String> {
        self.of_tenant(&[
            "/endpoints/new",
            "/endpoints/{endpoint}/edit",
            "/endpoints/{endpoint}/pause",
            "/endpoints/{endpoint}/resume",
            "/endpoints/{endpoint}/test",
            "/endpoints/{endpoint}/secret",
            "/endpoints/{endpoint}/recover",
            "/endpoints/{endpoint}/delete",
            "/deliveries/{delivery}/retry",
            "/deliveries/{delivery}/cancel",
            "/schedule",
            "/schedule/reset",
        ])
    }

    pub fn of_tenant(&self, patterns: &[&str]) -> Vec<String> {
        let ids = [("{endpoint}", &self.endpoint), ("{delivery}", &self.delivery), ("{event}", &self.event)];
        let path = |pattern| ids.iter().fold(home(&self.tenant) + pattern, |path, (name, id)| path.replace(name, id));
        patterns.iter().copied().map(path).collect()
    }

    /// Every change is in the audit log, so this shows whether anything was done.
    pub async fn changes(&self) -> i64 {
        self.node.database.count("SELECT count(*) FROM audit").await
    }
}
