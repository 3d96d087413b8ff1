//! Name look-ups, bounded so that one tenant's dead name server delays nobody else.
//!
//! Answers are not cached: each new connection asks again, and the guard checks that answer.

use std::{collections::HashMap, io, net::IpAddr, sync::Arc, time::Duration};

use futures_util::{
    FutureExt,
    future::{BoxFuture, Shared},
};
use parking_lot::Mutex;
use tokio::{net::TcpSocket, sync::Notify, time::timeout};

use super::{
    failure::{Failure, is_shortage},
    guard::Sender,
};
use crate::model::attempt::Fault;

/// The system's resolver holds a thread for each look-up, and cannot be cancelled.
const MOST_LOOKUPS: usize = 128;
const MOST_FOR_ONE_SENDER: usize = 16;
const LONGEST_WAIT_FOR_ROOM: Duration = Duration::from_secs(1);
/// Longer than the system's resolver takes to give up, so that a place is not freed before its thread.
const LONGEST_LOOKUP: Duration = Duration::from_secs(60);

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
    running: Mutex<HashMap<String, Lookup>>,
    finished: Notify,
}

struct Lookup {
    api_key: Option<String>,
    answer: Answer,
}

/// Frees a look-up's place, however its task ends.
struct Place {
    dns: Arc<Dns>,
    host: String,
}

impl Drop for Place {
    fn drop(&mut self) {
        self.dns.running.lock().remove(&self.host);
        self.dns.finished.notify_waiters();
    }
}

impl Dns {
    pub fn new(resolver: Option<Arc<dyn Resolver>>) -> Arc<Self> {
        let resolver = resolver.unwrap_or_else(|| Arc::new(SystemResolver));
        Arc::new(Self { resolver, running: Mutex::default(), finished: Notify::new() })
    }

    /// At least one address.
    pub async fn resolve(self: &Arc<Self>, sender: Sender<'_>, host: &str) -> Result<Vec<IpAddr>, Failure> {
        // Yields the answer unawaited: only the wait for room is limited here.
        #[allow(clippy::async_yields_async)]
        let room = async {
            loop {
                let finished = self.finished.notified();
                match self.join_or_start(sender, host) {
                    Some(answer) => break answer,
                    None => finished.await,
                }
            }
        };
        match timeout(LONGEST_WAIT_FOR_ROOM, room).await {
            Ok(answer) => answer.await,
            Err(_) => {
                Err(Failure::new(Fault::Local, format!("cannot resolve {host}: too many look-ups are under way")))
            }
        }
    }

    fn join_or_start(self: &Arc<Self>, sender: Sender<'_>, host: &str) -> Option<Answer> {
        let api_key = match sender {
            Sender::Tenant(api_key) => Some(api_key),
            Sender::Admin => None,
        };
        let mut running = self.running.lock();
        if let Some(lookup) = running.get(host) {
            return Some(lookup.answer.clone());
        }
        let by_sender = running.values().filter(|lookup| lookup.api_key.as_deref() == api_key).count();
        if running.len() >= MOST_LOOKUPS || by_sender >= MOST_FOR_ONE_SENDER {
            return None;
        }
        let (tell, told) = tokio::sync::oneshot::channel();
        let stopped = |_| Err(Failure::new(Fault::Connection, "the resolver stopped without an answer"));
        let answer = told.map(move |answer| answer.unwrap_or_else(stopped)).boxed().shared();
        running.insert(host.to_owned(), Lookup { api_key: api_key.map(str::to_owned), answer: answer.clone() });
        drop(running);

        let place = Place { dns: self.clone(), host: host.to_owned() };
        tokio::spawn(async move {
            let answer = look_up(&*place.dns.resolver, &place.host).await;
            drop(place);
            // Fails only if all who asked have timed out.
            let _ = tell.send(answer);
        });
        Some(answer)
    }
}

async fn look_up(resolver: &dyn Resolver, host: &str) -> Result<Vec<IpAddr>, Failure> {
    let answer = timeout(LONGEST_LOOKUP, resolver.resolve(host)).await.unwrap_or_else(|elapsed| Err(elapsed.into()));
    match answer {
        Ok(addresses) if addresses.is_empty() => {
            Err(Failure::new(Fault::Connection, format!("cannot resolve {host}: the name has no address")))
        }
        Ok(addresses) => Ok(addresses),
        Err(error) => Err(Failure::from_io(format_args!("cannot resolve {host}"), &error)),
    }
}
