//! Checks credentials. What it remembers is tied to a tenant's hash or version, so that revocation needs no message
//! between nodes.

use std::{sync::Arc, time::Duration};

use quick_cache::sync::Cache;
use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::{
    caller::{Caller, Identity, Role},
    hashing::Hashing,
};
use crate::{
    app::App,
    config::Config,
    error::{Error, ErrorKind, Result},
    fair::{Limits, Resource},
    model::tenant::Tenant,
    store::{
        self,
        tenant_cache::Freshness,
        token::{Grant, TokenKey},
    },
};

const REMEMBERED_TOKENS: usize = 50_000;

/// As presented, not yet checked.
#[derive(Clone)]
pub enum Credentials {
    Basic { user: String, password: SecretString },
    Tenant { api_key: String, secret: SecretString },
    Token(SecretString),
}

pub struct Authenticator {
    /// Digests compare in a time that does not depend on the password's length.
    admin_password: Option<[u8; 32]>,
    grants: Cache<TokenKey, Grant>,
    pub(super) hashing: Hashing,
    /// A request that is being served keeps its connection, so one caller must not have them all.
    open_requests: Resource,
}

impl Authenticator {
    pub fn new(config: &Config, connections: usize) -> Self {
        let open_requests =
            Limits { allowance: 16, ..Limits::new("requests are open", connections.max(2), Duration::ZERO) };
        Self {
            open_requests: Resource::new(open_requests),
            admin_password: config.admin.password.as_ref().map(|password| digest(password.expose_secret())),
            grants: Cache::new(REMEMBERED_TOKENS),
            hashing: Hashing::new(),
        }
    }

    fn admit(&self, caller: Caller) -> Result<Caller> {
        let request = self.open_requests.try_acquire(caller.party(), 1)?;
        Ok(caller.holding(request))
    }
}

pub fn unauthenticated(detail: &str) -> Error {
    Error::new(ErrorKind::Unauthenticated, "unauthenticated", detail)
}

pub(super) fn digest(secret: &str) -> [u8; 32] {
    Sha256::digest(secret.as_bytes()).into()
}

/// With `Freshness::Cached`, known credentials cost no query and no slow hash.
pub async fn authenticate(app: &App, credentials: &Credentials, freshness: Freshness) -> Result<Caller> {
    let role = match identify(app, credentials, freshness).await? {
        // The secret may be newer than this node's copy of the tenant.
        None if freshness == Freshness::Cached => identify(app, credentials, Freshness::Current).await?,
        role => role,
    };
    let caller = role.map(|role| Caller::new(role, freshness)).ok_or_else(|| {
        unauthenticated(match credentials {
            Credentials::Basic { .. } => "wrong user name or password",
            Credentials::Tenant { .. } => "wrong X-Killbill-ApiKey or X-Killbill-ApiSecret",
            Credentials::Token(_) => "the token is unknown, revoked or expired",
        })
    });
    app.authenticator.admit(caller?)
}

/// The caller that `identity` was taken from, if the credentials behind it still hold.
pub async fn resume(app: &App, identity: &Identity) -> Result<Caller> {
    let role = match identity {
        Identity::Admin => Some(Role::Admin),
        Identity::Tenant { id, .. } => app.directory.by_id(*id, Freshness::Current).await?.map(Role::Owner),
        Identity::Token { id } => bearer(app, TokenKey::Id(*id), Freshness::Current).await?,
    };
    role.map(|role| Caller::new(role, Freshness::Current))
        .filter(|caller| caller.identity() == *identity)
        .ok_or_else(|| unauthenticated("the credentials have been changed, revoked or have expired"))
        .and_then(|caller| app.authenticator.admit(caller))
}

async fn identify(app: &App, credentials: &Credentials, freshness: Freshness) -> Result<Option<Role>> {
    match credentials {
        Credentials::Basic { user, password } if *user == app.config.admin.username => {
            let given = digest(password.expose_secret());
            Ok(app.authenticator.admin_password.filter(|right| right.ct_eq(&given).into()).map(|_| Role::Admin))
        }
        Credentials::Basic { user: api_key, password: secret } | Credentials::Tenant { api_key, secret } => {
            let Some(tenant) = app.directory.by_api_key(api_key, freshness).await? else { return Ok(None) };
            Ok(app.authenticator.hashing.verify(&tenant, secret).await?.then_some(Role::Owner(tenant)))
        }
        Credentials::Token(token) => bearer(app, TokenKey::Digest(digest(token.expose_secret())), freshness).await,
    }
}

async fn bearer(app: &App, key: TokenKey, freshness: Freshness) -> Result<Option<Role>> {
    let known = match app.authenticator.grants.get(&key) {
        Some(grant) => Some(grant),
        None => read_grant(app, key).await?,
    };
    let Some(mut grant) = known else { return Ok(None) };
    let Some(tenant): Option<Arc<Tenant>> = app.directory.by_id(grant.tenant_id, freshness).await? else {
        return Ok(None);
    };
    // The tenant has changed since the token was seen, and the change may have revoked it.
    if tenant.version > grant.version {
        let Some(current) = read_grant(app, key).await? else { return Ok(None) };
        grant = current;
    }
    let expired = grant.expires_at.is_some_and(|expiry| expiry <= app.db.now());
    Ok((!expired).then_some(Role::Bearer { tenant, token: grant.id, scope: grant.scope }))
}

async fn read_grant(app: &App, key: TokenKey) -> Result<Option<Grant>> {
    let grant = store::token::grant(&mut *app.db.conn().await?, key).await?;
    match grant {
        Some(grant) => app.authenticator.grants.insert(key, grant),
        None => drop(app.authenticator.grants.remove(&key)),
    }
    Ok(grant)
}
