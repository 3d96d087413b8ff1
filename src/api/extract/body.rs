//! Reads a request's body within bounds on its size, its time and the memory of all bodies together.

use std::{borrow::Cow, io::Read, sync::atomic::Ordering, time::Duration};

use axum::body::HttpBody;
use axum::extract::{FromRequest, Request};
use axum::http::HeaderMap;
use axum::http::header::CONTENT_ENCODING;
use bytes::Bytes;
use flate2::read::MultiGzDecoder;
use http_body_util::BodyExt;
use tokio::time::{Instant, timeout_at};

use crate::api::{problem::REQUEST_TIMEOUT, request::RequestContext, state::WebState};
use crate::fair::{Limits, Party, Permit, Resource, Threads};
use crate::model::limits::{PAYLOAD_BYTES, REQUEST_BYTES};
use crate::model::text::{self, BadText};
use crate::model::{Error, ErrorKind, Result};
use crate::store::Freshness;

/// Bodies up to this size need no share of the budget: the cap on connections bounds them.
const FREE_BYTES: usize = 16 << 10;
/// A larger body is decoded and parsed off the async threads.
const MAX_INLINE_BYTES: usize = 64 << 10;
const READ_TIMEOUT: Duration = Duration::from_secs(10);
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(60);

/// The memory that all open requests' bodies may take.
pub fn body_budget() -> Resource {
    let limits = Limits::new("large requests are open", 4 * REQUEST_BYTES, Duration::ZERO);
    Resource::new(Limits { allowance: PAYLOAD_BYTES + FREE_BYTES, ..limits })
}

/// The whole body, decompressed. A byte order mark is dropped, and UTF-16 that has one becomes UTF-8.
#[derive(Clone)]
pub struct Body(pub Bytes);

impl Body {
    pub async fn parse<T: Send + 'static>(&self, threads: &Threads, parse: fn(&[u8]) -> Result<T>) -> Result<T> {
        if self.0.len() <= MAX_INLINE_BYTES {
            return parse(&self.0);
        }
        let bytes = self.0.clone();
        Box::pin(threads.run(Party::current(), move || parse(&bytes))).await
    }
}

impl FromRequest<WebState> for Body {
    type Rejection = Error;

    async fn from_request(request: Request, state: &WebState) -> Result<Self> {
        let (mut parts, mut body) = request.into_parts();
        if let Some(read_by_middleware) = parts.extensions.remove() {
            return Ok(read_by_middleware);
        }
        let context = RequestContext::of(&parts.extensions)?;
        let size = body.size_hint();
        if size.lower() > REQUEST_BYTES as u64 {
            return Err(too_large());
        }
        let is_gzip = is_gzip(&parts.headers)?;
        // Who is charged for the body must be known before it is read.
        let mut _caller = None;
        if (is_gzip || size.upper().is_none_or(|max| max > FREE_BYTES as u64))
            && Party::current() == Party::Anonymous
            && let Ok(credentials) = super::credentials::from_head(&parts)
        {
            _caller = Some(state.auth.authenticate(&credentials, Freshness::Cached).await?);
        }

        let waiting = context.connection.await_body();
        let deadline = Instant::now() + UPLOAD_TIMEOUT;
        let mut buffer = Buffer::new(&context.budget);
        while !body.is_end_stream() {
            let frame = match timeout_at(deadline.min(Instant::now() + READ_TIMEOUT), body.frame()).await {
                Ok(Some(frame)) => frame.map_err(|cause| Error::invalid(format!("body: cannot be read: {cause}")))?,
                Ok(None) => break,
                Err(_) => return Err(Error::new(ErrorKind::Invalid, REQUEST_TIMEOUT, "body: arrives too slowly")),
            };
            frame.data_ref().map_or(Ok(()), |chunk| buffer.add(chunk))?;
        }
        context.body_read.store(true, Ordering::Relaxed);
        drop(waiting);
        if is_gzip {
            let plain = Buffer::new(&context.budget);
            buffer = Box::pin(state.threads.run(buffer.party, move || decompress(buffer, plain))).await?;
        }
        *context.body_permit.lock() = buffer.permit;
        let bytes = Bytes::from(buffer.bytes);
        if bytes.len() <= MAX_INLINE_BYTES {
            return decode(bytes);
        }
        Box::pin(state.threads.run(buffer.party, move || decode(bytes))).await
    }
}

/// Is charged as it fills, so that a large Content-Length reserves nothing.
struct Buffer {
    budget: Resource,
    party: Party,
    permit: Option<Permit>,
    bytes: Vec<u8>,
}

impl Buffer {
    fn new(budget: &Resource) -> Self {
        Self { budget: budget.clone(), party: Party::current(), permit: None, bytes: Vec::new() }
    }

    fn add(&mut self, chunk: &[u8]) -> Result<()> {
        let total = self.bytes.len() + chunk.len();
        match &mut self.permit {
            _ if total > REQUEST_BYTES => return Err(too_large()),
            _ if total <= FREE_BYTES => {}
            Some(permit) => permit.try_grow(chunk.len())?,
            None => self.permit = Some(self.budget.try_acquire(self.party, total - FREE_BYTES)?),
        }
        self.bytes.extend_from_slice(chunk);
        Ok(())
    }
}

/// A value that names no compression is ignored: some clients put their character set there.
fn is_gzip(headers: &HeaderMap) -> Result<bool> {
    let values = headers.get_all(CONTENT_ENCODING).iter().filter_map(|value| value.to_str().ok());
    let mut is_gzip = false;
    for coding in values.flat_map(|value| value.split(',')).map(|coding| coding.trim().to_ascii_lowercase()) {
        match coding.as_str() {
            "gzip" | "x-gzip" if !is_gzip => is_gzip = true,
            "gzip" | "x-gzip" | "br" | "compress" | "deflate" | "zstd" => {
                let detail = format!("Content-Encoding: {coding} is not read; send the body plain, or with gzip once");
                return Err(Error::new(ErrorKind::UnsupportedMediaType, "unsupported_media_type", detail));
            }
            _ => {}
        }
    }
    Ok(is_gzip)
}

fn decompress(compressed: Buffer, mut plain: Buffer) -> Result<Buffer> {
    let (mut decoder, mut chunk) = (MultiGzDecoder::new(&compressed.bytes[..]), vec![0; MAX_INLINE_BYTES]);
    let not_gzip = |cause| Error::invalid(format!("body: not valid gzip, which Content-Encoding says it is: {cause}"));
    while let length @ 1.. = decoder.read(&mut chunk).map_err(not_gzip)? {
        plain.add(&chunk[..length])?;
    }
    Ok(plain)
}

fn too_large() -> Error {
    Error::too_large(format!("body: larger than the limit of {} MiB for a request", REQUEST_BYTES >> 20))
}

fn decode(bytes: Bytes) -> Result<Body> {
    Ok(Body(match text::decode(&bytes) {
        Ok(Cow::Borrowed(text)) => bytes.slice_ref(text.as_bytes()),
        Ok(Cow::Owned(text)) => text.into(),
        // Left for the route to refuse: Kill Bill's also take Latin-1, or ignore the body.
        Err(BadText::Utf8 { .. }) => bytes.clone(),
        Err(error) => return Err(error.into()),
    }))
}
