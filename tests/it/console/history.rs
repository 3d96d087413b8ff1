//! Searching, the timeline's buttons, the charts, and copying as curl.

use std::process::Stdio;

use serde_json::json;
use tokio::{io::AsyncWriteExt, process::Command};

use super::{Visitor, between, home};
use crate::support::{Node, Receiver, Reply, until};

fn rows(page: &str) -> usize {
    page.matches(r#"class="row-link""#).count()
}

#[tokio::test]
async fn searches_narrow_the_lists_and_the_overview_counts_them() {
    let node = Node::start().await;
    let tenant = node.tenant("shop").await;
    let receiver = Receiver::scripted(|push| Reply::status(if push.text().contains("odd") { 400 } else { 200 })).await;
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": ""})).await;
    let odd =
        tenant.publish(json!({"eventType": "odd", "accountId": "a&1", "objectId": "o1", "idempotencyKey": "k1"})).await;
    tenant.post("events", vec![json!({"eventType": "usual", "accountId": "a2"}); 55].into()).await.expect(202);
    let failed = tenant.delivery_in(&odd, "failed").await["id"].as_str().unwrap().to_owned();
    let (owner, home) = (Visitor::owner(&tenant).await, home(&tenant));
    until("the overview has counted", async || owner.page(&home).await.contains("<dd>1.8%</dd>")).await;
    let overview = owner.page(&home).await;
    assert!(overview.contains(r#""55 delivered">55<"#) && overview.contains(r#"class="bars bad" d="M"#), "{overview}");

    for (search, count) in [
        ("events?eventType=odd", 1),
        ("events?accountId=a%261&objectId=", 1),
        ("events?objectId=o1", 1),
        (&format!("events?id=+{odd}+"), 1),
        ("events?idempotencyKey=k1", 1),
        ("events?q=odd", 1),
        ("events?id=nonsense", 0),
        ("events?until=2020-01-01T00:00", 0),
        ("events?since=2020-01-01T00:00:01", 50),
        ("deliveries?state=failed", 1),
        ("deliveries?state=pending", 0),
        ("deliveries?eventType=odd", 1),
        ("deliveries?status=4xx", 1),
        (&format!("deliveries?id={odd}"), 1),
        (&format!("deliveries?id={failed}"), 1),
        (&format!("deliveries?endpointId={endpoint}"), 50),
        ("deliveries?since=2999-01-01T00:00:00Z", 0),
    ] {
        assert_eq!(rows(&owner.page(&format!("{home}/{search}")).await), count, "{search}");
    }
    for list in ["events?accountId=a2", "deliveries?state=delivered"] {
        let pager = between(&owner.page(&format!("{home}/{list}")).await, r#"class="pager""#, "</nav>");
        assert_eq!(rows(&owner.page(&between(&pager, r#"href=""#, "\"")).await), 5, "{list}");
    }
    for search in ["events?since=yesterday", "events?cursor=x", "deliveries?state=lost", "deliveries?id=%00"] {
        assert_eq!(owner.get(&format!("{home}/{search}")).await.status, 400, "{search}");
    }
    let recover = format!("{home}/endpoints/{endpoint}/recover?since=2020-01-01T00:00");
    for (span, count) in [("", "1"), ("&until=2021-01-01T00:00", "0")] {
        assert_eq!(
            between(&owner.page(&format!("{recover}{span}")).await, r#"id="count-failed" data-previewed>"#, "<"),
            count
        );
    }
}

#[tokio::test]
async fn a_pending_delivery_shows_its_next_attempt_and_is_cancelled_and_retried() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("shop").await, Receiver::answering(&[500, 200]).await);
    tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "12h"})).await;
    let event = tenant.publish_payload(json!({})).await;
    let page =
        format!("{}/deliveries/{}", home(&tenant), tenant.delivery_after(&event, 1).await["id"].as_str().unwrap());
    let owner = Visitor::owner(&tenant).await;

    assert!(between(&owner.page(&page).await, "Next attempt due", "</strong>").contains("in 12 h"));
    assert!(owner.submit(&format!("{page}/cancel"), &[]).await.contains("Cancelled on request."));
    owner.submit(&format!("{page}/retry"), &[]).await;
    tenant.delivery_in(&event, "delivered").await;
    assert!(owner.page(&page).await.contains("Attempt 2 succeeded"));
    let refused = owner.post(&format!("{page}/cancel"), &[]).await;
    assert!(refused.status == 409 && refused.text.contains("already finished"), "{refused:?}");
}

#[tokio::test]
async fn the_curl_command_repeats_any_payload_exactly_and_runs_nothing_in_it() {
    let node = Node::start().await;
    let (tenant, receiver) = (node.tenant("shop").await, Receiver::ok().await);
    let settings = json!({
        "url": receiver.url() + "/it's/$(id)?a[1-2]={b,c}", "method": "PUT", "extraSignature": {"header": "X-Hmac", "secret": "s"},
    });
    let created = tenant.post("endpoints", settings).await.expect(201);
    let owner = Visitor::owner(&tenant).await;
    let large = format!("\"{}\"", "é".repeat(400_000));
    let payloads =
        [r#"{"a":"'; touch made #","b":"$(touch made) `touch made` \\ \" !! <é>"}"#, "[1,\r\n\t\"\u{9b}\"]", &large];

    for payload in payloads {
        let event =
            tenant.post_raw("events", format!(r#"{{"eventType":"a.b","payload":{payload}}}"#)).await.expect(202);
        let delivery = tenant.delivery_in(event["id"].as_str().unwrap(), "delivered").await;
        let page = owner.page(&format!("{}/deliveries/{}", home(&tenant), delivery["id"].as_str().unwrap())).await;
        let command = between(&page, r#"<pre id="curl" tabindex="0">"#, "</pre>");
        assert!(!command.contains(|c: char| c.is_control() && c != '\n'));

        let (folder, sent) = (tempfile::tempdir().unwrap(), receiver.count());
        let mut shell = Command::new("sh");
        shell.current_dir(&folder).env_clear().env("PATH", std::env::var_os("PATH").unwrap());
        let mut shell = shell.stdin(Stdio::piped()).stderr(Stdio::null()).kill_on_drop(true).spawn().unwrap();
        shell.stdin.take().unwrap().write_all(command.as_bytes()).await.unwrap();
        assert!(shell.wait().await.unwrap().success());

        let [original, copy] = &receiver.pushes()[sent - 1..] else { panic!("curl did not send one request") };
        assert!(copy.text() == payload && copy.is_signed_with(created["secret"].as_str().unwrap()));
        assert!(copy.path == original.path && command.contains("--request PUT"));
        for name in ["content-type", "user-agent", "webhook-id", "pushcart-event-type", "pushcart-attempt", "x-hmac"] {
            assert_eq!(copy.header(name), original.header(name));
        }
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}

#[tokio::test]
async fn a_payload_is_laid_out_without_being_rewritten() {
    let node = Node::start().await;
    let tenant = node.tenant("shop").await;
    let owner = Visitor::owner(&tenant).await;
    let page_of = async |payload: &str| {
        let event =
            tenant.post_raw("events", format!(r#"{{"eventType":"a.b","payload":{payload}}}"#)).await.expect(202);
        let path = format!("{}/events/{}", home(&tenant), event["id"].as_str().unwrap());
        assert_eq!(owner.page(&format!("{path}/payload")).await, payload);
        owner.page(&path).await
    };

    let page = page_of(r#"{"n":12345678901234567890.10,"n":[ ],"s":["a\\","\":,{é"]}"#).await;
    let marked_up = between(&page, r#"<pre tabindex="0">"#, "</pre>");
    let text: String = marked_up.split(['<', '>']).step_by(2).collect();
    assert_eq!(
        text,
        "{\n  \"n\": 12345678901234567890.10,\n  \"n\": [],\n  \"s\": [\n    \"a\\\\\",\n    \"\\\":,{é\"\n  ]\n}"
    );

    let page = page_of(&format!("\"{}\"", "é".repeat(400_000))).await;
    assert!(page.len() < 100_000 && page.contains("only the start"));
}

#[tokio::test]
async fn an_erased_event_shows_as_such_and_offers_no_way_to_send_it() {
    let (node, receiver) = (Node::start().await, Receiver::ok().await);
    let tenant = node.tenant("shop").await;
    tenant.add_endpoint(json!({"url": receiver.url()})).await;
    let event = tenant.publish_payload(json!(1)).await;
    let delivery = tenant.delivery_in(&event, "delivered").await["id"].as_str().unwrap().to_owned();
    let (owner, home) = (Visitor::owner(&tenant).await, home(&tenant));
    let pages = async || {
        owner.page(&format!("{home}/events/{event}")).await
            + &owner.page(&format!("{home}/deliveries/{delivery}")).await
    };
    let before = pages().await;

    tenant.delete(&format!("events/{event}/payload")).await.expect(204);

    let after = pages().await;
    assert_eq!(after.matches("The payload has been erased.").count(), 2);
    for control in [">Download<", "Retry now", "Copy as curl"] {
        assert!(before.contains(control) && !after.contains(control), "{control}");
    }
    assert!(owner.page(&format!("{home}/events")).await.contains("(erased)"));
    assert_eq!(owner.get(&format!("{home}/events/{event}/payload")).await.status, 404);
}
