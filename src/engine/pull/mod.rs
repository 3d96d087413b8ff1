//! Endpoints whose receiver asks for its deliveries. Any node leases rows to a poller (`receive`) and records their
//! success (`ack`). A lease that runs out is recorded as a failed attempt (`expiry`). The scheduler has no part in it.

mod ack;
mod expiry;
mod receive;

use std::{sync::Arc, time::Duration};

use derive_new::new;
use tokio_util::sync::CancellationToken;

pub use self::expiry::{EXPIRY_WORKERS, LeaseExpiry};
pub use self::receive::{Poller, Pulled, Received};
use super::{attempt::AttemptRunner, dispatch::Dispatcher, nodes::Nodes, stats::StatsRecorder};
use crate::fair::{Limits, Resource};
use crate::model::limits::PAYLOAD_BYTES;
use crate::model::pull::{ANSWER_BYTES, MAX_EVENTS};
use crate::store::Db;
use crate::telemetry::Metrics;

/// What an answer has for each event, beside its payload.
const ENVELOPE_BYTES: usize = 512;
const LARGEST_ANSWER: usize = ANSWER_BYTES + PAYLOAD_BYTES + MAX_EVENTS * ENVELOPE_BYTES;
const ANSWERS: Limits = Limits {
    allowance: LARGEST_ANSWER,
    ..Limits::new("answers to pollers are being sent", 128 << 20, Duration::from_secs(10))
};

#[derive(new)]
pub struct Puller {
    db: Db,
    nodes: Arc<Nodes>,
    dispatcher: Arc<Dispatcher>,
    runner: Arc<AttemptRunner>,
    expiry: Arc<LeaseExpiry>,
    stats: Arc<StatsRecorder>,
    metrics: Arc<Metrics>,
    #[new(value = "Resource::new(ANSWERS)")]
    answer_bytes: Resource,
    /// Ends every wait.
    #[new(default)]
    pub(super) stopping: CancellationToken,
}
