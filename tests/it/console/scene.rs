//! A server with something on every page, and markup wherever a user can put text.

use serde_json::json;

use super::home;
use crate::support::{Answer, Database, Node, Receiver, Reply, Tenant, eventually};

pub const MARKUP: &str = r#"</textarea></title>"'><b id=injected>bold</b>"#;

pub struct Scene {
    pub node: Node,
    pub tenant: Tenant,
    pub endpoint: String,
    pub event: String,
    pub delivery: String,
    pub reject: String,
    key: String,
    token: String,
    /// Of the tenant, and of all.
    recoveries: [String; 2],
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
        let id_of = |answer: Answer, status| answer.expect(status)["id"].as_str().unwrap().to_owned();
        let key = id_of(node.admin.post("keys", json!({"name": MARKUP, "scope": "metrics"})).await, 201);
        let token = id_of(tenant.post("tokens", json!({"description": MARKUP, "scope": "publish"})).await, 201);
        let recoveries = [
            id_of(tenant.post("recover", json!({"since": "1h"})).await, 202),
            id_of(node.admin.post("recover", json!({"since": "1h"})).await, 202),
        ];
        node.admin.post("catalog", json!({"eventTypes": types})).await.expect(201);
        Self { node, tenant, endpoint, event, delivery, reject, key, token, recoveries, bus, receiver }
    }

    pub fn server_pages(&self) -> Vec<String> {
        let pages = [
            "attention",
            "tenants",
            "recover?since=1h",
            &format!("recover/{}", self.recoveries[1]),
            "catalog?schema=invoice.paid",
            "sources",
            "sources/billing",
            "sources/billing/discard?all=1",
            "keys",
            "nodes",
            "shards",
            "plugins",
            "audit",
        ];
        pages.map(|page| format!("/console/{page}")).into()
    }

    pub fn server_forms(&self) -> Vec<String> {
        [["tenants", "recover", "catalog"].map(|form| format!("/console/{form}")).into(), self.admins_forms()].concat()
    }

    pub fn admins_forms(&self) -> Vec<String> {
        let forms = ["sources/billing/replay", "sources/billing/discard", "keys", &format!("keys/{}/delete", self.key)];
        forms.map(|form| format!("/console/{form}")).into()
    }

    /// Those that need the API secret, or a server key.
    pub fn owning_pages(&self) -> Vec<String> {
        self.of_tenant(&["/settings", "/settings/tokens"])
    }

    pub fn owning_forms(&self) -> Vec<String> {
        let revoke = format!("/settings/tokens/{}/revoke", self.token);
        self.of_tenant(&[
            "/settings",
            "/settings/secret",
            "/settings/delete",
            "/settings/tokens",
            &revoke,
            "/events/{event}/erase",
        ])
    }

    pub fn reading_pages(&self) -> Vec<String> {
        let lists = ["", "/endpoints", "/deliveries", "/events", "/catalog?schema=invoice.paid", "/schedule", "/audit"];
        let others =
            ["/attention", "/catalog", "/events?q=injected", "/endpoints/{endpoint}/recovery?since=1h&total=1"];
        let recovery = format!("/recover/{}", self.recoveries[0]);
        let single = ["/endpoints/{endpoint}", "/deliveries/{delivery}", "/events/{event}", &recovery];
        self.of_tenant(&[&lists[..], &others, &single].concat())
    }

    pub fn managing_pages(&self) -> Vec<String> {
        let of_endpoint =
            ["/endpoints/{endpoint}/edit", "/endpoints/{endpoint}/secret", "/endpoints/{endpoint}/recover"];
        self.of_tenant(&[&["/endpoints/new", "/recover?since=1h"], &of_endpoint[..]].concat())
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
            "/endpoints/{endpoint}/subscribe",
            "/endpoints/try",
            "/events/{event}/send",
            "/deliveries/{delivery}/retry",
            "/deliveries/{delivery}/cancel",
            "/recover",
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
