//! One HTTP/1.1 connection. The task that uses it also drives it: no task of its own, and dropping it closes it.

use std::{
    future::poll_fn,
    pin::{Pin, pin},
    task::{Context, Waker},
    time::Duration,
};

use bytes::Bytes;
use futures_util::FutureExt;
use http_body_util::{BodyExt, Full};
use hyper::{
    Request, Response, StatusCode,
    body::{Body, Incoming},
    client::conn::http1,
    header::{CONNECTION, RETRY_AFTER},
};
use hyper_util::rt::TokioIo;
use tokio::{
    io::{AsyncRead, AsyncWrite},
    sync::oneshot,
    time::Instant,
};

use super::{client::Deadline, failure::Failure, retry_after};
use crate::model::{attempt::Verdict, clock};

/// Bounds the answer's headers, and each connection's buffer.
pub const BUFFER_BYTES: usize = 64 << 10;
const MOST_HEADERS: usize = 256;
/// Reading and dropping this much of a body is cheaper than a new connection.
const DRAINED_BYTES: u64 = 64 << 10;
/// A request body up to this size fits a socket's buffer, so it has left before any answer comes.
const SMALL_REQUEST_BYTES: usize = 8 << 10;
/// A receiver may echo a large request while reading it, and would lose the rest if we hung up.
const ECHOED_BYTES: usize = 4 << 20;

pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

type Driver = http1::Connection<TokioIo<Box<dyn Stream>>, Full<Bytes>>;

pub struct Connection {
    requests: http1::SendRequest<Full<Bytes>>,
    /// `None` once the connection has ended.
    driver: Option<Box<Driver>>,
    /// Resolves when the present request's body, if it is large, has been written.
    upload: Option<oneshot::Receiver<()>>,
    pub opened_at: Instant,
}

/// A request body that tells, by being dropped, that hyper is done with it.
struct Upload {
    body: Bytes,
    _done: oneshot::Sender<()>,
}

impl AsRef<[u8]> for Upload {
    fn as_ref(&self) -> &[u8] {
        &self.body
    }
}

pub struct Reply {
    pub status: StatusCode,
    pub retry_after: Option<Duration>,
    pub body: Vec<u8>,
    /// Why `body` is not the whole of it.
    pub cut_short: Option<String>,
}

impl Connection {
    pub async fn over(stream: Box<dyn Stream>) -> Result<Self, Failure> {
        let (requests, driver) = http1::Builder::new()
            // As Kill Bill writes them: some receivers look headers up by that spelling.
            .title_case_headers(true)
            .allow_obsolete_multiline_headers_in_responses(true)
            .allow_spaces_after_header_name_in_responses(true)
            .ignore_invalid_headers_in_responses(true)
            .max_headers(MOST_HEADERS)
            .max_buf_size(BUFFER_BYTES)
            .handshake(TokioIo::new(stream))
            .await
            .map_err(|error| Failure::from_http(&error))?;
        Ok(Self { requests, driver: Some(Box::new(driver)), upload: None, opened_at: Instant::now() })
    }

    /// Whether it can take another request, as far as is known without waiting.
    pub fn is_usable(&mut self) -> bool {
        self.drive(&mut Context::from_waker(Waker::noop()));
        self.driver.is_some() && self.requests.is_ready()
    }

    pub async fn send(&mut self, request: Request<Bytes>) -> hyper::Result<Response<Incoming>> {
        let request = request.map(|body| {
            if body.len() <= SMALL_REQUEST_BYTES {
                return Full::new(body);
            }
            let (done, upload) = oneshot::channel();
            self.upload = Some(upload);
            Full::new(Bytes::from_owner(Upload { body, _done: done }))
        });
        let response = self.requests.send_request(request);
        self.driving(response).await
    }

    /// Keeps the first `most_bytes` of the body. Also says whether the body was read to its end.
    pub async fn read(&mut self, response: Response<Incoming>, most_bytes: usize, deadline: Deadline) -> (Reply, bool) {
        let (head, mut incoming) = response.into_parts();
        // A receiver may say yes first and read the request afterwards.
        let upload = self.upload.take().filter(|_| head.status.is_success());
        let most_read = match incoming.size_hint().exact() {
            _ if upload.is_some() => most_bytes.max(ECHOED_BYTES),
            Some(length @ ..=DRAINED_BYTES) => length as usize,
            _ => most_bytes,
        };
        let too_long = || Failure::new(Verdict::Unavailable, format!("the answer is longer than {most_bytes} bytes"));
        let (mut body, mut read) = (Vec::new(), 0);
        let reading = async {
            while let Some(frame) = self.driving(incoming.frame()).await {
                let data = frame.map_err(|error| Failure::from_http(&error))?.into_data().unwrap_or_default();
                let room = most_bytes - body.len();
                body.extend_from_slice(&data[..data.len().min(room)]);
                read += data.len();
                if read > most_read {
                    return Err(too_long());
                }
            }
            if let Some(upload) = upload {
                self.driving(upload.map(drop)).await;
            }
            Ok(())
        };
        let failure = deadline.run("reading the answer", reading).await.err();
        let finished = failure.is_none();
        let cut_short = failure.or_else(|| (read > most_bytes).then(too_long)).map(|failure| failure.cause);
        let retry_after =
            head.headers.get(RETRY_AFTER).and_then(|value| retry_after::parse(value.to_str().ok()?, clock::now()));
        (Reply { status: head.status, retry_after, body, cut_short }, finished)
    }

    async fn driving<T>(&mut self, work: impl Future<Output = T>) -> T {
        let mut work = pin!(work);
        poll_fn(|cx| {
            self.drive(cx);
            work.as_mut().poll(cx)
        })
        .await
    }

    fn drive(&mut self, cx: &mut Context<'_>) {
        // hyper hands the error, if any, to the request or the body that waits.
        if let Some(driver) = &mut self.driver
            && Pin::new(driver).poll(cx).is_ready()
        {
            self.driver = None;
        }
    }
}

/// What some servers send, unasked, as they close a connection that has been idle for too long.
pub fn is_idle_farewell(response: &Response<Incoming>) -> bool {
    response.status() == StatusCode::REQUEST_TIMEOUT
        && response.headers().get(CONNECTION).is_some_and(|value| value.as_bytes().eq_ignore_ascii_case(b"close"))
}
