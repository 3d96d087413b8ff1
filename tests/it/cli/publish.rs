use std::process::Stdio;

use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;

use super::run::{Background, Finish, Operator, assert_holds, json_lines, pushcart, saved_on_windows};
use crate::support::{Node, Receiver, Reply, Tenant};

async fn tenant_with_receiver() -> (Node, Tenant, Receiver) {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url(), "ordered": true})).await;
    (node, tenant, receiver)
}

fn numbered(count: usize) -> Vec<String> {
    (1..=count).map(|n| format!(r#"{{"eventType":"a.b","payload":{{"n":{n}}}}}"#)).collect()
}

/// Oldest first.
async fn stored_numbers(owner: &Operator) -> Vec<u64> {
    let events = owner.run(&["events", "list", "--json", "--limit", "10000"]).await.json();
    events.as_array().unwrap().iter().rev().map(|event| event["payload"]["n"].as_u64().unwrap()).collect()
}

#[tokio::test]
async fn a_payload_keeps_its_bytes_on_the_way_in_and_its_numbers_on_the_way_out() {
    let (_node, tenant, receiver) = tenant_with_receiver().await;
    let owner = Operator::of(&tenant);
    let payload = r#"{"zz":1.10, "a":[12345678901234567890123,{}],"s":"\u00e9 \" , {\\"}"#;
    let event = format!(r#"{{"eventType":"a.b","payload":{payload}}}"#);
    let printed = owner.run(&["publish", &event]).await.ok();
    owner.run(&["publish", "--type", "a.b", payload]).await.ok();
    owner.run(&["publish", "--type", "a.b", "[1, 2]"]).await.ok();

    let pushes = receiver.wait_for(3).await;
    assert_eq!(pushes.iter().map(|push| push.text()).collect::<Vec<_>>(), [payload, payload, "[1, 2]"]);
    assert_eq!(printed, format!("Published {}\n", pushes[0].id()));
    let laid_out = "{\n  \"zz\": 1.10,\n  \"a\": [\n    12345678901234567890123,\n    {}\n  ],\n  \"s\": \"\\u00e9 \\\" , {\\\\\"\n}\n";
    assert_holds(&owner.run(&["events", "show", pushes[0].id()]).await.ok(), &[laid_out]);
    let as_json = owner.run(&["events", "list", "--json", "--type", "a.b"]).await.ok();
    assert_holds(&as_json, &[r#"{"zz":1.10,"a":[12345678901234567890123,{}],"s":"\u00e9 \" , {\\"}"#]);
}

#[tokio::test]
async fn many_lines_arrive_in_order_and_each_gets_its_id() {
    let node = Node::start().await;
    let owner = Operator::of(&node.tenant("acme").await);
    let ran = owner.command(&["publish", "--json"]).finish_reading(numbered(2500).join("\n\n").as_bytes()).await;
    let answers = json_lines(&ran.ok());
    assert_eq!((answers.len(), &answers[2499]["line"]), (2500, &json!(4999)));
    assert_eq!(stored_numbers(&owner).await, (1..=2500).collect::<Vec<_>>());
    let last = owner.run(&["events", "show", answers[2499]["id"].as_str().unwrap(), "--json"]).await.json();
    assert_eq!(last["payload"]["n"], 2500);
}

#[tokio::test]
async fn a_bad_line_is_named_and_exactly_the_lines_before_it_are_in() {
    let node = Node::start().await;
    let faults =
        [(r#"{"eventType":"a.b","paylod":{}}"#, "paylod"), (r#"{"eventType":"a.b","#, "not JSON"), ("7", "line 38")];
    for (index, (bad, cause)) in faults.into_iter().enumerate() {
        let owner = Operator::of(&node.tenant(&format!("tenant-{index}")).await);
        let mut lines = numbered(60);
        lines[37] = bad.into();
        let ran = owner.command(&["publish"]).finish_reading(lines.join("\n").as_bytes()).await;
        ran.fails(1, &["error: line 38: ", cause, "--from-line 38"]);
        assert_eq!(stored_numbers(&owner).await, (1..=37).collect::<Vec<_>>());

        let mended = numbered(60).join("\n");
        let ran = owner.command(&["publish", "--from-line", "38"]).finish_reading(mended.as_bytes()).await;
        assert_eq!(ran.ok(), "Published 23 events.\n");
        assert_eq!(stored_numbers(&owner).await, (1..=60).collect::<Vec<_>>());
    }
}

#[tokio::test]
async fn a_file_reads_the_same_however_it_is_laid_out_or_saved() {
    let (node, folder) = (Node::start().await, tempfile::tempdir().unwrap());
    let owner = Operator::of(&node.tenant("acme").await);
    let events: Vec<Value> = json_lines(&numbered(2).join("\n"));
    let layouts = [
        numbered(2).join("\n") + "\n",
        serde_json::to_string(&events).unwrap(),
        serde_json::to_string_pretty(&events).unwrap(),
        format!("{:#}\n{:#}", events[0], events[1]),
    ];
    let path = folder.path().join("events.json");
    for bytes in layouts.iter().flat_map(|layout| saved_on_windows(layout)) {
        std::fs::write(&path, bytes).unwrap();
        assert_eq!(owner.command(&["publish", "--file"]).arg(&path).finish().await.ok(), "Published 2 events.\n");
    }
    assert_eq!(stored_numbers(&owner).await, [1, 2].repeat(12));

    let [little_endian, big_endian, utf8] = saved_on_windows(&layouts[0]);
    let marked_twice = [&utf8[..3], &utf8].concat();
    let joined = numbered(2).iter().map(|line| format!("\u{feff}{line}\n")).collect::<String>();
    for bytes in [&little_endian[2..], &big_endian[2..], &marked_twice, joined.as_bytes()] {
        std::fs::write(&path, bytes).unwrap();
        assert_eq!(owner.command(&["publish", "--file"]).arg(&path).finish().await.ok(), "Published 2 events.\n");
    }

    let with_a_bad_second = format!("[\n{},\n{{\"payload\": 1}}\n]", events[0]);
    owner.run(&["publish", &with_a_bad_second]).await.fails(1, &["line 3: ", "eventType"]);
    owner.command(&["publish"]).finish_reading(b"\n").await.fails(1, &["no events"]);
    owner.command(&["publish"]).finish_reading(b"\n\"caf\xe9\"").await.fails(1, &["line 2: not UTF-8"]);
}

#[tokio::test]
async fn a_line_is_sent_while_the_input_is_still_open() {
    let (_node, tenant, receiver) = tenant_with_receiver().await;
    let mut publish = Background::start(Operator::of(&tenant).command(&["publish"]).stdin(Stdio::piped()));
    let mut input = publish.child.stdin.take().unwrap();
    input.write_all((numbered(1).remove(0) + "\n").as_bytes()).await.unwrap();
    receiver.wait_for(1).await;
    drop(input);
    publish.ended().await.ok();
}

#[tokio::test]
async fn a_repeat_is_reported_and_the_admin_publishes_for_any_tenant() {
    let (node, tenant, receiver) = tenant_with_receiver().await;
    let once = ["publish", "--type", "a.b", "{}", "--idempotency-key", "k"];
    let first = Operator::of(&tenant).run(&once).await.ok();
    assert_eq!(Operator::of(&tenant).run(&once).await.ok(), first.replace("Published", "Already published as"));

    let lines = ["acme", "nobody"].map(|name| json!({"tenantId": name, "eventType": "a.b", "payload": 2}).to_string());
    let ran = Operator::admin(&node).command(&["publish"]).finish_reading(lines.join("\n").as_bytes()).await;
    assert_holds(&ran.err, &["error: line 2: "]);
    assert_eq!(receiver.wait_for(2).await[1].text(), "2");
}

#[tokio::test]
async fn a_request_is_repeated_only_when_it_was_surely_not_taken() {
    let mut replies = [
        Reply::status(429).header("retry-after", "0"),
        Reply::status(503).header("retry-after", "0").body(r#"{"code":"overloaded"}"#),
        Reply::status(202).body(r#"{"id":"e1","duplicate":false}"#),
        Reply::status(503).body(r#"{"code":"interrupted"}"#),
    ]
    .into_iter();
    let server = Receiver::scripted(move |_| replies.next().unwrap()).await;
    let url = format!("http://{}", server.address);
    let publish = ["publish", "--url", &url, "--user", "acme:secret", "--type", "a.b", "{}"];
    assert_eq!(pushcart(&publish).finish().await.ok(), "Published e1\n");
    pushcart(&publish).finish().await.fails(3, &["may or may not have been accepted"]);
    assert_eq!(server.count(), 4);
}

#[tokio::test]
async fn no_advice_skips_events_or_doubts_a_plain_refusal() {
    let node = Node::start().await;
    let owner = Operator::of(&node.tenant("acme").await);

    let ran = owner.run(&["publish", r#"[{"eventType":"a"},{"eventType":""},{"eventType":"c"}]"#]).await;
    assert!(!ran.err.contains("--from-line"), "{ran:?}");
    ran.fails(1, &["the first 1, up to a part of line 1"]);

    let ran = Operator::admin(&node).run(&["publish", "--tenant", "nobody", r#"{"eventType":"a"}"#]).await;
    assert!(ran.err.contains("404") && !ran.err.contains("may or may not"), "{ran:?}");
}

#[tokio::test]
async fn a_trailing_comma_or_nan_is_named() {
    let node = Node::start().await;
    let owner = Operator::of(&node.tenant("acme").await);
    for (input, line, cause) in [
        (r#"{"eventType":"a","payload":{"n":1,}}"#, "line 1", "trailing comma"),
        ("{\"eventType\":\"a\"},\n{\"eventType\":\"b\"}", "line 1", "trailing comma"),
        ("[\n{\"eventType\":\"a\"},\n]", "line 3", "trailing comma"),
        ("\n{\"eventType\":\"a\",\"payload\":NaN}", "line 2", "NaN is not a JSON number"),
    ] {
        owner.command(&["publish"]).finish_reading(input.as_bytes()).await.fails(1, &[line, cause]);
    }
}
