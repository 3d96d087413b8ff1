use std::sync::Arc;

use super::{
    Time,
    endpoint::Endpoint,
    ids::{EndpointId, TenantId},
    schedule::Schedule,
};

/// A tenant and its endpoints, as they were at one `version`.
pub struct Tenant {
    pub id: TenantId,
    pub api_key: String,
    pub secret_hash: String,
    pub external_key: Option<String>,
    pub retry_schedule: Option<Schedule>,
    pub version: i64,
    pub created_at: Time,
    /// Sorted by id.
    pub endpoints: Vec<Arc<Endpoint>>,
}

impl Tenant {
    pub fn endpoint(&self, id: EndpointId) -> Option<&Arc<Endpoint>> {
        let index = self.endpoints.binary_search_by_key(&id, |endpoint| endpoint.id).ok()?;
        self.endpoints.get(index)
    }

    /// The schedule in force: the endpoint's, else the tenant's, else the server's.
    pub fn schedule_for<'a>(&'a self, endpoint: &'a Endpoint, server: &'a Schedule) -> &'a Schedule {
        endpoint.settings.retry_schedule.as_ref().or(self.retry_schedule.as_ref()).unwrap_or(server)
    }
}
