//! Middleware for every request: its id, its log line, and the guarantee that its handler runs to the end.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::{convert::Infallible, time::Instant};

use axum::body::{Bytes, HttpBody};
use axum::extract::{MatchedPath, Request};
use axum::http::{Extensions, HeaderMap, HeaderName, HeaderValue, Method, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::{BoxError, Router};
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Fuse, FusedFuture};
use parking_lot::Mutex;
use tokio_util::task::TaskTracker;
use tower::{ServiceBuilder, ServiceExt};
use tower_http::request_id::{MakeRequestUuid, PropagateRequestIdLayer, SetRequestIdLayer};
use tower_http::{catch_panic::CatchPanicLayer, set_header::SetResponseHeaderLayer, trace::TraceLayer};
use tracing::Span;

use super::{extract::SVIX_BASE, listener::Slot};
use crate::fair::{Party, Permit, Resource};
use crate::model::{Error, Result};

pub const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const MAX_REQUEST_ID: usize = 64;

pub struct RequestContext {
    /// Over HTTP/2, the stream.
    pub connection: Arc<Slot>,
    pub budget: Resource,
    /// Held until the handler ends.
    pub body_permit: Mutex<Option<Permit>>,
    pub body_read: AtomicBool,
    route: OnceLock<MatchedPath>,
    started_at: Instant,
    method: Method,
    uri: Uri,
    publishes: bool,
}

impl RequestContext {
    pub fn of(extensions: &Extensions) -> Result<&Self> {
        extensions.get::<Arc<Self>>().map(Arc::as_ref).ok_or_else(|| Error::internal("a request has no context"))
    }
}

/// Runs inside the router, which alone knows the route.
pub fn record_route(request: Request) -> Request {
    if let (Ok(context), Some(route)) = (RequestContext::of(request.extensions()), request.extensions().get()) {
        context.route.get_or_init(|| MatchedPath::clone(route));
    }
    request
}

/// Handles the requests of all connections.
pub struct Responder {
    pub router: Router,
    pub budget: Resource,
    pub tasks: TaskTracker,
}

impl Responder {
    pub fn respond<B: HttpBody<Data = Bytes, Error = hyper::Error> + Send + 'static>(
        &self,
        connection: &Arc<Slot>,
        mut request: Request<B>,
    ) -> impl Future<Output = Result<Response<impl HttpBody<Data = Bytes, Error = BoxError> + use<B>>, Infallible>> + use<B>
    {
        connection.begin_request();
        if request.headers().get(REQUEST_ID).is_some_and(|id| !is_safe_to_log(id.as_bytes())) {
            request.headers_mut().remove(REQUEST_ID);
        }
        let (method, uri) = (request.method().clone(), request.uri().clone());
        let publishes = method == Method::POST && is_for_publishing(uri.path());
        let context = Arc::new(RequestContext {
            connection: connection.clone(),
            budget: self.budget.clone(),
            body_permit: Mutex::default(),
            body_read: AtomicBool::new(request.body().is_end_stream()),
            route: OnceLock::new(),
            started_at: Instant::now(),
            method,
            uri,
            publishes,
        });
        request.extensions_mut().insert(context.clone());

        // A span costs microseconds, which only publishing would notice.
        let span = move |request: &Request<_>| {
            if publishes { Span::none() } else { tracing::info_span!("request", id = request_id(request.headers())) }
        };
        // Its hooks run inside the span, where the log entry would get the id twice.
        let trace = TraceLayer::new_for_http().make_span_with(span).on_request(()).on_response(()).on_failure(());
        let unless_publishing = |value| (!publishes).then(|| HeaderValue::from_static(value));
        // The layers are plain values, so stacking them for a request costs no more than cloning a stack would.
        let stack = ServiceBuilder::new()
            .map_response(move |response| finish(response, &context))
            .layer(SetRequestIdLayer::x_request_id(MakeRequestUuid))
            .layer(PropagateRequestIdLayer::x_request_id())
            .layer(trace.on_eos(()))
            .layer(SetResponseHeaderLayer::if_not_present(header::CACHE_CONTROL, unless_publishing("no-store")))
            .layer(SetResponseHeaderLayer::overriding(header::X_CONTENT_TYPE_OPTIONS, unless_publishing("nosniff")))
            .layer(CatchPanicLayer::custom(|_| Error::internal("the handler panicked").into_response()))
            .service(self.router.clone());
        let future = Party::Anonymous.scope(stack.oneshot(request)).boxed().fuse();
        let mut handler = FinishOnDrop { future, connection: connection.clone(), tasks: self.tasks.clone() };
        std::future::poll_fn(move |task| handler.future.poll_unpin(task))
    }
}

/// hyper drops a handler when its client hangs up, which could fall between a commit and what must follow it.
/// Spawning only then spares every other request a task.
struct FinishOnDrop<T: Send + 'static> {
    future: Fuse<BoxFuture<'static, T>>,
    connection: Arc<Slot>,
    tasks: TaskTracker,
}

impl<T: Send> Drop for FinishOnDrop<T> {
    fn drop(&mut self) {
        if let (false, Ok(runtime)) = (self.future.is_terminated(), tokio::runtime::Handle::try_current()) {
            self.connection.abandon();
            self.tasks.spawn_on(std::mem::replace(&mut self.future, Fuse::terminated()), &runtime);
        }
    }
}

/// Writes the log entry, and tells the connection.
fn finish<B>(mut response: Response<B>, context: &RequestContext) -> Response<B> {
    let (status, error) = (response.status(), response.extensions().get::<Error>());
    macro_rules! log {
        ($level:ident, $cause:expr) => {
            tracing::$level!(
                request_id = request_id(response.headers()),
                method = %context.method,
                path = loggable_path(context),
                status = status.as_u16(),
                code = error.map(|error| error.code),
                cause = $cause,
                ms = context.started_at.elapsed().as_millis() as u64,
                "request"
            )
        };
    }
    // The detail of a refusal may quote the request, and so a secret.
    match status.as_u16() {
        500 => log!(error, error.map(|error| error.detail.as_str())),
        501.. => log!(warn, error.map(|error| error.detail.as_str())),
        ..400 if context.publishes || context.method.is_safe() || is_of_poller(context) => log!(debug, None::<&str>),
        _ => log!(info, None::<&str>),
    }

    context.connection.end_request(status);
    if error.is_some() && !context.body_read.load(Ordering::Relaxed) {
        // Otherwise hyper closes it without notice, and the client loses the next request that it sends on it.
        response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
    }
    response
}

fn is_for_publishing(path: &str) -> bool {
    match path.strip_prefix(SVIX_BASE) {
        Some(rest) => rest.starts_with("/app/") && rest.trim_end_matches('/').ends_with("/msg"),
        None => path.ends_with("/events") || path.starts_with("/v1/relay/"),
    }
}

fn is_of_poller(context: &RequestContext) -> bool {
    context.route.get().is_some_and(|route| ["/receive", "/ack"].iter().any(|end| route.as_str().ends_with(end)))
}

fn request_id(headers: &HeaderMap) -> Option<&str> {
    headers.get(REQUEST_ID)?.to_str().ok()
}

fn is_safe_to_log(id: &[u8]) -> bool {
    (1..=MAX_REQUEST_ID).contains(&id.len())
        && id.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_.:".contains(byte))
}

/// Only the paths of tenants' routes are known to hold no secret. The rest show as their route's pattern.
fn loggable_path(context: &RequestContext) -> &str {
    match context.route.get().map(MatchedPath::as_str) {
        Some(route) if route.starts_with("/v1/tenants/") || route.starts_with("/api/v1/app/") => context.uri.path(),
        Some(route) => route,
        None => "(no such route)",
    }
}
