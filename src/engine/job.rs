//! A leased delivery on its way through this node.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;

use crate::model::attempt::{Report, Subject};
use crate::model::endpoint::Batch;
use crate::model::{DeliveryId, Endpoint, EndpointId, EventId, ShardId, Tenant, TenantId, Time, event::OWN_PREFIX};
use crate::store::queue::{Claimed, Lease, Release};

/// How much longer than its timeout a lease lasts. With the sweep's period, it is how long a dead
/// node's attempts wait beyond their timeout.
pub const LEASE_MARGIN: Duration = Duration::from_secs(6);
/// The part of the margin that a job may spend waiting to start. The rest is for recording it.
pub const MAX_WAIT: Duration = Duration::from_secs(3);
/// Bodies up to this size are bounded by the number of jobs. Larger ones share a number of bytes.
pub const SMALL_BODY_BYTES: usize = 8 << 10;

/// What an event of a batch takes beside its body: more than its job does in memory, or its entry in the array.
pub const BATCH_ENTRY_BYTES: usize = 1 << 10;

#[derive(Clone)]
pub struct Recipient {
    pub tenant: Arc<Tenant>,
    pub endpoint: Arc<Endpoint>,
}

/// What a body of this size takes of the memory for large ones.
pub fn large_bytes(size: usize) -> usize {
    if size > SMALL_BODY_BYTES { size } else { 0 }
}

/// What a job with a body of this size takes of the memory for batches, or else of that for large bodies.
pub fn memory_bytes(is_batched: bool, size: usize) -> usize {
    if is_batched { size + BATCH_ENTRY_BYTES } else { large_bytes(size) }
}

/// The last moment at which a job that is leased at `now` may start.
pub fn start_by(endpoint: &Endpoint, now: Time) -> Time {
    now + MAX_WAIT + endpoint.settings.batch.map_or(Duration::ZERO, |batch| batch.max_wait)
}

pub struct Job {
    pub recipient: Recipient,
    pub event_id: EventId,
    pub event_type: String,
    /// `None` if the event is no longer stored.
    pub body: Option<Bytes>,
    pub subject: Option<Box<Subject>>,
    pub traceparent: Option<String>,
    pub due_at: Time,
    pub lease: Lease,
    /// Past this the lease could end during the attempt, so the job is given back.
    pub start_by: Time,
    pub attempt_count: u32,
    pub steps_used: usize,
    pub manual: bool,
    pub ordering_key: Option<String>,
    pub plugin_state: Option<Vec<u8>>,
}

impl Job {
    pub fn claimed(recipient: &Recipient, row: Claimed, lease: Lease, needs_subject: bool, now: Time) -> Self {
        let Claimed { account_id, object_type, object_id, event_ordering_key: ordering_key, .. } = row;
        Self {
            recipient: recipient.clone(),
            event_id: row.event_id,
            event_type: row.event_type.unwrap_or_default(),
            body: row.body.map(Into::into),
            subject: needs_subject.then(|| Subject { account_id, object_type, object_id, ordering_key }.into()),
            traceparent: row.traceparent,
            due_at: row.due_at,
            lease,
            start_by: start_by(&recipient.endpoint, now),
            attempt_count: row.attempt_count.unsigned_abs(),
            steps_used: row.steps_used.unsigned_abs() as usize,
            manual: row.manual,
            ordering_key: row.ordering_key,
            plugin_state: row.plugin_state,
        }
    }

    pub fn tenant_id(&self) -> TenantId {
        self.recipient.tenant.id
    }

    /// The tenant's, when the job was leased.
    pub fn shard(&self) -> ShardId {
        self.recipient.tenant.shard
    }

    pub fn endpoint_id(&self) -> EndpointId {
        self.recipient.endpoint.id
    }

    pub fn id(&self) -> DeliveryId {
        DeliveryId { event: self.event_id, endpoint: self.recipient.endpoint.id }
    }

    pub fn batch(&self) -> Option<Batch> {
        self.recipient.endpoint.settings.batch
    }

    pub fn body_bytes(&self) -> usize {
        self.body.as_ref().map_or(0, Bytes::len)
    }

    pub fn memory_bytes(&self) -> usize {
        memory_bytes(self.batch().is_some(), self.body_bytes())
    }

    pub fn release(&self) -> Release {
        Release { shard: self.shard(), tenant: self.tenant_id(), id: self.id(), token: self.lease.token }
    }

    /// What becomes of an alert never raises another.
    pub fn is_alert(&self) -> bool {
        self.event_type.starts_with(OWN_PREFIX)
    }
}

/// Jobs of one endpoint that go in one request. There is at least one.
pub struct JobBatch {
    pub jobs: Vec<Job>,
    /// At an ordered endpoint, how many of the deliveries that wait behind these may join them, and with how many bytes.
    pub room: (usize, usize),
    /// What it holds of the memory for batches, that room included.
    pub memory_bytes: usize,
}

pub struct FinishedAttempt {
    pub job: Job,
    pub at: Time,
    pub took: Duration,
    pub report: Report,
}
