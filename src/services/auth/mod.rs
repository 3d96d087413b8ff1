//! Checks credentials. What it remembers is tied to a tenant's hash or version, so that revocation needs no message
//! between nodes.

mod caller;
mod hashing;

use std::{sync::Arc, time::Duration};

use quick_cache::sync::Cache;
use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

pub use self::caller::{Action, Caller, Identity};
use self::{caller::Role, hashing::Hashing};
use crate::config::Admin;
use crate::fair::{Limits, Resource};
use crate::model::{Error, ErrorKind, Result};
use crate::store::token::{TokenKey, TokenRights};
use crate::store::{self, Db, Freshness, TenantCache};

const REMEMBERED_TOKENS: usize = 50_000;

/// As presented, not yet checked.
#[derive(Clone)]
pub enum Credentials {
    Basic { user: String, password: SecretString },
    Tenant { api_key: String, secret: SecretString },
    Token(SecretString),
}

pub struct Authenticator {
    db: Db,
    tenants: Arc<TenantCache>,
    pub(super) admin_name: String,
    /// Digests compare in a time that does not depend on the password's length.
    admin_password: Option<[u8; 32]>,
    tokens: Cache<TokenKey, TokenRights>,
    pub(super) hashing: Hashing,
    /// A request that is being served keeps its connection, so one caller must not have them all.
    open_requests: Resource,
}

pub fn unauthenticated(detail: &str) -> Error {
    Error::new(ErrorKind::Unauthenticated, "unauthenticated", detail)
}

pub(super) fn digest(secret: &str) -> [u8; 32] {
    Sha256::digest(secret.as_bytes()).into()
}

impl Authenticator {
    pub fn new(db: Db, tenants: Arc<TenantCache>, admin: Admin, connections: usize) -> Self {
        let open_requests =
            Limits { allowance: 16, ..Limits::new("requests are open", connections.max(2), Duration::ZERO) };
        Self {
            db,
            tenants,
            open_requests: Resource::new(open_requests),
            admin_password: admin.password.as_ref().map(|password| digest(password.expose_secret())),
            admin_name: admin.username,
            tokens: Cache::new(REMEMBERED_TOKENS),
            hashing: Hashing::new(),
        }
    }

    fn admit(&self, caller: Caller) -> Result<Caller> {
        let request = self.open_requests.try_acquire(caller.party(), 1)?;
        Ok(caller.holding(request))
    }

    /// For what the server does on its operator's behalf.
    pub fn admin(&self) -> Caller {
        Caller::new(Role::Admin(self.tenants.clone()), Freshness::Current)
    }

    /// With `Freshness::Cached`, known credentials cost no query and no slow hash.
    pub async fn authenticate(&self, credentials: &Credentials, freshness: Freshness) -> Result<Caller> {
        let role = match self.identify(credentials, freshness).await? {
            // The secret may be newer than this node's copy of the tenant.
            None if freshness == Freshness::Cached => self.identify(credentials, Freshness::Current).await?,
            role => role,
        };
        let caller = role.map(|role| Caller::new(role, freshness)).ok_or_else(|| {
            unauthenticated(match credentials {
                Credentials::Basic { .. } => "wrong user name or password",
                Credentials::Tenant { .. } => "wrong X-Killbill-ApiKey or X-Killbill-ApiSecret",
                Credentials::Token(_) => "the token is unknown, revoked or expired",
            })
        });
        self.admit(caller?)
    }

    /// The caller that `identity` was taken from, if the credentials behind it still hold.
    pub async fn resume(&self, identity: &Identity) -> Result<Caller> {
        let role = match identity {
            Identity::Admin => Some(Role::Admin(self.tenants.clone())),
            Identity::Tenant { id, .. } => self.tenants.by_id(*id, Freshness::Current).await?.map(Role::Owner),
            Identity::Token { id } => self.bearer(TokenKey::Id(*id), Freshness::Current).await?,
        };
        role.map(|role| Caller::new(role, Freshness::Current))
            .filter(|caller| caller.identity() == *identity)
            .ok_or_else(|| unauthenticated("the credentials have been changed, revoked or have expired"))
            .and_then(|caller| self.admit(caller))
    }

    async fn identify(&self, credentials: &Credentials, freshness: Freshness) -> Result<Option<Role>> {
        match credentials {
            Credentials::Basic { user, password } if *user == self.admin_name => {
                let given = digest(password.expose_secret());
                let is_right = self.admin_password.is_some_and(|right| right.ct_eq(&given).into());
                Ok(is_right.then(|| Role::Admin(self.tenants.clone())))
            }
            Credentials::Basic { user: api_key, password: secret } | Credentials::Tenant { api_key, secret } => {
                let Some(tenant) = self.tenants.by_api_key(api_key, freshness).await? else { return Ok(None) };
                Ok(self.hashing.verify(&tenant, secret).await?.then_some(Role::Owner(tenant)))
            }
            Credentials::Token(token) => self.bearer(TokenKey::Digest(digest(token.expose_secret())), freshness).await,
        }
    }

    async fn bearer(&self, key: TokenKey, freshness: Freshness) -> Result<Option<Role>> {
        let known = match self.tokens.get(&key) {
            Some(rights) => Some(rights),
            None => self.read_rights(key).await?,
        };
        let Some(mut rights) = known else { return Ok(None) };
        let Some(tenant) = self.tenants.by_id(rights.tenant_id, freshness).await? else { return Ok(None) };
        // The tenant has changed since the token was seen, and the change may have revoked it.
        if tenant.version > rights.version {
            let Some(current) = self.read_rights(key).await? else { return Ok(None) };
            rights = current;
        }
        let expired = rights.expires_at.is_some_and(|expiry| expiry <= self.db.now());
        Ok((!expired).then_some(Role::Bearer { tenant, token: rights.id, scope: rights.scope }))
    }

    async fn read_rights(&self, key: TokenKey) -> Result<Option<TokenRights>> {
        let rights = store::token::rights(&mut *self.db.conn().await?, key).await?;
        match rights {
            Some(rights) => self.tokens.insert(key, rights),
            None => drop(self.tokens.remove(&key)),
        }
        Ok(rights)
    }
}
