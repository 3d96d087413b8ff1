//! Each part with only the parts that it is built on. `schedule` is pure, and has its simulation.

mod setup;

use std::time::Duration;

use parking_lot::Mutex;

use self::setup::{Node, Setup, until, with_database};
use super::{nodes::Signal, *};
use crate::model::attempt::{SendResult, Verdict};
use crate::model::{EndpointId, ShardId};
use crate::store::retention::partition::{self, DropResult};
use crate::store::{self, retention};

#[tokio::test]
async fn the_enqueuer_stores_an_event_once_and_none_for_a_tenant_that_has_changed() {
    with_database(async |setup| {
        let node = setup.node();
        let (first, again) = (setup.enqueue(&node, "a").await.unwrap(), setup.enqueue(&node, "a").await.unwrap());
        assert_eq!((first.duplicate, again.duplicate, again.id), (false, true, first.id));
        store::tenant::raise_version(&mut setup.db.conn().await.unwrap(), setup.tenant.id).await.unwrap();
        assert_eq!(setup.enqueue(&node, "b").await.unwrap_err().code, STALE_TENANT);
        assert_eq!((setup.count("event").await, setup.count("queue").await), (1, 1));
    })
    .await;
}

#[tokio::test]
async fn the_dispatcher_starts_an_attempt_at_the_commit_and_queues_its_result() {
    with_database(async |setup| {
        let node = setup.node();
        let event = setup.enqueue(&node, "a").await.unwrap().id;
        until(async || node.dispatcher.load().unrecorded == 1).await;
        let (finished, released) = node.completions.0[ShardId::FIRST].unordered.waiting.lock().take_batch(10);
        assert_eq!(
            (finished[0].job.event_id, finished[0].report.result.verdict, released.len()),
            (event, Verdict::Done, 0)
        );
        assert_eq!((setup.count("queue WHERE lease_token IS NOT NULL").await, setup.count("history").await), (1, 0));
    })
    .await;
}

#[tokio::test]
async fn the_claimer_leases_what_a_wake_announces_and_the_sweeper_finds_the_rest() {
    with_database(async |setup @ Setup { db, tenants, runner, tenant, receiver, tasks, .. }| {
        let Node { nodes, completions, dispatcher, enqueuer, stats, closer, .. } = setup.node();
        tasks.spawn("claimer", &part!(Claimer(db, tenants, nodes, dispatcher, runner)), Claimer::run);
        let (before, announced) = (db.now(), setup.enqueue_unannounced("a").await);
        dispatcher.wake(tenant.id, tenant.endpoints[0].id, before);
        until(async || *receiver.received.lock() == [announced]).await;

        let forgotten = setup.enqueue_unannounced("b").await;
        let schedule = &setup.config.delivery.retry_schedule;
        let completer = part!(Completer(db, tenants, completions, dispatcher, enqueuer, stats, schedule));
        let expiry = part!(LeaseExpiry(db, tenants, nodes, dispatcher, completer, setup.metrics));
        let sweeper = part!(Sweeper(db, tenants, nodes, dispatcher, closer, expiry, setup.config.retention));
        tasks.spawn_for_each_shard("sweeper", db, &sweeper, Sweeper::run);
        until(async || receiver.received.lock().contains(&forgotten)).await;
    })
    .await;
}

#[tokio::test]
async fn the_completer_moves_each_delivery_on_by_its_verdict() {
    with_database(async |setup @ Setup { db, tenants, config, receiver, tasks, .. }| {
        let due_in = |minutes| format!("queue WHERE round(extract(epoch FROM due_at - now()) / 900) * 15 = {minutes}");
        for (verdict, retry_after, rows) in [
            (Verdict::Done, None, "history WHERE outcome = 'delivered'".to_owned()),
            (Verdict::Unavailable, None, due_in(15)),
            (Verdict::SlowDown, Some(Duration::from_hours(1)), due_in(60)),
            (Verdict::Gone, None, "history WHERE outcome = 'failed'".to_owned()),
        ] {
            let node @ Node { completions, dispatcher, enqueuer, stats, .. } = &setup.node();
            let schedule = &config.delivery.retry_schedule;
            let completer = part!(Completer(db, tenants, completions, dispatcher, enqueuer, stats, schedule));
            tasks.spawn_for_each_shard("completer", db, &completer, Completer::run_unordered);
            *receiver.responds.lock() = SendResult { verdict, retry_after, ..SendResult::default() };
            let event = setup.enqueue(node, &rows).await.unwrap().id;
            until(async || setup.count(&format!("{rows} AND event_id = '{}'", event.0)).await == 1).await;
            until(async || dispatcher.load().unrecorded == 0).await;
        }
    })
    .await;
}

#[tokio::test]
async fn the_health_writer_disables_an_endpoint_that_is_gone_and_the_closer_ends_its_deliveries() {
    with_database(async |setup @ Setup { db, tenants, receiver, tasks, .. }| {
        let waiting = setup.enqueue_unannounced("a").await;
        let node @ Node { health_changes, enqueuer, dispatcher, closer, .. } = &setup.node();
        *receiver.responds.lock() = SendResult::failed(Verdict::Gone, "gone");
        setup.enqueue(node, "b").await.unwrap();
        let writer = part!(HealthWriter(db, tenants, health_changes, enqueuer, dispatcher, closer));
        tasks.spawn_for_each_shard("health", db, &writer, HealthWriter::run);
        until(async || setup.count("endpoint WHERE state = 'disabled'").await == 1).await;

        let failed = format!("history WHERE outcome = 'failed' AND event_id = '{}'", waiting.0);
        assert_eq!(setup.count(&failed).await, 0);
        tasks.spawn("closer", closer, Closer::run);
        until(async || setup.count(&failed).await == 1).await;
    })
    .await;
}

#[tokio::test]
async fn nodes_agree_on_each_owner_and_a_wake_reaches_it() {
    with_database(async |Setup { db, tenant, tasks, .. }| {
        let (here, there) = (part!(Nodes(db)), part!(Nodes(db)));
        for node in [&here, &there, &here] {
            node.announce().await.unwrap();
        }
        let endpoints: Vec<_> = (0..100).map(|_| EndpointId::generate()).collect();
        assert!(endpoints.iter().all(|endpoint| here.owns(*endpoint) != there.owns(*endpoint)));

        let (endpoint, woken) = (endpoints.into_iter().find(|it| there.owns(*it)).unwrap(), Mutex::new(None));
        tasks.spawn("notices", &here, Nodes::send_notices);
        let is_woken = async || {
            !here.route(tenant.id, endpoint, Signal { due: db.now(), changed: false })
                && *woken.lock() == Some(endpoint)
        };
        tokio::select! {
            ended = there.listen(|_, endpoint, _| *woken.lock() = Some(endpoint)) => panic!("{ended:?}"),
            () = until(is_woken) => {}
        }
    })
    .await;
}

#[tokio::test]
async fn dropping_a_partition_keeps_what_was_replayed_since_its_search() {
    with_database(async |setup @ Setup { db, tenant, config, .. }| {
        let node = setup.node();
        part!(Upkeep(db, node.nodes, setup.metrics, config.retention)).prepare().await;
        let (searched_at, replayed) = (db.now() - Duration::from_secs(60), setup.enqueue_unannounced("a").await);
        setup.enqueue_unannounced("b").await;
        for (event, kept) in [(None, 2), (Some(replayed), 1)] {
            let mut tx = db.of_shard(ShardId::FIRST).begin().await.unwrap();
            sqlx::query("TRUNCATE queue, replay").execute(&mut *tx).await.unwrap();
            retention::note_replay(&mut tx, tenant.id, event).await.unwrap();
            let current = partition::list(&mut tx).await.unwrap()[0];
            let dropping = partition::drop(&mut tx, current, Default::default(), searched_at).await.unwrap();
            tx.commit().await.unwrap();
            assert_eq!((matches!(dropping, DropResult::Done), setup.count("event").await), (event.is_some(), kept));
        }
        assert_eq!(setup.count(&format!("event WHERE id = '{}'", replayed.0)).await, 1);
    })
    .await;
}
