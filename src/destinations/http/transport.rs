//! One request: its deadline, and when it is sent again.

use std::{pin::pin, sync::Arc, time::Duration};

use bytes::Bytes;
use h2::Reason;
use reqwest::header::{CONNECTION, CONTENT_LENGTH, HOST, HeaderMap};
use reqwest::{Request, Response, StatusCode, Version};
use tokio::time::{Instant, timeout_at};

use super::clients::{Client, Clients, HeaderCase, Mode, Route};
use super::connect::Connector;
use super::failure::{Failure, find};
use super::progress::{PROGRESS, Progress, Stage};
use super::response::{self, HttpResponse};
use super::upload::{Socket, Upload};
use crate::destinations::egress::Clearance;
use crate::model::endpoint::{HttpTarget, Method, Tls};
use crate::model::{attempt::Verdict, schedule::format_duration};

/// How long a request waits for a stream of an HTTP/2 connection before it gets a connection of its own.
const STREAM_WAIT: Duration = Duration::from_millis(250);

#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub clearance: Clearance,
    pub method: Method,
    pub target: &'a HttpTarget,
    pub tls: Option<&'a Arc<Tls>>,
    pub header_case: HeaderCase,
    pub deadline: Deadline,
    /// Of the response's body.
    pub max_bytes: usize,
}

#[derive(Clone, Copy)]
pub struct Deadline {
    at: Instant,
    allowed: Duration,
}

impl Deadline {
    pub fn after(allowed: Duration) -> Self {
        Self { at: Instant::now() + allowed, allowed }
    }

    /// Runs one stage of the exchange, which a timeout then names.
    pub async fn run<T>(self, stage: &str, work: impl Future<Output = T>) -> Result<T, Failure> {
        timeout_at(self.at, work).await.map_err(|_| self.missed(stage))
    }

    fn missed(self, stage: &str) -> Failure {
        Failure::new(Verdict::TimedOut, format!("timed out {stage}: the timeout is {}", format_duration(self.allowed)))
    }
}

pub struct Transport {
    pub connector: Arc<Connector>,
    pub clients: Arc<Clients>,
}

impl Transport {
    /// `headers` is called again in the rare case that the request must be repeated.
    pub async fn post(
        &self,
        call: &Call<'_>,
        headers: impl Fn() -> Result<HeaderMap, Failure>,
        body: &Bytes,
    ) -> Result<HttpResponse, Failure> {
        let Call { clearance, target, tls, header_case, deadline, .. } = *call;
        let route = Route {
            origin: target.origin.clone(),
            tls: tls.cloned(),
            clearance,
            timeout: deadline.allowed,
            header_case,
        };
        let (mut client, mut is_resend) = (self.clients.get(&route, &self.connector)?, false);
        loop {
            let progress = Progress::new(client);
            let mut request = Request::new(call.method.into(), target.url.clone());
            *request.headers_mut() = headers()?;
            request.headers_mut().insert(CONTENT_LENGTH, body.len().into());
            // hyper would add it, at several times the cost. HTTP/2 has none.
            if !target.origin.https || progress.client.has_used_http1() {
                request.headers_mut().insert(HOST, target.authority.clone());
            }
            let (mut upload, body) = Upload::of(body.clone());
            *request.body_mut() = Some(progress.body(body));

            let (outcome, resend) = send(&progress, request, deadline).await;
            progress.ended.notify_one();
            if let Some(mode) = resend.filter(|&mode| !is_resend || mode > progress.client.mode) {
                self.end_upload(upload, &progress.client, outcome.ok(), deadline);
                // Not from the cache, so the connection is new and carries nothing else.
                (client, is_resend) = (self.connector.client(&route, mode)?, true);
                continue;
            }
            let mut response = match outcome {
                Ok(response) => response,
                Err(failure) => {
                    self.clients.discard(&progress.client, failure.verdict == Verdict::LocalError);
                    self.end_upload(upload, &progress.client, None, deadline);
                    return Err(failure);
                }
            };
            let result = response::read(&mut response, &mut upload, call).await;
            if progress.has_new_connection() {
                self.clients.keep(&progress.client, is_resend);
            }
            self.end_upload(upload, &progress.client, Some(response), deadline);
            return result;
        }
    }

    fn end_upload(&self, mut upload: Upload, client: &Arc<Client>, response: Option<Response>, deadline: Deadline) {
        if upload.is_written() {
            return;
        }
        match response.filter(|response| response.version() != Version::HTTP_2) {
            Some(response) => upload.end_by(deadline, Socket::of(response.extensions()).into_iter().collect()),
            // Its connection is shared, or is not known, so the client's other requests get time to end.
            None => {
                self.clients.discard(client, false);
                upload.end_by(Deadline::after(deadline.allowed), client.sockets.lock().clone());
            }
        }
    }
}

/// Also says how to send the request again, if this outcome must not cost the receiver an attempt.
async fn send(
    progress: &Arc<Progress>,
    request: Request,
    deadline: Deadline,
) -> (Result<Response, Failure>, Option<Mode>) {
    let client = &progress.client;
    let mut sending = pin!(PROGRESS.scope(progress.clone(), client.http.execute(request)));
    let error = loop {
        let may_queue = client.route.origin.https && progress.stage() < Stage::SentOnReused;
        let until = if may_queue { deadline.at.min(Instant::now() + STREAM_WAIT) } else { deadline.at };
        match timeout_at(until, &mut sending).await {
            Ok(Ok(response)) => {
                let resend = is_idle_timeout(&response) && !progress.has_new_connection();
                return (Ok(response), resend.then_some(client.mode));
            }
            _ if Instant::now() >= deadline.at => return (Err(deadline.missed(progress.stage().description())), None),
            Ok(Err(error)) => break error,
            Err(_) if progress.withdraw() => return (Err(Failure::closed()), Some(Mode::Unshared)),
            Err(_) => {}
        }
    };
    if let Some(failure) = find::<Failure>(&error) {
        return (Err(failure.clone()), None);
    }
    let resend = match find::<h2::Error>(&error).map(|error| (error, error.reason())) {
        Some((_, Some(Reason::HTTP_1_1_REQUIRED | Reason::INADEQUATE_SECURITY))) => Some(Mode::Http1),
        // Either says that the request was not processed (RFC 9113, section 8.7).
        Some((error, reason)) if error.is_remote() => {
            (error.is_go_away() || reason == Some(Reason::REFUSED_STREAM)).then_some(client.mode)
        }
        // A receiver may close an idle connection just as we write to it.
        _ => (progress.is_unsent_on_http2() || !progress.has_new_connection() && Failure::is_closed(&error))
            .then_some(client.mode),
    };
    (Err(Failure::from_http(&error)), resend)
}

/// What some servers send, unasked, as they close a connection that has been idle for too long.
fn is_idle_timeout(response: &Response) -> bool {
    response.status() == StatusCode::REQUEST_TIMEOUT
        && response.headers().get(CONNECTION).is_some_and(|value| value.as_bytes().eq_ignore_ascii_case(b"close"))
}
