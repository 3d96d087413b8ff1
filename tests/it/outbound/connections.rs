//! Pooled connections, name look-ups, and shortages of our own.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

use nix::{
    errno::Errno,
    sys::socket::{setsockopt, sockopt::TcpMaxSeg},
};
use serde_json::json;
use tokio::{
    io::AsyncBufReadExt,
    net::TcpSocket,
    sync::{Barrier, Notify},
    time::timeout,
};

use super::{
    Hook,
    mocks::{OK, RawServer, Record, StubResolver, Wire, closed_port},
    tls::Authority,
};
use crate::support::{Node, PATIENCE, Receiver, Reply, until};

#[tokio::test]
async fn a_connection_is_reused_and_closed_when_idle() {
    let node = Node::start().await;
    let long_answer = format!("HTTP/1.1 200 OK\r\nContent-Length: 20000\r\n\r\n{}", "x".repeat(20_000));
    let server = RawServer::answering(long_answer).await;
    let hook = Hook::at(&node.tenant("acme").await, server.url()).await;
    for _ in 0..5 {
        assert_eq!(hook.succeeds().await["response"], "x".repeat(4096));
    }
    assert_eq!((server.accepted(), server.open()), (1, 1));
    until("the idle connection is closed", async || server.open() == 0).await;
}

#[tokio::test]
async fn idle_connections_are_bounded_over_all_receivers() {
    let node = Node::builder().settings("delivery.max_in_flight = 16").start().await;
    let tenant = node.tenant("acme").await;
    let mut servers = Vec::new();
    for _ in 0..24 {
        let server = RawServer::answering(OK).await;
        tenant.add_endpoint(json!({"url": server.url()})).await;
        servers.push(server);
    }
    tenant.publish_payload(json!({})).await;

    until("all are reached", async || servers.iter().all(|server| server.accepted() == 1)).await;
    // Expiry alone would go from 24 to none.
    until("16 stay open", async || servers.iter().map(RawServer::open).sum::<usize>() == 16).await;
}

#[tokio::test]
async fn a_pooled_connection_that_the_receiver_closes_costs_no_attempt() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    const IDLE_TIMEOUT: &str = "HTTP/1.1 408 Request Timeout\r\nConnection: close\r\nContent-Length: 0\r\n\r\n";
    // Closing only once the next request has come is the race lost every time.
    for (waits_for_next, last_words) in [(false, ""), (true, ""), (false, IDLE_TIMEOUT), (true, IDLE_TIMEOUT)] {
        let server = RawServer::start(move |stream| async move {
            let mut wire = Wire::new(stream);
            wire.request().await?;
            wire.write(OK).await?;
            if waits_for_next {
                wire.request().await?;
            }
            wire.write(last_words).await
        });
        let server = server.await;
        let hook = Hook::at(&tenant, server.url()).await;
        for _ in 0..3 {
            hook.succeeds().await;
        }
        assert_eq!(server.accepted(), 3);
    }
}

#[tokio::test]
async fn the_systems_resolver_is_used_by_default() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    Hook::at(&node.tenant("acme").await, format!("http://localhost:{}", receiver.address.port()))
        .await
        .succeeds()
        .await;
}

#[tokio::test]
async fn a_dead_address_gives_way_to_the_next() {
    let ((node, resolver), receiver) = (StubResolver::embedded_in(Node::builder()).await, Receiver::ok().await);
    let dead = TcpSocket::new_v4().unwrap();
    dead.bind(([127, 0, 0, 2], receiver.address.port()).into()).unwrap();
    resolver.point("two.test", &["127.0.0.2", "127.0.0.1"]);
    Hook::at(&node.tenant("acme").await, format!("http://two.test:{}", receiver.address.port())).await.succeeds().await;
}

#[tokio::test]
async fn running_out_of_file_descriptors_costs_no_attempt() {
    let ((node, resolver), receiver) = (StubResolver::embedded_in(Node::builder()).await, Receiver::ok().await);
    let hook = Hook::at(&node.tenant("acme").await, format!("http://hooks.test:{}", receiver.address.port())).await;
    resolver.set("hooks.test", Record::OsError(Errno::EMFILE as i32));
    let before = resolver.times_asked("hooks.test");

    tokio::join!(hook.succeeds(), async {
        until("it has failed twice", async || resolver.times_asked("hooks.test") >= before + 2).await;
        resolver.point("hooks.test", &["127.0.0.1"]);
    });
    assert_eq!(receiver.pushes()[0].attempt(), 1);
}

#[tokio::test]
async fn one_tenants_hanging_look_ups_are_bounded_and_leave_room_for_others() {
    let ((node, resolver), receiver) = (StubResolver::embedded_in(Node::builder()).await, Receiver::ok().await);
    let (slow, healthy) = (node.tenant("slow").await, node.tenant("healthy").await);
    for number in 0..80 {
        slow.add_endpoint(json!({"url": format!("http://{number}.slow.test/")})).await;
    }
    resolver.set(".slow.test", Record::Hang);
    resolver.point("healthy.test", &["127.0.0.1"]);
    slow.publish_payload(json!({})).await;
    until("look-ups hang", async || resolver.times_asked(".slow.test") >= 80 + 64).await;

    Hook::at(&healthy, format!("http://healthy.test:{}", receiver.address.port())).await.succeeds().await;
    assert_eq!(resolver.times_asked(".slow.test"), 80 + 64);
}

#[tokio::test]
async fn a_receiver_that_answers_before_it_reads_gets_the_whole_payload() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let payload = json!("x".repeat(1_000_000)).to_string();
    let wordy = format!("HTTP/1.1 200 OK\r\nContent-Length: 100000\r\n\r\n{}", "x".repeat(100_000));

    for answer in [OK, "HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n", &wordy] {
        // A small window and small segments, or loopback would take the whole request at once.
        let socket = TcpSocket::new_v4().unwrap();
        socket.set_recv_buffer_size(4096).unwrap();
        setsockopt(&socket, TcpMaxSeg, &1000).unwrap();
        socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
        let listener = socket.listen(1).unwrap();
        let hook = Hook::at(&tenant, format!("http://{}", listener.local_addr().unwrap())).await;

        let receiving = async {
            let mut wire = Wire::new(listener.accept().await.unwrap().0);
            wire.0.fill_buf().await.unwrap();
            wire.write(answer).await.unwrap();
            wire.request().await.unwrap().1
        };
        let (delivery, body) = tokio::join!(hook.deliver(&payload), timeout(PATIENCE, receiving));
        assert!(delivery["state"] == "delivered" && body.unwrap() == payload.as_bytes());
    }
}

#[tokio::test]
async fn a_request_is_sent_again_once_and_only_if_a_reused_connection_ended() {
    const TIMED_OUT: &str = "HTTP/1.1 408 Request Timeout\r\nConnection: close\r\nContent-Length: 0\r\n\r\n";
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    for (last_words, cause, sends) in [("", "closed", 2), (TIMED_OUT, "408", 2), ("220 mail\r\n", "not valid HTTP", 1)]
    {
        let count = Arc::new(AtomicUsize::new(0));
        let counted = count.clone();
        let server = RawServer::start(move |stream| {
            let (mut wire, counted) = (Wire::new(stream), counted.clone());
            async move {
                while wire.request().await.map(|_| counted.fetch_add(1, SeqCst))? == 0 {
                    wire.write(OK).await?;
                }
                wire.write(last_words).await
            }
        });
        let server = server.await;
        let hook = Hook::at(&tenant, server.url()).await;
        hook.succeeds().await;
        hook.fails(cause).await;
        assert_eq!(count.load(SeqCst), 1 + sends);
        hook.fails(cause).await;
        assert_eq!(count.load(SeqCst), 1 + sends + 1, "that one went over a new connection");
    }
}

#[tokio::test]
async fn a_timeout_names_its_stage() {
    let (node, resolver) = StubResolver::embedded_in(Node::builder()).await;
    let (tenant, silent) = (node.tenant("acme").await, Receiver::scripted(|_| Reply::hang()).await);
    let mute = RawServer::start(async |mut it| tokio::io::copy(&mut it, &mut tokio::io::sink()).await.map(drop)).await;
    // With its backlog full, a listener ignores further connections.
    let (socket, full) = closed_port();
    let (_listener, _waiting) = (socket.listen(0).unwrap(), tokio::net::TcpStream::connect(full).await.unwrap());
    let mut hooks = Vec::new();
    for (url, stage) in [
        ("http://slow.test".to_owned(), "resolving the host name"),
        (format!("http://{full}"), "connecting"),
        (format!("https://{}", mute.address), "in the TLS handshake"),
        (silent.url(), "waiting for the response"),
    ] {
        let cause = format!("timed out {stage}: the timeout is 2s");
        hooks.push((Hook::new(&tenant, json!({"url": url, "timeout": "2s"})).await, cause));
    }
    resolver.set("slow.test", Record::Hang);
    futures_util::future::join_all(hooks.iter().map(|(hook, cause)| hook.fails(cause))).await;
    until("the handshake is given up", async || mute.open() == 0).await;
}

#[tokio::test]
async fn an_address_that_ignores_connections_does_not_use_up_the_timeout() {
    let ((node, resolver), receiver) = (StubResolver::embedded_in(Node::builder()).await, Receiver::ok().await);
    let (socket, port) = (TcpSocket::new_v4().unwrap(), receiver.address.port());
    socket.bind(([127, 0, 0, 2], port).into()).unwrap();
    let _full = (socket.listen(0).unwrap(), tokio::net::TcpStream::connect(("127.0.0.2", port)).await.unwrap());
    resolver.point("two.test", &["127.0.0.2", "127.0.0.1"]);
    let settings = json!({"url": format!("http://two.test:{port}"), "timeout": "6s"});
    Hook::new(&node.tenant("acme").await, settings).await.succeeds().await;
}

#[tokio::test]
async fn a_receiver_that_never_reads_cannot_hold_its_connection() {
    let node = Node::start().await;
    let socket = TcpSocket::new_v4().unwrap();
    socket.set_recv_buffer_size(4096).unwrap();
    setsockopt(&socket, TcpMaxSeg, &1000).unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let address = socket.local_addr().unwrap();
    let listener = socket.listen(1).unwrap();
    let hook =
        Hook::new(&node.tenant("acme").await, json!({"url": format!("http://{address}"), "timeout": "2s"})).await;
    let payload = json!("x".repeat(1_000_000)).to_string();

    let (delivery, accepted) = tokio::join!(hook.deliver(&payload), listener.accept());
    assert_eq!(delivery["state"], "failed");
    // Reading would let the request go on, so the kernel's table must tell.
    let (_stream, sender) = accepted.unwrap();
    let established = format!(":{:04X} 0100007F:{:04X} 01 ", sender.port(), address.port());
    until("it is closed", async || !std::fs::read_to_string("/proc/net/tcp").unwrap().contains(&established)).await;

    // Nor can one that reads a little at a time, which would take minutes.
    let (delivery, ()) = tokio::join!(hook.deliver(&payload), async {
        let (mut stream, sender) = listener.accept().await.unwrap();
        let established = format!(":{:04X} 0100007F:{:04X} 01 ", sender.port(), address.port());
        let mut read = 0;
        while std::fs::read_to_string("/proc/net/tcp").unwrap().contains(&established) {
            read += tokio::io::AsyncReadExt::read(&mut stream, &mut [0; 1000]).await.unwrap();
            assert!(read < 300_000);
            tokio::time::sleep(std::time::Duration::from_millis(100)).await;
        }
    });
    assert_eq!(delivery["state"], "failed");
}

#[tokio::test]
async fn every_idle_connection_counts_towards_the_bound_even_one_whose_request_took_another() {
    let (node, authority) = (Node::builder().settings("delivery.max_in_flight = 16").start().await, Authority::new());
    let tenant = node.tenant("acme").await;
    let mut servers = Vec::new();
    for _ in 0..9 {
        let (acceptor, count) = (authority.acceptor("127.0.0.1", None, &[]), AtomicUsize::new(0));
        let (both_accepted, delivered) = (Arc::new(Barrier::new(2)), Arc::new(Notify::new()));
        let go_on = delivered.clone();
        let server = RawServer::start(move |stream| {
            let (handshake, is_second) = (acceptor.accept(stream), count.fetch_add(1, SeqCst) == 1);
            let (both_accepted, delivered) = (both_accepted.clone(), delivered.clone());
            async move {
                both_accepted.wait().await;
                if is_second {
                    delivered.notified().await;
                }
                Wire::new(handshake.await?).answer_all(OK.into()).await
            }
        });
        let server = server.await;
        let hook =
            Hook::new(&tenant, json!({"url": format!("https://{}", server.address), "tls": {"ca": authority.pem()}}));
        let hook = hook.await;
        tokio::join!(hook.succeeds(), hook.succeeds());
        go_on.notify_one();
        servers.push(server);
    }
    let open = || servers.iter().map(RawServer::open).collect::<Vec<_>>();
    until("the oldest two alone are closed", async || open() == [0, 2, 2, 2, 2, 2, 2, 2, 2]).await;
}
