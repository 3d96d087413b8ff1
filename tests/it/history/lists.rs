use serde_json::{Value, json};

use super::{act, all, each, moment, publish_many, set_state, wait_for_state};
use crate::support::{Node, Receiver, Reply, owned_text, text};

#[tokio::test]
async fn events_are_found_by_each_filter_newest_first() {
    let node = Node::start().await;
    let (tenant, other) = (node.tenant("acme").await, node.tenant("other").await);
    let event = |kind: &str, account: &str, object: &str| json!({"eventType": kind, "accountId": account, "objectType": "INVOICE", "objectId": object});
    let first = tenant.publish(event("INVOICE_CREATION", "ann", "one")).await;
    let early = moment().await;
    let second = tenant.publish(event("INVOICE_ADJUSTMENT", "ann", "two")).await;
    let late = moment().await;
    let third = tenant.publish(event("INVOICE_CREATION", "o'hara", "two")).await;
    other.publish(event("INVOICE_CREATION", "ann", "one")).await;

    for (query, expected) in [
        (String::new(), vec![&third, &second, &first]),
        ("eventType=INVOICE_CREATION".into(), vec![&third, &first]),
        ("eventType=INVOICE_%25".into(), vec![]),
        ("accountId=ann".into(), vec![&second, &first]),
        ("accountId=o'hara".into(), vec![&third]),
        ("objectId=two".into(), vec![&third, &second]),
        ("objectId=two&accountId=ann&eventType=INVOICE_ADJUSTMENT".into(), vec![&second]),
        (format!("since={early}"), vec![&third, &second]),
        (format!("until={late}"), vec![&second, &first]),
        (format!("since={early}&until={late}"), vec![&second]),
        ("since=0001-01-01T00:00:00Z&until=9999-12-31T23:59:59Z".into(), vec![&third, &second, &first]),
    ] {
        let found = each(&all(&tenant, &format!("events?limit=1&{query}")).await, "id");
        assert_eq!(found.iter().collect::<Vec<_>>(), expected, "{query}");
    }
    let read = tenant.get(&format!("events/{second}")).await.expect(200);
    assert_eq!((&read["accountId"], &read["payload"]["objectId"]), (&json!("ann"), &json!("two")));
    other.get(&format!("events/{second}")).await.refused(404, "event");
}

#[tokio::test]
async fn a_read_shows_the_exact_payload_and_large_payloads_shorten_the_page() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let payload = r#"{"zz":1, "a":1.50,"b":"\u00e9<\/\u0000","n":12345678901234567890123}"#;
    let receipt = tenant.post_raw("events", format!(r#"{{"eventType":"a","payload":{payload}}}"#)).await.expect(202);
    for path in ["events".to_owned(), format!("events/{}", text(&receipt["id"]))] {
        assert!(tenant.get(&path).await.text.contains(payload), "{path}");
    }

    for _ in 0..7 {
        tenant.publish_payload(json!("x".repeat(1_000_000))).await;
    }
    assert_eq!(tenant.get("events").await.expect(200)["data"].as_array().unwrap().len(), 5);
    assert_eq!(all(&tenant, "events?limit=50").await.len(), 8);
}

#[tokio::test]
async fn deliveries_of_every_state_merge_into_pages_without_gaps_or_repeats() {
    let node = Node::start().await;
    let (tenant, other) = (node.tenant("acme").await, node.tenant("other").await);
    let (good, bad) = (Receiver::ok().await, Receiver::answering(&[500]).await);
    let delivering = tenant.add_endpoint(json!({"url": good.url()})).await;
    let failing = tenant.add_endpoint(json!({"url": bad.url(), "retrySchedule": "1ms"})).await;
    let paused = tenant.add_endpoint(json!({"url": good.url(), "state": "paused"})).await;
    let deleted = tenant.add_endpoint(json!({"url": good.url(), "state": "paused"})).await;
    let retrying = tenant.add_endpoint(json!({"url": bad.url(), "retrySchedule": "1d"})).await;
    let mut events = publish_many(&tenant, 3).await;
    let between = moment().await;
    events.extend(publish_many(&tenant, 4).await);
    tenant.delete(&format!("endpoints/{deleted}")).await.expect(204);
    for state in ["delivered", "failed", "cancelled"] {
        wait_for_state(&tenant, state, 7).await;
    }

    let endpoints = [
        (&retrying, "pending"),
        (&deleted, "cancelled"),
        (&paused, "pending"),
        (&failing, "failed"),
        (&delivering, "delivered"),
    ];
    let whole: Vec<[String; 3]> = (events.iter().rev())
        .flat_map(|event| endpoints.map(|(endpoint, state)| [event.clone(), endpoint.clone(), state.into()]))
        .collect();
    let having = |values: &[&str]| -> Vec<_> {
        whole.iter().filter(|row| values.iter().all(|value| row.iter().any(|cell| cell == value))).cloned().collect()
    };
    let mut cases = vec![
        (String::new(), whole.clone()),
        (format!("since={between}"), whole[..20].to_vec()),
        (format!("until={between}"), whole[20..].to_vec()),
        (format!("eventId={}", events[2]), having(&[&events[2]])),
        (format!("eventId={}&state=pending", events[2]), having(&[&events[2], "pending"])),
        (format!("endpointId={paused}&state=failed"), vec![]),
        ("state=aborted".into(), vec![]),
        ("eventId=nonsense".into(), vec![]),
    ];
    for (endpoint, state) in endpoints {
        cases.push((format!("state={state}"), having(&[state])));
        cases.push((format!("endpointId={endpoint}"), having(&[endpoint])));
        cases.push((format!("endpointId={endpoint}&state={state}"), having(&[endpoint])));
    }
    for (query, expected) in cases {
        for limit in [3, 50] {
            let found = all(&tenant, &format!("deliveries?limit={limit}&{query}")).await;
            let row = |item: &Value| ["eventId", "endpointId", "state"].map(|member| owned_text(&item[member]));
            assert_eq!(found.iter().map(row).collect::<Vec<_>>(), expected, "{query}, {limit} a page");
        }
        assert!(all(&other, &format!("deliveries?{query}")).await.is_empty(), "{query}");
    }
    for delivery in all(&tenant, &format!("deliveries?eventId={}", events[0])).await {
        other.get(&format!("deliveries/{}", text(&delivery["id"]))).await.refused(404, "delivery");
        act(&other, &delivery, "retry").await.refused(404, "delivery");
        act(&other, &delivery, "cancel").await.refused(404, "delivery");
    }
}

#[tokio::test]
async fn a_delivery_shows_its_attempts_oldest_first_and_why_it_ended() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let receiver = Receiver::scripted(|push| match push.attempt() {
        1 => Reply::status(500).body(&b"bad \xff\0 bytes"[..]),
        _ => Reply::status(200).body("thanks"),
    })
    .await;
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "1ms"})).await;
    let delivery = tenant.delivery_in(&tenant.publish_payload(json!({})).await, "delivered").await;

    let summary = ["eventType", "attemptCount", "nextAttemptAt", "lastStatus"].map(|member| &delivery[member]);
    assert_eq!(json!(summary), json!(["invoice.paid", 2, null, 200]));
    let attempts = delivery["attempts"].as_array().unwrap().iter();
    let attempts =
        attempts.map(|each| json!([each["number"], each["status"], each["response"], each["error"].is_string()]));
    let expected = [json!([1, 500, "bad \u{fffd}\0 bytes", true]), json!([2, 200, "thanks", false])];
    assert_eq!(attempts.collect::<Vec<_>>(), expected);

    set_state(&tenant, &endpoint, "disabled").await;
    let unsent = tenant.delivery_in(&tenant.publish_payload(json!({})).await, "failed").await;
    assert_eq!(unsent["attempts"], json!([]));
    assert!(text(&unsent["reason"]).contains("disabled"), "{unsent}");
}

#[tokio::test]
async fn bad_filters_are_refused_by_name() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    for list in ["events", "deliveries", "stats"] {
        tenant.get(&format!("{list}?since=yesterday")).await.refused(400, "since");
        let backwards = "since=2030-01-02T00:00:00Z&until=2030-01-01T00:00:00Z";
        tenant.get(&format!("{list}?{backwards}")).await.refused(400, "until");
    }
    for list in ["events", "deliveries"] {
        tenant.get(&format!("{list}?cursor=x")).await.refused(400, "cursor");
        tenant.get(&format!("{list}?limit=0")).await.refused(400, "limit");
        tenant.get(&format!("{list}/x")).await.refused(404, "no such");
    }
    tenant.get("deliveries?state=lost").await.refused(400, "state");
    tenant.get("events?accountId=%00").await.refused(400, "accountId");
}
