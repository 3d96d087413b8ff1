//! The example rules in `config/alerts.yml`.

use std::{collections::BTreeSet, process::Command};

use crate::{
    sources::servers::{Bus, Outbox},
    support::{Node, until},
};

#[test]
fn the_rules_fire_when_they_should() {
    let cases = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/alerts.yml");
    let run = Command::new("promtool").args(["test", "rules", cases]).output().expect("promtool; run scripts/setup");
    let said = [run.stdout, run.stderr].concat();
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&said));
}

#[tokio::test]
async fn a_server_exports_every_metric_that_a_rule_names() {
    let outbox = Outbox::create().await;
    let node = Node::builder().settings(&format!("[[sources]]\nname = 'bus'\n{}", outbox.source())).start().await;
    // Restarts are exported once a task has had one.
    node.database.execute("ALTER TABLE tenant_emptied RENAME TO elsewhere").await;

    let rules = include_str!("../../../config/alerts.yml");
    let words = rules.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let names: BTreeSet<_> = words.filter(|word| word.starts_with("pushcart_")).collect();
    assert!(!names.is_empty());
    for name in names {
        until(&format!("{name} is exported"), async || {
            node.admin.get("/metrics").await.text.lines().any(|line| line.split([' ', '{']).next() == Some(name))
        })
        .await;
    }
}
