//! One POST, over a pooled connection or a new one.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;
use hyper::{
    HeaderMap, Method, Request,
    header::{CONTENT_LENGTH, HOST},
};
use tokio::time::{Instant, timeout_at};

use super::{
    connection::{Connection, Reply, is_idle_farewell},
    dial::Dialer,
    failure::Failure,
    guard::Sender,
    pool::{Pool, Route},
};
use crate::model::{
    attempt::Verdict,
    endpoint::{HttpTarget, Tls},
    schedule::format_duration,
};

pub struct Client {
    pub dialer: Dialer,
    pool: Arc<Pool>,
}

#[derive(Clone, Copy)]
pub struct Call<'a> {
    pub sender: Sender<'a>,
    pub target: &'a HttpTarget,
    pub tls: Option<&'a Arc<Tls>>,
    pub deadline: Deadline,
    /// Of the answer's body.
    pub most_bytes: usize,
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
    pub async fn run<T>(self, stage: &str, work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
        timeout_at(self.at, work).await.unwrap_or_else(|_| {
            let cause = format!("timed out {stage}: the timeout is {}", format_duration(self.allowed));
            Err(Failure::new(Verdict::TimedOut, cause))
        })
    }
}

impl Client {
    pub fn new(dialer: Dialer, max_in_flight: usize) -> Self {
        Self { dialer, pool: Arc::new(Pool::new(max_in_flight)) }
    }

    /// `headers` is called again in the rare case that the request must be repeated.
    pub async fn post(
        &self,
        call: &Call<'_>,
        headers: impl Fn() -> Result<HeaderMap, Failure>,
        body: &Bytes,
    ) -> Result<Reply, Failure> {
        let route = Route {
            origin: call.target.origin.clone(),
            tls: call.tls.cloned(),
            clearance: self.dialer.guard.clearance(call.sender),
        };
        let mut pooled = self.pool.take(&route);
        loop {
            let reused = pooled.is_some();
            let mut connection = match pooled.take() {
                Some(connection) => connection,
                None => Box::pin(self.connect(call)).await?,
            };
            let request = build_request(call.target, headers()?, body.clone());
            let answer =
                call.deadline.run("waiting for the answer", async { Ok(connection.send(request).await) }).await?;
            let response = match answer {
                // A receiver may close an idle connection just as we write to it. That must not cost it an attempt.
                Err(error) if reused && !error.is_parse() => continue,
                Ok(response) if reused && is_idle_farewell(&response) => continue,
                Err(error) => return Err(Failure::from_http(&error)),
                Ok(response) => response,
            };
            let (reply, finished) = connection.read(response, call.most_bytes, call.deadline).await;
            if finished {
                self.pool.put(route, connection);
            }
            return Ok(reply);
        }
    }

    async fn connect(&self, call: &Call<'_>) -> Result<Connection, Failure> {
        let connection = self.dialer.connect(call).await;
        if connection.as_ref().is_err_and(|failure| failure.fault == Verdict::LocalFault) {
            self.pool.close_all();
        }
        connection
    }
}

fn build_request(target: &HttpTarget, mut headers: HeaderMap, body: Bytes) -> Request<Bytes> {
    headers.insert(HOST, target.authority.clone());
    headers.insert(CONTENT_LENGTH, body.len().into());
    let mut request = Request::new(body);
    *request.method_mut() = Method::POST;
    *request.uri_mut() = target.path.clone();
    *request.headers_mut() = headers;
    request
}
