//! docs/platform.md, run as it is written.

use std::path::Path;

use serde_json::json;
use tokio::process::Command;

use crate::cli::run::{Finish, assert_holds};
use crate::support::{Node, Receiver, text};

const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/platform");

fn blocks(language: &str) -> Vec<&'static str> {
    let fenced = include_str!("../../../docs/platform.md").split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

#[tokio::test]
async fn the_guide_leads_to_a_first_customers_first_webhook() {
    let (node, receiver) =
        (Node::builder().settings("admin.password = 'password'").start().await, Receiver::ok().await);
    let code = std::fs::read_to_string(format!("{EXAMPLE}/shop.py")).unwrap();
    assert_eq!(blocks("python").iter().filter(|block| code.contains(*block)).count(), 4);
    let script = blocks("sh").concat().replace("127.0.0.1:8082", &receiver.address.to_string());
    let programs = Path::new(env!("CARGO_BIN_EXE_pushcart")).parent().unwrap().display();

    let mut bash = Command::new("bash");
    bash.env_clear()
        .env("PATH", format!("{programs}:{}", std::env::var("PATH").unwrap()))
        .env("PUSHCART_URL", &node.url);
    let printed = bash.current_dir(EXAMPLE).args(["-euo", "pipefail", "-c", &script]).finish().await.ok();

    let admin = node.anonymous.basic("admin", "password");
    let secret = admin.get("tenants/cus_17/endpoints/main/secret").await.expect(200);
    let mut pushes = receiver.wait_for(2).await;
    pushes.sort_by_key(|push| push.text().to_owned());
    assert_eq!([pushes[0].json(), pushes[1].json()], [json!({"invoice": 1001, "cents": 4200}), json!({"minutes": 10})]);
    assert!(pushes[0].is_signed_with(text(&secret["secret"])));
    // Twice from publishing, and once from the search.
    assert_eq!(printed.matches(pushes[0].id()).count(), 3, "{printed}");
    assert_holds(&printed, &["/console/enter/"]);
    assert_eq!(admin.get("tenants/cus_17/deliveries").await.expect(200)["data"].as_array().unwrap().len(), 2);
}
