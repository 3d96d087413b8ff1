//! A leased delivery on its way through this node.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;

use crate::model::attempt::{Report, Subject};
use crate::model::{DeliveryId, Endpoint, EndpointId, EventId, ShardId, Tenant, TenantId, Time, event::OWN_PREFIX};
use crate::store::queue::{Lease, Release};

/// How much longer than its timeout a lease lasts. With the sweep's period, it is how long a dead
/// node's attempts wait beyond their timeout.
pub const LEASE_MARGIN: Duration = Duration::from_secs(6);
/// The part of the margin that a job may spend waiting to start. The rest is for recording it.
pub const MAX_WAIT: Duration = Duration::from_secs(3);
/// Bodies up to this size are bounded by the number of jobs. Larger ones share a number of bytes.
pub const SMALL_BODY_BYTES: usize = 8 << 10;

#[derive(Clone)]
pub struct Recipient {
    pub tenant: Arc<Tenant>,
    pub endpoint: Arc<Endpoint>,
}

/// What a body of this size takes of the memory for large ones.
pub fn large_bytes(size: usize) -> usize {
    if size > SMALL_BODY_BYTES { size } else { 0 }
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

    pub fn large_bytes(&self) -> usize {
        large_bytes(self.body.as_ref().map_or(0, Bytes::len))
    }

    pub fn release(&self) -> Release {
        Release { shard: self.shard(), tenant: self.tenant_id(), id: self.id(), token: self.lease.token }
    }

    /// What becomes of an alert never raises another.
    pub fn is_alert(&self) -> bool {
        self.event_type.starts_with(OWN_PREFIX)
    }
}

pub struct FinishedAttempt {
    pub job: Job,
    pub at: Time,
    pub took: Duration,
    pub report: Report,
}
