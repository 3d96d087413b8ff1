//! Receivers that offer HTTP/2.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
};

use bytes::Bytes;
use futures_util::future::join_all;
use h2::{Reason, server::SendResponse};
use hyper::{Request, Response};
use parking_lot::Mutex;
use serde_json::json;
use tokio::{io::AsyncWriteExt, net::TcpStream, sync::Barrier, task::JoinSet};
use tokio_rustls::server::TlsStream;

use super::{
    Hook,
    mocks::{OK, RawServer, Wire},
    tls::Authority,
};
use crate::support::{Node, Tenant, text, until};

type Stream = TlsStream<TcpStream>;
type Respond = SendResponse<Bytes>;

/// Hands each connection to `serve` with its number, from 0.
pub async fn receiver<F>(
    authority: &Authority,
    name: &str,
    protocols: &[&str],
    serve: impl Fn(usize, Stream) -> F + Clone + Send + 'static,
) -> RawServer
where
    F: Future<Output = io::Result<()>> + Send,
{
    let (acceptor, count) = (authority.acceptor(name, None, protocols), AtomicUsize::new(0));
    RawServer::start(move |stream| {
        let (handshake, serve, number) = (acceptor.accept(stream), serve.clone(), count.fetch_add(1, SeqCst));
        async move {
            let stream = handshake.await?;
            serve(number, stream).await
        }
    })
    .await
}

/// Reads each request whole, then hands it to `handle`.
pub async fn serve<F>(
    stream: Stream,
    most_streams: u32,
    handle: impl Fn(Request<Vec<u8>>, Respond) -> F + Clone + Send + 'static,
) -> io::Result<()>
where
    F: Future<Output = ()> + Send,
{
    let handshake = h2::server::Builder::new().max_concurrent_streams(most_streams).handshake(stream);
    let (mut connection, mut requests) = (handshake.await.map_err(io::Error::other)?, JoinSet::new());
    while let Some(Ok((request, respond))) = connection.accept().await {
        let handle = handle.clone();
        requests.spawn(async move {
            let ((head, mut incoming), mut body) = (request.into_parts(), Vec::new());
            while let Some(data) = incoming.data().await {
                let data = data?;
                incoming.flow_control().release_capacity(data.len())?;
                body.extend(data);
            }
            handle(Request::from_parts(head, body), respond).await;
            Ok::<_, h2::Error>(())
        });
    }
    Ok(())
}

pub async fn ok(_: Request<Vec<u8>>, mut respond: Respond) {
    respond.send_response(Response::new(()), true).unwrap();
}

async fn hook(tenant: &Tenant, authority: &Authority, receiver: &RawServer) -> Hook {
    let url = format!("https://user:hush@{}/hook?a=1", receiver.address);
    Hook::new(tenant, json!({"url": url, "tls": {"ca": authority.pem()}})).await
}

#[tokio::test]
async fn a_receiver_that_speaks_only_http2_gets_the_same_request() {
    let (node, authority, seen) = (Node::start().await, Authority::new(), Arc::new(Mutex::new(Vec::new())));
    let log = seen.clone();
    let note = move |request: Request<Vec<u8>>, respond| {
        log.lock().push(request.clone());
        ok(request, respond)
    };
    let server = receiver(&authority, "127.0.0.1", &["h2"], move |_, stream| serve(stream, 100, note.clone())).await;
    let hook = hook(&node.tenant("acme").await, &authority, &server).await;

    for payload in ["{}", &json!("x".repeat(900_000)).to_string(), "[]"] {
        assert_eq!(hook.deliver(payload).await["state"], "delivered");
        let request = seen.lock().pop().unwrap();
        let headers = request.headers();
        assert!(request.body() == payload.as_bytes());
        assert_eq!(request.uri().to_string(), format!("https://{}/hook?a=1", server.address));
        assert_eq!(headers["content-length"], payload.len().to_string());
        assert_eq!([&headers["accept"], &headers["authorization"]], ["*/*", "Basic dXNlcjpodXNo"]);
        assert!(!headers.contains_key("host"), "some servers refuse it beside :authority");
        standardwebhooks::Webhook::new(hook.secret()).unwrap().verify(request.body(), headers).unwrap();
    }
    assert_eq!(server.accepted(), 1);
}

#[tokio::test]
async fn a_request_that_was_not_processed_costs_no_attempt() {
    const EMPTY_SETTINGS: [u8; 9] = [0, 0, 0, 4, 0, 0, 0, 0, 0];
    const GOAWAY_BEFORE_ANY_STREAM: [u8; 17] = [0, 0, 8, 7, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
    let (node, authority) = (Node::start().await, Authority::new());
    let tenant = node.tenant("acme").await;

    for refuses in [true, false] {
        let server = receiver(&authority, "127.0.0.1", &["h2"], move |number, mut stream| async move {
            match number {
                0 if refuses => {
                    serve(stream, 100, async |_, mut it: Respond| it.send_reset(Reason::REFUSED_STREAM)).await
                }
                0 => {
                    stream.write_all(&[&EMPTY_SETTINGS[..], &GOAWAY_BEFORE_ANY_STREAM].concat()).await?;
                    tokio::io::copy(&mut stream, &mut tokio::io::sink()).await.map(drop)
                }
                _ => serve(stream, 100, ok).await,
            }
        });
        let server = server.await;
        hook(&tenant, &authority, &server).await.succeeds().await;
        assert_eq!(server.accepted(), 2);
    }
}

#[tokio::test]
async fn resending_is_bounded_and_not_done_for_a_request_that_may_have_been_processed() {
    let (node, authority) = (Node::start().await, Authority::new());
    let tenant = node.tenant("acme").await;

    for (reason, requests) in [(Reason::REFUSED_STREAM, 3), (Reason::INTERNAL_ERROR, 2)] {
        let count = Arc::new(AtomicUsize::new(0));
        let counted = count.clone();
        let only_the_first = move |request, mut respond: Respond| {
            let is_first = counted.fetch_add(1, SeqCst) == 0;
            async move { if is_first { ok(request, respond).await } else { respond.send_reset(reason) } }
        };
        let server =
            receiver(&authority, "127.0.0.1", &["h2"], move |_, it| serve(it, 100, only_the_first.clone())).await;
        let hook = hook(&tenant, &authority, &server).await;
        hook.succeeds().await;
        hook.fails("HTTP/2 failed: stream error received").await;
        assert_eq!(count.load(SeqCst), requests);
    }
}

#[tokio::test]
async fn a_receiver_that_requires_http1_gets_it_and_is_not_asked_again() {
    let (node, authority) = (Node::start().await, Authority::new());
    let server = receiver(&authority, "127.0.0.1", &["h2", "http/1.1"], |_, stream: Stream| async {
        if stream.get_ref().1.alpn_protocol() == Some(b"h2") {
            return serve(stream, 100, async |_, mut it: Respond| it.send_reset(Reason::HTTP_1_1_REQUIRED)).await;
        }
        Wire::new(stream).answer_all(OK.into()).await
    });
    let server = server.await;
    let hook = hook(&node.tenant("acme").await, &authority, &server).await;
    for _ in 0..3 {
        hook.succeeds().await;
    }
    assert_eq!(server.accepted(), 2);
}

#[tokio::test]
async fn a_connection_that_goes_silent_fails_one_attempt_only() {
    let (node, authority, silence) = (Node::start().await, Authority::new(), Arc::new(tokio::sync::Notify::new()));
    let silenced = silence.clone();
    let server = receiver(&authority, "127.0.0.1", &["h2"], move |_, stream| {
        let silenced = silenced.clone();
        async move {
            let mut serving = std::pin::pin!(serve(stream, 100, ok));
            tokio::select! {
                ended = &mut serving => ended,
                () = silenced.notified() => std::future::pending().await,
            }
        }
    });
    let (server, tenant) = (server.await, node.tenant("acme").await);
    let hook = hook(&tenant, &authority, &server).await;
    tenant.patch(&hook.path, json!({"timeout": "3s"})).await.expect(200);

    hook.succeeds().await;
    silence.notify_one();
    hook.fails("timed out waiting for the response").await;
    hook.succeeds().await;
}

#[tokio::test]
async fn requests_run_side_by_side_whatever_the_limit_on_streams() {
    const AT_ONCE: usize = 4;
    let (node, authority) = (Node::start().await, Authority::new());
    let tenant = node.tenant("acme").await;

    for most_streams in [1, 2, 100] {
        let (barrier, count) = (Arc::new(Barrier::new(AT_ONCE)), Arc::new(AtomicUsize::new(0)));
        let counted = count.clone();
        let together = move |request, respond| {
            let barrier = barrier.clone();
            counted.fetch_add(1, SeqCst);
            async move {
                barrier.wait().await;
                ok(request, respond).await;
            }
        };
        let server = receiver(&authority, "127.0.0.1", &["h2"], move |_, it| serve(it, most_streams, together.clone()));
        let server = server.await;
        let hook = hook(&tenant, &authority, &server).await;
        // First on new connections, then on those that are kept.
        for _ in 0..2 {
            join_all((0..AT_ONCE).map(|_| hook.succeeds())).await;
        }
        assert_eq!(count.load(SeqCst), 2 * AT_ONCE);
    }
}

#[tokio::test]
async fn a_burst_of_first_requests_arrives_once_and_leaves_few_connections() {
    let (node, authority, count) = (Node::start().await, Authority::new(), Arc::new(AtomicUsize::new(0)));
    let (tenant, counted) = (node.tenant("acme").await, count.clone());
    let note = move |request, respond| {
        counted.fetch_add(1, SeqCst);
        ok(request, respond)
    };
    let server = receiver(&authority, "127.0.0.1", &["h2"], move |_, stream| serve(stream, 100, note.clone())).await;
    for _ in 0..50 {
        let url = format!("https://{}", server.address);
        tenant.add_endpoint(json!({"url": url, "tls": {"ca": authority.pem()}, "retrySchedule": ""})).await;
    }
    tenant.publish_payload(json!({})).await;

    let delivered = async || tenant.get("deliveries?state=delivered&limit=100").await.expect(200)["data"].take();
    until("all are delivered", async || delivered().await.as_array().unwrap().len() == 50).await;
    assert_eq!(count.load(SeqCst), 50);
    until("few stay open", async || (1..=5).contains(&server.open())).await;
}

#[tokio::test]
async fn the_headers_and_the_body_of_a_response_are_bounded() {
    let (node, authority) = (Node::start().await, Authority::new());
    let wordy = async |request: Request<Vec<u8>>, mut respond: Respond| {
        let header = "x".repeat(std::str::from_utf8(request.body()).unwrap().parse().unwrap());
        let response = Response::builder().header("x-big", header).body(()).unwrap();
        // It never ends.
        let mut body = respond.send_response(response, false).unwrap();
        body.send_data(vec![b'x'; 1 << 20].into(), false).unwrap();
        std::future::poll_fn(|cx| body.poll_reset(cx)).await.ok();
    };
    let server = receiver(&authority, "127.0.0.1", &["h2"], move |_, stream| serve(stream, 100, wordy)).await;
    let hook = hook(&node.tenant("acme").await, &authority, &server).await;

    assert_eq!(hook.deliver("60000").await["attempts"][0]["response"], "x".repeat(4096));
    let attempt = &hook.deliver("70000").await["attempts"][0];
    assert!(attempt["status"].is_null() && text(&attempt["error"]).contains("HTTP/2 failed"), "{attempt}");
}

#[tokio::test]
async fn a_receiver_that_takes_no_body_cannot_hold_its_connection() {
    let (node, authority) = (Node::start().await, Authority::new());
    let tenant = node.tenant("acme").await;
    let stalled = async |window: u32, responds: bool| {
        let server = receiver(&authority, "127.0.0.1", &["h2"], move |_, stream| async move {
            let handshake = h2::server::Builder::new().initial_window_size(window).handshake::<_, Bytes>(stream);
            let (mut connection, mut held) = (handshake.await.map_err(io::Error::other)?, Vec::new());
            while let Some(Ok((request, mut respond))) = connection.accept().await {
                if responds {
                    respond.send_response(Response::builder().status(500).body(()).unwrap(), true).unwrap();
                }
                held.push((request, respond));
            }
            Ok(())
        });
        let server = server.await;
        let hook = hook(&tenant, &authority, &server).await;
        tenant.patch(&hook.path, json!({"timeout": "2s"})).await.expect(200);
        assert_eq!(hook.deliver(&json!("x".repeat(200_000)).to_string()).await["state"], "failed");
        until("the connection is closed", async || (server.accepted(), server.open()) == (1, 0)).await;
    };
    tokio::join!(stalled(0, true), stalled(0, false), stalled(1000, true), stalled(1000, false));
}
