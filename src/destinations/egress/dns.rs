//! Name look-ups, bounded so that one tenant's dead name server delays nobody else.
//!
//! Answers are not cached: each new connection asks again, and the guard checks that answer.

use std::net::{IpAddr, SocketAddr};
use std::{collections::HashMap, io, sync::Arc, time::Duration};

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use parking_lot::Mutex;
use tokio::{net::TcpSocket, time::timeout};
use url::Host;

use super::failure::{Failure, is_shortage};
use crate::fair::{Limits, Party, Permit, Resource};
use crate::model::{attempt::Verdict, endpoint::Origin};

/// The system's resolver holds a thread for each look-up, and cannot be cancelled.
const LOOKUPS: Limits = Limits::new("look-ups are under way", 128, Duration::from_secs(1));
/// Longer than the system's resolver takes to give up, so that a place is not freed before its thread.
const MAX_LOOKUP: Duration = Duration::from_secs(60);

/// Turns host names into addresses, in place of the system's resolver.
#[async_trait::async_trait]
pub trait Resolver: Send + Sync + 'static {
    /// The addresses of `host`, best first. The egress guard checks each of them.
    async fn resolve(&self, host: &str) -> io::Result<Vec<IpAddr>>;
}

struct SystemResolver;

#[async_trait::async_trait]
impl Resolver for SystemResolver {
    async fn resolve(&self, host: &str) -> io::Result<Vec<IpAddr>> {
        match tokio::net::lookup_host((host, 0)).await {
            Ok(addresses) => Ok(addresses.map(|address| address.ip()).collect()),
            // Out of file descriptors, getaddrinfo may claim that the name does not exist.
            Err(error) => Err(TcpSocket::new_v4().err().filter(is_shortage).unwrap_or(error)),
        }
    }
}

type Answer = Shared<BoxFuture<'static, Result<Vec<IpAddr>, Failure>>>;

pub struct Dns {
    resolver: Arc<dyn Resolver>,
    /// By host: all who want the same name share one look-up.
    running: Mutex<HashMap<String, Answer>>,
    room: Resource,
}

/// Frees a look-up's place, however its task ends.
struct Place {
    dns: Arc<Dns>,
    host: String,
    _permit: Permit,
}

impl Drop for Place {
    fn drop(&mut self) {
        self.dns.running.lock().remove(&self.host);
    }
}

impl Dns {
    pub fn new(resolver: Option<Arc<dyn Resolver>>) -> Arc<Self> {
        let resolver = resolver.unwrap_or_else(|| Arc::new(SystemResolver));
        Arc::new(Self { resolver, running: Mutex::default(), room: Resource::new(LOOKUPS) })
    }

    /// At least one. A new look-up is charged to [`Party::current`].
    pub async fn addresses(self: &Arc<Self>, origin: &Origin) -> Result<Vec<SocketAddr>, Failure> {
        let ips = match &origin.host {
            Host::Domain(name) => self.resolve(name).await?,
            Host::Ipv4(ip) => vec![IpAddr::V4(*ip)],
            Host::Ipv6(ip) => vec![IpAddr::V6(*ip)],
        };
        Ok(ips.into_iter().map(|ip| SocketAddr::new(ip.to_canonical(), origin.port)).collect())
    }

    async fn resolve(self: &Arc<Self>, host: &str) -> Result<Vec<IpAddr>, Failure> {
        let running = self.running.lock().get(host).cloned();
        if let Some(answer) = running {
            return answer.await;
        }
        let no_room = |refusal| Failure::new(Verdict::LocalError, format!("cannot resolve {host}: {refusal}"));
        let permit = self.room.acquire(Party::current(), 1).await.map_err(no_room)?;
        self.join_or_start(host, permit).await
    }

    fn join_or_start(self: &Arc<Self>, host: &str, permit: Permit) -> Answer {
        let mut running = self.running.lock();
        if let Some(answer) = running.get(host) {
            return answer.clone();
        }
        let (tell, told) = tokio::sync::oneshot::channel();
        let stopped = |_| Err(Failure::new(Verdict::Unavailable, "the resolver stopped without an answer"));
        let answer = told.map(move |answer| answer.unwrap_or_else(stopped)).boxed().shared();
        running.insert(host.to_owned(), answer.clone());
        drop(running);

        let place = Place { dns: self.clone(), host: host.to_owned(), _permit: permit };
        tokio::spawn(async move {
            let answer = look_up(&*place.dns.resolver, &place.host).await;
            drop(place);
            // Fails only if all who asked have timed out.
            let _ = tell.send(answer);
        });
        answer
    }
}

async fn look_up(resolver: &dyn Resolver, host: &str) -> Result<Vec<IpAddr>, Failure> {
    let answer = timeout(MAX_LOOKUP, resolver.resolve(host)).await.unwrap_or_else(|elapsed| Err(elapsed.into()));
    match answer {
        Ok(addresses) if addresses.is_empty() => {
            Err(Failure::new(Verdict::Unavailable, format!("cannot resolve {host}: the name has no address")))
        }
        Ok(addresses) => Ok(addresses),
        Err(error) => Err(Failure::caused_by(format_args!("cannot resolve {host}"), &error)),
    }
}
