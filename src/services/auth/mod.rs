//! Checks credentials. What it remembers is tied to a tenant's hash or version, so that revocation needs no message
//! between nodes.

mod caller;
mod hashing;
mod jwt;
mod key_cache;
mod rights;

use std::{sync::Arc, time::Duration};

use quick_cache::sync::Cache;
use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

pub use self::caller::{Caller, Identity};
pub use self::jwt::{FeatureFlags, MANAGEMENT_ORGANIZATION};
use self::jwt::{JwtVerifier, Subject};
pub use self::key_cache::{KEY_PREFIX, KEY_REMEMBERED_FOR, MAX_KEYS};
pub use self::rights::Action;
use self::{caller::Role, hashing::Hashing, key_cache::KeyCache};
use crate::config::{Admin, SvixSettings};
use crate::fair::{Limits, Resource};
use crate::model::{Error, ErrorKind, KeyId, Result};
use crate::store::token::{Scope, TokenKey, TokenRights};
use crate::store::{self, Db, Freshness, TenantCache};
use crate::store::{console::PassKind, server_key::ServerKey};

pub(super) const TOKEN_PREFIX: &str = "pct_";
pub const APPLICATION_TOKEN_PREFIX: &str = "pca_";
const REMEMBERED_TOKENS: usize = 50_000;
const SCRAPE_KEY_TIMEOUT: Duration = Duration::from_secs(2);

/// As presented, not yet checked.
#[derive(Clone)]
pub enum Credentials {
    Basic {
        user: String,
        password: SecretString,
    },
    Tenant {
        api_key: String,
        secret: SecretString,
    },
    Token(SecretString),
    /// A bearer token sent to Svix's API, which also takes JWTs and the tokens of its portal access.
    Svix(SecretString),
}

pub struct Authenticator {
    db: Db,
    tenants: Arc<TenantCache>,
    pub(super) admin_name: String,
    /// Digests compare in a time that does not depend on the password's length.
    admin_password: Option<[u8; 32]>,
    tokens: Cache<TokenKey, TokenRights>,
    keys: KeyCache,
    jwt: Option<JwtVerifier>,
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
    pub fn new(db: Db, tenants: Arc<TenantCache>, admin: Admin, svix: SvixSettings, connections: usize) -> Self {
        let open_requests =
            Limits { allowance: 16, ..Limits::new("requests are open", connections.max(2), Duration::ZERO) };
        Self {
            keys: KeyCache::new(db.clone()),
            jwt: JwtVerifier::new(&svix),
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
                Credentials::Token(_) | Credentials::Svix(_) => "the token is unknown, revoked or expired",
            })
        });
        self.admit(caller?)
    }

    /// A scrape matters most while the database is down. A key that this node has seen is then taken as it was.
    pub async fn authenticate_scrape(&self, credentials: &Credentials) -> Result<Caller> {
        let check = self.authenticate(credentials, Freshness::Current);
        let Credentials::Token(token) = credentials else { return check.await };
        let Some(key) = self.keys.last_seen(digest(token.expose_secret())) else { return check.await };
        match tokio::time::timeout(SCRAPE_KEY_TIMEOUT, check).await {
            Ok(checked) if !checked.as_ref().is_err_and(|error| error.code == store::UNREACHABLE) => checked,
            _ => self.admit(Caller::new(self.role_of(key), Freshness::Cached)),
        }
    }

    /// The caller that `identity` was taken from, if the credentials behind it still hold.
    pub async fn resume(&self, identity: &Identity) -> Result<Caller> {
        (self.role_of_identity(identity).await?.map(|role| Caller::new(role, Freshness::Current)))
            .filter(|caller| caller.identity() == *identity)
            .ok_or_else(|| unauthenticated("the credentials have been changed, revoked or have expired"))
            .and_then(|caller| self.admit(caller))
    }

    async fn role_of_identity(&self, identity: &Identity) -> Result<Option<Role>> {
        Ok(match identity {
            Identity::Admin => Some(Role::Admin(self.tenants.clone())),
            Identity::Tenant { id, .. } => self.tenants.by_id(*id, Freshness::Current).await?.map(Role::Owner),
            Identity::Token { id } => self.bearer(TokenKey::Id(*id), Freshness::Current).await?,
            Identity::Key { id } => self.key_by_id(*id).await?.map(|key| self.role_of(key)),
            &Identity::Linked { key, tenant, scope, ref feature_flags } => {
                let key = match key {
                    Some(id) => self.key_by_id(id).await?.map(Some),
                    None => Some(None),
                };
                let tenant = self.tenants.by_id(tenant, Freshness::Current).await?;
                key.zip(tenant).map(|(key, tenant)| Role::Linked {
                    tenant,
                    key,
                    scope,
                    feature_flags: feature_flags.clone(),
                })
            }
        })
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
            Credentials::Token(token) | Credentials::Svix(token) if token.expose_secret().starts_with(KEY_PREFIX) => {
                Ok(self.keys.find(digest(token.expose_secret()), freshness).await?.map(|key| self.role_of(key)))
            }
            Credentials::Svix(token) if token.expose_secret().starts_with(APPLICATION_TOKEN_PREFIX) => {
                Box::pin(self.application_token(token.expose_secret())).await
            }
            Credentials::Svix(token) if !token.expose_secret().starts_with(TOKEN_PREFIX) => {
                self.jwt(token.expose_secret(), freshness).await
            }
            Credentials::Token(token) | Credentials::Svix(token) => {
                self.bearer(TokenKey::Digest(digest(token.expose_secret())), freshness).await
            }
        }
    }

    async fn application_token(&self, token: &str) -> Result<Option<Role>> {
        let pass = store::console::find(&mut *self.db.conn().await?, PassKind::Token, &digest(token)).await?;
        let Some(pass) = pass.filter(|pass| pass.expires_at > self.db.now()) else { return Ok(None) };
        self.role_of_identity(&serde_json::from_str(&pass.holder).map_err(Error::internal)?).await
    }

    async fn jwt(&self, token: &str, freshness: Freshness) -> Result<Option<Role>> {
        let no_secret = || unauthenticated("the token is no server key, and a JWT needs the setting svix.jwt_secret");
        let verifier = self.jwt.as_ref().ok_or_else(no_secret)?;
        let key = verifier.key.clone();
        Ok(match verifier.verify(token)? {
            Subject::Organization => Some(self.role_of(key)),
            Subject::Application(id, flags) => (self.tenants.by_id(id, freshness).await?).map(|tenant| Role::Linked {
                tenant,
                key: Some(key),
                scope: Scope::Manage,
                feature_flags: Some(flags),
            }),
        })
    }

    async fn key_by_id(&self, id: KeyId) -> Result<Option<Arc<ServerKey>>> {
        if let Some(verifier) = self.jwt.as_ref().filter(|verifier| verifier.key.id == id) {
            return Ok(Some(verifier.key.clone()));
        }
        Ok(store::server_key::by_id(&mut *self.db.conn().await?, id).await?.map(Arc::new))
    }

    fn role_of(&self, key: Arc<ServerKey>) -> Role {
        Role::Key { key, tenants: self.tenants.clone() }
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
