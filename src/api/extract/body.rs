//! Reads a request's body within bounds on its size, its time and the memory of all bodies together.

use std::{
    sync::{Arc, atomic::Ordering},
    time::Duration,
};

use axum::{
    body::HttpBody,
    extract::{FromRequest, Request},
};
use bytes::Bytes;
use http_body_util::BodyExt;
use parking_lot::Mutex;
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    time::{Instant, timeout_at},
};

use crate::{
    api::{problem::REQUEST_TIMEOUT, request::RequestContext},
    app::App,
    directory::Freshness,
    error::{Error, ErrorKind, Result},
    manage,
    model::limits::{PAYLOAD_BYTES, REQUEST_BYTES},
};

/// Bodies up to this size need no share of the budget: the cap on connections bounds them.
const FREE_BYTES: usize = 16 << 10;
const LONGEST_SILENCE: Duration = Duration::from_secs(10);
const LONGEST_UPLOAD: Duration = Duration::from_secs(60);

/// The memory that all open requests' bodies may take.
#[derive(Clone)]
pub struct BodyBudget {
    known_callers: Arc<Semaphore>,
    /// For requests with no credentials in their headers, such as the relay's, so that they cannot starve the rest.
    strangers: Arc<Semaphore>,
}

impl Default for BodyBudget {
    fn default() -> Self {
        Self {
            known_callers: Arc::new(Semaphore::new(3 * REQUEST_BYTES)),
            strangers: Arc::new(Semaphore::new(REQUEST_BYTES + 8 * PAYLOAD_BYTES)),
        }
    }
}

/// The whole body. A byte order mark is dropped, and UTF-16 that has one becomes UTF-8.
pub struct Body(pub Bytes);

impl FromRequest<App> for Body {
    type Rejection = Error;

    async fn from_request(request: Request, app: &App) -> Result<Self> {
        let (parts, mut body) = request.into_parts();
        let context = RequestContext::of(&parts.extensions)?;
        let size = body.size_hint();
        if size.lower() > REQUEST_BYTES as u64 {
            return Err(too_large());
        }
        let mut budget = &context.budget.strangers;
        if size.upper().is_none_or(|most| most > FREE_BYTES as u64)
            && let Ok(credentials) = super::credentials::presented(&parts.headers)
        {
            manage::authenticate(app, &credentials, Freshness::Cached).await?;
            budget = &context.budget.known_callers;
        }

        let _waiting = context.connection.await_body();
        let deadline = Instant::now() + LONGEST_UPLOAD;
        let mut bytes = Vec::new();
        while !body.is_end_stream() {
            let frame = match timeout_at(deadline.min(Instant::now() + LONGEST_SILENCE), body.frame()).await {
                Ok(Some(frame)) => frame.map_err(|cause| Error::invalid(format!("body: cannot be read: {cause}")))?,
                Ok(None) => break,
                Err(_) => return Err(Error::new(ErrorKind::Invalid, REQUEST_TIMEOUT, "body: arrives too slowly")),
            };
            let Ok(chunk) = frame.into_data() else { continue };
            let total = bytes.len() + chunk.len();
            if total > REQUEST_BYTES {
                return Err(too_large());
            }
            // Charged as it arrives, so that a promise of a large body reserves nothing.
            if total > FREE_BYTES {
                charge(budget, &context.body_share, total - bytes.len().max(FREE_BYTES))?;
            }
            bytes.extend_from_slice(&chunk);
        }
        context.body_read.store(true, Ordering::Relaxed);
        without_byte_order_mark(bytes.into()).map(Self)
    }
}

fn too_large() -> Error {
    Error::too_large(format!("body: larger than the limit of {} MiB for a request", REQUEST_BYTES >> 20))
}

fn charge(budget: &Arc<Semaphore>, share: &Mutex<Option<OwnedSemaphorePermit>>, bytes: usize) -> Result<()> {
    let more = budget
        .clone()
        .try_acquire_many_owned(bytes as u32)
        .map_err(|_| Error::unavailable("overloaded", "too many large requests are open; try again shortly"))?;
    match &mut *share.lock() {
        Some(held) => held.merge(more),
        none => *none = Some(more),
    }
    Ok(())
}

fn without_byte_order_mark(bytes: Bytes) -> Result<Bytes> {
    let unit: fn([u8; 2]) -> u16 = match bytes[..] {
        [0xEF, 0xBB, 0xBF, ..] => return Ok(bytes.slice(3..)),
        [0xFF, 0xFE, ..] => u16::from_le_bytes,
        [0xFE, 0xFF, ..] => u16::from_be_bytes,
        _ => return Ok(bytes),
    };
    let (pairs, odd_byte) = bytes[2..].as_chunks();
    match char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>() {
        Ok(text) if odd_byte.is_empty() => Ok(text.into()),
        _ => Err(Error::invalid("body: starts as UTF-16 does, but is not valid UTF-16")),
    }
}
