//! What the tests share: real servers to start, and ways to wait for them.
#![allow(dead_code, unused_imports)]

pub mod citus;
mod client;
mod dump;
mod json;
mod link;
mod pages;
mod pooler;
mod postgres;
pub mod process;
mod receiver;
mod server;
mod shards;

use std::{collections::BTreeSet, time::Duration};

pub use client::{Answer, Client, Tenant};
pub use json::{owned_text, text};
pub use link::Link;
pub use pooler::{Pooler, TRANSACTION_MODE};
pub use postgres::{Database, Postgres, postgres_program};
pub use receiver::{Push, Receiver, Reply};
pub use server::{ADMIN_PASSWORD, ENCRYPTION_KEY, Node, NodeBuilder, pushcart_command};
pub use shards::{shard_schema, shards_of_tests};

/// Generous, because it only ever runs out in a failing test.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Polls until `probe` gives a value.
pub async fn eventually<T>(what: &str, probe: impl AsyncFnMut() -> Option<T>) -> T {
    within(PATIENCE, what, probe).await
}

pub async fn within<T>(patience: Duration, what: &str, mut probe: impl AsyncFnMut() -> Option<T>) -> T {
    let deadline = tokio::time::Instant::now() + patience;
    loop {
        if let Some(found) = probe().await {
            return found;
        }
        assert!(tokio::time::Instant::now() < deadline, "gave up waiting until {what}");
        tokio::time::sleep(Duration::from_millis(25)).await;
    }
}

/// Polls until `probe` holds.
pub async fn until(what: &str, mut probe: impl AsyncFnMut() -> bool) {
    eventually(what, async || probe().await.then_some(())).await;
}

/// A loopback port that nothing listens on. It lies below the range that the system hands out,
/// so no other socket takes it by chance, and no two tests get the same.
pub fn free_port() -> u16 {
    static GIVEN: parking_lot::Mutex<BTreeSet<u16>> = parking_lot::Mutex::new(BTreeSet::new());
    (0..1000)
        .map(|_| rand::random_range(10_000..30_000))
        .find(|port| GIVEN.lock().insert(*port) && std::net::TcpListener::bind(("127.0.0.1", *port)).is_ok())
        .expect("a free port")
}

#[expect(deprecated, reason = "the server is built on ring too")]
pub fn install_tls_provider() {
    // An error means that another test came first.
    rustls::crypto::ring::default_provider().install_default().ok();
}
