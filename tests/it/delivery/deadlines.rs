//! An attempt whose plugin needs the database, when the connection for that goes silent.

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use serde_json::json;

use super::*;
use crate::support::{Link, Postgres};

/// `silence` gets the process id of the backend that the attempt is waiting for.
async fn delivers_and_stops(database: &Database, direct: &Database, silence: impl AsyncFnOnce(&Node, Pid)) {
    let settings = "plugins = { control = ['pass'], timeout = '30s' }";
    let (mut node, receiver) =
        (Node::builder().database(database).settings(settings).start().await, Receiver::ok().await);
    let plugin = json!({"kind": "control", "script": "function priorCall() { return {}; }"});
    node.admin.put("plugins/pass", plugin).await.expect(200);
    let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({})).await;
    let mut blocker = direct.connect().await;
    sqlx::raw_sql("BEGIN; LOCK tenant_value").execute(&mut blocker).await.unwrap();

    let event = tenant.publish_payload(json!(1)).await;
    silence(&node, Pid::from_raw(blocked_backend(direct).await as i32)).await;
    drop(blocker);

    receiver.wait_for(1).await;
    assert_eq!(tenant.delivery_in(&event, "delivered").await["attemptCount"], 1);
    node.stop().await;
}

#[tokio::test]
async fn all_open_connections_go_silent_as_after_a_failover() {
    let database = Database::create().await;
    let link = Link::to(database.port).await;
    delivers_and_stops(&database.by_port(link.port), &database, async |node, _| {
        link.hang();
        node.wait_until_ready(false).await;
        link.mend();
    })
    .await;
}

#[tokio::test]
async fn one_connection_goes_silent_and_the_heartbeat_notices_nothing() {
    struct Frozen(Pid);
    impl Drop for Frozen {
        fn drop(&mut self) {
            kill(self.0, Signal::SIGCONT).unwrap();
        }
    }
    let postgres = Postgres::start();
    let (database, mut frozen) = (postgres.database().await, None);
    delivers_and_stops(&database, &database, async |_, backend| {
        kill(backend, Signal::SIGSTOP).unwrap();
        frozen = Some(Frozen(backend));
    })
    .await;
}
