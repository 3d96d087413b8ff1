use crate::{
    error::Result,
    model::{ids::TenantId, tenant::Tenant},
};
use std::sync::Arc;
/// `Cached` is for publishing alone, whose insert checks the version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Freshness {
    Cached,
    Current,
}
pub struct Directory;
impl Directory {
    pub async fn by_id(&self, id: TenantId, freshness: Freshness) -> Result<Option<Arc<Tenant>>> {
        todo!()
    }
    pub async fn by_api_key(&self, api_key: &str, freshness: Freshness) -> Result<Option<Arc<Tenant>>> {
        todo!()
    }
    /// By id, else by apiKey.
    pub async fn by_name(&self, name: &str, freshness: Freshness) -> Result<Option<Arc<Tenant>>> {
        todo!()
    }
}
