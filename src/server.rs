use crate::{Config, Resolver, plugin::Registry};
use std::{net::SocketAddr, sync::Arc};
#[derive(Debug, thiserror::Error)]
#[error("{0:#}")]
pub struct StartError(anyhow::Error);
pub struct Server;
pub struct ServerBuilder;
impl ServerBuilder {
    pub fn resolver(self, resolver: Arc<dyn Resolver>) -> Self {
        todo!()
    }
    pub fn plugins(self, plugins: Registry) -> Self {
        todo!()
    }
    pub async fn start(self) -> Result<Server, StartError> {
        todo!()
    }
}
impl Server {
    pub fn builder(config: Config) -> ServerBuilder {
        todo!()
    }
    pub fn address(&self) -> SocketAddr {
        todo!()
    }
    pub(crate) fn app(&self) -> &crate::app::App {
        todo!()
    }
    pub async fn stop(self) {
        todo!()
    }
}
