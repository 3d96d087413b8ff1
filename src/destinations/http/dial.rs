//! Opening a connection: look the name up, ask the guard, connect to an address that it passed, then TLS.

use std::{
    io,
    net::{IpAddr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use futures_util::{StreamExt, stream::FuturesUnordered};
use secrecy::ExposeSecret;
use tokio::{net::TcpStream, time::timeout};
use url::Host;

use super::{
    client::Call,
    connection::Connection,
    dns::{Dns, Resolver},
    failure::Failure,
    guard::{Guard, Sender},
    proxy::Proxy,
    tls::TlsConfigs,
    tls_stream::TlsStream,
};
use crate::{
    config::Delivery,
    error::{Error, Result},
    model::{attempt::Verdict, endpoint::Origin},
};

/// A name that takes longer counts as one that does not resolve yet.
const LOOKUP_AT_REGISTRATION: Duration = Duration::from_secs(2);
/// How long one address has before the next is tried beside it (RFC 8305).
const HEAD_START: Duration = Duration::from_millis(250);
const MOST_ADDRESSES_OF_A_FAMILY: usize = 4;

pub struct Dialer {
    pub guard: Guard,
    pub tls: TlsConfigs,
    dns: Arc<Dns>,
    proxy: Option<Proxy>,
}

impl Dialer {
    pub fn new(settings: &Delivery, listener: SocketAddr, resolver: Option<Arc<dyn Resolver>>) -> Result<Self> {
        let interfaces = if listener.ip().is_unspecified() { interface_addresses()? } else { Vec::new() };
        let proxy = settings.proxy.as_ref().map(|url| Proxy::parse(url.expose_secret())).transpose();
        Ok(Self {
            guard: Guard::new(&settings.allow_networks, listener, interfaces),
            tls: TlsConfigs::new()?,
            dns: Dns::new(resolver),
            proxy: proxy.map_err(|error| error.at("delivery.proxy"))?,
        })
    }

    /// The verdict at registration, which connects to nothing.
    pub async fn check(&self, sender: Sender<'_>, origin: &Origin) -> Result<()> {
        let Ok(Ok(addresses)) = timeout(LOOKUP_AT_REGISTRATION, self.addresses(origin)).await else {
            return Ok(());
        };
        self.permitted(sender, origin, addresses).map(drop).map_err(Error::invalid)
    }

    pub async fn connect(&self, call: &Call<'_>) -> Result<Connection, Failure> {
        let (origin, deadline) = (&*call.target.origin, call.deadline);
        let addresses = deadline.run("resolving the host name", self.addresses(origin)).await?;
        let addresses = self
            .permitted(call.sender, origin, addresses)
            .map_err(|cause| Failure::new(Verdict::NotSent, format!("refused by the egress guard: {cause}")))?;
        let tcp = match (&self.proxy, call.sender) {
            (Some(proxy), Sender::Tenant(_)) => {
                let tunnel = first_to_open(addresses, |address| self.tunnel(proxy, address));
                deadline.run("connecting through the proxy", tunnel).await?
            }
            _ => deadline.run("connecting", first_to_open(addresses, open)).await?,
        };
        if !origin.https {
            return Connection::over(Box::new(tcp)).await;
        }
        let config = self.tls.config(call.tls).map_err(|error| Failure::new(Verdict::NotSent, error.detail))?;
        let handshake = async {
            let stream = TlsStream::connect(tcp, config, &origin.host).await;
            stream.map_err(|error| Failure::from_io("the TLS handshake failed", &error))
        };
        Connection::over(Box::new(deadline.run("in the TLS handshake", handshake).await?)).await
    }

    async fn addresses(&self, origin: &Origin) -> Result<Vec<SocketAddr>, Failure> {
        let ips = match &origin.host {
            Host::Domain(name) => self.dns.resolve(name).await?,
            Host::Ipv4(ip) => vec![IpAddr::V4(*ip)],
            Host::Ipv6(ip) => vec![IpAddr::V6(*ip)],
        };
        Ok(ips.into_iter().map(|ip| SocketAddr::new(ip.to_canonical(), origin.port)).collect())
    }

    /// The addresses that the guard passes; if none, why.
    fn permitted(
        &self,
        sender: Sender<'_>,
        origin: &Origin,
        mut addresses: Vec<SocketAddr>,
    ) -> Result<Vec<SocketAddr>, String> {
        let mut refused = None;
        addresses.retain(|&address| {
            let verdict = self.guard.verdict(sender, address);
            refused = refused.or(verdict.err().map(|refusal| (address.ip(), refusal)));
            verdict.is_ok()
        });
        match (refused, &origin.host) {
            (Some((ip, refusal)), Host::Domain(name)) if addresses.is_empty() => {
                Err(format!("{name} resolves to {ip}, which is {refusal}"))
            }
            (Some((ip, refusal)), _) if addresses.is_empty() => Err(format!("{ip} is {refusal}")),
            _ => Ok(addresses),
        }
    }

    async fn tunnel(&self, proxy: &Proxy, address: SocketAddr) -> Result<TcpStream, Failure> {
        let to_proxy = async { first_to_open(self.addresses(proxy.origin()).await?, open).await };
        let tunnel = async { proxy.tunnel(to_proxy.await?, address).await };
        tunnel.await.map_err(|failure| Failure::new(failure.fault, format!("the proxy failed: {}", failure.cause)))
    }
}

/// Races the addresses, each with a head start on the next, so that a dead one does not use up the timeout.
async fn first_to_open<F>(addresses: Vec<SocketAddr>, open: impl Fn(SocketAddr) -> F) -> Result<TcpStream, Failure>
where
    F: Future<Output = Result<TcpStream, Failure>>,
{
    let mut waiting = alternate_families(addresses).into_iter();
    let mut opening = FuturesUnordered::new();
    let mut failure: Option<Failure> = None;
    loop {
        opening.extend(waiting.next().map(&open));
        let patience = if waiting.len() > 0 { HEAD_START } else { Duration::MAX };
        match timeout(patience, opening.next()).await {
            Ok(Some(Ok(stream))) => return Ok(stream),
            // A shortage of ours outranks the rest: that address might have answered.
            Ok(Some(Err(new))) if failure.is_none() || new.fault == Verdict::LocalFault => failure = Some(new),
            Ok(None) => return Err(failure.unwrap_or_else(Failure::closed)),
            Ok(Some(Err(_))) | Err(_) => {}
        }
    }
}

fn alternate_families(addresses: Vec<SocketAddr>) -> Vec<SocketAddr> {
    let first_is_v4 = addresses.first().is_some_and(SocketAddr::is_ipv4);
    let (preferred, other): (Vec<_>, Vec<_>) = addresses.iter().partition(|address| address.is_ipv4() == first_is_v4);
    (0..MOST_ADDRESSES_OF_A_FAMILY)
        .flat_map(|index| [preferred.get(index), other.get(index)])
        .flatten()
        .copied()
        .collect()
}

async fn open(address: SocketAddr) -> Result<TcpStream, Failure> {
    let connected = TcpStream::connect(address).await.and_then(|stream| stream.set_nodelay(true).map(|()| stream));
    connected.map_err(|error| {
        let mut failure = Failure::from_io(format_args!("cannot connect to {address}"), &error);
        // No local port is free. For IPv6 the same error may mean that this machine has none, which waiting won't mend.
        if error.kind() == io::ErrorKind::AddrNotAvailable && address.is_ipv4() {
            failure.fault = Verdict::LocalFault;
        }
        failure
    })
}

fn interface_addresses() -> Result<Vec<IpAddr>> {
    let interfaces = nix::ifaddrs::getifaddrs().map_err(|error| {
        Error::internal(format!("cannot list this machine's addresses for the egress guard: {error}"))
    })?;
    let ip_of = |address: nix::sys::socket::SockaddrStorage| {
        let v4 = address.as_sockaddr_in().map(|address| IpAddr::V4(address.ip()));
        v4.or_else(|| address.as_sockaddr_in6().map(|address| IpAddr::V6(address.ip())))
    };
    Ok(interfaces.filter_map(|interface| ip_of(interface.address?)).collect())
}
