//! Secrets that stand for a caller: sessions and sign-in links. They are in the database, so every node knows them.

use chrono::{SubsecRound, TimeDelta};
use hmac::{Hmac, KeyInit, Mac};
use secrecy::ExposeSecret;
use sha2::{Digest, Sha256};

pub use crate::store::console::PassKind;
use crate::{
    app::App,
    error::{Error, Result},
    model::Time,
    services::{self, Caller, Identity, unauthenticated},
    store::{
        console::{self, Pass},
        secrets::random_secret,
    },
};

/// Of each kind, for one token, tenant or admin. A further one displaces the next to expire.
const MOST_PER_HOLDER: i64 = 1000;

pub struct Issued {
    pub secret: String,
    pub expires_at: Time,
}

pub async fn issue(app: &App, kind: PassKind, caller: &Caller, lifetime: TimeDelta) -> Result<Issued> {
    let (secret, identity) = (random_secret(""), caller.identity());
    let pass = Pass {
        holder: serde_json::to_string(&identity).map_err(Error::internal)?,
        proof: proof(app, &identity, &secret)?,
        expires_at: (app.db.now() + lifetime).trunc_subsecs(3),
    };
    console::insert(&mut *app.db.conn().await?, kind, &Sha256::digest(&secret), &pass, MOST_PER_HOLDER).await?;
    Ok(Issued { secret, expires_at: pass.expires_at })
}

/// The caller, if both the pass and the credentials behind it still hold.
pub async fn holder(app: &App, kind: PassKind, secret: &str) -> Result<Caller> {
    let pass = console::find(&mut *app.db.conn().await?, kind, &Sha256::digest(secret)).await?;
    resume(app, pass, secret).await
}

/// Like [`holder`], and uses the pass up.
pub async fn redeem(app: &App, kind: PassKind, secret: &str) -> Result<Caller> {
    let pass = console::take(&mut *app.db.conn().await?, kind, &Sha256::digest(secret)).await?;
    resume(app, pass, secret).await
}

pub async fn revoke(app: &App, kind: PassKind, secret: &str) -> Result<()> {
    console::take(&mut *app.db.conn().await?, kind, &Sha256::digest(secret)).await.map(drop)
}

async fn resume(app: &App, pass: Option<Pass>, secret: &str) -> Result<Caller> {
    let ended = || unauthenticated("the session or link has ended");
    let pass = pass.filter(|pass| pass.expires_at > app.db.now()).ok_or_else(ended)?;
    let identity = serde_json::from_str(&pass.holder).map_err(Error::internal)?;
    if pass.proof != proof(app, &identity, secret)? {
        return Err(ended());
    }
    services::resume(app, &identity).await
}

/// Ties the admin's passes to the password. The key is not stored, so the table is no help in guessing it.
fn proof(app: &App, identity: &Identity, secret: &str) -> Result<Option<Vec<u8>>> {
    let admin = &app.config.admin;
    let (Identity::Admin, Some(password)) = (identity, &admin.password) else { return Ok(None) };
    let mac = Hmac::<Sha256>::new_from_slice(secret.as_bytes()).map_err(Error::internal)?;
    let mac = mac.chain_update(&admin.username).chain_update(":").chain_update(password.expose_secret());
    Ok(Some(mac.finalize().into_bytes().to_vec()))
}
