//! Publishers, a receiver that is a little slow and now and then fails, and the checks of what came.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use axum::{
    Json, Router,
    extract::{Path, State},
    http::{HeaderMap, StatusCode},
    routing::post,
};
use parking_lot::Mutex;
use rand::{SeedableRng, rngs::StdRng};
use serde_json::json;
use tokio::task::JoinSet;
use tokio_util::{sync::CancellationToken, task::AbortOnDropHandle};

use super::{
    fleet::{Conditions, Fleet},
    ledger::{Endpoint, Ledger},
    payload::Payload,
    poller::Poller,
    publisher::{KEYS_PER_PUBLISHER, PAUSE, Publisher, Route},
};
use crate::support::{Database, PATIENCE, until};

pub const TENANTS: u32 = 6;
const PUBLISHERS: u32 = 2 * TENANTS;
const OUTBOX_WRITERS: u32 = 4;
const POLLERS_PER_ENDPOINT: usize = 2;
const LONGEST_ANSWER_MS: u64 = 30;
pub const FAILURE_CHANCE: f64 = 0.02;

type Shared = Arc<Mutex<Ledger>>;

pub struct Traffic {
    ledger: Shared,
    outbox: Option<Database>,
    stop: CancellationToken,
    publishers: JoinSet<()>,
    pollers: JoinSet<()>,
    _receiver: AbortOnDropHandle<std::io::Result<()>>,
}

impl Traffic {
    /// `calm` is the number of events between two faults, which sets the pace.
    pub async fn start(fleet: &Fleet, seed: u64, calm: usize) -> Self {
        let (ledger, stop, mut publishers) = (Shared::default(), CancellationToken::new(), JoinSet::new());
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let router = Router::new()
            .route("/{endpoint}", post(receive))
            .route("/{endpoint}/batch", post(receive_batch))
            .with_state((ledger.clone(), fleet.conditions));
        let receiver = AbortOnDropHandle::new(tokio::spawn(axum::serve(listener, router).into_future()));

        let (mut tenants, mut pollers) = (Vec::new(), JoinSet::new());
        for index in 0..TENANTS {
            let tenant = fleet.members[0].node.tenant(&format!("tenant-{index}")).await;
            tenant.set_schedule(&["100ms"; 100].join(",")).await;
            let (admin, path) = (&fleet.members[0].node.admin, format!("tenants/{}/endpoints", tenant.id));
            for (endpoint, name) in [(Endpoint::Plain, "plain"), (Endpoint::Ordered, "ordered")] {
                // Tenants take turns at the kinds of receiver.
                let mut settings = match index % 3 {
                    0 => json!({"url": "pull:", "controlPlugins": []}),
                    1 => {
                        json!({"url": format!("http://{address}/{name}/batch"), "batch": {"maxEvents": 20, "maxWait": "50ms"}})
                    }
                    _ => json!({"url": format!("http://{address}/{name}")}),
                };
                settings["ordered"] = (name == "ordered").into();
                let created = admin.post(&path, settings).await.expect(201);
                for _ in (0..POLLERS_PER_ENDPOINT).filter(|_| created["url"] == "pull:") {
                    let nodes = fleet.members.iter().map(|member| tenant.on(&member.node)).collect();
                    let (id, conditions) = (created["id"].as_str().unwrap().to_owned(), fleet.conditions);
                    pollers.spawn(Poller { nodes, id, endpoint, conditions, ledger: ledger.clone() }.run());
                }
            }
            tenants.push(tenant);
        }
        let outbox = fleet.outbox.as_ref().map(|outbox| outbox.database.clone());
        let count = PUBLISHERS + if outbox.is_some() { OUTBOX_WRITERS } else { 0 };
        for (index, tenant) in (0..count).zip(tenants.iter().cycle()) {
            let route = match &outbox {
                Some(outbox) if index >= PUBLISHERS => {
                    Route::Outbox { conn: outbox.connect().await, tenant: tenant.id.clone() }
                }
                _ => Route::Http {
                    nodes: fleet.members.iter().map(|member| tenant.on(&member.node)).collect(),
                    node: index as usize % fleet.members.len(),
                },
            };
            let publisher = Publisher {
                route,
                conditions: fleet.conditions,
                first_key: index * KEYS_PER_PUBLISHER,
                is_idempotent: index < TENANTS,
                random: StdRng::seed_from_u64(seed << 8 | u64::from(index)),
                ledger: ledger.clone(),
            };
            publishers.spawn(publisher.run(calm, count, stop.clone()));
        }
        Self { ledger, outbox, stop, publishers, pollers, _receiver: receiver }
    }

    pub fn accepted(&self) -> usize {
        self.ledger.lock().accepted
    }

    /// Waits until this many more events are accepted.
    pub async fn flows_for(&self, events: usize) {
        let goal = self.accepted() + events;
        let flows = self.wait(|ledger| ledger.accepted >= goal).await;
        assert!(flows, "stalled: {}", self.summary());
    }

    pub async fn stop_and_check(mut self, database: &Database) {
        self.stop.cancel();
        tokio::time::timeout(PATIENCE, std::mem::take(&mut self.publishers).join_all()).await.expect("publishers stop");
        assert!(self.wait(|ledger| ledger.missing == 0).await, "events were lost: {}", self.summary());
        if let Some(outbox) = &self.outbox {
            until("the outbox is empty", async || outbox.count("SELECT count(*) FROM pushcart_outbox").await == 0)
                .await;
        }
        until("every delivery is recorded", async || database.count("SELECT count(*) FROM queue").await == 0).await;
        println!("{}", self.summary());
        assert!(self.pollers.try_join_next().is_none(), "a poller got an answer that it should not");
        let miscounted = "
            SELECT count(*) FROM event LEFT JOIN (
                SELECT event_id AS id, count(*) AS outcomes, count(DISTINCT endpoint_id) AS endpoints
                FROM history WHERE outcome = 'delivered' GROUP BY event_id
            ) AS recorded USING (id)
            WHERE event_type = 'counted' AND (outcomes, endpoints) IS DISTINCT FROM (2, 2)";
        assert_eq!(database.count(miscounted).await, 0, "events without exactly one success for each endpoint");

        let ledger = self.ledger.lock();
        assert_eq!(ledger.out_of_order(), 0, "events overtook others of their key");
        assert_eq!(ledger.second_ids, 0, "events were stored twice");
        assert_eq!(ledger.wrong_bodies, 0, "deliveries had the wrong body");
        assert!(ledger.failed_requests > 0, "no publisher noticed a fault");
    }

    /// False if nothing at all moves for too long.
    async fn wait(&self, is_done: impl Fn(&Ledger) -> bool) -> bool {
        let (mut last, mut moved_at) = ((0, 0), Instant::now());
        while moved_at.elapsed() < PATIENCE {
            tokio::time::sleep(PAUSE).await;
            let ledger = self.ledger.lock();
            if is_done(&ledger) {
                return true;
            }
            if last != (ledger.accepted, ledger.arrived) {
                (last, moved_at) = ((ledger.accepted, ledger.arrived), Instant::now());
            }
        }
        false
    }

    fn summary(&self) -> String {
        let ledger = self.ledger.lock();
        let Ledger { accepted, missing, duplicates, failed_requests, .. } = *ledger;
        format!(
            "{accepted} events accepted, for two endpoints each; {missing} deliveries lost, {} out of order, \
             {duplicates} duplicates; {failed_requests} requests failed",
            ledger.out_of_order()
        )
    }
}

#[derive(serde::Deserialize)]
struct Event {
    id: String,
    payload: Payload,
}

async fn receive(
    state: State<(Shared, Conditions)>,
    endpoint: Path<Endpoint>,
    headers: HeaderMap,
    Json(payload): Json<Payload>,
) -> StatusCode {
    let id = headers["webhook-id"].to_str().unwrap().to_owned();
    receive_batch(state, endpoint, Json(vec![Event { id, payload }])).await
}

/// An event counts as arrived only if it is answered with 200.
async fn receive_batch(
    State((ledger, conditions)): State<(Shared, Conditions)>,
    Path(endpoint): Path<Endpoint>,
    Json(events): Json<Vec<Event>>,
) -> StatusCode {
    let fails = rand::random_bool(FAILURE_CHANCE);
    for Event { id, payload } in events {
        let mut ledger = ledger.lock();
        ledger.wrong_bodies += usize::from(!payload.is_as_expected(conditions));
        if !fails {
            ledger.arrive(payload.number, endpoint, &id);
        }
    }
    tokio::time::sleep(Duration::from_millis(rand::random_range(0..LONGEST_ANSWER_MS))).await;
    if fails { StatusCode::INTERNAL_SERVER_ERROR } else { StatusCode::OK }
}
