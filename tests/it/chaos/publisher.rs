//! A publisher that behaves as a careful client does.

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;
use rand::{RngExt, rngs::StdRng};
use reqwest::Method;
use serde_json::{Value, json};
use sqlx::PgConnection;
use tokio_util::sync::CancellationToken;

use super::{fleet::Conditions, ledger::Ledger, payload::Payload};
use crate::support::{Answer, Tenant};

/// No two publishers share a key, so that each key has one right order.
pub const KEYS_PER_PUBLISHER: u32 = 32;
pub const PAUSE: Duration = Duration::from_millis(50);
const LONGEST_ARRAY: usize = 20;
/// Publishers aim at this many calm spans' worth of events a second, and stay at most this many of them ahead.
const CALMS_PER_SECOND: f64 = 0.7;
const CALMS_AHEAD: usize = 10;
const REQUEST_TIMEOUT: Duration = Duration::from_secs(4);
const CHANCE_OF_ANOTHER_NODE: f64 = 0.05;

pub enum Route {
    Http { nodes: Vec<Tenant>, node: usize },
    Outbox { conn: PgConnection, tenant: String },
}

pub struct Publisher {
    pub route: Route,
    pub conditions: Conditions,
    pub first_key: u32,
    /// Repeats a failed request, with idempotency keys. The others give it up, so it may or may not be delivered.
    pub is_idempotent: bool,
    pub random: StdRng,
    pub ledger: Arc<Mutex<Ledger>>,
}

impl Publisher {
    /// As one of this many `publishers`.
    pub async fn run(mut self, calm: usize, publishers: u32, stop: CancellationToken) {
        let time_per_event = Duration::from_secs_f64(f64::from(publishers) / CALMS_PER_SECOND / calm as f64);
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
            let payload = Payload::new(*number, self.conditions);
            let mut event = json!({"eventType": "counted", "payload": payload, "orderingKey": key.to_string()});
            if self.is_idempotent {
                event["idempotencyKey"] = number.to_string().into();
            }
            event
        };
        let body: Vec<Value> = events.iter().map(event).collect();
        let receipts = match &mut self.route {
            Route::Outbox { conn, tenant } => {
                let row = |mut event: Value| {
                    event["tenantId"] = tenant.as_str().into();
                    event.to_string()
                };
                let insert = sqlx::query("INSERT INTO pushcart_outbox (event) SELECT unnest($1::text[])");
                insert.bind(body.into_iter().map(row).collect::<Vec<_>>()).execute(conn).await.unwrap();
                None
            }
            Route::Http { nodes, node } => {
                let request = nodes[*node].request(Method::POST, "events").json(&body).timeout(REQUEST_TIMEOUT);
                let answer = Answer::try_of(request).await.ok().filter(|answer| !matches!(answer.status, 429 | 503));
                if answer.is_none() || self.random.random_bool(CHANCE_OF_ANOTHER_NODE) {
                    *node = (*node + 1) % nodes.len();
                }
                let Some(answer) = answer else {
                    self.ledger.lock().failed_requests += 1;
                    tokio::time::sleep(PAUSE).await;
                    return false;
                };
                Some(answer.expect(202))
            }
        };
        let mut ledger = self.ledger.lock();
        for (index, (number, key)) in events.iter().enumerate() {
            ledger.accept(*number, *key, receipts.as_ref().map(|receipts| receipts[index]["id"].as_str().unwrap()));
        }
        true
    }
}
