//! One tenant takes all that it can, and another must not notice.
//!
//! No test here asserts a time. Each holds the greedy tenant's work still, or counts what that work costs.

mod attempts;
mod endpoints;
mod locks;
mod publishing;

use std::{cell::Cell, ops::Range, time::Duration};

use serde_json::{Value, json};

use crate::support::{Node, Receiver, Tenant};

const PACE: Duration = Duration::from_millis(100);
const FEWEST_EVENTS: usize = 20;

/// Publishes up to ten events a second, and lists its deliveries as often.
struct Bystander {
    tenant: Tenant,
    receiver: Receiver,
    padding: String,
}

impl Bystander {
    async fn join(node: &Node) -> Self {
        Self::with_endpoint(node, json!({})).await
    }

    async fn with_endpoint(node: &Node, mut settings: Value) -> Self {
        let (tenant, receiver) = (node.tenant("bystander").await, Receiver::ok().await);
        settings["url"] = receiver.url().into();
        tenant.add_endpoint(settings).await;
        Self { tenant, receiver, padding: String::new() }
    }

    /// Each request must succeed, and each event must arrive, once.
    async fn is_served(&self) {
        self.is_served_during(async {}).await;
    }

    /// The same, and for no less time than `work` takes.
    async fn is_served_during<T>(&self, work: impl Future<Output = T>) -> T {
        let is_done = Cell::new(false);
        let work = async {
            let output = work.await;
            is_done.set(true);
            output
        };
        let traffic = async {
            let mut sent = self.receiver.count();
            let fewest = sent + FEWEST_EVENTS;
            while sent < fewest || !is_done.get() {
                let pace = tokio::time::sleep(PACE);
                let event = json!({"eventType": "modest", "orderingKey": "one", "payload": self.padding});
                let id = self.tenant.publish(event).await;
                self.tenant.get("deliveries?limit=1").await.expect(200);
                sent += 1;
                let pushes = self.receiver.wait_for(sent).await;
                assert_eq!((pushes.len(), pushes[sent - 1].id()), (sent, &*id), "an event came twice");
                pace.await;
            }
        };
        tokio::join!(work, traffic).0
    }
}

async fn tenant_with_endpoints(node: &Node, api_key: &str, count: usize, settings: impl Fn(usize) -> Value) -> Tenant {
    let tenant = node.tenant(api_key).await;
    for index in 0..count {
        tenant.add_endpoint(settings(index)).await;
    }
    tenant
}

fn array_of(count: usize, payload: Value) -> Value {
    vec![json!({"eventType": "greedy", "payload": payload}); count].into()
}

fn filtering(receiver: &Receiver, amounts: Range<usize>) -> Value {
    json!({"url": receiver.url(), "filter": {"amount": Value::from_iter(amounts)}})
}
