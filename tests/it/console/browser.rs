//! Runs the scripts in tests/tools/console against headless Chromium.

use std::{path::Path, time::Duration};

use serde_json::{Value, json};
use tokio::process::Command;

use super::{home, link, scene::Scene};
use crate::support::{ADMIN_PASSWORD, Node, Receiver, Reply};

const LONGEST_SCRIPT: Duration = Duration::from_secs(600);

pub async fn run(script: &str, given: Value) {
    let tools = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/tools/console");
    assert!(tools.join("node_modules").exists(), "the browser tools are missing; run scripts/setup test");
    let mut node = Command::new("node");
    node.arg(tools.join(script)).env("CONSOLE_TEST", given.to_string()).kill_on_drop(true);
    let output = tokio::time::timeout(LONGEST_SCRIPT, node.output()).await.unwrap().unwrap();
    assert!(output.status.success(), "{script}:\n{}", String::from_utf8_lossy(&output.stderr));
}

/// For the scripts that make their own endpoints, events and receivers.
async fn run_as_tenant(script: &str) {
    let node = Node::start().await;
    let tenant = node.tenant("shop").await;
    let certificate = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap().cert.pem();
    let given = json!({
        "url": node.url, "user": "shop", "password": tenant.secret, "home": home(&tenant), "certificate": certificate,
    });
    run(script, given).await;
}

#[tokio::test]
async fn the_endpoint_form_saves_only_what_was_changed_and_loses_nothing() {
    run_as_tenant("editing.js").await;
}

#[tokio::test]
async fn events_are_found_recovered_sent_and_erased() {
    run_as_tenant("replaying.js").await;
}

#[tokio::test]
async fn a_live_page_holds_still_and_shows_one_state() {
    run_as_tenant("watching.js").await;
}

#[tokio::test]
async fn the_main_jobs_need_only_a_keyboard() {
    run_as_tenant("keyboard.js").await;
}

#[tokio::test]
async fn a_failed_delivery_is_found_explained_and_recovered() {
    let node = Node::start().await;
    let tenant = node.tenant("shop").await;
    tenant.set_schedule("10ms").await;
    let wrong = Receiver::scripted(|_| Reply::status(404).body("the hook has moved")).await;
    let right = Receiver::ok().await;

    let (wrong_url, right_url) = (wrong.url(), right.url());
    let given = json!({"url": node.url, "user": "shop", "password": tenant.secret, "wrongUrl": wrong_url, "rightUrl": right_url});
    run("mend.js", given).await;

    assert_eq!((wrong.count(), right.count()), (2, 1));
    assert_eq!(right.pushes()[0].id(), wrong.pushes()[0].id());
}

#[tokio::test]
async fn a_customer_comes_by_a_link_and_edits_the_schedule() {
    let node = Node::start().await;
    let (tenant, other) = (node.tenant("shop").await, node.tenant("other").await);
    let link = link(&tenant, &tenant.token("manage").await.1).await;

    run("schedule.js", json!({"url": node.url, "link": link, "otherTenant": home(&other)})).await;

    assert_eq!(tenant.get("retry-schedule").await.expect(200), json!({"schedule": "30m,1h30m", "source": "tenant"}));
}

#[tokio::test]
async fn every_page_is_accessible_fits_a_phone_and_shows_markup_as_text() {
    let scene = Scene::new().await;
    let empty = scene.node.tenant("empty").await;
    let link = link(&empty, &empty.token("read").await.1).await;
    let others = ["/console".into(), home(&empty), "/console/sign-in".into(), "/console/nowhere".into(), link];
    let pages =
        [scene.server_pages(), scene.reading_pages(), scene.managing_pages(), scene.owning_pages(), others.into()]
            .concat();

    run("tour.js", json!({"url": scene.node.url, "user": "admin", "password": ADMIN_PASSWORD, "pages": pages})).await;
}
