use async_trait::async_trait;

use super::Outbound;
use crate::{
    destinations::Destination,
    error::Result,
    model::{
        attempt::{Exchange, Message},
        endpoint::{Endpoint, Settings},
        tenant::Tenant,
    },
};

#[async_trait]
impl Destination for Outbound {
    async fn check(&self, api_key: &str, settings: &Settings) -> Result<()> {
        self.check(api_key, settings).await
    }

    async fn send(&self, tenant: &Tenant, endpoint: &Endpoint, message: &Message) -> Result<Exchange> {
        Ok(self.send(tenant, endpoint, message).await)
    }
}
