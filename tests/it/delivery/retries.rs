use chrono::TimeDelta;
use serde_json::json;

use super::*;
use crate::support::Reply;

/// From the end of the last attempt to the next, to the second.
fn next_step(delivery: &Value) -> i64 {
    let last = delivery["attempts"].as_array().unwrap().last().unwrap();
    let failed_at = time(&last["at"]) + TimeDelta::milliseconds(last["durationMs"].as_i64().unwrap());
    (time(&delivery["nextAttemptAt"]) - failed_at + TimeDelta::milliseconds(500)).num_seconds()
}

#[tokio::test]
async fn three_steps_give_four_attempts_none_of_them_early() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[403]).await);
    let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({})).await;
    tenant.set_schedule("1s,1s,1s").await;

    let delivery = tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "failed").await;

    let pushes = receiver.pushes();
    assert_eq!(pushes.iter().map(|push| push.attempt()).collect::<Vec<_>>(), [1, 2, 3, 4]);
    assert!(pushes.windows(2).all(|pair| (pair[1].at - pair[0].at).as_millis() >= 990));
    assert_eq!((&delivery["attemptCount"], &delivery["nextAttemptAt"]), (&json!(4), &Value::Null));
    assert_eq!(delivery["attempts"].as_array().unwrap().len(), 4);
}

#[tokio::test]
async fn two_tenants_keep_their_own_schedules_across_kill_9() {
    let (mut node, receiver) = (Node::start().await, Receiver::answering(&[500]).await);
    let mut cases = Vec::new();
    for (name, schedule, steps) in
        [("acme", "1h,2h,1d", [3600, 7200, 86_400]), ("globex", "30d,5m,90m", [2_592_000, 300, 5400])]
    {
        let (tenant, _) = tenant_with(&node, name, &receiver, json!({})).await;
        tenant.set_schedule(schedule).await;
        cases.push((tenant.publish_payload(json!(name)).await, tenant, steps));
    }

    for made in 1..=3 {
        for (event, tenant, steps) in &cases {
            assert_eq!(next_step(&tenant.on(&node).delivery_after(event, made).await), steps[made as usize - 1]);
        }
        node.kill().await;
        // As if the step had passed while no server ran, and the dead one were forgotten.
        node.database.execute_in_each_shard("UPDATE queue SET due_at = now(); DELETE FROM node").await;
        node = node.recipe().start().await;
    }

    for (event, tenant, _) in &cases {
        assert_eq!(tenant.on(&node).delivery_in(event, "failed").await["attemptCount"], 4);
    }
    assert_eq!(receiver.count(), 8);
}

#[tokio::test]
async fn the_schedule_is_read_at_the_failure_from_the_endpoint_the_tenant_or_the_server() {
    let node = Node::start().await;
    let receiver = Receiver::scripted(|_| Reply::status(500).held()).await;
    let (tenant, endpoint) = tenant_with(&node, "acme", &receiver, json!({})).await;
    let step = async |event: &str| next_step(&tenant.delivery_after(event, 1).await);

    let in_flight = tenant.publish_payload(json!(1)).await;
    receiver.wait_for(1).await;
    tenant.set_schedule("2h").await;
    receiver.release();
    assert_eq!(step(&in_flight).await, 7200);

    tenant.delete("retry-schedule").await.expect(204);
    assert_eq!(step(&tenant.publish_payload(json!(2)).await).await, 900);

    tenant.set_schedule("").await;
    assert_eq!(tenant.delivery_in(&tenant.publish_payload(json!(3)).await, "failed").await["attemptCount"], 1);

    tenant.patch(&format!("endpoints/{endpoint}"), json!({"retrySchedule": "3h"})).await.expect(200);
    assert_eq!(step(&tenant.publish_payload(json!(4)).await).await, 10_800);
}

#[tokio::test]
async fn a_retry_asked_for_during_an_attempt_follows_it_and_uses_no_step() {
    let node = Node::start().await;
    let receiver = Receiver::scripted(|_| Reply::status(500).held()).await;
    let (tenant, _) = tenant_with(&node, "acme", &receiver, json!({"retrySchedule": "1h,5h"})).await;
    let event = tenant.publish_payload(json!(1)).await;
    receiver.wait_for(1).await;

    let id = tenant.delivery_in(&event, "pending").await["id"].as_str().unwrap().to_owned();
    tenant.post(&format!("deliveries/{id}/retry"), json!({})).await.expect(202);
    receiver.release();

    let delivery = tenant.delivery_after(&event, 2).await;
    assert_eq!(delivery["state"], "pending");
    assert_eq!((time(&delivery["nextAttemptAt"]) - time(&delivery["attempts"][0]["at"])).num_minutes(), 60);
    assert_eq!(node.database.count("SELECT steps_used::bigint FROM queue").await, 1);
}

#[tokio::test]
async fn running_out_of_file_descriptors_costs_no_step() {
    let mut node = Node::start().await;
    let receiver = Receiver::scripted(|_| Reply::hang()).await;
    let tenant = node.tenant("acme").await;
    for _ in 0..10 {
        tenant.add_endpoint(json!({"url": receiver.url(), "retrySchedule": "", "timeout": "2m"})).await;
    }
    let pid = node.pid().to_string();
    let open = std::fs::read_dir(format!("/proc/{pid}/fd")).unwrap().count();
    let limit = |files: usize| {
        let status =
            std::process::Command::new("prlimit").args(["--pid", &pid, &format!("--nofile={files}:")]).status();
        assert!(status.unwrap().success());
    };

    limit(open + 12);
    publish_numbers(&tenant, 0..4).await;
    crate::support::until("descriptors run out", async || node.log().contains("this node's resources")).await;
    limit(1000);
    receiver.release();

    queue_empties(&node).await;
    assert_eq!(
        node.database.count("SELECT count(*) FROM history WHERE outcome = 'delivered' AND attempt_count = 1").await,
        40
    );
}
