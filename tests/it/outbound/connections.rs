//! Pooled connections, name look-ups, and shortages of our own.

use nix::{
    errno::Errno,
    sys::socket::{setsockopt, sockopt::TcpMaxSeg},
};
use serde_json::json;
use tokio::{io::AsyncBufReadExt, net::TcpSocket, time::timeout};

use super::{
    Hook,
    mocks::{OK, RawServer, Record, StubResolver, Wire},
};
use crate::support::{Node, PATIENCE, Receiver, until};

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
    const FAREWELL: &str = "HTTP/1.1 408 Request Timeout\r\nConnection: close\r\nContent-Length: 0\r\n\r\n";
    // Closing only once the next request has come is the race lost every time.
    for (waits_for_next, last_words) in [(false, ""), (true, ""), (false, FAREWELL), (true, FAREWELL)] {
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
