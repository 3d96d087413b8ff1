//! A poller of a `pull:` endpoint that goes from node to node, and now and then forgets to acknowledge.

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;
use reqwest::Method;
use serde_json::{Value, json};

use super::ledger::{Endpoint, Ledger};
use super::{fleet::Conditions, payload::Payload, publisher::PAUSE, traffic::FAILURE_CHANCE};
use crate::support::{Answer, Tenant};

const REQUEST_TIMEOUT: Duration = Duration::from_secs(4);

pub struct Poller {
    pub nodes: Vec<Tenant>,
    pub id: String,
    pub endpoint: Endpoint,
    pub conditions: Conditions,
    pub ledger: Arc<Mutex<Ledger>>,
}

impl Poller {
    pub async fn run(self) {
        loop {
            let mut answer = self.call("receive", json!({"max": 50, "wait": "1s", "lease": "2s"})).await;
            let mut receipts = Vec::new();
            for event in answer["data"].as_array_mut().unwrap() {
                let payload: Payload = serde_json::from_value(event["payload"].take()).unwrap();
                let mut ledger = self.ledger.lock();
                // The endpoint is exempt from the control plugin.
                ledger.wrong_bodies += usize::from(payload != Payload::new(payload.number, self.conditions));
                if !rand::random_bool(FAILURE_CHANCE) {
                    ledger.arrive(payload.number, self.endpoint, event["id"].as_str().unwrap());
                    receipts.push(event["receipt"].take());
                }
            }
            if !receipts.is_empty() {
                self.call("ack", json!({"receipts": receipts})).await;
            }
        }
    }

    /// Repeats it until a node answers.
    async fn call(&self, action: &str, body: Value) -> Value {
        loop {
            let node = &self.nodes[rand::random_range(..self.nodes.len())];
            let request = node.request(Method::POST, &format!("endpoints/{}/{action}", self.id));
            match Answer::try_of(request.json(&body).timeout(REQUEST_TIMEOUT)).await {
                Ok(answer) if !matches!(answer.status, 429 | 503) => return answer.expect(200),
                _ => tokio::time::sleep(PAUSE).await,
            }
        }
    }
}
