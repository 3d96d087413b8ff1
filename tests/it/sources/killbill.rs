//! The hazards of tailing Kill Bill's history table.

use serde_json::{Value, json};

use super::{
    acme, doctor, failing, has_accepted, node_with, numbered, numbered_all, numbers, rejects, running,
    servers::{Bus, KillBill},
    source_where, warns,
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

/// Ids are `step` apart, from 1.
async fn warns_of_a_purge_ahead_but_not_of_a_rollback(mut killbill: KillBill, step: u64) {
    let id = |row: u64| 1 + (row - 1) * step;
    let mut node = node_with(&killbill.source()).start().await;
    node.tenant("acme").await;
    running(&node).await;
    let mut owner = killbill.session().await;
    killbill.send(&numbered_all(1..3)).await;
    has_accepted(&node, 2).await;

    // While it is stopped, a rollback, and a purge that stays behind the position.
    node.stop().await;
    owner.execute("BEGIN").await;
    owner.finish("PROCESSED", &numbered_all(3..5)).await;
    owner.execute("ROLLBACK").await;
    owner.execute("DELETE FROM bus_ext_events_history WHERE record_id = 1").await;
    killbill.send(&numbered_all(5..6)).await;
    let mut node = node.recipe().start().await;
    has_accepted(&node, 3).await;

    // A purge of all that was read, and no more.
    node.stop().await;
    owner.execute("DELETE FROM bus_ext_events_history").await;
    killbill.send(&numbered_all(6..7)).await;
    let mut node = node.recipe().start().await;
    has_accepted(&node, 4).await;
    assert_eq!(running(&node).await["warnings"], json!([]));

    node.stop().await;
    killbill.send(&numbered_all(7..12)).await;
    owner.execute(&format!("DELETE FROM bus_ext_events_history WHERE record_id < {}", id(10))).await;
    let mut node = node.recipe().start().await;
    warns(&node, &format!("record_id {} to {} were", id(6) + 1, id(10) - 1)).await;

    // With the table empty, the range shows once the next row comes.
    node.stop().await;
    killbill.send(&numbered_all(12..14)).await;
    owner.execute("DELETE FROM bus_ext_events_history").await;
    let node = node.recipe().start().await;
    let emptied = "SELECT (bookmark::jsonb->>'highest')::bigint FROM source";
    until("the purge is seen", async || node.database.count(emptied).await == 0).await;
    killbill.send(&numbered_all(14..15)).await;
    let source = warns(&node, &format!("record_id {} to {} were", id(11) + 1, id(14) - 1)).await;
    assert_eq!((source["warnings"].as_array().unwrap().len(), &source["accepted"]), (2, &json!(7)));
    assert_eq!(running(&node).await["error"], Value::Null);
}

#[tokio::test]
async fn on_postgres_a_purge_ahead_of_the_position_gives_a_warning() {
    warns_of_a_purge_ahead_but_not_of_a_rollback(KillBill::on_postgres(None).await, 1).await;
}

#[tokio::test]
async fn on_mysql_a_purge_ahead_of_the_position_gives_a_warning() {
    warns_of_a_purge_ahead_but_not_of_a_rollback(KillBill::on_mysql().await, 3).await;
}

#[tokio::test]
async fn row_level_security_is_named_and_no_row_is_passed() {
    let mut killbill = KillBill::on_postgres(None).await;
    let node = node_with(&killbill.source()).start().await;
    node.tenant("acme").await;
    running(&node).await;

    let mut owner = killbill.session().await;
    owner.execute("ALTER TABLE bus_ext_events_history ENABLE ROW LEVEL SECURITY").await;
    killbill.send(&numbered_all(0..3)).await;
    failing(&node, "row-level security").await;
    let (is_well, diagnosis) = doctor(&node).await;
    assert!(!is_well && diagnosis.contains("row-level security"), "{diagnosis}");

    owner.execute("CREATE POLICY reading ON bus_ext_events_history FOR SELECT USING (true)").await;
    has_accepted(&node, 3).await;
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
