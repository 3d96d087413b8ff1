//! A cache of reqwest's clients. reqwest bounds idle connections for each host only, and their age not at all.
//! Dropping a client closes them.

use std::{
    collections::HashMap,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use hyper::http::Extensions;
use hyper_util::client::legacy::connect::Connected;
use parking_lot::Mutex;
use tokio::{
    sync::Notify,
    time::{Instant, sleep, timeout},
};

use super::{connect::Connector, failure::Failure, relay::Relay, upload::Socket};
use crate::destinations::egress::Clearance;
use crate::model::endpoint::{Origin, Tls};

/// Well under the minute after which firewalls begin to forget a connection without telling either end.
pub const MAX_IDLE: Duration = Duration::from_secs(20);
/// A busy client is replaced too, so that a changed DNS record takes effect.
pub const MAX_LIFE: Duration = Duration::from_secs(300);
/// More go to another client. That keeps an HTTP/2 connection under the usual limits on streams.
pub const REQUESTS_PER_CLIENT: usize = 32;
/// A client that has opened this many connections is replaced, which bounds its list of them.
const MAX_SOCKETS: usize = 1024;
const SWEEP_INTERVAL: Duration = Duration::from_secs(2);
const SWEEP_PAUSE: Duration = Duration::from_millis(10);

/// Requests share a client only if all of this is the same.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Route {
    pub origin: Arc<Origin>,
    pub tls: Option<Arc<Tls>>,
    /// Keeps a connection into one tenant's private network from serving another tenant.
    pub clearance: Clearance,
    pub timeout: Duration,
    pub header_case: HeaderCase,
}

/// Of the names in HTTP/1.1. Some receivers look a header up by the spelling that their former sender used.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum HeaderCase {
    /// As Kill Bill writes them.
    Title,
    /// As Svix writes its own.
    Lower,
}

/// A route falls back to a later one when its receiver needs that.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    Multiplexed,
    /// HTTP/2 with one request at a time on each connection.
    Unshared,
    Http1,
}

pub struct Client {
    pub http: reqwest::Client,
    pub route: Route,
    pub mode: Mode,
    pub connector: Arc<Connector>,
    pub relay: Option<Relay>,
    pub created_at: Instant,
    pub http2: AtomicBool,
    /// An upper bound, since reqwest does not say when one closes.
    pub connections: AtomicUsize,
    /// Of every connection that it has opened.
    pub sockets: Mutex<Vec<Socket>>,
}

impl Client {
    /// Every request under way holds a reference, as does the cache.
    fn requests(self: &Arc<Self>) -> usize {
        Arc::strong_count(self) - 1
    }

    pub fn is_http2(&self) -> bool {
        self.http2.load(Relaxed)
    }

    pub fn has_used_http1(&self) -> bool {
        !self.sockets.lock().is_empty() && !self.is_http2()
    }

    pub fn is_multiplexing(self: &Arc<Self>) -> bool {
        self.is_http2() && self.requests() > 1
    }

    /// A connection is begun only if none is idle, so each of the others has a request.
    pub fn note_connecting(self: &Arc<Self>) {
        self.connections.store(self.requests().max(1), Relaxed);
    }

    pub fn note_connected(&self, connection: &Connected) {
        let mut extensions = Extensions::new();
        connection.get_extras(&mut extensions);
        self.http2.store(connection.is_negotiated_h2(), Relaxed);
        self.sockets.lock().extend(Socket::of(&extensions));
        if self.is_http2() {
            self.connections.store(1, Relaxed);
        }
    }
}

/// With the time when it was last taken.
type Cached = (Arc<Client>, Instant);

pub struct Clients {
    by_route: Mutex<HashMap<Route, Vec<Cached>>>,
    max_idle: usize,
    grown: Arc<Notify>,
}

impl Clients {
    pub fn start(max_idle: usize) -> Arc<Self> {
        let clients = Arc::new(Self { by_route: Mutex::default(), max_idle, grown: Arc::default() });
        tokio::spawn(keep_sweeping(Arc::downgrade(&clients), clients.grown.clone()));
        clients
    }

    /// The first with room, which lets the surplus of a burst expire.
    pub fn get(&self, route: &Route, connector: &Arc<Connector>) -> Result<Arc<Client>, Failure> {
        let (now, mut by_route) = (Instant::now(), self.by_route.lock());
        let list = by_route.get_mut(route).map_or(&mut [][..], Vec::as_mut_slice);
        let mode = list.first().map_or(Mode::Multiplexed, |(client, _)| client.mode);
        let room = if mode == Mode::Unshared { 1 } else { REQUESTS_PER_CLIENT };
        if let Some((client, used_at)) = list.iter_mut().find(|(client, _)| client.requests() < room) {
            *used_at = now;
            return Ok(client.clone());
        }
        let client = connector.client(route, mode)?;
        by_route.entry(route.clone()).or_default().push((client.clone(), now));
        Ok(client)
    }

    /// For a client that has opened a connection. That of a resend is cached only to change its route's mode.
    pub fn keep(&self, client: &Arc<Client>, is_resend: bool) {
        if is_resend {
            let mut by_route = self.by_route.lock();
            let list = by_route.entry(client.route.clone()).or_default();
            list.retain(|(other, _)| other.mode >= client.mode);
            if list.is_empty() {
                list.push((client.clone(), Instant::now()));
            }
        }
        self.grown.notify_one();
    }

    /// An HTTP/2 connection that has gone silent would take every later request too. In a shortage, all are closed.
    pub fn discard(&self, client: &Arc<Client>, is_shortage: bool) {
        let mut by_route = self.by_route.lock();
        if is_shortage {
            by_route.clear();
        } else if let Some(list) = by_route.get_mut(&client.route) {
            list.retain(|(other, _)| !Arc::ptr_eq(other, client));
        }
    }

    /// Keeps the most recently used, as far as their idle connections fit.
    fn sweep(&self) {
        let (now, mut by_route) = (Instant::now(), self.by_route.lock());
        let idle = |client: &Arc<Client>| client.connections.load(Relaxed).saturating_sub(client.requests());
        let mut by_use: Vec<_> =
            by_route.values().flatten().map(|(client, used_at)| (*used_at, idle(client))).collect();
        by_use.sort_unstable_by(|a, b| b.cmp(a));
        let mut total = 0;
        let first_too_many = by_use.into_iter().find_map(|(used_at, idle)| {
            total += idle;
            (total > self.max_idle).then_some(used_at)
        });
        by_route.retain(|_, list| {
            list.retain(|(client, used_at)| {
                let is_surplus = Some(*used_at) <= first_too_many && idle(client) > 0;
                let is_old = now - client.created_at >= MAX_LIFE || client.sockets.lock().len() >= MAX_SOCKETS;
                !is_surplus && !is_old && now - *used_at < MAX_IDLE
            });
            !list.is_empty()
        });
    }
}

async fn keep_sweeping(clients: Weak<Clients>, grown: Arc<Notify>) {
    while clients.upgrade().map(|clients| clients.sweep()).is_some() {
        timeout(SWEEP_INTERVAL, grown.notified()).await.ok();
        sleep(SWEEP_PAUSE).await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{config::Config, destinations::egress::Egress, model::endpoint::HttpTarget};

    #[tokio::test]
    async fn a_client_in_constant_use_is_replaced_when_it_is_old() {
        let config = Config::from_toml("").unwrap();
        let connector = Arc::new(Connector::new(Egress::new(&config.delivery, config.listen, None).unwrap()).unwrap());
        let origin = HttpTarget::parse("http://hooks.test").unwrap().origin;
        let route = Route {
            origin,
            tls: None,
            clearance: Clearance::Common,
            timeout: MAX_IDLE,
            header_case: HeaderCase::Title,
        };
        for (age, is_kept) in [(MAX_LIFE / 2, true), (MAX_LIFE, false)] {
            let (clients, mut client) = (Clients::start(1), connector.client(&route, Mode::Multiplexed).unwrap());
            Arc::get_mut(&mut client).unwrap().created_at -= age;
            clients.keep(&client, true);
            clients.sweep();
            assert_eq!(Arc::ptr_eq(&clients.get(&route, &connector).unwrap(), &client), is_kept);
        }
    }
}
