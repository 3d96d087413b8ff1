//! What every connection to a receiver goes through: a look-up, the guard, the proxy, and the endpoint's TLS settings.

mod dns;
pub mod failure;
mod guard;
mod proxy;
mod tls;

use std::{net::SocketAddr, sync::Arc, time::Duration};

use secrecy::ExposeSecret;
use tokio::time::timeout;

use self::dns::Dns;
pub use self::dns::Resolver;
use self::failure::Failure;
pub use self::guard::Clearance;
use self::guard::{Guard, interface_addresses};
use self::proxy::Proxy;
pub use self::proxy::Tunnel;
use self::tls::TlsContexts;
use super::Checked;
use crate::config::Delivery;
use crate::model::{Error, Result, attempt::Verdict, endpoint::Origin};

/// A name that takes longer counts as one that does not resolve yet.
const LOOKUP_AT_REGISTRATION: Duration = Duration::from_secs(2);

/// One for all destinations, so that its bounds hold for them together.
pub struct Egress {
    pub guard: Guard,
    pub dns: Arc<Dns>,
    pub proxy: Option<Proxy>,
    pub tls: TlsContexts,
}

impl Egress {
    pub fn new(settings: &Delivery, listener: SocketAddr, resolver: Option<Arc<dyn Resolver>>) -> Result<Arc<Self>> {
        let interfaces = if listener.ip().is_unspecified() { interface_addresses()? } else { Vec::new() };
        let proxy =
            settings.proxy.as_ref().map(|url| Proxy::parse(url.expose_secret(), &settings.no_proxy)).transpose();
        Ok(Arc::new(Self {
            guard: Guard::new(&settings.allow_networks, listener, interfaces),
            dns: Dns::new(resolver),
            proxy: proxy.map_err(|error| error.at("delivery.proxy"))?,
            tls: TlsContexts::new()?,
        }))
    }

    /// The verdict at registration, which connects to nothing.
    pub async fn check(&self, clearance: Clearance, origin: &Origin) -> Result<Checked> {
        let Ok(Ok(addresses)) = timeout(LOOKUP_AT_REGISTRATION, self.dns.addresses(origin)).await else {
            return Ok(Checked::Unresolved);
        };
        self.guard.permitted(clearance, &origin.host, addresses).map(|_| Checked::Allowed).map_err(Error::invalid)
    }

    /// At least one. Connect to these, and never to the name, which may by then lead elsewhere.
    pub async fn addresses(&self, clearance: Clearance, origin: &Origin) -> Result<Vec<SocketAddr>, Failure> {
        let addresses = self.dns.addresses(origin).await?;
        (self.guard.permitted(clearance, &origin.host, addresses))
            .map_err(|cause| Failure::new(Verdict::NotSent, format!("refused by the egress guard: {cause}")))
    }

    /// Through the proxy, if it applies. Each of the host's addresses has an equal share of the time.
    pub async fn connect(&self, clearance: Clearance, origin: &Origin, time: Duration) -> Result<Tunnel, Failure> {
        let addresses = self.addresses(clearance, origin).await?;
        if let Some(proxy) = self.proxy.as_ref().filter(|proxy| !proxy.is_skipped_by(&origin.host)) {
            return proxy.tunnel(&self.dns, &origin.host, &addresses, time).await;
        }
        let mut failure = Failure::new(Verdict::Unavailable, format!("{} has no address", origin.host));
        for &address in &addresses {
            let connected = timeout(time / addresses.len() as u32, proxy::open(&[address])).await;
            match connected.unwrap_or_else(|elapsed| Err(elapsed.into())) {
                Ok(tunnel) => return Ok(tunnel),
                Err(error) => failure = Failure::caused_by(format_args!("cannot connect to {address}"), &error),
            }
        }
        Err(failure)
    }
}
