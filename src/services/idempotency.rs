//! `Idempotency-Key` on requests other than publishing: a repeat gets the first answer.
//!
//! The key is reserved first. The audit entry of the request's change then marks it in the same transaction, so whatever
//! crashes, the change is made once at most.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::{Buf, Bytes};
use chrono::TimeDelta;
use derive_new::new;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::{Caller, Identity};
use crate::fair::{Party, Threads};
use crate::model::{Error, ErrorKind, RequestId, Result};
use crate::store::idempotent_request::{self as stored, NewRequest, StoredRequest};
use crate::store::{Conn, Db, Vault, secrets::Purpose};

/// A request that has changed nothing for this long gives way to a repeat.
const ABANDONED_AFTER: TimeDelta = TimeDelta::seconds(30);
const MAX_WAIT: Duration = Duration::from_secs(10);
const POLL: Duration = Duration::from_millis(100);
const BYTES_PER_TENANT: i64 = 40 << 20;
const MAX_INLINE_BYTES: usize = 64 << 10;
const MIN_BYTES: i32 = 4 << 10;

pub struct Answer {
    pub status: u16,
    pub body: Bytes,
}

pub enum Begun {
    First(RequestId),
    Repeat(Answer),
}

#[derive(new)]
pub struct Idempotency {
    db: Db,
    vault: Arc<Vault>,
    threads: Threads,
}

impl Idempotency {
    /// `request` is a digest of the body. A repeat of a request that is under way waits for its answer.
    pub async fn begin(
        &self,
        caller: &Caller,
        path: &str,
        key: &str,
        request: [u8; 32],
        life: TimeDelta,
    ) -> Result<Begun> {
        let (id, tenant) = (RequestId::generate(), caller.own_tenant().map(|tenant| tenant.id));
        let holder = match caller.identity() {
            // Not by its secret, which the request may replace.
            Identity::Tenant { id, .. } => json!(id),
            other => json!(other),
        };
        let key = Sha256::digest(json!([holder, path, key]).to_string()).into();
        let new = NewRequest { key, id, tenant, sealed: &self.vault.seal(Purpose::Request, id.0, &request)? };
        let began = Instant::now();
        loop {
            let (mut conn, now) = (self.db.conn().await?, self.db.now());
            let first = stored::find(&mut conn, key).await?;
            if first.is_none() {
                self.check_room(&mut conn, &new).await?;
            }
            if stored::reserve(&mut conn, &new, now - life, now - ABANDONED_AFTER).await? {
                return Ok(Begun::First(id));
            }
            drop(conn);
            if let Some(first) = &first
                && let Some(answer) = self.answer_of(first, request).await?
            {
                return Ok(Begun::Repeat(answer));
            }
            if began.elapsed() > MAX_WAIT {
                return Err(unanswered(first.and_then(|first| first.object)));
            }
            tokio::time::sleep(POLL).await;
        }
    }

    /// Without an answer the request has failed, and may be tried again.
    pub async fn finish(&self, id: RequestId, answer: Option<Answer>) -> Result<()> {
        let Some(Answer { status, body }) = answer else {
            return stored::release(&mut *self.db.conn().await?, id).await;
        };
        let (vault, bytes) = (self.vault.clone(), body.len());
        let seal = move || vault.seal(Purpose::Answer, id.0, &[&status.to_be_bytes()[..], &body].concat());
        let sealed = self.work(bytes, seal).await?;
        stored::record_answer(&mut *self.db.conn().await?, id, &sealed).await
    }

    async fn check_room(&self, conn: &mut Conn, request: &NewRequest<'_>) -> Result<()> {
        match request.tenant {
            Some(tenant) if stored::bytes_of(conn, tenant, MIN_BYTES).await? >= BYTES_PER_TENANT => {
                let detail = "Idempotency-Key: the tenant has reached the limit on the answers kept for 24 hours";
                Err(Error::new(ErrorKind::TooManyRequests, "too_many_idempotency_keys", detail))
            }
            _ => Ok(()),
        }
    }

    /// The answer may be large, so it is read only for a request with the same body.
    async fn answer_of(&self, first: &StoredRequest, request: [u8; 32]) -> Result<Option<Answer>> {
        let (id, vault) = (first.id, self.vault.clone());
        if vault.open(Purpose::Request, id, &first.request)? != request {
            return Err(Error::conflict("idempotency_conflict", "Idempotency-Key: was used for another body"));
        }
        if !first.is_answered {
            return Ok(None);
        }
        let Some(sealed) = stored::answer(&mut *self.db.conn().await?, id).await? else { return Ok(None) };
        let mut body = Bytes::from(self.work(sealed.len(), move || vault.open(Purpose::Answer, id, &sealed)).await?);
        Ok(Some(Answer { status: body.try_get_u16().map_err(Error::internal)?, body }))
    }

    async fn work(&self, bytes: usize, work: impl FnOnce() -> Result<Vec<u8>> + Send + 'static) -> Result<Vec<u8>> {
        if bytes <= MAX_INLINE_BYTES { work() } else { self.threads.run(Party::current(), work).await }
    }
}

/// Ties a change to its request's key, in the transaction that makes it.
pub(super) async fn record_change(tx: &mut Conn, request: RequestId, action: &str, object: &str) -> Result<()> {
    if stored::record_change(tx, request, &format!("{action} {object}")).await? {
        return Ok(());
    }
    Err(unanswered(None))
}

fn unanswered(change: Option<String>) -> Error {
    match change {
        None => Error::conflict(
            "request_in_progress",
            "Idempotency-Key: another request with this key is under way; repeat it to get the answer",
        ),
        Some(change) => Error::conflict(
            "answer_not_stored",
            format!("Idempotency-Key: the first request made its change ({change}), but its answer is not stored"),
        ),
    }
}
