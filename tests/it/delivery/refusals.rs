use futures_util::future::join_all;
use serde_json::json;

use super::*;

#[tokio::test]
async fn bad_events_are_refused_by_their_cause_and_nothing_is_stored() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    let with = |members: &str| format!(r#"{{"eventType":"a",{members}}}"#);
    let cases = [
        (String::new(), 400, "not valid JSON"),
        (r#"{"eventType":"a""#.into(), 400, "not valid JSON"),
        (r#"{"eventType":"a"} {}"#.into(), 400, "trailing characters"),
        ("7".into(), 400, "must be a JSON object"),
        (r#"[{"eventType":"a"},7]"#.into(), 400, "[1]: an event must be"),
        ("{}".into(), 400, "eventType: missing"),
        (r#"{"eventType":7}"#.into(), 400, "eventType: must be a string"),
        (r#"{"eventType":""}"#.into(), 400, "eventType"),
        (r#"{"eventType":"a b"}"#.into(), 400, "holds ' '"),
        (r#"{"eventType":"a\u0000"}"#.into(), 400, "eventType"),
        (r#"{"eventType":"pushcart.test"}"#.into(), 400, "the server's own"),
        (format!(r#"{{"eventType":"{}"}}"#, "a".repeat(256)), 400, "255"),
        (with(r#""paylod":1"#), 400, "paylod: not a member of an event; did you mean payload?"),
        (with(r#""payload":1,"payload":2"#), 400, "payload: given twice"),
        (with(r#""payload":1,"metaData":"x""#), 400, "metaData"),
        (with(r#""metaData":[1]"#), 400, "metaData: must be"),
        (with(r#""idempotencyKey":"a\u0000""#), 400, "idempotencyKey: holds a NUL"),
        (with(r#""idempotencyKey":"""#), 400, "idempotencyKey: empty"),
        (with(r#""orderingKey":"a\u0000""#), 400, "orderingKey: holds a NUL"),
        (with(r#""accountId":"\ud800""#), 400, "accountId: holds half"),
        (with(&format!(r#""objectId":"{}""#, "é".repeat(128))), 400, "objectId: longer than the limit of 255"),
        (with(r#""tenantId":"globex""#), 400, "tenantId"),
        (with(&format!(r#""payload":{}{}"#, "[".repeat(129), "]".repeat(129))), 400, "limit of 128"),
        (with(&format!(r#""payload":{}{}"#, "[".repeat(400_000), "]".repeat(400_000))), 400, "limit of 128"),
        (with(&format!(r#""payload":"{}""#, "x".repeat(1 << 20))), 413, "limit of 1 MiB"),
        (format!("[{}]", [r#"{"eventType":"a"}"#; 1001].join(",")), 413, "limit of 1000"),
    ];
    for (body, status, cause) in cases {
        tenant.post_raw("events", body).await.refused(status, cause);
    }
    tenant.post_raw("events", &b"{\"eventType\":\"a\",\"payload\":\"\xe9\"}"[..]).await.refused(400, "not UTF-8");
    tenant.post("events?pluginPropery=a", json!({"eventType": "a"})).await.refused(400, "pluginPropery");

    assert_eq!(tenant.post("events", json!([])).await.expect(202), json!([]));
    assert_eq!(node.database.count("SELECT count(*) FROM event").await, 0);
}

#[tokio::test]
async fn a_request_that_the_database_refuses_harms_none_that_share_its_batch() {
    let node = Node::start().await;
    let tenant = node.tenant("acme").await;
    node.database.execute_in_each_shard("ALTER TABLE event ADD CHECK (event_type <> 'poison')").await;

    let kind = |number: usize| ["poison", "nul\0", "good", "good"][number % 4];
    let answers = join_all((0..100).map(|number| tenant.post("events", json!({"eventType": kind(number)})))).await;

    for (number, answer) in answers.into_iter().enumerate() {
        answer.expect([500, 400, 202, 202][number % 4]);
    }
    assert_eq!(node.database.count("SELECT count(*) FROM event").await, 50);
}
