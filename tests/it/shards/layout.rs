//! Which shards there are, and who is in them.

use serde_json::json;

use super::*;
use crate::cli::run::{Finish, Operator, assert_holds, pushcart};
use crate::support::{Database, citus, shard_schema, until};

#[tokio::test]
async fn new_tenants_are_spread_over_the_shards_and_the_admin_sees_each() {
    let node = with_shards(4).start().await;
    let mut tenants = Vec::new();
    for number in 0..12 {
        tenants.push(node.tenant(&format!("tenant-{number}")).await);
    }
    let empty = list_shards(&node).await;
    let filler: String = (0..10_000).map(|_| format!("{:016x}", rand::random::<u64>())).collect();
    tenants[0].publish_payload(json!(filler)).await;

    let (shards, grown) = (list_shards(&node).await, node.database.shard_of("tenant-0").await);
    let spread = if citus::programs().is_some() { [0, 4, 4, 4] } else { [3; 4] };
    for (id, (shard, before)) in shards.iter().zip(&empty).enumerate() {
        assert_eq!((&shard["id"], &shard["tenants"], &shard["error"]), (&json!(id), &json!(spread[id]), &json!(null)));
        let growth = shard["bytes"].as_i64().unwrap() - before["bytes"].as_i64().unwrap();
        assert_eq!(growth > 80_000, id as i64 == grown, "{shard}");
        let is_on_main = shard["host"] == format!("127.0.0.1:{}", node.database.port);
        assert_eq!(is_on_main, id == 0 || citus::programs().is_none());
    }
    assert_eq!(node.admin.get("shards?limit=2&cursor=1").await.expect(200)["data"][0]["id"], 2);
    assert_eq!(tenants[0].get("/v1/shards").await.status, 403);
    let listed = Operator::admin(&node).run(&["shards", "list", "--json"]).await.json();
    assert_eq!(listed.as_array().unwrap().len(), 4);
}

#[tokio::test]
async fn the_number_is_raised_beside_a_running_node_copies_nothing_and_is_never_lowered() {
    let (mut old, receiver) = (with_shards(1).start().await, Receiver::ok().await);
    let early = old.tenant("early").await;
    early.add_endpoint(json!({"url": receiver.url()})).await;
    let event = early.publish_payload(json!(0)).await;
    early.delivery_in(&event, "delivered").await;
    let files = "SELECT sum(pg_relation_filenode(relid)::bigint)::bigint FROM pg_partition_tree('event')";
    let before = old.database.count(files).await;

    let mut new = old.recipe().settings("database_shards = 3").start().await;
    let late = two_tenants(&new, &receiver).await;
    new.stop().await;

    for tenant in late.iter().chain([&early]).map(|tenant| tenant.on(&old)) {
        tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "delivered").await;
    }
    assert_eq!((old.database.count(files).await, old.database.shard_of("early").await), (before, 0));
    old.stop().await;
    let refusal = old.recipe().settings("database_shards = 2").try_start().await.err().unwrap();
    assert_holds(&refusal, &["database_shards is 2", "cannot be lowered", "set database_shards = 3"]);
    let doctor = pushcart(&["doctor", "--config"]).arg(old.config_file()).finish().await;
    assert_holds(&doctor.fails(1, &[]).out, &["cannot be lowered"]);
}

#[tokio::test]
async fn every_shard_has_the_tables_of_the_first() {
    let node = with_shards(2).start().await;
    let describe = async |shard| {
        let sql = "
            WITH own AS (
                SELECT * FROM pg_class WHERE relnamespace = $1::regnamespace
                  AND relname IN ('event', 'queue', 'history', 'history_rest', 'idempotency', 'recovery', 'replay')
            )
            SELECT concat_ws(' ', relname, reloptions, relreplident, ARRAY(
                SELECT concat_ws(' ', attname, atttypid, attnotnull, attcollation, pg_get_expr(adbin, adrelid))
                FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
                WHERE attrelid = own.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum
            )) FROM own
            UNION ALL SELECT pg_get_indexdef(indexrelid) FROM pg_index WHERE indrelid IN (SELECT oid FROM own)
            UNION ALL SELECT regexp_replace(prosrc, '\\n *--[^\\n]*', '', 'g') FROM pg_proc
                      WHERE pronamespace = $1::regnamespace AND proname = 'queue_promote'";
        let (schema, mut conn) = (shard_schema(shard), node.database.connect().await);
        let parts: Vec<String> = sqlx::query_scalar(sql).bind(&schema).fetch_all(&mut conn).await.unwrap();
        let unqualified =
            |part: &String| part.replace(&format!("\"{schema}\"."), "").replace(&format!("{schema}."), "");
        parts.iter().map(unqualified).collect::<std::collections::BTreeSet<_>>()
    };
    let first = describe(0).await;
    assert!(first.len() > 25);
    assert_eq!(first, describe(1).await);
}

#[tokio::test]
async fn a_node_of_a_release_without_shards_can_store_nothing_and_is_told_why() {
    let node = with_shards(1).start().await;
    let as_released = async |sql: &'static str| sqlx::raw_sql(sql).execute(&mut node.database.connect().await).await;
    let writes = [
        "INSERT INTO event (id, tenant_id, event_type, killbill_form, body) VALUES (gen_random_uuid(), gen_random_uuid(), 'a', false, '1')",
        "INSERT INTO node (id, name, version, seen_at) VALUES (gen_random_uuid(), 'old', '0.1.0', 'epoch')",
    ];
    for write in writes {
        as_released(write).await.unwrap();
    }
    let _with_more = node.recipe().settings("database_shards = 2").start().await;
    for write in writes {
        assert_holds(&as_released(write).await.unwrap_err().to_string(), &["later release", "upgrade this node"]);
    }
}

#[tokio::test]
async fn a_node_goes_on_while_a_later_release_adds_columns_and_stops_taking_events_once_that_requires_it() {
    let (node, receiver) = (with_shards(1).start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    let endpoint = tenant.add_endpoint(json!({"url": receiver.url()})).await;
    let use_it = async || {
        tenant.delivery_in(&tenant.publish_payload(json!(1)).await, "delivered").await;
        tenant.patch(&format!("endpoints/{endpoint}"), json!({"description": "changed"})).await.expect(200);
        tenant.get("audit").await.expect(200);
    };
    use_it().await;
    for table in ["tenant", "endpoint", "event", "queue", "history", "idempotency", "audit", "node", "stats"] {
        node.database.execute(&format!("ALTER TABLE {table} ADD COLUMN later text")).await;
    }
    use_it().await;

    node.database.execute("SELECT require_migration(9000)").await;
    tenant.post("events", json!({"eventType": "a"})).await.refused(503, "upgrade this node");
    node.wait_until_ready(false).await;
    node.anonymous.get("/readyz").await.refused(503, "upgrade this node");
}

#[tokio::test]
async fn an_array_for_several_shards_is_taken_whole_or_not_at_all() {
    let (node, receiver) = (with_shards(3).start().await, Receiver::ok().await);
    let [one, two] = two_tenants(&node, &receiver).await;
    let event = |tenant: &Tenant, key: &str, n: u32| json!({"tenantId": tenant.api_key, "eventType": "a", "idempotencyKey": key, "payload": n});
    let events = json!([event(&two, "a", 0), event(&one, "a", 1), event(&two, "b", 2)]);
    let receipts = node.admin.post("events", events).await.expect(202);
    for (n, tenant) in [&two, &one, &two].into_iter().enumerate() {
        assert_eq!(
            tenant.get(&format!("events/{}", receipts[n]["id"].as_str().unwrap())).await.expect(200)["payload"],
            n
        );
    }

    // Each shard in turn is the one that refuses, so one of them does after the other has written.
    for (fine, conflicting) in [(&one, &two), (&two, &one)] {
        let events = json!([event(fine, "new", 3), event(conflicting, "a", 4)]);
        node.admin.post("events", events).await.refused(409, "[1]: idempotencyKey");
        let shard = node.database.shard(node.database.shard_of(&conflicting.id).await);
        shard.execute("ALTER TABLE event ADD CONSTRAINT broken CHECK (body <> '6')").await;
        // Citus does not pass on the kind of the error.
        let status = if citus::programs().is_some() { 503 } else { 500 };
        node.admin.post("events", json!([event(fine, "new", 5), event(conflicting, "c", 6)])).await.expect(status);
    }
    assert_eq!(node.database.count("SELECT count(*) FROM event").await, 3);
    assert_eq!(node.database.count("SELECT count(*) FROM idempotency").await, 3);
    receiver.wait_for(3).await;
}

#[tokio::test]
async fn connections_do_not_grow_with_the_shards() {
    let (node, receiver) = (with_shards(40).start().await, Receiver::ok().await);
    let deliver = async |number| {
        let tenant = node.admin.post("tenants", json!({"apiKey": format!("tenant-{number}")})).await.expect(201);
        let path = |rest| format!("tenants/{}/{rest}", tenant["id"].as_str().unwrap());
        node.admin.post(&path("endpoints"), json!({"url": receiver.url()})).await.expect(201);
        path("events")
    };
    let mut paths = Vec::new();
    for number in 0..40 {
        paths.push(deliver(number).await);
    }
    let publish = async |path: &String| node.admin.post(path, json!({"eventType": "a"})).await.expect(202);
    futures_util::future::join_all(paths.iter().map(publish)).await;
    until("all are recorded", async || node.database.count("SELECT count(*) FROM history").await == 40).await;
    let open =
        "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'pushcart'";
    assert!(node.database.count(open).await <= 32);
}

#[tokio::test]
async fn shards_follow_the_name_of_the_schema_and_need_the_right_to_create_one() {
    let database = Database::create().await;
    let (role, as_role) = database.role().await;
    database.execute(&format!("CREATE SCHEMA \"Web_Hooks\" AUTHORIZATION {role}")).await;
    let recipe = with_shards(3).database(&as_role).settings("database_schema = 'Web_Hooks'");
    assert_holds(&recipe.clone().try_start().await.err().unwrap(), &["database_shards", "CREATE on the database"]);

    database.execute(&format!("GRANT CREATE ON DATABASE {} TO {role}", database.name)).await;
    let (node, receiver) = (recipe.start().await, Receiver::ok().await);
    let tenant = node.tenant("acme").await;
    tenant.add_endpoint(json!({"url": receiver.url(), "ordered": true})).await;
    let event = tenant.publish_payload(json!(1)).await;
    tenant.delivery_in(&event, "delivered").await;
    node.move_command("acme", 1).finish().await.ok();
    assert_eq!(database.count("SELECT count(*) FROM web_hooks_shard_1.event").await, 1);
}
