//! The guide's steps, there and back, while accounts are being created.

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio_util::{sync::CancellationToken, task::AbortOnDropHandle};

use super::hook::{Hook, Sender};
use super::{KillBill, client::JavaClient, guide, nginx::Nginx, server::Api};
use crate::support::{ADMIN_PASSWORD, Node, free_port, pushcart_command, until};

const RETRIES: &str = "SELECT COUNT(*) FROM notifications WHERE queue_name = 'server-service:push-notification-queue'";

struct Traffic {
    tenants: Arc<Mutex<Vec<&'static str>>>,
    stop: CancellationToken,
    task: AbortOnDropHandle<()>,
}

impl Traffic {
    fn start(api: Api, tenant: &'static str) -> Self {
        let (tenants, stop) = (Arc::new(Mutex::new(vec![tenant])), CancellationToken::new());
        let (current, stopped) = (tenants.clone(), stop.clone());
        let task = tokio::spawn(async move {
            while !stopped.is_cancelled() {
                let tenants = current.lock().clone();
                for tenant in tenants {
                    api.create_account(tenant).await;
                }
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
        });
        Self { tenants, stop, task: AbortOnDropHandle::new(task) }
    }

    async fn finish(self) {
        self.stop.cancel();
        self.task.await.unwrap();
    }
}

/// Kill Bill pushes an event before it writes the row that Pushcart reads, so its push would be there by then.
async fn only_pushcart_sends(api: &Api, hook: &Hook) {
    let account = api.create_account(hook.tenant).await;
    hook.wait_for(Sender::Pushcart, &account).await;
    assert!(hook.find(Sender::KillBill, &account).is_none(), "Kill Bill still sends for {}", hook.tenant);
}

async fn both_send(api: &Api, hook: &Hook) {
    let account = api.create_account(hook.tenant).await;
    let (theirs, ours) = (hook.wait_for(Sender::KillBill, &account), hook.wait_for(Sender::Pushcart, &account));
    assert_eq!(theirs.await.path, ours.await.path);
}

/// The tenant's Kill Bill endpoint, as an operator finds it.
async fn callback(node: &Node, tenant: &str) -> Value {
    let mut list = pushcart_command();
    list.args(["endpoints", "list", "--tenant", tenant, "--json"]).env("PUSHCART_URL", &node.url);
    let output = list.env("PUSHCART_USER", format!("admin:{ADMIN_PASSWORD}")).output().await.unwrap();
    let endpoints: Vec<Value> = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    endpoints.into_iter().find(|endpoint| endpoint["killbill"] == true).unwrap()
}

pub async fn there_and_back_loses_nothing(killbill: &KillBill) {
    let nginx = Nginx::start(killbill).await;
    let (api, mut java) = (&nginx.api, JavaClient::start(killbill, nginx.port));
    let (acme, down, newcomer) = (Hook::of("acme").await, Hook::of("down").await, Hook::of("newcomer").await);
    let mut node = Node::builder().settings(&format!("listen = '127.0.0.1:{}'", free_port())).start().await;
    let without_source = node.recipe();

    // Kill Bill alone. One receiver is down, so Kill Bill holds retries for it.
    down.refuse(|_| true);
    java.create_tenant("acme", &acme.receiver.url()).await;
    java.create_tenant("down", &down.receiver.url()).await;
    let traffic = Traffic::start(api.clone(), "acme");
    api.create_account("down").await;
    acme.wait_for(Sender::KillBill, "ACCOUNT_CREATION").await;
    until("Kill Bill has two retries", async || killbill.number(RETRIES).await == 2).await;
    down.refuse(|_| false);

    // 1. Follow Kill Bill.
    node.stop().await;
    node = killbill.followed_by(without_source.clone()).start().await;
    guide::warns_of(&node, &["acme", "down"]).await;
    both_send(api, &acme).await;

    // 2. Add the proxy rule.
    nginx.add_rule(killbill, &node).await;

    // 3. Delete the callbacks in Kill Bill.
    killbill.execute(&guide::block("UPDATE tenant_kvs")).await;
    guide::warns_of(&node, &[]).await;
    for hook in [&acme, &down] {
        hook.wait_for(Sender::Pushcart, "TENANT_CONFIG_DELETION").await;
        only_pushcart_sends(api, hook).await;
    }

    // 4. Kill Bill's pending retries. They are due in 15 minutes, so the test makes them due.
    assert_eq!(killbill.import_into(&node).await["retries"]["imported"], 2);
    killbill.execute(&guide::block("DELETE FROM notifications")).await;
    assert_eq!(killbill.number(RETRIES).await, 0);
    let recover = format!("tenants/down/endpoints/{}/recover", callback(&node, "down").await["id"].as_str().unwrap());
    node.admin.post(&recover, json!({"since": "2020-01-01T00:00:00Z", "include": ["pending"]})).await.expect(202);

    // A new tenant, with no import. By the default schedule its third attempt would come after 45 minutes.
    newcomer.refuse(|push| push.text().contains("TAG_CREATION") && push.attempt() < 3);
    java.create_tenant("newcomer", &newcomer.receiver.url()).await;
    traffic.tenants.lock().push("newcomer");
    let config = json!({"org.killbill.billing.server.notifications.retries": "100ms,100ms,1h"});
    java.run("config", "newcomer", &config.to_string()).await;
    assert_eq!(killbill.number("SELECT COUNT(*) FROM tenant_kvs WHERE tenant_key = 'PER_TENANT_CONFIG'").await, 1);
    java.run("catalog", "newcomer", "").await;
    java.run("customer", "newcomer", "").await;
    assert_eq!(newcomer.wait_for(Sender::Pushcart, "TAG_CREATION").await.attempt(), 3);
    assert!(newcomer.sent_by(Sender::KillBill).is_empty());

    // A receiver moves, and Pushcart is down for a while.
    java.register("acme", &format!("{}/moved", acme.receiver.url())).await;
    node.stop().await;
    let meanwhile = api.create_account("acme").await;
    node = node.recipe().start().await;
    assert_eq!(acme.wait_for(Sender::Pushcart, &meanwhile).await.path, "/hook/moved");
    only_pushcart_sends(api, &acme).await;

    // Rolling back: 1. Remove the proxy rule. 2. Give Kill Bill each callback back.
    nginx.remove_rule().await;
    let hooks = [&acme, &down, &newcomer];
    for hook in hooks {
        let insert = guide::block("INSERT INTO tenant_kvs")
            .replace("https://hooks.example.com/kb", callback(&node, hook.tenant).await["url"].as_str().unwrap())
            .replace("'acme'", &format!("'{}'", hook.tenant));
        let before = hook.sent_by(Sender::KillBill).len();
        // A repeat must not give the tenant two callbacks, on which Kill Bill throws.
        killbill.execute(&insert.repeat(2)).await;
        until("Kill Bill sends again", async || hook.sent_by(Sender::KillBill).len() > before).await;
    }
    guide::warns_of(&node, &hooks.map(|hook| hook.tenant)).await;

    // 3. Remove the source. In place of the guide's minute, wait for the events that Kill Bill was dispatching.
    let newest = killbill.number("SELECT CAST(COALESCE(MAX(record_id), 0) AS SIGNED) FROM bus_ext_events").await;
    let older = format!("SELECT COUNT(*) FROM bus_ext_events WHERE record_id <= {newest}");
    until("Kill Bill has dispatched them", async || killbill.number(&older).await == 0).await;
    for hook in hooks {
        both_send(api, hook).await;
    }
    assert_eq!(guide::source_where(&node, "has no lag", |source| source["lag"] == 0).await["rejected"], 0);
    node.stop().await;
    node = without_source.start().await;

    // 4. Keep Pushcart running until no delivery is pending.
    for hook in hooks {
        let pending = format!("tenants/{}/deliveries?state=pending", hook.tenant);
        until("none is pending", async || node.admin.get(&pending).await.expect(200)["data"] == json!([])).await;
    }
    node.stop().await;
    for hook in hooks {
        hook.wait_for(Sender::KillBill, &api.create_account(hook.tenant).await).await;
    }

    traffic.finish().await;
    until("Kill Bill is idle", async || killbill.is_idle().await).await;
    for hook in hooks {
        hook.has_whole_history(killbill).await;
    }
}
