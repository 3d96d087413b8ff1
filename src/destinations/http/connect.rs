//! How reqwest is set up, and what each new connection goes through: a look-up, the guard, the proxy, TLS.

use std::task::{Context, Poll};
use std::{io, net::SocketAddr, pin::pin, sync::Arc, time::Duration};

use futures_util::future::BoxFuture;
use hyper_util::client::legacy::connect::Connection;
use parking_lot::Mutex;
use reqwest::{dns, redirect::Policy};
use tokio::time::Instant;
use tower::{BoxError, Service, ServiceExt, layer::layer_fn};

use super::clients::{Client, HeaderCase, MAX_IDLE, Mode, REQUESTS_PER_CLIENT, Route};
use super::failure::{Failure, find};
use super::progress::{PROGRESS, Progress, Stage};
use super::response::{HEADER_BYTES, MAX_HEADERS};
use super::{handshake, relay::Relay};
use crate::destinations::egress::{Clearance, Egress};
use crate::fair::{Limits, Party, Resource};
use crate::model::{Error, Result, attempt::Verdict};

/// Of a response's body that HTTP/2 buffers unread.
const STREAM_WINDOW: u32 = 64 << 10;
const SPARE_CONNECTIONS: Limits = Limits::new("spare connections are opening", 256, Duration::ZERO);

tokio::task_local! {
    /// The addresses that the guard passed for the connection that is being opened.
    static CHECKED: Vec<SocketAddr>;
}

pub struct Connector {
    pub egress: Arc<Egress>,
    tls: native_tls::TlsConnector,
    spare: Resource,
}

impl Connector {
    pub fn new(egress: Arc<Egress>) -> Result<Self> {
        let tls = handshake::connector().map_err(|cause| Error::internal(format!("cannot set up TLS: {cause}")))?;
        Ok(Self { egress, tls, spare: Resource::new(SPARE_CONNECTIONS) })
    }

    pub fn client(self: &Arc<Self>, route: &Route, mode: Mode) -> Result<Arc<Client>, Failure> {
        let is_proxied = self.egress.proxy.as_ref().is_some_and(|proxy| !proxy.is_skipped_by(&route.origin.host));
        let relay = (is_proxied && route.clearance != Clearance::Admin).then(Relay::new);
        let builder = reqwest::Client::builder()
            .no_proxy()
            // A program that embeds the server may have turned these features of reqwest on.
            .no_gzip()
            .no_brotli()
            .no_zstd()
            .no_deflate()
            .redirect(Policy::none())
            .connector_layer(layer_fn(|inner| GuardedConnector(Arc::new(inner))))
            .dns_resolver(CheckedAddresses)
            .tls_backend_preconfigured(self.tls.clone())
            // Shared out among a name's addresses, so that a dead one does not use it up.
            .connect_timeout(route.timeout)
            .pool_idle_timeout(MAX_IDLE)
            .pool_max_idle_per_host(REQUESTS_PER_CLIENT)
            .http1_allow_obsolete_multiline_headers_in_responses(true)
            .http1_allow_spaces_after_header_name_in_responses(true)
            .http1_ignore_invalid_headers_in_responses(true)
            .http1_max_headers(MAX_HEADERS)
            .http2_max_header_list_size(HEADER_BYTES as u32)
            .http2_initial_stream_window_size(STREAM_WINDOW);
        let builder = if route.header_case == HeaderCase::Title { builder.http1_title_case_headers() } else { builder };
        // hyper writes a request to its end before it closes, even one that has timed out.
        #[cfg(target_os = "linux")]
        let builder = builder.tcp_user_timeout(route.timeout + Duration::from_secs(1));
        let builder = if let Some(relay) = &relay { builder.unix_socket(relay.path.clone()) } else { builder };
        Ok(Arc::new(Client {
            http: builder.build().map_err(|error| Failure::from_http(&error))?,
            route: route.clone(),
            mode,
            connector: self.clone(),
            relay,
            created_at: Instant::now(),
            http2: false.into(),
            connections: 0.into(),
            sockets: Mutex::default(),
        }))
    }
}

/// Shares reqwest's connector, which reqwest would otherwise copy whole three times for each request.
#[derive(Clone)]
struct GuardedConnector<S>(Arc<S>);

impl<S, Target: Send + 'static> Service<Target> for GuardedConnector<S>
where
    S: Service<Target, Response: Connection + Send, Error = BoxError, Future: Send> + Clone + Send + 'static,
{
    type Response = S::Response;
    type Error = BoxError;
    type Future = BoxFuture<'static, Result<S::Response, BoxError>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, target: Target) -> Self::Future {
        Box::pin(connect_while_wanted(S::clone(&self.0).oneshot(target)))
    }
}

/// A request may take a connection that falls free, and end. Its own then goes on opening, outside any attempt's slot.
async fn connect_while_wanted<C: Connection>(
    opening: impl Future<Output = Result<C, BoxError>>,
) -> Result<C, BoxError> {
    let (progress, party) = (PROGRESS.try_get()?, Party::current());
    let mut connecting = pin!(connect(&progress, opening));
    tokio::select! {
        connection = &mut connecting => return connection,
        () = progress.ended.notified() => {}
    }
    let _permit = progress.client.connector.spare.try_acquire(party, 1)?;
    connecting.await
}

/// Wraps reqwest's own `opening` of a connection, which has not begun. A resolver would not see IP literals.
async fn connect<C: Connection>(
    progress: &Arc<Progress>,
    opening: impl Future<Output = Result<C, BoxError>>,
) -> Result<C, BoxError> {
    let Client { route, mode, connector, relay, .. } = &*progress.client;
    let egress = &connector.egress;
    let not_sent = |cause| Failure::new(Verdict::NotSent, cause);
    progress.client.note_connecting();
    progress.reach(Stage::Resolving);
    let addresses = egress.addresses(route.clearance, &route.origin).await?;

    let context = egress.tls.context(route.tls.as_ref().filter(|_| route.origin.https));
    let (context, started) = (context.map_err(|error| not_sent(error.detail))?, progress.clone());
    let setup = handshake::Setup {
        context,
        origin: route.origin.clone(),
        offers_http2: *mode != Mode::Http1,
        on_start: Box::new(move || started.reach(Stage::Handshaking)),
    };
    let opening = handshake::SETUP.scope(setup, CHECKED.scope(addresses.clone(), opening));
    progress.reach(Stage::Connecting);
    let opened = match egress.proxy.as_ref().zip(relay.as_ref()) {
        Some((proxy, relay)) => {
            progress.reach(Stage::Tunnelling);
            let tunnel = proxy.tunnel(&egress.dns, &route.origin.host, &addresses, route.timeout).await?;
            relay.carry(tunnel, opening, route.timeout).await
        }
        None => opening.await,
    };
    let connection = opened.map_err(|error| explain(progress, &addresses, &*error))?;
    progress.client.note_connected(&connection.connected());
    progress.reach(Stage::Connected);
    Ok(connection)
}

fn explain(progress: &Progress, addresses: &[SocketAddr], error: &(dyn std::error::Error + 'static)) -> Failure {
    let what = match progress.stage() {
        Stage::Handshaking => "the TLS handshake failed".to_owned(),
        Stage::Tunnelling => "cannot relay to the proxy".to_owned(),
        _ => format!(
            "cannot connect to {}",
            addresses.iter().map(SocketAddr::to_string).collect::<Vec<_>>().join(" or ")
        ),
    };
    let mut failure = Failure::caused_by(what, error);
    // No local port is free. For IPv6 the same error may mean that this machine has none, which waiting won't fix.
    let no_port = find::<io::Error>(error).is_some_and(|error| error.kind() == io::ErrorKind::AddrNotAvailable);
    if no_port && addresses.iter().all(SocketAddr::is_ipv4) {
        failure.verdict = Verdict::LocalError;
    }
    failure
}

struct CheckedAddresses;

impl dns::Resolve for CheckedAddresses {
    fn resolve(&self, _: dns::Name) -> dns::Resolving {
        Box::pin(async { Ok(Box::new(CHECKED.try_get()?.into_iter()) as dns::Addrs) })
    }
}
