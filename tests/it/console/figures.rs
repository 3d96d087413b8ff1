//! Figures, badges and the all-clear, held against the lists.

use std::time::Duration;

use serde_json::{Value, json};

use super::{Visitor, between, browser::run, home};
use crate::shards::moving::move_that_stalls;
use crate::support::{ADMIN_PASSWORD, Node, Receiver, Reply, Tenant, until};

const ALL_CLEAR: &str = "Nothing needs attention";

async fn publish(tenant: &Tenant, event_type: &str, count: usize) {
    tenant
        .post("events", vec![json!({"eventType": event_type, "payload": event_type}); count].into())
        .await
        .expect(202);
}

async fn listed(tenant: &Tenant, state: &str) -> Vec<Value> {
    tenant.pages(&format!("deliveries?state={state}&limit=1000")).await.concat()
}

async fn wait_for(tenant: &Tenant, state: &str, count: usize) {
    until(&format!("{count} are {state}"), async || listed(tenant, state).await.len() == count).await;
}

async fn refusing_what_is_bad() -> Receiver {
    Receiver::scripted(|push| Reply::status(if push.text().contains("bad") { 500 } else { 200 })).await
}

fn as_admin(node: &Node, mut given: Value) -> Value {
    (given["url"], given["user"], given["password"]) = (json!(node.url), json!("admin"), json!(ADMIN_PASSWORD));
    given
}

#[tokio::test]
async fn what_needs_attention_is_found_among_all_tenants_worst_first() {
    let (node, receiver) = (Node::start().await, refusing_what_is_bad().await);
    let endpoint =
        |name: &str, schedule: &str| json!({"url": receiver.url(), "description": name, "retrySchedule": schedule});

    let shop = node.tenant("shop").await;
    let ledger = shop.add_endpoint(endpoint("Ledger", "12h")).await;
    publish(&shop, "good", 300).await;
    wait_for(&shop, "delivered", 300).await;
    publish(&shop, "bad", 100).await;

    let idle = node.tenant("idle").await;
    idle.add_endpoint(json!({"url": receiver.url(), "description": "Archive", "state": "paused"})).await;
    publish(&idle, "good", 400).await;
    for number in 0..6 {
        let tenant = node.tenant(&format!("small-{number}")).await;
        tenant.add_endpoint(endpoint("Hook", "12h")).await;
        publish(&tenant, "bad", 1).await;
    }

    let mixed = node.tenant("mixed").await;
    for (name, failures, in_all) in [("Earlier", 20, 20), ("Later", 250, 270)] {
        let mut settings = endpoint(name, "");
        settings["eventTypes"] = json!([format!("{name}.*")]);
        mixed.add_endpoint(settings).await;
        publish(&mixed, &format!("{name}.bad"), failures).await;
        wait_for(&mixed, "failed", in_all).await;
        publish(&mixed, &format!("{name}.good"), 1).await;
    }
    until("only the one endpoint is failing", async || {
        node.admin.each("endpoints?health=failing", "id").await == [ledger.as_str()]
    })
    .await;
    until("the queue is counted", async || node.admin.get("stats").await.expect(200)["pending"] == 506).await;

    run("attention.js", as_admin(&node, json!({"shop": home(&shop), "mixed": home(&mixed)}))).await;

    receiver.rescript(|_| Reply::status(200));
    mixed.post("recover", json!({"since": "2020-01-01T00:00:00Z"})).await.expect(202);
    wait_for(&mixed, "delivered", 272).await;
    let owner = Visitor::owner(&mixed).await;
    until("all is clear", async || owner.page(&home(&mixed)).await.contains(ALL_CLEAR)).await;
    assert_eq!(owner.get("/console/attention").await.status, 403);
    assert_eq!(owner.get(&format!("{}/attention", home(&shop))).await.status, 404);
}

#[tokio::test]
async fn an_overdue_backlog_ends_the_all_clear_and_a_failed_test_does_not() {
    let (node, receiver) = (Node::start().await, Receiver::answering(&[500]).await);
    let (tenant, admin) = (node.tenant("shop").await, Visitor::admin(&node).await);
    let tested = tenant.add_endpoint(json!({"url": receiver.url(), "eventTypes": ["none"]})).await;
    tenant.post(&format!("endpoints/{tested}/test"), json!({})).await.expect(200);
    tenant.add_endpoint(json!({"url": "pull:"})).await;
    publish(&tenant, "good", 3).await;
    let pages = ["/console".to_owned(), home(&tenant)];
    for page in &pages {
        assert!(admin.page(page).await.contains(ALL_CLEAR), "{page}");
    }

    let due = chrono::Utc::now() - chrono::TimeDelta::minutes(10);
    node.database.execute_in_each_shard(&format!("UPDATE queue SET due_at = '{}'", due.to_rfc3339())).await;

    for page in &pages {
        let alerts = between(&admin.page(page).await, r#"class="rows alerts""#, "</ul>");
        assert!(alerts.contains("Delayed") && alerts.contains("3 waiting") && !alerts.contains(&tested), "{alerts}");
    }
}

#[tokio::test]
async fn the_list_of_what_needs_attention_has_pages_and_tells_since_when() {
    let node = Node::start().await;
    let (tenant, admin) = (node.tenant("shop").await, Visitor::admin(&node).await);
    let mut endpoints = Vec::new();
    for _ in 0..52 {
        endpoints.push(tenant.add_endpoint(json!({"url": "pull:", "state": "paused"})).await);
    }
    node.database.execute("UPDATE endpoint SET state_since = now() - '3 days'::interval").await;
    tenant.patch(&format!("endpoints/{}", endpoints[0]), json!({"state": "disabled"})).await.expect(200);
    tenant.patch(&format!("endpoints/{}", endpoints[1]), json!({"description": "Still paused"})).await.expect(200);

    let first = admin.page("/console/attention").await;
    let second = admin.page(&between(&between(&first, r#"class="pager""#, "</nav>"), r#"href=""#, "\"")).await;

    let both = first + &second;
    assert!(endpoints.iter().all(|id| both.matches(id).count() == 1) && !second.contains(r#"rel="next""#));
    assert_eq!(both.matches("3 days ago").count(), 51);
    for query in ["concern=lost", "cursor=-1", "cursor=99999999999"] {
        assert_eq!(admin.get(&format!("/console/attention?{query}")).await.status, 400, "{query}");
    }
}

#[tokio::test]
async fn response_times_are_within_a_tenth_also_beside_a_node_of_the_first_release() {
    let node = Node::start().await;
    let delay = |text: &str| Duration::from_millis(if text.contains("slow") { 3000 } else { 1080 });
    let receiver = Receiver::scripted(move |push| Reply::status(200).after(delay(push.text()))).await;
    let tenant = node.tenant("shop").await;
    tenant.add_endpoint(json!({"url": receiver.url(), "maxInFlight": 50})).await;
    publish(&tenant, "slow", 1).await;
    publish(&tenant, "usual", 40).await;
    let totals = async || tenant.get("stats").await.expect(200)["totals"].take();
    until("all are counted", async || totals().await["attempts"] == 41).await;
    let mut times = Vec::new();
    for delivery in listed(&tenant, "delivered").await {
        let detail = tenant.get(&format!("deliveries/{}", delivery["id"].as_str().unwrap())).await.expect(200);
        times.push(detail["attempts"][0]["durationMs"].as_i64().unwrap());
    }
    times.sort_unstable();
    let is_near = |figure: &Value, exact: i64| (figure.as_i64().unwrap() - exact).abs() * 10 <= exact;

    let found = totals().await;
    for (member, exact) in [("p50Ms", times[20]), ("p95Ms", times[38]), ("p99Ms", times[40])] {
        assert!(is_near(&found[member], exact), "{member} of {found} for {times:?}");
    }
    let pages = ["/console".to_owned(), home(&tenant)];
    run("response-times.js", as_admin(&node, json!({"pages": pages, "median": times[20], "p95": times[38]}))).await;

    // That release adds 59 answers of 50 to 100 ms to a row, and then this one adds another.
    let write = "UPDATE stats SET attempts = attempts + 59, histogram = histogram[1:4] || (histogram[5] + 59) || histogram[6:12]
                 WHERE (tenant_id, seconds, starts_at) IN (SELECT tenant_id, seconds, max(starts_at) FROM stats GROUP BY 1, 2)";
    node.database.execute(write).await;
    publish(&tenant, "usual", 1).await;
    until("that one is counted", async || totals().await["attempts"] == 101).await;
    let found = totals().await;
    assert!((50..100).contains(&found["p50Ms"].as_i64().unwrap()), "{found}");
    assert!(found["p95Ms"].as_i64().unwrap() * 10 >= times[35] * 9, "{found}");
}

/// Makes the finished deliveries of that type of event older, by the time in their ids.
async fn backdate(node: &Node, event_type: &str, minutes: i64) {
    let millis = (chrono::Utc::now() - chrono::TimeDelta::minutes(minutes)).timestamp_millis();
    let older = |id: &str| format!("('{millis:012x}' || substr(replace({id}::text, '-', ''), 13))::uuid");
    for sql in [
        format!(
            "UPDATE history SET event_id = {} WHERE event_id IN (SELECT id FROM event WHERE event_type = '{event_type}')",
            older("event_id")
        ),
        format!("UPDATE event SET id = {} WHERE event_type = '{event_type}'", older("id")),
    ] {
        node.database.execute_in_each_shard(&sql).await;
    }
}

#[tokio::test]
async fn the_counts_agree_with_the_lists_after_retries_and_recoveries() {
    let (mut node, receiver) = (Node::start().await, refusing_what_is_bad().await);
    let tenant = node.tenant("shop").await;
    let ledger = json!({"url": receiver.url(), "description": "Ledger", "retrySchedule": "", "eventTypes": ["a.*"]});
    let ledger = tenant.add_endpoint(ledger).await;
    tenant.add_endpoint(json!({"url": receiver.url(), "state": "paused", "eventTypes": ["held"]})).await;
    publish(&tenant, "held", 2).await;
    publish(&tenant, "a.bad", 35).await;
    wait_for(&tenant, "failed", 35).await;
    receiver.rescript(|_| Reply::status(200));
    tenant.post(&format!("endpoints/{ledger}/recover"), json!({"since": "2020-01-01T00:00:00Z"})).await.expect(202);
    for event_type in ["a.inside", "a.outside"] {
        publish(&tenant, event_type, 1).await;
    }
    wait_for(&tenant, "delivered", 37).await;
    backdate(&node, "a.inside", 24 * 60 - 10).await;
    backdate(&node, "a.outside", 24 * 60 + 1).await;

    receiver.rescript(|_| Reply::status(500));
    publish(&tenant, "a.lost", 1).await;
    wait_for(&tenant, "failed", 1).await;
    for state in ["delivered", "failed", "delivered", "failed", "failed"] {
        let (delivery, sent) = (listed(&tenant, state).await.remove(0), receiver.count());
        tenant.post(&format!("deliveries/{}/retry", delivery["id"].as_str().unwrap()), json!({})).await.expect(202);
        receiver.wait_for(sent + 1).await;
        wait_for(&tenant, "pending", 2).await;
    }
    // Statistics lose what a killed node has not written.
    node.kill().await;
    let node = node.recipe().start().await;

    run("counts.js", as_admin(&node, json!({"home": home(&tenant), "ledger": ledger}))).await;
}

#[tokio::test]
async fn a_shard_that_is_away_ends_the_all_clear_and_makes_the_counts_estimates() {
    let (node, receiver) = (Node::builder().settings("database_shards = 2").start().await, Receiver::ok().await);
    let tenants = [node.tenant("one").await, node.tenant("two").await];
    for tenant in &tenants {
        tenant.add_endpoint(json!({"url": receiver.url()})).await;
        publish(tenant, "good", 2).await;
    }
    until("all are recorded", async || node.admin.get("stats").await.expect(200)["totals"]["delivered"] == 4).await;
    let admin = Visitor::admin(&node).await;
    let page = admin.page("/console").await;
    assert!(page.contains(ALL_CLEAR) && page.contains("Delivered</dt><dd>4<"), "{page}");

    let mut blocker = node.database.shard(1).connect().await;
    sqlx::raw_sql("BEGIN; LOCK event, queue, history").execute(&mut blocker).await.unwrap();

    until("the shard is named", async || admin.page("/console").await.contains("Shard 1")).await;
    let page = admin.page("/console").await;
    assert!(!page.contains(ALL_CLEAR) && page.contains("Delivered</dt><dd><small>about</small> 4<"), "{page}");
    let away = &tenants[usize::from(node.database.shard_of("one").await != 1)];
    let page = Visitor::owner(away).await.page(&home(away)).await;
    assert!(page.contains("Not all could be checked") && !page.to_lowercase().contains("shard"), "{page}");
}

#[tokio::test]
async fn a_tenant_that_is_being_moved_counts_once_and_a_deleted_one_not_at_all() {
    let (node, receiver) = (Node::builder().settings("database_shards = 2").start().await, Receiver::ok().await);
    let (tenant, deleted) = (node.tenant("shop").await, node.tenant("deleted").await);
    for tenant in [&tenant, &deleted] {
        tenant.add_endpoint(json!({"url": receiver.url()})).await;
        publish(tenant, "good", 3).await;
        wait_for(tenant, "delivered", 3).await;
    }
    let admin = Visitor::admin(&node).await;
    let delivered = async || between(&admin.page("/console").await, "Delivered</dt><dd>", "</dd>");

    node.admin.delete("tenants/deleted").await.expect(204);
    assert_eq!(delivered().await, "3");
    let _stalled = move_that_stalls(&node, &tenant, 1 - node.database.shard_of("shop").await).await;
    assert_eq!(delivered().await, "3");
}
