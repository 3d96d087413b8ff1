use crate::{
    config::Config,
    error::Result,
    model::{
        attempt::{Exchange, Message},
        endpoint::{Endpoint, Settings, SigningKeys},
        tenant::Tenant,
    },
};
use bytes::Bytes;
use std::{
    net::{IpAddr, SocketAddr},
    sync::Arc,
    time::Duration,
};
/// Turns host names into addresses, in place of the system's resolver.
#[async_trait::async_trait]
pub trait Resolver: Send + Sync + 'static {
    async fn resolve(&self, host: &str) -> std::io::Result<Vec<IpAddr>>;
}
pub struct Outbound;
impl Outbound {
    pub fn new(config: &Config, own_listener: SocketAddr, resolver: Option<Arc<dyn Resolver>>) -> Result<Self> {
        todo!()
    }
    /// The egress guard's verdict on every URL in the settings, and whether their TLS material loads.
    pub async fn check(&self, api_key: &str, settings: &Settings) -> Result<()> {
        todo!()
    }
    /// One signed attempt, over within the endpoint's timeout.
    pub async fn send(&self, tenant: &Tenant, endpoint: &Endpoint, message: &Message) -> Exchange {
        todo!()
    }
    /// A signed POST to a URL that the admin set. Answers the status and the body, or the cause in words.
    pub async fn call_plugin(
        &self,
        url: &str,
        keys: &SigningKeys,
        body: Bytes,
        timeout: Duration,
        most_bytes: usize,
    ) -> Result<(u16, Bytes), String> {
        todo!()
    }
}
