//! Publishers that behave as a careful client does, and a receiver that is a little slow and now and then fails.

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
use rand::{RngExt, SeedableRng, rngs::StdRng};
use reqwest::Method;
use serde_json::{Value, json};
use tokio::task::JoinSet;
use tokio_util::{sync::CancellationToken, task::AbortOnDropHandle};

use super::{
    fleet::Fleet,
    ledger::{Endpoint, Ledger},
};
use crate::support::{Answer, Database, PATIENCE, Tenant, until};

const TENANTS: u32 = 6;
const PUBLISHERS: u32 = 2 * TENANTS;
/// No two publishers share a key, so that each key has one right order.
const KEYS_PER_PUBLISHER: u32 = 32;
const LONGEST_ARRAY: usize = 20;
/// Publishers aim at this many calm spans' worth of events a second, and stay at most this many of them ahead.
const CALMS_PER_SECOND: f64 = 0.7;
const CALMS_AHEAD: usize = 10;
const REQUEST_TIMEOUT: Duration = Duration::from_secs(4);
const PAUSE: Duration = Duration::from_millis(50);
const LONGEST_ANSWER_MS: u64 = 30;
const FAILURE_CHANCE: f64 = 0.02;
const CHANCE_OF_ANOTHER_NODE: f64 = 0.05;

type Shared = Arc<Mutex<Ledger>>;

pub struct Traffic {
    ledger: Shared,
    stop: CancellationToken,
    publishers: JoinSet<()>,
    _receiver: AbortOnDropHandle<std::io::Result<()>>,
}

impl Traffic {
    /// `calm` is the number of events between two faults, which sets the pace.
    pub async fn start(fleet: &Fleet, seed: u64, calm: usize) -> Self {
        let (ledger, stop, mut publishers) = (Shared::default(), CancellationToken::new(), JoinSet::new());
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let router = Router::new().route("/{endpoint}", post(receive)).with_state(ledger.clone());
        let receiver = AbortOnDropHandle::new(tokio::spawn(axum::serve(listener, router).into_future()));

        let mut tenants = Vec::new();
        for index in 0..TENANTS {
            let tenant = fleet.members[0].node.tenant(&format!("tenant-{index}")).await;
            tenant.set_schedule(&["100ms"; 100].join(",")).await;
            tenant.add_endpoint(json!({"url": format!("http://{address}/plain")})).await;
            tenant.add_endpoint(json!({"url": format!("http://{address}/ordered"), "ordered": true})).await;
            tenants.push(tenant);
        }
        for (index, tenant) in (0..PUBLISHERS).zip(tenants.iter().cycle()) {
            let publisher = Publisher {
                nodes: fleet.members.iter().map(|member| tenant.on(&member.node)).collect(),
                node: index as usize % fleet.members.len(),
                first_key: index * KEYS_PER_PUBLISHER,
                is_idempotent: index < TENANTS,
                random: StdRng::seed_from_u64(seed << 8 | u64::from(index)),
                ledger: ledger.clone(),
            };
            publishers.spawn(publisher.run(calm, stop.clone()));
        }
        Self { ledger, stop, publishers, _receiver: receiver }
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
        until("every delivery is recorded", async || database.count("SELECT count(*) FROM queue").await == 0).await;
        println!("{}", self.summary());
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

/// An event counts as arrived only if it is answered with 200.
async fn receive(
    State(ledger): State<Shared>,
    Path(endpoint): Path<Endpoint>,
    headers: HeaderMap,
    Json(number): Json<u32>,
) -> StatusCode {
    let fails = rand::random_bool(FAILURE_CHANCE);
    if !fails {
        ledger.lock().arrive(number, endpoint, headers["webhook-id"].to_str().unwrap());
    }
    tokio::time::sleep(Duration::from_millis(rand::random_range(0..LONGEST_ANSWER_MS))).await;
    if fails { StatusCode::INTERNAL_SERVER_ERROR } else { StatusCode::OK }
}

struct Publisher {
    nodes: Vec<Tenant>,
    node: usize,
    first_key: u32,
    /// Repeats a failed request, with idempotency keys. The others give it up, so it may or may not be delivered.
    is_idempotent: bool,
    random: StdRng,
    ledger: Shared,
}

impl Publisher {
    async fn run(mut self, calm: usize, stop: CancellationToken) {
        let time_per_event = Duration::from_secs_f64(f64::from(PUBLISHERS) / CALMS_PER_SECOND / calm as f64);
        while !stop.is_cancelled() {
            if self.ledger.lock().missing > 2 * CALMS_AHEAD * calm {
                tokio::time::sleep(PAUSE).await;
                continue;
            }
            let count = if self.random.random() { 1 } else { self.random.random_range(2..=LONGEST_ARRAY) };
            let pace = tokio::time::sleep(time_per_event * count as u32);
            let keys = self.first_key..self.first_key + KEYS_PER_PUBLISHER;
            let events: Vec<_> = (0..count)
                .map(|_| (self.ledger.lock().next_number(), self.random.random_range(keys.clone())))
                .collect();
            while !self.publish(&events).await && self.is_idempotent {}
            pace.await;
        }
    }

    /// Events are pairs of a number and an ordering key.
    async fn publish(&mut self, events: &[(u32, u32)]) -> bool {
        let event = |(number, key): &(u32, u32)| {
            let mut event = json!({"eventType": "counted", "payload": number, "orderingKey": key.to_string()});
            if self.is_idempotent {
                event["idempotencyKey"] = number.to_string().into();
            }
            event
        };
        let body: Value = events.iter().map(event).collect();
        let request = self.nodes[self.node].request(Method::POST, "events").json(&body).timeout(REQUEST_TIMEOUT);
        let answer = Answer::try_of(request).await.ok().filter(|answer| !matches!(answer.status, 429 | 503));
        if answer.is_none() || self.random.random_bool(CHANCE_OF_ANOTHER_NODE) {
            self.node = (self.node + 1) % self.nodes.len();
        }
        let Some(answer) = answer else {
            self.ledger.lock().failed_requests += 1;
            tokio::time::sleep(PAUSE).await;
            return false;
        };
        let (receipts, mut ledger) = (answer.expect(202), self.ledger.lock());
        for (index, (number, key)) in events.iter().enumerate() {
            ledger.accept(*number, *key, receipts[index]["id"].as_str().unwrap());
        }
        true
    }
}
