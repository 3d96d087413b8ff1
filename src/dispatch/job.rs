//! A leased delivery on its way through this node.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;

use crate::{
    config::Config,
    model::{
        Time,
        attempt::Report,
        endpoint::Endpoint,
        event::OWN_PREFIX,
        ids::{DeliveryId, EventId},
        retry::Manners,
        tenant::Tenant,
    },
    store::queue::Lease,
};

/// How much longer than its timeout a lease lasts. With the sweep's period, it is how long a dead
/// node's attempts wait beyond their timeout.
pub const LEASE_MARGIN: Duration = Duration::from_secs(6);
/// The part of the margin that a job may spend waiting to start. The rest is for recording it.
pub const LONGEST_WAIT: Duration = Duration::from_secs(3);
/// Larger bodies stay in the database until their attempt starts, so that waiting jobs are small.
pub const INLINE_BYTES: usize = 8 << 10;

#[derive(Clone)]
pub struct Target {
    pub tenant: Arc<Tenant>,
    pub endpoint: Arc<Endpoint>,
}

impl Target {
    pub fn timeout(&self, config: &Config) -> Duration {
        self.endpoint.settings.timeout.unwrap_or(config.delivery.timeout)
    }

    pub fn lease_from(&self, now: Time, config: &Config) -> Time {
        now + self.timeout(config) + LEASE_MARGIN
    }

    pub fn manners(&self) -> Manners {
        if self.endpoint.killbill || self.endpoint.settings.plugin { Manners::Deaf } else { Manners::Standard }
    }
}

pub enum Body {
    Inline(Bytes),
    Stored { size: usize },
}

impl Body {
    pub fn stored_size(&self) -> usize {
        match self {
            Self::Inline(_) => 0,
            Self::Stored { size } => *size,
        }
    }
}

pub struct Job {
    pub target: Target,
    pub event_id: EventId,
    pub event_type: String,
    pub body: Body,
    pub traceparent: Option<String>,
    pub due_at: Time,
    pub lease: Lease,
    /// Past this the lease could end during the attempt, so the job is given back.
    pub start_by: Time,
    /// Whether it draws on the suspects' part of the memory for large bodies. Decided when it starts.
    pub suspect: bool,
    pub attempt_count: u32,
    pub steps_used: usize,
    pub extra: bool,
    pub ordering_key: Option<String>,
    pub plugin_state: Option<Vec<u8>>,
}

impl Job {
    pub fn id(&self) -> DeliveryId {
        DeliveryId { event: self.event_id, endpoint: self.target.endpoint.id }
    }

    /// What becomes of an alert never raises another.
    pub fn is_alert(&self) -> bool {
        self.event_type.starts_with(OWN_PREFIX)
    }
}

pub struct Attempted {
    pub job: Job,
    pub at: Time,
    pub took: Duration,
    pub report: Report,
}
