//! `pushcart demo`.

use std::{os::unix::fs::PermissionsExt, process::Stdio};

use nix::{sys::signal::Signal, unistd::Pid};
use serde_json::json;
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    time::timeout,
};

use super::{Visitor, header};
use crate::support::{Client, PATIENCE, pushcart_command, until};

#[tokio::test]
async fn the_demo_delivers_and_fails_for_real_and_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    // As root, the database runs as another user.
    std::fs::set_permissions(&folder, PermissionsExt::from_mode(0o755)).unwrap();
    let mut command = pushcart_command();
    command.args(["demo", "--listen", "127.0.0.1:0"]).env("TMPDIR", folder.path());
    let mut demo = command.env("PUSHCART_DATABASE_URL", "never read").stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(demo.stdout.take().unwrap()).lines();
    let first = timeout(PATIENCE, lines.next_line()).await.unwrap().unwrap().unwrap();
    let url = first.strip_prefix("The demo is running at ").unwrap().strip_suffix("/console").unwrap();

    let bookshop = Visitor::signed_in(url, "bookshop", "demo").await;
    for state in ["delivered", "failed"] {
        let list = format!("/console/tenants/bookshop/deliveries?state={state}");
        until(&format!("a delivery is {state}"), async || bookshop.page(&list).await.contains("row-link")).await;
    }
    let admin = Visitor::signed_in(url, "admin", "password").await;
    until("the gym's outage shows", async || admin.page("/console").await.contains("Door access")).await;

    let mut printed = Vec::new();
    while !printed.last().is_some_and(|line: &String| line.contains("Ctrl-C")) {
        printed.push(timeout(PATIENCE, lines.next_line()).await.unwrap().unwrap().unwrap());
    }
    let words = || printed.iter().flat_map(|line| line.split_whitespace());
    let [support, reader] = words().filter(|word| word.starts_with("pck_")).collect::<Vec<_>>()[..] else {
        panic!("no two keys in {printed:?}")
    };
    assert!(Visitor::signed_in(url, "", support).await.page("/console/tenants/gym").await.contains("Northside Gym"));
    let api = Client::new(url).bearer(reader);
    let has_data = async |path| api.get(path).await.expect(200)["data"][0].is_object();
    until("an endpoint is failing", async || has_data("endpoints?health=failing").await).await;
    until("a payload is found", async || has_data("tenants/bookshop/events?q=Zephyr").await).await;
    assert!(api.get("catalog").await.expect(200)["eventTypes"][0]["example"]["data"]["invoice"].is_string());

    let product = words().find(|word| word.starts_with("http://")).unwrap();
    assert!(Client::new(product).get("/").await.text.contains("<iframe"));
    let link = Client::new(product).post("/portal-link", json!({})).await.expect(200);
    let offer = bookshop.get(link["url"].as_str().unwrap().strip_prefix(url).unwrap()).await;
    assert!(offer.text.contains("Harbour Books") && offer.text.contains("Acme Billing"), "{offer:?}");
    assert!(header(&offer, "content-security-policy").contains(product));

    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    nix::sys::signal::kill(Pid::from_raw(demo.id().unwrap().try_into().unwrap()), Signal::SIGINT).unwrap();
    assert!(timeout(PATIENCE, demo.wait()).await.unwrap().unwrap().success());
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[tokio::test]
async fn the_demo_listens_on_loopback_only() {
    // With no temporary folder it cannot get as far as listening, even if the check is broken.
    let output =
        pushcart_command().args(["demo", "--listen", "0.0.0.0:0"]).env("TMPDIR", "/dev/null").output().await.unwrap();
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("loopback only"));
}
