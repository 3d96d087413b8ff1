//! Neighbours on the way in: uploads, matching and intake.

use std::io;

use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::future::join_all;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::timeout,
};

use super::*;
use crate::support::{PATIENCE, until};

const UPLOAD_BYTES: usize = 16 << 20;
const WITHHELD_BYTES: usize = 1024;

#[tokio::test(flavor = "multi_thread")]
async fn large_arrays_on_many_connections_hold_up_no_small_request() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let greedy = tenant_with_endpoints(&node, "greedy", 10, |_| json!({"url": receiver.url()})).await;
    let bystander = Bystander::join(&node).await;
    // The greedy tenant's inserts last for as long as this connection does.
    let mut gate = node.database.connect().await;
    sqlx::query("SELECT pg_advisory_lock(7, 7)").execute(&mut gate).await.unwrap();
    let trigger = format!(
        "CREATE FUNCTION wait_at_gate() RETURNS trigger LANGUAGE plpgsql AS $$
         BEGIN PERFORM pg_advisory_xact_lock_shared(7, 7); RETURN NEW; END $$;
         CREATE TRIGGER gate BEFORE INSERT ON queue FOR EACH ROW WHEN (NEW.tenant_id = '{}')
         EXECUTE FUNCTION wait_at_gate()",
        greedy.id
    );
    node.database.execute(&trigger).await;

    let array = array_of(1000, json!(1)).to_string();
    let flood = async {
        for answer in join_all((0..64).map(|_| greedy.post_raw("events", array.clone()))).await {
            assert!(matches!(answer.status, 429 | 503), "{}", answer.text);
        }
        std::future::pending().await
    };
    let meanwhile = async {
        let waiting =
            "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'";
        until("an array is being stored", async || node.database.count(waiting).await > 0).await;
        bystander.is_served().await;
    };
    tokio::select! { () = flood => {}, () = meanwhile => {} }

    assert_eq!(receiver.count(), 0, "the gate held nothing back");
}

#[tokio::test(flavor = "multi_thread")]
async fn long_filters_cost_little_more_to_match_than_short_ones() {
    let (mut node, receiver) = (Node::start().await, Receiver::ok().await);
    let (pid, bystander) = (node.pid(), Bystander::join(&node).await);
    let cost = async |api_key, numbers: usize| {
        let endpoint = |index| filtering(&receiver, 1 + index * numbers..1 + (index + 1) * numbers);
        let (tenant, before) = (tenant_with_endpoints(&node, api_key, 30, endpoint).await, receiver.count());
        tenant.publish_payload(json!({"amount": 30 * numbers})).await;
        receiver.wait_for(before + 1).await;

        let (unwanted, ticks) = (array_of(1000, json!({"amount": 0})), cpu_ticks(pid));
        let arrays = join_all((0..8).map(|_| tenant.post("events", unwanted.clone())));
        for answer in bystander.is_served_during(arrays).await {
            answer.expect(202);
        }
        assert_eq!(receiver.count(), before + 1);
        cpu_ticks(pid) - ticks
    };

    let (short, long) = (cost("short", 1).await, cost("long", 1000).await);

    assert!(long < 3 * short, "filters on 1,000 numbers took {long} ticks of CPU, and those on one took {short}");
}

/// Unlike the time that passes, this does not depend on what else the machine does.
fn cpu_ticks(pid: i32) -> u64 {
    let stat = std::fs::read_to_string(format!("/proc/{pid}/stat")).expect("Linux's /proc");
    // `utime` and `stime`, the 14th and 15th fields in proc_pid_stat(5).
    stat.rsplit_once(") ").unwrap().1.split(' ').skip(11).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum()
}

#[tokio::test(flavor = "multi_thread")]
async fn open_uploads_leave_memory_for_the_bodies_of_others() {
    let node = Node::start().await;
    let greedy = node.tenant("greedy").await;
    let mut uploads = vec![upload_nearly_all(&greedy).await.unwrap()];
    // Or the others could take the memory that the rest of it needs.
    let port = format!(":{:04X} ", uploads[0].local_addr().unwrap().port());
    until("the server has read the first", async || {
        let sockets = std::fs::read_to_string("/proc/net/tcp").unwrap();
        sockets.lines().filter(|socket| socket.contains(&port)).all(|socket| socket.contains(" 00000000:00000000 "))
    })
    .await;
    // The server may refuse the other two, or stop reading them.
    let others = join_all([(); 2].map(|()| timeout(Duration::from_secs(5), upload_nearly_all(&greedy)))).await;
    uploads.extend(others.into_iter().flatten().flatten());
    // Only now, so that the server has read what is in the sockets' buffers before it sees the first event.
    let bystander = Bystander { padding: "x".repeat(100_000), ..Bystander::join(&node).await };

    let mut withheld = WITHHELD_BYTES;
    let keep_open = async {
        loop {
            withheld -= 1;
            for upload in &mut uploads {
                // It fails if the server has refused this one.
                upload.try_write(b" ").ok();
            }
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    };
    tokio::select! { () = keep_open => {}, () = bystander.is_served() => {} }

    // One was held all along, and is as good as any request. On a busy machine that may not be the first.
    let mut statuses = Vec::new();
    for mut upload in uploads {
        let mut status = [0; 12];
        upload.write_all(" ".repeat(withheld).as_bytes()).await.ok();
        timeout(PATIENCE, upload.read_exact(&mut status)).await.unwrap().ok();
        if &status == b"HTTP/1.1 202" {
            return;
        }
        statuses.push(String::from_utf8_lossy(&status).into_owned());
    }
    panic!("no upload was accepted: {statuses:?}");
}

/// One event, and then spaces.
async fn upload_nearly_all(tenant: &Tenant) -> io::Result<TcpStream> {
    let (id, credentials) = (&tenant.id, BASE64_STANDARD.encode(format!("{}:{}", tenant.api_key, tenant.secret)));
    let event = r#"{"eventType":"greedy"}"#;
    let request = format!(
        "POST /v1/tenants/{id}/events HTTP/1.1\r\nhost: localhost\r\nauthorization: Basic {credentials}\r\n\
         content-type: application/json\r\ncontent-length: {UPLOAD_BYTES}\r\n\r\n{event}{}",
        " ".repeat(UPLOAD_BYTES - WITHHELD_BYTES - event.len())
    );
    let mut stream = TcpStream::connect(tenant.base.trim_start_matches("http://")).await?;
    stream.write_all(request.as_bytes()).await?;
    Ok(stream)
}
