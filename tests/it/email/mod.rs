//! Alerts by email, to a real SMTP server.

mod content;
mod faults;
mod pace;
mod server;
mod settings;

use serde_json::{Value, json};

use self::server::{Mode, SmtpServer};
use crate::cli::run::assert_holds;
use crate::support::{Database, Node, Receiver, Reply, Tenant, until};

const OPS: &str = "ops@example.com";

async fn node_with(smtp: &SmtpServer) -> Node {
    Node::builder().settings(&smtp.settings()).start().await
}

/// Its deliveries get one attempt each.
async fn tenant_telling(node: &Node, api_key: &str, addresses: &[&str]) -> Tenant {
    let tenant = node.tenant(api_key).await;
    node.admin.patch(&format!("tenants/{}", tenant.id), json!({"alertEmails": addresses})).await.expect(200);
    tenant.set_schedule("").await;
    tenant
}

/// An endpoint with a receiver and an event type of its own.
struct Hook {
    id: String,
    tenant: Tenant,
    receiver: Receiver,
}

impl Hook {
    async fn of(tenant: &Tenant) -> Self {
        let receiver = Receiver::ok().await;
        let id = tenant.add_endpoint(json!({"url": receiver.url(), "eventTypes": [event_type(&receiver)]})).await;
        Self { id, tenant: tenant.clone(), receiver }
    }

    fn path(&self) -> String {
        format!("endpoints/{}", self.id)
    }

    /// `condition` is a health, or `disabled`.
    async fn make(&self, condition: &str) {
        let status = match condition {
            "ok" => 200,
            "failing" => 500,
            "down" => 503,
            _ => 410,
        };
        self.make_by(Reply::status(status), condition).await;
    }

    async fn make_by(&self, reply: Reply, condition: &str) {
        self.receiver.rescript(move |_| reply.clone());
        let count = if matches!(condition, "failing" | "down") { 10 } else { 1 };
        let events = vec![json!({"eventType": event_type(&self.receiver), "payload": {}}); count];
        self.tenant.post("events", Value::Array(events)).await.expect(202);
        until(&format!("the endpoint is {condition}"), async || {
            let endpoint = self.tenant.get(&self.path()).await.expect(200);
            endpoint["health"] == condition || endpoint["state"] == condition
        })
        .await;
    }
}

fn event_type(receiver: &Receiver) -> String {
    format!("port.{}", receiver.address.port())
}

/// As if this time had passed.
async fn pass(database: &Database, interval: &str) {
    let columns =
        ["quiet_until", "due_at", "not_before"].map(|column| format!("{column} = {column} - '{interval}'::interval"));
    database.execute(&format!("UPDATE email_recipient SET {}", columns.join(", "))).await;
}

/// Ends the seconds in which changes are gathered.
async fn end_gathering(database: &Database) {
    let sql = "UPDATE email_recipient SET due_at = now() WHERE due_at BETWEEN now() AND now() + '11s'";
    database.execute(sql).await;
}

/// Waits until each message has been sent, held for the hour, or put off by the SMTP server.
async fn settle(database: &Database) {
    let open = "SELECT count(*) FROM email_recipient AS r
                WHERE due_at < now() + '11s' AND (deferrals = 0 OR lease IS NOT NULL OR not_before < now())
                  AND EXISTS (SELECT FROM email_alert WHERE (tenant_id, address) = (r.tenant_id, r.address))";
    until("no email is due", async || {
        end_gathering(database).await;
        database.count(open).await == 0
    })
    .await;
}

async fn queued(database: &Database) -> i64 {
    database.count("SELECT count(*) FROM email_alert").await
}

async fn metric(node: &Node, name: &str) -> f64 {
    let page = node.admin.get("/metrics").await.text;
    let value = page.lines().find_map(|line| line.strip_prefix(&format!("pushcart_{name} ")));
    value.unwrap_or_else(|| panic!("no {name} in {page}")).parse().unwrap()
}
