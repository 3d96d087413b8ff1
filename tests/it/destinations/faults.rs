//! Brokers that misbehave, played by mocks.

use serde_json::json;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, copy, sink};

use crate::outbound::Hook;
use crate::outbound::mocks::{OK, RawServer};
use crate::support::{Node, until};

#[derive(Clone, Copy)]
enum OnMessage {
    Acknowledge,
    HangUp,
    Ignore,
    Flood,
}

/// Speaks just enough of NATS's protocol, for messages whose body is one line.
async fn mock_nats(advertised: Option<&RawServer>, on_message: OnMessage) -> RawServer {
    let others: Vec<_> = advertised.iter().map(|server| server.address.to_string()).collect();
    let info = json!({"version": "2.9.0", "headers": true, "max_payload": 1 << 20, "connect_urls": others});
    RawServer::start(move |stream| {
        let (mut stream, info) = (BufReader::new(stream), format!("INFO {info}\r\n"));
        async move {
            stream.write_all(info.as_bytes()).await?;
            let (mut line, mut subscription) = (String::new(), String::new());
            while stream.read_line(&mut line).await? > 0 {
                match (&line.split_whitespace().collect::<Vec<_>>()[..], on_message) {
                    (["PING"], _) => stream.write_all(b"PONG\r\n").await?,
                    (["SUB", _, id], _) => subscription = (*id).to_owned(),
                    (["HPUB", _, inbox, ..], OnMessage::Acknowledge) => {
                        let ack = r#"{"stream":"MOCK","seq":1}"#;
                        stream
                            .write_all(format!("MSG {inbox} {subscription} {}\r\n{ack}\r\n", ack.len()).as_bytes())
                            .await?;
                    }
                    (["HPUB", ..], OnMessage::HangUp) => break,
                    (["HPUB", _, inbox, ..], OnMessage::Flood) => {
                        stream.write_all(format!("MSG {inbox} {subscription} 1000000000\r\n").as_bytes()).await?;
                        stream.write_all(&vec![b'x'; 4 << 20]).await?;
                    }
                    _ => {}
                }
                line.clear();
            }
            Ok(())
        }
    })
    .await
}

fn url(mock: &RawServer) -> String {
    format!("nats://{}/events", mock.address)
}

#[tokio::test]
async fn an_advertised_server_is_never_connected_to() {
    let (node, advertised) = (Node::start().await, mock_nats(None, OnMessage::Acknowledge).await);
    let server = mock_nats(Some(&advertised), OnMessage::HangUp).await;
    let hook = Hook::new(&node.tenant("acme").await, json!({"url": url(&server), "retrySchedule": "1s,1s"})).await;
    hook.fails("the connection to the broker").await;
    assert_eq!((server.accepted(), advertised.accepted()), (3, 0));
}

#[tokio::test]
async fn a_broker_that_floods_stalls_or_is_none_fails_the_attempt_and_is_hung_up_on() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let silent = RawServer::start(async |mut stream| copy(&mut stream, &mut sink()).await.map(drop)).await;
    let web = RawServer::start(async |mut stream| stream.write_all(OK.as_bytes()).await).await;
    let (flooding, ignoring) = (mock_nats(None, OnMessage::Flood).await, mock_nats(None, OnMessage::Ignore).await);
    let cases = [
        (url(&flooding), "30s", "far more than it was asked for"),
        (url(&ignoring), "3s", "timed out waiting for the broker's acknowledgement"),
        (url(&silent), "1s", "timed out connecting"),
        (url(&web), "30s", "does not greet as NATS does"),
        (url(&ignoring).replace("nats:", "tls:"), "30s", "does not offer TLS"),
        (format!("amqp://{}?routingKey=events", silent.address), "1s", "timed out connecting"),
        (format!("amqp://{}?routingKey=events", web.address), "30s", "cannot log in to RabbitMQ"),
    ];
    let fail = async |(url, timeout, cause)| {
        Hook::new(&tenant, json!({"url": url, "timeout": timeout})).await.fails(cause).await
    };
    futures_util::future::join_all(cases.map(fail)).await;
    until("all are closed", async || [&silent, &flooding, &ignoring].iter().all(|mock| mock.open() == 0)).await;
}

#[tokio::test]
async fn a_tenant_with_more_brokers_than_its_share_gets_all_served_and_leaves_room() {
    const BROKERS: usize = 24;
    let node = Node::builder().with_open_files(512).start().await;
    let (greedy, other) = (node.tenant("greedy").await, node.tenant("other").await);
    let (working, stalling) = (mock_nats(None, OnMessage::Acknowledge).await, mock_nats(None, OnMessage::Ignore).await);
    // Each token makes for a connection of its own.
    let endpoint = |mock: &RawServer, token: usize| json!({"url": format!("nats://token{token}@{}/events", mock.address), "timeout": "5m"});
    for token in 0..BROKERS {
        Hook::new(&greedy, endpoint(&working, token)).await.succeeds().await;
    }
    // The pool has 512 / 32, and one tenant gets half.
    until("the surplus is closed", async || working.open() <= 8).await;

    for token in 0..BROKERS {
        Hook::new(&greedy, endpoint(&stalling, token)).await.publish("{}").await;
    }
    until("its share is in use", async || stalling.open() >= 8).await;
    Hook::new(&other, endpoint(&working, 0)).await.succeeds().await;
    assert_eq!(stalling.accepted(), 8);
}
