//! The listener's bounds hold for handshakes and for HTTP/2 streams.

use nix::sys::signal::Signal;
use serde_json::json;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio::{net::TcpStream, process::Command, time::timeout};

use super::{Http2, address, as_admin, handshake, start, status};
use crate::api::listener::{hold_tenants, until_a_change_waits};
use crate::cli::run::Background;
use crate::support::{Node, PATIENCE, until};

const SCHEDULE: (&str, &str) = ("/v1/tenants/acme/retry-schedule", r#"{"schedule":"1m"}"#);
/// A route that reads a stranger's body.
const FORM: &str = "/console/sign-in";
/// The start of a record of 16 KiB.
const PART_OF_A_HANDSHAKE: &[u8] = b"\x16\x03\x01\x40\x00";
const CAP: usize = 64;

async fn until_closed(mut stream: impl AsyncRead + Unpin) {
    // A reset closes it as well.
    timeout(PATIENCE, stream.read_to_end(&mut Vec::new())).await.expect("the server closes the connection").ok();
}

async fn begin_handshake(url: &str) -> TcpStream {
    let mut socket = TcpStream::connect(address(url)).await.unwrap();
    socket.write_all(PART_OF_A_HANDSHAKE).await.unwrap();
    socket
}

/// Another node like this one, with room for `CAP` connections, and its URL.
async fn with_few_files(node: &Node) -> (Background, String) {
    let mut shell = Command::new("sh");
    shell
        .env_clear()
        .kill_on_drop(true)
        .arg("-c")
        .arg(format!(r#"ulimit -n {}; exec "$0" serve --config "$1""#, 4 * CAP));
    let mut server = Background::start(shell.arg(env!("CARGO_BIN_EXE_pushcart")).arg(node.config_file()));
    let url = server.line_with("is listening on").await.rsplit(' ').next().unwrap().to_owned();
    (server, url)
}

#[tokio::test]
async fn slow_handshakes_and_streams_are_cut_off_and_an_idle_connection_is_kept() {
    let (node, _files) = start().await;
    let idle = Http2::connect(&node.url).await;
    idle.assert_alive().await;
    let busy = Http2::connect(&node.url).await;
    let (stalled, _body) = busy.open("POST", FORM, &[]).await;
    let silent = TcpStream::connect(address(&node.url)).await.unwrap();
    let (no_preface, no_head) = (handshake(&node.url, "h2").await, handshake(&node.url, "http/1.1").await);
    let mut no_request = Http2::connect(&node.url).await;
    let mut dripping = begin_handshake(&node.url).await;

    until("a handshake that never ends is cut off", async || dripping.write_all(b"a").await.is_err()).await;
    tokio::join!(until_closed(silent), until_closed(no_preface), until_closed(no_head), no_request.until_closed());
    assert_eq!(status(stalled).await, 408);
    busy.assert_alive().await;
    idle.assert_alive().await;
}

#[tokio::test]
async fn heads_bodies_and_streams_are_limited() {
    let (node, _files) = start().await;
    let (client, admin) = (Http2::connect(&node.url).await, as_admin());
    for (bytes, expected) in [(30_000, 200), (33_000, 431)] {
        assert_eq!(status(client.send("GET", "/healthz", &[("x-big", &"a".repeat(bytes))], "").await).await, expected);
    }
    let endless = client.send("POST", "/v1/tenants", &[("authorization", &admin)], &" ".repeat(17 << 20)).await;
    assert_eq!(status(endless).await, 413);
    client.assert_alive().await;
    assert_eq!(client.sender.current_max_send_streams(), 128);
}

#[tokio::test]
async fn a_full_listener_drops_the_longest_waiting_handshake_or_stream_and_no_other() {
    let (node, _files) = start().await;
    node.tenant("acme").await;
    let (_server, url) = with_few_files(&node).await;
    let (client, admin) = (Http2::connect(&url).await, as_admin());
    let holder = hold_tenants(&node).await;
    let served = client.send("PUT", SCHEDULE.0, &[("authorization", &admin)], SCHEDULE.1).await;
    until_a_change_waits(&node).await;
    let handshake = begin_handshake(&url).await;
    let (oldest, _body) = client.open("POST", FORM, &[]).await;
    client.assert_alive().await;

    let mut stalled = Vec::new();
    for _ in 0..CAP + 8 {
        stalled.push(client.open("POST", FORM, &[]).await);
        // So that each is waiting before the next comes.
        client.assert_alive().await;
    }

    // One that timed out would get 408.
    assert_eq!(timeout(PATIENCE, oldest).await.unwrap().unwrap_err().reason(), Some(h2::Reason::CANCEL));
    until_closed(handshake).await;
    Http2::connect(&url).await.assert_alive().await;
    drop(holder);
    assert_eq!(status(served).await, 200);
}

#[tokio::test]
async fn responses_that_are_not_read_keep_their_room_until_it_is_needed() {
    let (node, _files) = start().await;
    let (_server, url) = with_few_files(&node).await;
    // The server may queue each response, and can send one byte of it.
    let connecting = h2::client::Builder::new().initial_window_size(1).handshake(handshake(&url, "h2").await);
    let (sender, connection) = connecting.await.unwrap();
    let mut deaf = Http2 { url: url.clone(), sender, connection: tokio::spawn(connection) };
    let mut unread = Vec::new();
    for _ in 0..CAP {
        unread.push(deaf.send("GET", "/openapi.json", &[], "").await.await.unwrap());
    }

    Http2::connect(&url).await.assert_alive().await;

    // Sooner than an idle connection times out.
    deaf.until_closed().await;
}

#[tokio::test]
async fn a_reset_stream_does_nothing_before_its_body_ends_and_all_of_it_afterwards() {
    let (node, _files) = start().await;
    let acme = node.tenant("acme").await;
    let (client, admin) = (Http2::connect(&node.url).await, as_admin());
    for (id, reason) in [("cancelled", h2::Reason::CANCEL), ("no-error", h2::Reason::NO_ERROR)] {
        let (_, mut body) = client.open("PUT", SCHEDULE.0, &[("authorization", &admin), ("x-request-id", id)]).await;
        body.send_data(SCHEDULE.1.into(), false).unwrap();
        client.assert_alive().await;
        body.send_reset(reason);
        until("it is refused", async || node.log().lines().any(|line| line.contains(id) && line.contains("=400")))
            .await;
    }

    let holder = hold_tenants(&node).await;
    let (_response, mut body) = client.open("PUT", SCHEDULE.0, &[("authorization", &admin)]).await;
    body.send_data(SCHEDULE.1.into(), true).unwrap();
    until_a_change_waits(&node).await;
    body.send_reset(h2::Reason::CANCEL);
    client.assert_alive().await;
    drop(holder);
    let changed = json!({"schedule": "1m", "source": "tenant"});
    until("the change is made", async || acme.get("retry-schedule").await.json == changed).await;
}

#[tokio::test]
async fn stopping_answers_open_streams_and_waits_for_no_slow_client() {
    let (mut node, _files) = start().await;
    node.tenant("acme").await;
    let (_handshake, _no_preface) = (begin_handshake(&node.url).await, handshake(&node.url, "h2").await);
    let (mut idle, client) = (Http2::connect(&node.url).await, Http2::connect(&node.url).await);
    idle.assert_alive().await;
    let (stalled, _body) = client.open("POST", FORM, &[]).await;
    let holder = hold_tenants(&node).await;
    let open = client.send("PUT", SCHEDULE.0, &[("authorization", &as_admin())], SCHEDULE.1).await;
    until_a_change_waits(&node).await;

    node.signal(Signal::SIGTERM);
    idle.until_closed().await;
    assert_eq!(timeout(PATIENCE, stalled).await.unwrap().unwrap_err().reason(), Some(h2::Reason::CANCEL));
    drop(holder);
    assert_eq!(status(open).await, 200);
    assert!(node.exited().await.success());
    assert!(!node.log().contains("gave up waiting"), "{}", node.log());
}
