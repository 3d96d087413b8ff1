//! Keys, provisioning and limits from the command line.

use serde_json::json;

use crate::cli::run::{Finish, Operator, assert_holds};
use crate::support::{Node, text};

#[tokio::test]
async fn a_key_provisions_a_tenant_and_its_endpoint_twice() {
    let node = Node::start().await;
    let admin = Operator::admin(&node);
    let key = admin.run(&["keys", "create", "deploy", "--scope", "provision", "--json"]).await.json();
    assert_holds(&admin.run(&["keys", "list"]).await.ok(), &[text(&key["id"]), "deploy", "provision"]);
    let deploy = async |words: &str| {
        let words: Vec<_> = words.split(' ').collect();
        admin.command(&words).args(["--json", "-t", "acme", "--token", text(&key["token"])]).finish().await
    };

    for _ in 0..2 {
        deploy(r#"tenants put acme --name Acme --metadata {"plan":"pro"} --max-endpoints 2 --events-per-second 9"#)
            .await
            .ok();
        deploy(r#"endpoints put main http://127.0.0.1:9/ --metadata {"team":"billing"}"#).await.ok();
    }
    let update = "tenants update acme --alert-emails a@example.com,b@example.com --unset limits.eventsPerSecond";
    let tenant = deploy(update).await.json();
    assert_eq!(
        [&tenant["name"], &tenant["metadata"]["plan"], &tenant["alertEmails"][1]],
        ["Acme", "pro", "b@example.com"]
    );
    assert_eq!(tenant["limits"], json!({"eventsPerSecond": null, "endpoints": 2}));
    assert_eq!(deploy("endpoints list").await.json().as_array().unwrap().len(), 1);
    assert_eq!(deploy("endpoints pause main").await.json()["metadata"]["team"], "billing");
    assert_holds(text(&deploy("tenants console-link acme --scope read").await.json()["url"]), &["/console/enter/"]);
    deploy("tenants update acme").await.fails(2, &["nothing to change"]);

    admin.run(&["keys", "delete", text(&key["id"])]).await.ok();
    deploy("tenants list").await.fails(4, &["401"]);
}

#[tokio::test]
async fn a_file_larger_than_the_burst_is_published_whole() {
    let node = Node::builder().settings("limits.events_per_second = 20").start().await;
    let tenant = node.tenant("acme").await;
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "{\"eventType\":\"a\",\"payload\":1}\n".repeat(230)).unwrap();

    Operator::of(&tenant).run(&["publish", "--file", file.path().to_str().unwrap()]).await.ok();

    assert_eq!(tenant.get("events?limit=1000").await.expect(200)["data"].as_array().unwrap().len(), 230);
}
