//! What each release left in `tests/data/releases`, which every later one must honour.

mod interface;
mod read;
mod write;

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::net::TcpStream;

use crate::{
    outbound::mocks::{RawServer, Wire},
    support::{Node, NodeBuilder, Receiver},
};

/// What a release said about the data in its `database.sql`.
#[derive(Serialize, Deserialize)]
struct Facts {
    /// The admin's reads, by path.
    answers: BTreeMap<String, Value>,
    logins: Vec<Login>,
    /// Endpoints whose deliveries wait for a resume, or for a rate limit.
    held_endpoints: Vec<String>,
    /// By the endpoint's path at the receiver.
    owed: BTreeMap<String, Owed>,
}

#[derive(Serialize, Deserialize)]
struct Login {
    tenant: String,
    secret: String,
    token: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Owed {
    secret: String,
    headers: BTreeMap<String, String>,
    ordered: bool,
    pushes: Vec<OwedPush>,
}

#[derive(Serialize, Deserialize)]
struct OwedPush {
    event: String,
    body: String,
    least_attempt: u32,
}

/// Stored URLs name this, and the proxy leads them to whichever receiver a test has.
const RECEIVER: &str = "http://127.0.0.1:9";

async fn node_sending_to(receiver: &Receiver) -> (NodeBuilder, RawServer) {
    let address = receiver.address;
    let proxy = RawServer::start(move |stream| async move {
        let mut wire = Wire::new(stream);
        wire.request().await?;
        wire.write("HTTP/1.1 200 Connection established\r\n\r\n").await?;
        tokio::io::copy_bidirectional(&mut wire.0, &mut TcpStream::connect(address).await?).await.map(drop)
    })
    .await;
    let settings = format!("retention = '36500d'\nplugins.timeout = '30s'\ndelivery.proxy = '{}'", proxy.url());
    (Node::builder().settings(&settings), proxy)
}

fn releases_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/releases")
}

fn releases() -> Vec<PathBuf> {
    let folders: Vec<_> = std::fs::read_dir(releases_folder()).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!folders.is_empty());
    folders
}

fn read_json<T: serde::de::DeserializeOwned>(file: PathBuf) -> T {
    serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap()
}

#[tokio::test]
async fn the_data_of_every_release_opens_and_its_deliveries_finish() {
    for release in releases() {
        read::open_and_finish(&release).await;
    }
}

#[tokio::test]
async fn the_api_of_every_release_still_stands() {
    let today = Node::start().await.anonymous.get("/openapi.json").await.expect(200);
    for release in releases() {
        let breaks = interface::breaks(&read_json(release.join("openapi.json")), &today);
        assert!(breaks.is_empty(), "since {}: {breaks:#?}", release.display());
    }
}

/// With `PUSHCART_KEEP_RELEASE` set, what it writes becomes this version's folder.
#[tokio::test]
async fn what_this_release_writes_opens() {
    let scratch = tempfile::tempdir().unwrap();
    let keep = std::env::var_os("PUSHCART_KEEP_RELEASE").is_some();
    let folder = if keep { releases_folder() } else { scratch.path().into() }.join(env!("CARGO_PKG_VERSION"));
    assert!(!folder.exists(), "{} is released, and must not change", folder.display());
    std::fs::create_dir_all(&folder).unwrap();
    write::release(&folder).await;
    read::open_and_finish(&folder).await;
}
