//! Pushcart beside a running Kill Bill.

mod client;
mod guide;
mod hook;
mod moving;
mod nginx;
mod proxy;
mod pushes;
mod requests;
mod server;

use std::panic::AssertUnwindSafe;

use futures_util::FutureExt;

use self::server::KillBill;

const TOOLS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/tools/killbill-live");
const TENANTS: &str = "/1.0/kb/tenants";

fn project_file(path: &str) -> String {
    std::fs::read_to_string(format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// One test, because Kill Bill is slow to start, and a source or an import acts on all of its tenants.
/// The move needs a Kill Bill with no other tenants, and the requests leave rows that Pushcart refuses.
#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs Java; run scripts/test-live"]
async fn beside_a_running_kill_bill() {
    let killbill = KillBill::start().await;
    let parts = [
        ("moving", moving::there_and_back_loses_nothing(&killbill).boxed_local()),
        ("pushes", pushes::are_the_same_bytes(&killbill).boxed_local()),
        ("proxy", proxy::lets_in_whom_kill_bill_does(&killbill).boxed_local()),
        ("relay", pushes::go_through_the_relay_and_back(&killbill).boxed_local()),
        ("requests", requests::get_the_same_responses(&killbill).boxed_local()),
    ];
    let mut failed = Vec::new();
    for (name, part) in parts {
        if AssertUnwindSafe(part).catch_unwind().await.is_err() {
            failed.push(name);
        }
    }
    assert!(failed.is_empty(), "these parts failed: {failed:?}");
}
