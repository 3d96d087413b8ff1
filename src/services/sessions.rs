//! Secrets that stand for a caller: sessions, sign-in links and the tokens of Svix's portal access.
//! They are in the database, so every node knows them.

use std::sync::Arc;

use chrono::{SubsecRound, TimeDelta};
use derive_new::new;
use hmac::{Hmac, KeyInit, Mac};
use secrecy::ExposeSecret;
use sha2::{Digest, Sha256};

use super::auth::{APPLICATION_TOKEN_PREFIX, Authenticator, KEY_PREFIX};
use super::{Action, Caller, Credentials, Identity, unauthenticated};
use crate::config::Admin;
use crate::model::{Error, ErrorKind, Result, Time};
pub use crate::store::console::PassKind;
use crate::store::console::{self, Pass};
use crate::store::{Db, Freshness, secrets::random_secret};

/// Of each kind, for one token, key, tenant or admin. A further one displaces the next to expire.
const MAX_PER_HOLDER: i64 = 1000;

const MAX_FAILURES: i32 = 10;
const FAILURE_WINDOW: TimeDelta = TimeDelta::minutes(5);

pub struct Issued {
    pub secret: String,
    pub expires_at: Time,
}

#[derive(new)]
pub struct Sessions {
    db: Db,
    auth: Arc<Authenticator>,
    admin: Admin,
}

impl Sessions {
    /// The attempt is counted before the check, so that many at once cannot pass the limit.
    pub async fn check_credentials(&self, user: &str, password: &str) -> Result<Caller> {
        // A key cannot be guessed, so failures are not counted: a stranger's would lock every key out.
        if password.trim().starts_with(KEY_PREFIX) {
            match self.auth.authenticate(&Credentials::Token(password.trim().into()), Freshness::Current).await {
                Ok(caller) if caller.may(Action::Read) => return Ok(caller),
                Ok(_) => {
                    return Err(unauthenticated("a server key of scope metrics or publish cannot use the console"));
                }
                // A tenant's secret may begin like a key.
                Err(error) if error.kind == ErrorKind::Unauthenticated && !user.is_empty() => {}
                Err(error) => return Err(error),
            }
        }
        let digest = Sha256::digest(user);
        let slot = u16::from_be_bytes([digest[0], digest[1]]).into();
        let ends_at = self.db.now() + FAILURE_WINDOW;
        if !console::count_attempt(&mut *self.db.conn().await?, slot, MAX_FAILURES, ends_at).await? {
            let detail = format!("too many failed attempts; try again in {} minutes", FAILURE_WINDOW.num_minutes());
            return Err(Error::new(ErrorKind::TooManyRequests, "too_many_sign_ins", detail));
        }
        let credentials = Credentials::Basic { user: user.to_owned(), password: password.into() };
        let caller = self.auth.authenticate(&credentials, Freshness::Current).await?;
        console::refund_attempt(&mut *self.db.conn().await?, slot).await?;
        Ok(caller)
    }

    pub async fn issue(&self, kind: PassKind, identity: Identity, lifetime: TimeDelta) -> Result<Issued> {
        self.store(kind, identity, lifetime, None).await
    }

    /// A link whose session does not outlast `end`.
    pub async fn issue_link_until(&self, identity: Identity, lifetime: TimeDelta, end: Time) -> Result<Issued> {
        self.store(PassKind::Link, identity, lifetime.min(end - self.db.now()), Some(end)).await
    }

    async fn store(
        &self,
        kind: PassKind,
        identity: Identity,
        lifetime: TimeDelta,
        session_ends_by: Option<Time>,
    ) -> Result<Issued> {
        let secret = random_secret(if matches!(kind, PassKind::Token) { APPLICATION_TOKEN_PREFIX } else { "" });
        let pass = Pass {
            holder: serde_json::to_string(&identity).map_err(Error::internal)?,
            proof: self.proof(&identity, &secret)?,
            expires_at: (self.db.now() + lifetime).trunc_subsecs(3),
            session_ends_by,
        };
        console::insert(&mut *self.db.conn().await?, kind, &Sha256::digest(&secret), &pass, MAX_PER_HOLDER).await?;
        Ok(Issued { secret, expires_at: pass.expires_at })
    }

    /// The caller, if both the pass and the credentials behind it still hold.
    pub async fn holder(&self, kind: PassKind, secret: &str) -> Result<Caller> {
        let pass = console::find(&mut *self.db.conn().await?, kind, &Sha256::digest(secret)).await?;
        self.resume(pass, secret).await
    }

    /// Like [`Self::holder`], and uses the link up. Also gives the latest end of its session, if it has one.
    pub async fn redeem_link(&self, secret: &str) -> Result<(Caller, Option<Time>)> {
        let pass = console::take(&mut *self.db.conn().await?, PassKind::Link, &Sha256::digest(secret)).await?;
        let session_ends_by = pass.as_ref().and_then(|pass| pass.session_ends_by);
        Ok((self.resume(pass, secret).await?, session_ends_by))
    }

    pub async fn revoke(&self, kind: PassKind, secret: &str) -> Result<()> {
        console::take(&mut *self.db.conn().await?, kind, &Sha256::digest(secret)).await.map(drop)
    }

    async fn resume(&self, pass: Option<Pass>, secret: &str) -> Result<Caller> {
        let ended = || unauthenticated("the session or link has ended");
        let pass = pass.filter(|pass| pass.expires_at > self.db.now()).ok_or_else(ended)?;
        let identity = serde_json::from_str(&pass.holder).map_err(Error::internal)?;
        if pass.proof != self.proof(&identity, secret)? {
            return Err(ended());
        }
        self.auth.resume(&identity).await
    }

    /// Ties the admin's passes to the password. The key is not stored, so the table is no help in guessing it.
    fn proof(&self, identity: &Identity, secret: &str) -> Result<Option<Vec<u8>>> {
        let admin = &self.admin;
        let (Identity::Admin, Some(password)) = (identity, &admin.password) else { return Ok(None) };
        let mac = Hmac::<Sha256>::new_from_slice(secret.as_bytes()).map_err(Error::internal)?;
        let mac = mac.chain_update(&admin.username).chain_update(":").chain_update(password.expose_secret());
        Ok(Some(mac.finalize().into_bytes().to_vec()))
    }
}
