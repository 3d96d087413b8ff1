//! The hazards of tailing Kill Bill's history table.

use serde_json::{Value, json};

use super::{
    acme, failing, has_accepted, node_with, numbered, numbers, rejects, running,
    servers::{Bus, KillBill},
    source_where,
};
use crate::support::{Node, Receiver, until};

async fn holes(node: &Node) -> i64 {
    node.database.count("SELECT jsonb_array_length(bookmark::jsonb->'holes')::bigint FROM source").await
}

async fn takes_each_row_once_however_late(mut killbill: KillBill) {
    killbill.send(&[numbered("acme", 100)]).await;
    let mut early = killbill.session().await;
    early.execute("BEGIN").await;
    early.finish("PROCESSED", &[numbered("acme", 1)]).await;
    killbill.send(&[numbered("acme", 101)]).await;

    // The source starts from now, which includes a row that has its id but is not committed.
    let mut node = node_with(&killbill.source()).start().await;
    let (_, receiver, _) = acme(&node).await;
    running(&node).await;
    early.execute("COMMIT").await;
    has_accepted(&node, 1).await;

    let (mut late, mut undone) = (killbill.session().await, killbill.session().await);
    undone.execute("BEGIN").await;
    undone.finish("PROCESSED", &[numbered("acme", 102)]).await;
    undone.execute("ROLLBACK").await;
    early.finish("FAILED", &[numbered("acme", 2)]).await;
    early.finish("REAPED", &[numbered("acme", 103)]).await;
    // The transaction with the higher row began first, so the late one is beyond every snapshot's xmax.
    early.execute("BEGIN").await;
    early.finish("PROCESSED", &[numbered("acme", 3)]).await;
    late.execute("BEGIN").await;
    late.finish("PROCESSED", &[numbered("acme", 5)]).await;
    early.finish("PROCESSED", &[numbered("acme", 3)]).await;
    early.execute("COMMIT").await;
    receiver.wait_for(4).await;

    // Pushcart restarts, and it is as if years had passed.
    node.stop().await;
    let ageing = r#"UPDATE source SET bookmark = regexp_replace(bookmark, '"since":\d+', '"since":0', 'g')"#;
    node.database.execute(ageing).await;
    let node = node.recipe().start().await;
    killbill.send(&[numbered("acme", 4)]).await;
    has_accepted(&node, 5).await;
    late.execute("COMMIT").await;
    assert_eq!(numbers(&receiver.wait_for(6).await), [1, 2, 3, 3, 4, 5]);
    until("the old holes are closed", async || holes(&node).await <= 1).await;

    // The table starts again from its first id.
    let reset = if killbill.url.starts_with("postgres") { "RESTART IDENTITY" } else { "" };
    let rows = format!("('Event', '{}', '2100-01-01', 'kb', 'PROCESSED')", numbered("acme", 6));
    early
        .execute(&format!(
            "TRUNCATE bus_ext_events_history {reset};
             INSERT INTO bus_ext_events_history (class_name, event_json, created_date, creating_owner, processing_state)
             VALUES {rows}"
        ))
        .await;
    assert_eq!(numbers(&receiver.wait_for(7).await)[6..], [6]);

    // A backlog in which most ids are missing is read whole, and its holes do not pile up.
    let skipped = vec!["{}".to_owned(); 3000];
    early.execute("BEGIN").await;
    early.finish("REAPED", &[skipped.clone(), skipped].concat()).await;
    early.execute("DELETE FROM bus_ext_events_history WHERE processing_state = 'REAPED' AND record_id % 2 = 0").await;
    early.finish("PROCESSED", &[numbered("acme", 7)]).await;
    early.execute("COMMIT").await;
    assert_eq!(numbers(&receiver.wait_for(8).await)[7..], [7]);
    until("the holes are few", async || holes(&node).await <= 2000).await;
    has_accepted(&node, 8).await;
    assert_eq!(rejects(&node).await, [] as [Value; 0]);
}

async fn says_what_it_lacks(killbill: &KillBill, node: &Node, revoke: &str, grant: &str) {
    let mut owner = killbill.session().await;
    owner.execute("ALTER TABLE bus_ext_events_history RENAME TO elsewhere").await;
    failing(node, "a table is missing").await;
    owner.execute(&format!("{revoke}; ALTER TABLE elsewhere RENAME TO bus_ext_events_history")).await;
    failing(node, "lacks rights").await;
    owner.execute(grant).await;
    assert_eq!(running(node).await["error"], Value::Null);
}

#[tokio::test]
async fn on_postgres_each_row_is_taken_once_however_late() {
    takes_each_row_once_however_late(KillBill::on_postgres(None).await).await;
}

#[tokio::test]
async fn on_mysql_each_row_is_taken_once_however_late() {
    takes_each_row_once_however_late(KillBill::on_mysql().await).await;
}

#[tokio::test]
async fn on_postgres_a_missing_table_or_right_is_named() {
    let killbill = KillBill::on_postgres(None).await;
    let (node, reader) = (node_with(&killbill.source()).start().await, &killbill.reader);
    let revoke = format!("REVOKE SELECT ON elsewhere FROM {reader}");
    says_what_it_lacks(&killbill, &node, &revoke, &format!("GRANT SELECT ON bus_ext_events_history TO {reader}")).await;
}

#[tokio::test]
async fn on_mysql_a_missing_table_or_right_is_named() {
    let killbill = KillBill::on_mysql().await;
    let node = node_with(&killbill.source()).start().await;
    let revoke = "GRANT SELECT ON killbill.tenants TO reader; REVOKE SELECT ON killbill.* FROM reader";
    says_what_it_lacks(&killbill, &node, revoke, "GRANT SELECT ON killbill.bus_ext_events_history TO reader").await;
}

#[tokio::test]
async fn every_type_of_event_arrives_as_kill_bill_would_push_it() {
    let rows: Vec<_> = include_str!("../../data/killbill-events.jsonl").lines().map(str::to_owned).collect();
    let events: Vec<Value> = rows.iter().map(|row| serde_json::from_str(row).unwrap()).collect();
    let mut killbill = KillBill::on_postgres(None).await;
    killbill.send(&rows).await;

    let (setup, receiver) = (Node::start().await, Receiver::ok().await);
    setup.admin.post("tenants", json!({"apiKey": "acme", "id": events[0]["tenantId"]})).await.expect(201);
    setup.admin.post("tenants/acme/endpoints", json!({"url": receiver.url()})).await.expect(201);
    let source = format!("{}from = 'beginning'", killbill.source());
    let node = node_with(&source).database(&setup.database).start().await;

    let push = |event: &Value| {
        let members = ["eventType", "accountId", "objectType", "objectId", "metaData"];
        Value::from_iter(members.map(|name| (name, event[name].clone()))).to_string()
    };
    let mut expected: Vec<_> =
        events.iter().filter(|event| event["eventType"] != "BROADCAST_SERVICE").map(push).collect();
    let mut received: Vec<_> = receiver.wait_for(29).await.iter().map(|push| push.text().to_owned()).collect();
    expected.sort();
    received.sort();
    assert_eq!(received, expected);
    let source = source_where(&node, "has caught up", |source| source["lag"] == 0).await;
    assert_eq!((&source["accepted"], &source["rejected"]), (&json!(29), &json!(0)));
}
