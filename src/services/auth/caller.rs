//! Who is calling, and what that lets them do.

use std::sync::Arc;

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{Action, FeatureFlags};
use crate::fair::{Party, Permit};
use crate::model::{Error, KeyId, RequestId, Result, Tenant, TenantId, TokenId};
use crate::store::server_key::{KeyScope, ServerKey};
use crate::store::{Freshness, TenantCache, audit::AuditNote, token::Scope};

#[derive(Clone)]
pub enum Role {
    /// Reaches every tenant.
    Admin(Arc<TenantCache>),
    /// Reaches every tenant, within its scope.
    Key {
        key: Arc<ServerKey>,
        tenants: Arc<TenantCache>,
    },
    Owner(Arc<Tenant>),
    Bearer {
        tenant: Arc<Tenant>,
        token: TokenId,
        scope: Scope,
    },
    /// Came by a console link that a server key made, or with no key the admin, and reaches one tenant.
    Linked {
        tenant: Arc<Tenant>,
        key: Option<Arc<ServerKey>>,
        scope: Scope,
        feature_flags: Option<FeatureFlags>,
    },
}

#[derive(Clone)]
pub struct Caller {
    role: Role,
    /// That of the check of the credentials, and so of the tenants that the caller gets.
    freshness: Freshness,
    note: Option<Arc<AuditNote>>,
    /// The caller's permit for an open request.
    _permit: Option<Arc<Permit>>,
    /// Set if the request has an `Idempotency-Key`.
    request: Option<RequestId>,
}

/// A caller in a form that can be stored, for `Authenticator::resume`. It holds no secret, and is none:
/// keep it where callers cannot write.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Identity {
    Admin,
    /// Ends when the API secret is rotated.
    Tenant {
        id: TenantId,
        fingerprint: String,
    },
    Token {
        id: TokenId,
    },
    Key {
        id: KeyId,
    },
    /// Ends with the key, or with no key when the admin's password changes.
    Linked {
        key: Option<KeyId>,
        tenant: TenantId,
        scope: Scope,
        /// Set if it came by Svix's portal access.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        feature_flags: Option<FeatureFlags>,
    },
}

impl Caller {
    pub(super) fn new(role: Role, freshness: Freshness) -> Self {
        let caller = Self { role, freshness, note: None, _permit: None, request: None };
        caller.party().make_current();
        caller
    }

    pub(super) fn holding(self, permit: Permit) -> Self {
        Self { _permit: Some(Arc::new(permit)), ..self }
    }

    pub fn in_request(self, request: RequestId) -> Self {
        Self { request: Some(request), ..self }
    }

    pub fn request(&self) -> Option<RequestId> {
        self.request
    }

    /// Adds what the audit log is to say about this caller's changes.
    pub fn with_note(self, note: AuditNote) -> Self {
        Self { note: Some(Arc::new(note)), ..self }
    }

    pub fn note(&self) -> Option<&AuditNote> {
        self.note.as_deref()
    }

    pub fn party(&self) -> Party {
        match &self.role {
            Role::Key { key, .. } => Party::Key(key.id),
            _ => self.own_tenant().map_or(Party::Admin, |tenant| tenant.id.into()),
        }
    }

    pub fn key(&self) -> Option<&ServerKey> {
        if let Role::Key { key, .. } = &self.role { Some(key) } else { None }
    }

    /// `None` unless the caller came by Svix's portal access.
    pub fn feature_flags(&self) -> Option<&FeatureFlags> {
        if let Role::Linked { feature_flags, .. } = &self.role { feature_flags.as_ref() } else { None }
    }

    /// The admin or a server key: one who reaches every tenant.
    pub fn is_staff(&self) -> bool {
        self.own_tenant().is_none()
    }

    /// The admin, or a server key of that scope.
    pub fn is_admin(&self) -> bool {
        matches!(self.role, Role::Admin(_)) || self.key().is_some_and(|key| key.scope == KeyScope::Admin)
    }

    pub fn require_admin(&self) -> Result<()> {
        if self.is_admin() { Ok(()) } else { Err(Error::forbidden("only the admin may do this")) }
    }

    /// For what is for no one tenant: the admin, or a server key whose scope allows `action`.
    pub fn require_server(&self, action: Action) -> Result<()> {
        if self.is_staff() && self.may(action) {
            return Ok(());
        }
        Err(Error::forbidden(format!("only the admin may do this, or {}", action.needs_of_server())))
    }

    /// The caller's own tenant, as it was when the credentials were checked.
    pub fn own_tenant(&self) -> Option<&Arc<Tenant>> {
        match &self.role {
            Role::Admin(_) | Role::Key { .. } => None,
            Role::Owner(tenant) | Role::Bearer { tenant, .. } | Role::Linked { tenant, .. } => Some(tenant),
        }
    }

    /// Whether the caller may do this to a tenant within its reach.
    pub fn may(&self, action: Action) -> bool {
        match &self.role {
            Role::Admin(_) | Role::Owner(_) => true,
            Role::Key { key, .. } => action.is_open_to_key(key.scope),
            Role::Bearer { scope, .. } | Role::Linked { scope, .. } => action.is_open_to_token(*scope),
        }
    }

    /// The same, with the reason if not.
    pub fn require(&self, action: Action) -> Result<()> {
        if self.is_staff() {
            self.require_server(action)
        } else if self.may(action) {
            Ok(())
        } else {
            Err(Error::forbidden(format!("the token's scope is too small: this needs {}", action.needs_of_tenant())))
        }
    }

    /// The tenant that `name` (id or apiKey) stands for, if the caller may do `action` to it.
    pub async fn tenant(&self, name: &str, action: Action) -> Result<Arc<Tenant>> {
        let found = match &self.role {
            Role::Admin(tenants) | Role::Key { tenants, .. } => {
                // First, so that a key learns no more of which tenants exist than it needs to.
                self.require_server(action)?;
                match tenants.by_name(name, self.freshness).await? {
                    None if self.freshness == Freshness::Cached => tenants.by_name(name, Freshness::Current).await?,
                    found => found,
                }
            }
            _ => self.own_tenant().filter(|own| own.has_name(name)).cloned(),
        };
        let tenant = found.ok_or_else(|| Error::not_found("tenant"))?;
        self.require(action)?;
        Party::from(tenant.id).make_current();
        Ok(tenant)
    }

    /// The same, or without a name `None`, if the caller may do `action` across tenants.
    pub async fn tenant_or_server(&self, name: Option<&str>, action: Action) -> Result<Option<Arc<Tenant>>> {
        match name {
            Some(name) => self.tenant(name, action).await.map(Some),
            None => self.require_server(action).map(|()| None),
        }
    }

    pub fn identity(&self) -> Identity {
        match &self.role {
            Role::Admin(_) => Identity::Admin,
            Role::Owner(tenant) => Identity::Tenant {
                id: tenant.id,
                fingerprint: STANDARD.encode(Sha256::digest(tenant.secret_hash.as_bytes())),
            },
            Role::Bearer { token, .. } => Identity::Token { id: *token },
            Role::Key { key, .. } => Identity::Key { id: key.id },
            Role::Linked { tenant, key, scope, feature_flags } => {
                let key = key.as_ref().map(|key| key.id);
                Identity::Linked { key, tenant: tenant.id, scope: *scope, feature_flags: feature_flags.clone() }
            }
        }
    }

    /// As the audit log names the caller.
    pub fn actor(&self) -> String {
        match &self.role {
            Role::Admin(_) => "admin".to_owned(),
            Role::Owner(tenant) => format!("tenant:{}", tenant.api_key),
            Role::Bearer { token, .. } => format!("token:{token}"),
            Role::Key { key, .. } => format!("key:{}", key.name),
            Role::Linked { key, .. } => format!("link:{}", key.as_ref().map_or("admin", |key| &key.name)),
        }
    }
}
