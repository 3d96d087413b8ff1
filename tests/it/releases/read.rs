//! Opens a release's data with today's server.

use std::{path::Path, process::Command};

use serde_json::{Value, json};

use super::{Facts, Owed, node_sending_to, read_json};
use crate::support::{Database, Node, Push, Receiver, postgres_program, until};

pub async fn open_and_finish(release: &Path) {
    let (facts, database): (Facts, _) = (read_json(release.join("facts.json")), Database::create().await);
    let mut psql = Command::new(postgres_program("psql"));
    psql.args(["--no-psqlrc", "--set=ON_ERROR_STOP=1", &database.url, "--file"]).arg(release.join("database.sql"));
    let restored = psql.output().unwrap();
    assert!(restored.status.success(), "{}", String::from_utf8_lossy(&restored.stderr));

    let receiver = Receiver::ok().await;
    let (builder, _proxy) = node_sending_to(&receiver).await;
    let node = builder.database(&database).start().await;

    for (path, then) in &facts.answers {
        assert_holds(path, then, &node.admin.get(path).await.expect(200));
    }
    for login in &facts.logins {
        let path = format!("tenants/{}/endpoints", login.tenant);
        node.anonymous.basic(&login.tenant, &login.secret).get(&path).await.expect(200);
        if let Some(token) = &login.token {
            node.anonymous.bearer(token).get(&path).await.expect(200);
        }
    }

    for endpoint in &facts.held_endpoints {
        node.admin.patch(endpoint, json!({"state": "active", "rateLimit": null})).await.expect(200);
    }
    for (path, owed) in &facts.owed {
        let arrived = || receiver.pushes().into_iter().filter(|push| push.path == *path).collect::<Vec<_>>();
        until(&format!("{path} has all that it is owed"), async || arrived().len() >= owed.pushes.len()).await;
        assert_paid(path, owed, &arrived());
    }
    for login in &facts.logins {
        wait_until_none_is_pending(&node, &login.tenant).await;
    }
    assert_eq!(receiver.count(), facts.owed.values().map(|owed| owed.pushes.len()).sum::<usize>());
}

async fn wait_until_none_is_pending(node: &Node, tenant: &str) {
    let path = format!("tenants/{tenant}/deliveries?state=pending");
    until("none is pending", async || node.admin.get(&path).await.expect(200)["data"] == json!([])).await;
}

/// A later release may add members.
fn assert_holds(place: &str, then: &Value, now: &Value) {
    match (then, now) {
        (Value::Object(then), Value::Object(_)) => {
            then.iter().for_each(|(name, value)| assert_holds(&format!("{place} {name}"), value, &now[name]))
        }
        (Value::Array(then), Value::Array(now)) if then.len() == now.len() => {
            then.iter().zip(now).for_each(|(then, now)| assert_holds(place, then, now))
        }
        _ => assert_eq!(then, now, "{place}"),
    }
}

fn assert_paid(path: &str, owed: &Owed, arrived: &[Push]) {
    for (position, expected) in owed.pushes.iter().enumerate() {
        let found = arrived.iter().position(|push| push.id() == expected.event).expect(path);
        let push = &arrived[found];
        assert!(!owed.ordered || found == position, "{path} is out of order");
        assert_eq!(push.text(), expected.body, "{path}");
        assert!(push.attempt() >= expected.least_attempt && push.is_signed_with(&owed.secret), "{push:?}");
        for (name, value) in &owed.headers {
            assert_eq!(push.header(name), value, "{path}");
        }
    }
}
