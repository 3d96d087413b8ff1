//! Payloads that are not JSON, and those that expire before their events.

use reqwest::Method;

use super::publish::message;
use super::*;
use crate::cli::run::Operator;
use crate::support::{ADMIN_PASSWORD, Receiver, Reply, eventually, until};

fn raw(text: &str) -> Value {
    let headers = json!({"Content-Type": "application/json; charset=utf-8"});
    message(json!({"payload": [], "transformationsParams": {"rawPayload": text, "headers": headers}}))
}

#[tokio::test]
async fn any_text_arrives_as_it_is_and_is_a_string_wherever_json_is_needed() {
    let (node, receiver) = (Node::builder().settings("plugins.timeout = '30s'").start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await.as_admin(&node);
    let app = organization(&node).await.under("/api/v1/app/acme/");
    let script = "const priorCall = ({context}) => ({payload: {seen: context.payload}})";
    node.admin.put("plugins/wrap", json!({"kind": "control", "script": script})).await.expect(200);
    let echo = "const transform = ({payload}) => ({body: {seen: payload}})";
    let kinds = [
        ("plain", json!({}), ""),
        ("filter", json!({"filter": {"a": 1}}), ""),
        ("batch", json!({"batch": {"maxEvents": 2, "maxWait": "10ms"}}), "/0/payload"),
        ("cloud", json!({"format": "cloudevents"}), "/data"),
        ("transform", json!({"transform": echo}), "/seen"),
        ("plugin", json!({"controlPlugins": ["wrap"]}), "/seen"),
    ];
    for (name, mut settings, _) in kinds.clone() {
        (settings["url"], settings["uid"]) = (format!("{}/{name}", receiver.url()).into(), name.into());
        tenant.add_endpoint(settings).await;
    }
    tenant.add_endpoint(json!({"url": "pull:", "uid": "inbox"})).await;
    let form = [("user", "admin"), ("password", ADMIN_PASSWORD)];
    let signing_in = node.anonymous.request(Method::POST, "/console/sign-in").header("origin", &node.url).form(&form);
    let session = Answer::of(signing_in).await.headers["set-cookie"].to_str().unwrap().to_owned();
    let page = async |path: &str| {
        let request = node.anonymous.request(Method::GET, &format!("/console/tenants/{}/{path}", tenant.id));
        let answer = Answer::of(request.header("cookie", session.split(';').next().unwrap())).await;
        assert_eq!(answer.status, 200, "{path}: {}", answer.text);
        answer.text
    };

    for sent in ["<a b=\"é\">\r\n\0\\</a>", "", r#"{"a":1},{"forged":"#, " {\"a\":1}\n"] {
        let shown = serde_json::from_str(sent).unwrap_or(Value::from(sent));
        let (before, is_json) = (receiver.count(), shown.is_object());
        let answer = app.post("msg", raw(sent)).await.expect(202);
        // Svix's clients can read only an object there.
        assert_eq!(answer["payload"], if is_json { shown.clone() } else { json!({"raw": sent}) });

        let pushes = receiver.wait_for(before + kinds.len() - usize::from(!is_json)).await;
        for (name, _, pointer) in kinds.iter().filter(|kind| is_json || kind.0 != "filter") {
            let push = pushes[before..].iter().find(|push| push.path.ends_with(name)).expect(name);
            match *pointer {
                "" => assert_eq!(push.text(), sent),
                pointer => assert_eq!(push.json().pointer(pointer), Some(&shown), "{name}"),
            }
        }
        let poll = async || tenant.post("endpoints/inbox/receive", json!({"wait": "30s", "lease": "5m"})).await;
        let pulled = eventually("it is offered", async || poll().await.expect(200)["data"].get(0).cloned()).await;
        assert_eq!(pulled["payload"], shown);

        let id = text(&pulled["id"]);
        assert_eq!(tenant.get("events?eventType=a.b").await.expect(200)["data"][0]["payload"], shown);
        let printed = Operator::admin(&node).run(&["events", "show", id, "--tenant", "acme"]).await.ok();
        assert!(printed.contains(&format!("{shown:#}")), "{printed}");
        page(&format!("events/{id}")).await;
        assert_eq!(page(&format!("events/{id}/payload")).await, sent);
        for delivery in each(&tenant.get(&format!("deliveries?eventId={id}")).await.expect(200), "id") {
            page(&format!("deliveries/{delivery}")).await;
        }
    }

    let types = json!([{"name": "a.b", "schema": {"type": "string", "pattern": "^<"}}]);
    tenant.post("catalog", json!({"enforce": true, "eventTypes": types})).await.expect(201);
    app.post("msg", raw("<a/>")).await.expect(202);
    invalid(app.post("msg", raw("a=1")).await, "body.payload");
}

#[tokio::test]
async fn a_payload_is_erased_at_its_time_but_not_before_it_is_delivered() {
    let mut node = Node::start().await;
    let receiver = Receiver::scripted(|push| Reply::status(200).body(push.body.clone())).await;
    let app = application(&organization(&node).await, "acme").await;
    add_endpoint(&app, json!({"url": receiver.url()})).await;
    let paused = json!({"url": receiver.url(), "uid": "paused", "channels": ["late"], "state": "paused"});
    node.admin.post("tenants/acme/endpoints", paused).await.expect(201);
    for (name, mut members) in [
        ("in-hours", json!({"payloadRetentionHours": 2, "payloadRetentionPeriod": 90})),
        ("in-days", json!({"payloadRetentionPeriod": 5})),
        ("still-pending", json!({"payloadRetentionPeriod": 5, "channels": ["late"]})),
        ("not-yet-due", json!({"payloadRetentionPeriod": 6})),
        ("as-retention", json!({"payloadRetentionPeriod": 30})),
    ] {
        members["payload"] = json!({"name": name});
        app.post("msg", message(members)).await.expect(202);
    }
    let database = node.database.clone();
    let count = async |condition: &str| database.count(&format!("SELECT count(*) FROM event WHERE {condition}")).await;
    assert_eq!(count("payload_expires_at IS NOT NULL").await, 4);
    assert_eq!(count("payload_expires_at BETWEEN now() + '119 min' AND now() + '121 min'").await, 1);
    until("all are recorded", async || database.count("SELECT count(*) FROM history").await == 5).await;

    node.stop().await;
    let five_days_pass = "UPDATE event SET payload_expires_at = now() WHERE payload_expires_at < now() + '121 hours'";
    database.execute_in_each_shard(five_days_pass).await;
    // Upkeep runs more often with a shorter retention.
    let node = node.recipe().settings("retention = '2m'").start().await;
    until("two are erased", async || count("erased").await == 2).await;
    for (name, tables) in [("in-hours", 0), ("in-days", 0), ("still-pending", 2)] {
        assert_eq!(database.tables_dumped_with(name).await.len(), tables, "{name}");
    }

    node.admin.patch("tenants/acme/endpoints/paused", json!({"state": "active"})).await.expect(200);
    assert_eq!(receiver.wait_for(6).await[5].json(), json!({"name": "still-pending"}));
    until("it is erased too", async || count("erased").await == 3).await;
    let listed = node.admin.get("tenants/acme/events?eventType=a.b").await.expect(200);
    let kept: Vec<_> =
        listed["data"].as_array().unwrap().iter().filter_map(|it| it["payload"]["name"].as_str()).collect();
    assert_eq!(kept, ["as-retention", "not-yet-due"]);
}
