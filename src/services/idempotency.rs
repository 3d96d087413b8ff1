//! `Idempotency-Key` on requests other than publishing: a repeat gets the first answer.
//!
//! The key is reserved first. The audit entry of the request's change then marks it in the same transaction, so whatever
//! crashes, the change is made once at most.

use std::sync::Arc;
use std::time::{Duration, Instant};

use chrono::TimeDelta;
use derive_new::new;
use serde::{Deserialize, Serialize};
use serde_json::json;
use sha2::{Digest, Sha256};

use super::{Caller, Identity};
use crate::model::{Error, ErrorKind, RequestId, Result, limits::IDEMPOTENT_FOR};
use crate::store::idempotent_request::{self as stored, NewRequest, StoredRequest};
use crate::store::{Conn, Db, Vault, secrets::Purpose};

/// A request that has changed nothing for this long gives way to a repeat.
const ABANDONED_AFTER: TimeDelta = TimeDelta::seconds(30);
const MAX_WAIT: Duration = Duration::from_secs(10);
const POLL: Duration = Duration::from_millis(100);
const BYTES_PER_TENANT: i64 = 40 << 20;
const MIN_BYTES: i32 = 4 << 10;

#[derive(Serialize, Deserialize)]
pub struct Answer {
    pub status: u16,
    pub body: String,
}

/// What is encrypted.
#[derive(Serialize, Deserialize)]
struct Contents {
    request: [u8; 32],
    answer: Option<Answer>,
}

pub enum Begun {
    First(Reservation),
    Repeat(Answer),
}

pub struct Reservation {
    pub id: RequestId,
    request: [u8; 32],
}

#[derive(new)]
pub struct Idempotency {
    db: Db,
    vault: Arc<Vault>,
}

impl Idempotency {
    /// `request` is a digest of the body. A repeat of a request that is under way waits for its answer.
    pub async fn begin(&self, caller: &Caller, path: &str, key: &str, request: [u8; 32]) -> Result<Begun> {
        let (id, tenant) = (RequestId::generate(), caller.own_tenant().map(|tenant| tenant.id));
        let holder = match caller.identity() {
            // Not by its secret, which the request may replace.
            Identity::Tenant { id, .. } => json!(id),
            other => json!(other),
        };
        let key = Sha256::digest(json!([holder, path, key]).to_string()).into();
        let new = NewRequest { key, id, tenant, sealed: &self.seal(id, &Contents { request, answer: None })? };
        let began = Instant::now();
        loop {
            let (mut conn, now) = (self.db.conn().await?, self.db.now());
            let first = stored::find(&mut conn, key).await?;
            if first.is_none() {
                self.check_room(&mut conn, &new).await?;
            }
            if stored::reserve(&mut conn, &new, now - IDEMPOTENT_FOR, now - ABANDONED_AFTER).await? {
                return Ok(Begun::First(Reservation { id, request }));
            }
            drop(conn);
            if let Some(answer) = first.as_ref().map(|first| self.answer_of(first, request)).transpose()?.flatten() {
                return Ok(Begun::Repeat(answer));
            }
            if began.elapsed() > MAX_WAIT {
                return Err(unanswered(first.and_then(|first| first.object)));
            }
            tokio::time::sleep(POLL).await;
        }
    }

    /// Without an answer the request has failed, and may be tried again.
    pub async fn finish(&self, Reservation { id, request }: Reservation, answer: Option<Answer>) -> Result<()> {
        let mut conn = self.db.conn().await?;
        match answer {
            Some(_) => stored::record_answer(&mut conn, id, &self.seal(id, &Contents { request, answer })?).await,
            None => stored::release(&mut conn, id).await,
        }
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

    fn seal(&self, id: RequestId, contents: &Contents) -> Result<Vec<u8>> {
        self.vault.seal(Purpose::Request, id.0, &serde_json::to_vec(contents).map_err(Error::internal)?)
    }

    fn answer_of(&self, first: &StoredRequest, request: [u8; 32]) -> Result<Option<Answer>> {
        let json = self.vault.open(Purpose::Request, first.id, &first.sealed)?;
        // The parser's own message could quote a secret.
        let contents: Contents =
            serde_json::from_slice(&json).map_err(|_| Error::internal("a stored answer is unreadable"))?;
        if contents.request != request {
            return Err(Error::conflict("idempotency_conflict", "Idempotency-Key: was used for another body"));
        }
        Ok(contents.answer)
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
