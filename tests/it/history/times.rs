//! The forms in which a time may be written.

use chrono::{Days, Utc};
use serde_json::json;

use crate::support::{Node, Receiver};

const FORM: &str = "2030-01-31T12:00:00Z";

#[tokio::test]
async fn every_route_reads_a_date_or_an_age_and_gives_the_form_for_anything_else() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[500]).await);
    let tenant = node.tenant("acme").await;
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": ""})).await;
    tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "failed").await;
    let today = Utc::now().date_naive();
    let (past, future) = (today - Days::new(2), today + Days::new(2));

    let recover = format!("endpoints/{endpoint}/recover");
    for (query, count) in [
        (format!("since={past}&until={future}"), 1),
        (format!("since={future}"), 0),
        ("since=2h".into(), 1),
        ("since=2d&until=1d+ago".into(), 0),
    ] {
        for list in ["events", "deliveries"] {
            let page = tenant.get(&format!("{list}?{query}")).await.expect(200);
            assert_eq!(page["data"].as_array().unwrap().len(), count, "{list}?{query}");
        }
        assert_eq!(tenant.get(&format!("{recover}?{query}")).await.expect(200)["count"], count, "{query}");
    }
    assert_eq!(tenant.get(&format!("stats?since={past}")).await.expect(200)["since"], format!("{past}T00:00:00Z"));

    for route in ["events", "deliveries", "stats", &recover] {
        for time in ["2030-01-31T12:00:00", "01/02/2030", "01-02-03", "2030-02-30", "1896091200", ""] {
            tenant.get(&format!("{route}?since={time}")).await.refused(400, FORM);
        }
        tenant.get(&format!("{route}?since=2h&until=2030-01-31T12:00:00+01:00")).await.refused(400, "%2B");
    }
    tenant.post(&recover, json!({"since": 1_896_091_200})).await.refused(400, FORM);
    tenant.post(&recover, json!({"since": past, "until": "soon"})).await.refused(400, "until: expected a time");
    assert_eq!(tenant.post(&recover, json!({"since": past, "until": null})).await.expect(202)["count"], 1);
}
