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
use crate::model::link::{Embedding, LinkOptions};
use crate::model::{Error, ErrorKind, Result, Time};
pub use crate::store::console::PassKind;
use crate::store::console::{self, Pass};
use crate::store::{Db, Freshness, secrets::random_secret};

/// Of each kind, for one token, key, tenant or admin. A further one displaces the next to expire.
const MAX_PER_HOLDER: i64 = 1000;

pub const SESSION_LIFETIME: TimeDelta = TimeDelta::hours(12);

const MAX_FAILURES: i32 = 10;
const FAILURE_WINDOW: TimeDelta = TimeDelta::minutes(5);

pub struct Issued {
    pub secret: String,
    pub expires_at: Time,
}

pub struct Link {
    /// `None` if the link has expired, or the credentials behind it have ended.
    pub caller: Option<Caller>,
    pub options: LinkOptions,
    pub session_ends_by: Option<Time>,
}

/// `None` in place of the error that says that a pass does not hold.
pub fn if_valid<T>(checked: Result<T>) -> Result<Option<T>> {
    match checked {
        Err(error) if error.kind == ErrorKind::Unauthenticated => Ok(None),
        other => other.map(Some),
    }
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
        self.store(kind, identity, lifetime, None, None).await
    }

    /// With `end`, neither the link nor its session outlasts that.
    pub async fn issue_link(
        &self,
        identity: Identity,
        lifetime: TimeDelta,
        end: Option<Time>,
        options: LinkOptions,
    ) -> Result<Issued> {
        let lifetime = end.map_or(lifetime, |end| lifetime.min(end - self.db.now()));
        self.store(PassKind::Link, identity, lifetime, end, Some(options)).await
    }

    async fn store(
        &self,
        kind: PassKind,
        identity: Identity,
        lifetime: TimeDelta,
        session_ends_by: Option<Time>,
        options: Option<LinkOptions>,
    ) -> Result<Issued> {
        let secret = random_secret(if matches!(kind, PassKind::Token) { APPLICATION_TOKEN_PREFIX } else { "" });
        let pass = Pass {
            holder: serde_json::to_string(&identity).map_err(Error::internal)?,
            proof: self.proof(&identity, &secret)?,
            expires_at: (self.db.now() + lifetime).trunc_subsecs(3),
            session_ends_by,
            options,
        };
        console::insert(&mut *self.db.conn().await?, kind, &Sha256::digest(&secret), &pass, MAX_PER_HOLDER).await?;
        Ok(Issued { secret, expires_at: pass.expires_at })
    }

    /// The caller, if both the pass and the credentials behind it still hold.
    pub async fn holder(&self, kind: PassKind, secret: &str) -> Result<Caller> {
        let pass = console::find(&mut *self.db.conn().await?, kind, &Sha256::digest(secret)).await?;
        self.resume(pass, secret).await
    }

    /// A link that is waiting, or one that is used.
    pub async fn link(&self, kind: PassKind, secret: &str) -> Result<Option<Link>> {
        let pass = console::find(&mut *self.db.conn().await?, kind, &Sha256::digest(secret)).await?;
        self.link_of(pass, secret).await
    }

    /// Uses the link up. `embeds` decides, from what the link allows, whether its session is an embedded one.
    pub async fn redeem_link(&self, secret: &str, embeds: impl Fn(Embedding) -> bool) -> Result<Option<Link>> {
        let (digest, now) = (Sha256::digest(secret), self.db.now());
        let mut tx = self.db.begin().await?;
        let mut pass = console::take(&mut tx, PassKind::Link, &digest).await?;
        if let Some(pass) = pass.as_mut().filter(|pass| pass.expires_at > now) {
            let options = pass.options.get_or_insert_default();
            options.embedding = if embeds(options.embedding) { Embedding::Yes } else { Embedding::No };
            let used = Pass { expires_at: now + SESSION_LIFETIME, ..pass.clone() };
            console::insert(&mut tx, PassKind::Used, &digest, &used, MAX_PER_HOLDER).await?;
        }
        tx.commit().await?;
        self.link_of(pass, secret).await
    }

    async fn link_of(&self, pass: Option<Pass>, secret: &str) -> Result<Option<Link>> {
        let Some(mut pass) = pass else { return Ok(None) };
        let (options, session_ends_by) = (pass.options.take().unwrap_or_default(), pass.session_ends_by);
        Ok(Some(Link { caller: if_valid(self.resume(Some(pass), secret).await)?, options, session_ends_by }))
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
        let (Identity::Admin | Identity::Linked { key: None, .. }, Some(password)) = (identity, &admin.password) else {
            return Ok(None);
        };
        let mac = Hmac::<Sha256>::new_from_slice(secret.as_bytes()).map_err(Error::internal)?;
        let mac = mac.chain_update(&admin.username).chain_update(":").chain_update(password.expose_secret());
        Ok(Some(mac.finalize().into_bytes().to_vec()))
    }
}
