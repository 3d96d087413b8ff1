//! What surrounds every request: its id, its log line, and the promise that its handler runs to the end.

use std::{
    convert::Infallible,
    panic::AssertUnwindSafe,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering},
    },
    time::Instant,
};

use axum::{
    Router,
    body::HttpBody,
    extract::{MatchedPath, Request},
    http::{Extensions, HeaderMap, HeaderName, HeaderValue, Method, Uri, header},
    response::{IntoResponse, Response},
};
use futures_util::{FutureExt, future::BoxFuture};
use hyper::body::Incoming;
use parking_lot::Mutex;
use tokio_util::task::TaskTracker;
use tower::ServiceExt;
use tracing::{Instrument, Span};
use uuid::Uuid;

use super::listener::Connection;
use crate::{
    error::{Error, Result},
    fair::{Party, Permit, Resource},
};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const LONGEST_REQUEST_ID: usize = 64;

pub struct RequestContext {
    pub connection: Arc<Connection>,
    pub budget: Resource,
    /// Held until the handler ends.
    pub body_share: Mutex<Option<Permit>>,
    pub body_read: AtomicBool,
    route: OnceLock<MatchedPath>,
}

impl RequestContext {
    pub fn of(extensions: &Extensions) -> Result<&Self> {
        extensions.get::<Arc<Self>>().map(Arc::as_ref).ok_or_else(|| Error::internal("a request has no context"))
    }
}

/// Runs inside the router, which alone knows the route.
pub fn note_route(request: Request) -> Request {
    if let (Ok(context), Some(route)) = (RequestContext::of(request.extensions()), request.extensions().get()) {
        context.route.get_or_init(|| MatchedPath::clone(route));
    }
    request
}

/// Answers the requests of all connections.
pub struct Responder {
    pub router: Router,
    pub budget: Resource,
    pub tasks: TaskTracker,
}

impl Responder {
    pub fn respond(
        &self,
        connection: &Arc<Connection>,
        request: Request<Incoming>,
    ) -> impl Future<Output = Result<Response, Infallible>> + use<> {
        connection.begin_request();
        let context = Arc::new(RequestContext {
            connection: connection.clone(),
            budget: self.budget.clone(),
            body_share: Mutex::default(),
            body_read: AtomicBool::new(request.body().is_end_stream()),
            route: OnceLock::new(),
        });
        let mut handler = FinishOnDrop {
            rest: Some(handle(self.router.clone(), context, request).boxed()),
            tasks: self.tasks.clone(),
        };
        std::future::poll_fn(move |task| {
            let Some(rest) = &mut handler.rest else { return std::task::Poll::Pending };
            rest.poll_unpin(task).map(|response| {
                handler.finished();
                Ok(response)
            })
        })
    }
}

/// hyper drops a handler when its client hangs up, which could fall between a commit and what must follow it.
/// Spawning only then spares every other request a task.
struct FinishOnDrop {
    rest: Option<BoxFuture<'static, Response>>,
    tasks: TaskTracker,
}

impl FinishOnDrop {
    fn finished(&mut self) {
        self.rest = None;
    }
}

impl Drop for FinishOnDrop {
    fn drop(&mut self) {
        if let (Some(rest), Ok(runtime)) = (self.rest.take(), tokio::runtime::Handle::try_current()) {
            self.tasks.spawn_on(rest, &runtime);
        }
    }
}

async fn handle(router: Router, context: Arc<RequestContext>, mut request: Request<Incoming>) -> Response {
    let began = Instant::now();
    let id = request_id(request.headers());
    let (method, uri) = (request.method().clone(), request.uri().clone());
    let publishes = publishes(&method, &uri);
    // A span costs microseconds, which only publishing would notice.
    let span = if publishes { Span::none() } else { tracing::info_span!("request", id = id.to_str().ok()) };
    request.extensions_mut().insert(context.clone());

    let routed = Party::Anonymous.scope(router.oneshot(request));
    let mut response = match AssertUnwindSafe(routed).catch_unwind().instrument(span).await {
        Ok(Ok(response)) => response,
        Err(_) => Error::internal("the handler panicked").into_response(),
    };

    let (status, error) = (response.status(), response.extensions().get::<Error>());
    macro_rules! log {
        ($level:ident, $cause:expr) => {
            tracing::$level!(
                request_id = id.to_str().ok(),
                %method,
                path = loggable_path(&context, &uri),
                status = status.as_u16(),
                code = error.map(|error| error.code),
                cause = $cause,
                ms = began.elapsed().as_millis() as u64,
                "request"
            )
        };
    }
    // The detail of a refusal may quote the request, and so a secret.
    match status.as_u16() {
        500 => log!(error, error.map(|error| error.detail.as_str())),
        501.. => log!(warn, error.map(|error| error.detail.as_str())),
        ..400 if publishes || method.is_safe() => log!(debug, None::<&str>),
        _ => log!(info, None::<&str>),
    }

    context.connection.end_request(status);
    let refused_unread = error.is_some() && !context.body_read.load(Ordering::Relaxed);
    let headers = response.headers_mut();
    if refused_unread {
        // Otherwise hyper closes it without a word, and the client loses the next request that it sends on it.
        headers.insert(header::CONNECTION, HeaderValue::from_static("close"));
    }
    headers.insert(REQUEST_ID, id);
    if !publishes {
        headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    }
    response
}

fn publishes(method: &Method, uri: &Uri) -> bool {
    method == Method::POST && (uri.path().ends_with("/events") || uri.path().starts_with("/v1/relay/"))
}

/// The caller's own, if it is fit for a log.
fn request_id(headers: &HeaderMap) -> HeaderValue {
    let fit = |id: &&HeaderValue| {
        (1..=LONGEST_REQUEST_ID).contains(&id.len())
            && id.as_bytes().iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_.:".contains(byte))
    };
    headers.get(REQUEST_ID).filter(fit).cloned().unwrap_or_else(|| {
        HeaderValue::from_str(Uuid::new_v4().hyphenated().encode_lower(&mut Uuid::encode_buffer()))
            .unwrap_or(HeaderValue::from_static("unknown"))
    })
}

/// Only the paths of tenants' routes are known to hold no secret. The rest show as their route's pattern.
fn loggable_path<'a>(context: &'a RequestContext, uri: &'a Uri) -> &'a str {
    match context.route.get().map(MatchedPath::as_str) {
        Some(route) if route.starts_with("/v1/tenants/") => uri.path(),
        Some(route) => route,
        None => "(no such route)",
    }
}
