use std::hash::{DefaultHasher, Hash, Hasher};
use std::{sync::Arc, time::Duration};

use super::{Endpoint, EndpointId, Error, Result, Schedule, ShardId, TenantId, Time, shard::TENANT_MOVING};
use super::{endpoint::Rate, metadata, profile::TenantProfile};

/// A tenant and its endpoints, as they were at one `version`.
pub struct Tenant {
    pub id: TenantId,
    pub api_key: String,
    pub secret_hash: String,
    pub external_key: Option<String>,
    pub profile: TenantProfile,
    pub retry_schedule: Option<Schedule>,
    pub version: i64,
    pub shard: ShardId,
    /// It is being switched to another shard, and nothing of it may be written.
    pub is_held: bool,
    pub created_at: Time,
    pub updated_at: Time,
    /// Sorted by id.
    pub endpoints: Vec<Arc<Endpoint>>,
    pub totals: EndpointTotals,
}

/// What would otherwise take a pass over a tenant's endpoints for each event.
#[derive(Default)]
pub struct EndpointTotals {
    /// Changes when any endpoint's settings do, and not with their state or health.
    pub settings_digest: u64,
    /// The comparisons that it takes, at worst, to match an event to each endpoint in turn.
    pub comparisons: usize,
    /// The passes over a body that it takes besides.
    pub scans: usize,
    pub has_filters: bool,
    pub max_timeout: Option<Duration>,
    /// Roughly their memory.
    pub bytes: usize,
}

impl EndpointTotals {
    pub fn of(endpoints: &[Arc<Endpoint>]) -> Self {
        let (mut totals, mut hasher) = (Self::default(), DefaultHasher::new());
        for endpoint in endpoints {
            let (settings, filter) = (&endpoint.settings, endpoint.settings.filter.as_ref());
            endpoint.sealed.digest.hash(&mut hasher);
            totals.comparisons += 1 + settings.event_types.len() + filter.map_or(0, |filter| filter.conditions());
            totals.comparisons += settings.channels.len();
            totals.scans += filter.map_or(0, |filter| filter.scans());
            totals.has_filters |= filter.is_some();
            totals.max_timeout = totals.max_timeout.max(settings.timeout);
            // The URL and the headers are held both as text and parsed.
            let parsed = 2 * settings.url.len() + settings.headers.values().map(String::len).sum::<usize>();
            totals.bytes +=
                size_of::<Endpoint>() + endpoint.sealed.bytes + parsed + metadata::bytes(&settings.metadata);
            totals.bytes += size_of_val(&settings.channels[..]);
            totals.bytes += size_of_val(&settings.event_types[..]) + filter.map_or(0, |filter| filter.compiled_bytes());
        }
        Self { settings_digest: hasher.finish(), ..totals }
    }
}

pub fn tenant_moving() -> Error {
    Error::unavailable(TENANT_MOVING, "the tenant is being moved to another shard; try again shortly")
}

impl Tenant {
    /// What its own people know it as.
    pub fn display_name(&self) -> &str {
        self.profile.name.as_deref().filter(|name| !name.trim().is_empty()).unwrap_or(&self.api_key)
    }

    pub fn check_not_held(&self) -> Result<()> {
        if self.is_held { Err(tenant_moving()) } else { Ok(()) }
    }

    /// Whether `name` is its apiKey or its id.
    pub fn has_name(&self, name: &str) -> bool {
        name == self.api_key || name.parse().is_ok_and(|id| self.id == id)
    }

    pub fn endpoint(&self, id: EndpointId) -> Option<&Arc<Endpoint>> {
        let index = self.endpoints.binary_search_by_key(&id, |endpoint| endpoint.id).ok()?;
        self.endpoints.get(index)
    }

    /// By its id, else by its uid.
    pub fn endpoint_named(&self, name: &str) -> Result<&Arc<Endpoint>> {
        let by_uid = || self.endpoints.iter().find(|endpoint| endpoint.settings.uid.as_deref() == Some(name));
        name.parse().ok().and_then(|id| self.endpoint(id)).or_else(by_uid).ok_or_else(|| Error::not_found("endpoint"))
    }

    /// The same for a filter, which may also give the id of one that has been deleted.
    pub fn endpoint_id_named(&self, name: &str) -> Option<EndpointId> {
        self.endpoint_named(name).map(|endpoint| endpoint.id).ok().or_else(|| name.parse().ok())
    }

    /// The rate limit in force at an endpoint that is sent to.
    pub fn rate_for(&self, endpoint: &Endpoint) -> Option<Rate> {
        endpoint.settings.rate_limit.or(self.profile.limits.endpoint_rate.map(Rate::from))
    }

    /// The schedule in force: the endpoint's, else the tenant's, else the server's.
    pub fn schedule_for<'a>(&'a self, endpoint: &'a Endpoint, server: &'a Schedule) -> &'a Schedule {
        endpoint.settings.retry_schedule.as_ref().or(self.retry_schedule.as_ref()).unwrap_or(server)
    }
}
