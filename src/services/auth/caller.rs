//! Who is calling, and what that lets them do.

use std::sync::Arc;

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::fair::{Party, Permit};
use crate::model::{Error, Result, Tenant, TenantId, TokenId};
use crate::store::{Freshness, TenantCache, audit::AuditNote, token::Scope};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Publish,
    Relay,
    Read,
    /// Change endpoints, deliveries and the schedule, and see endpoints' secrets.
    Manage,
    /// What needs the API secret: tokens, the secret itself, the catalog and Kill Bill's keys.
    Own,
}

#[derive(Clone)]
pub enum Role {
    /// Reaches every tenant.
    Admin(Arc<TenantCache>),
    Owner(Arc<Tenant>),
    Bearer {
        tenant: Arc<Tenant>,
        token: TokenId,
        scope: Scope,
    },
}

#[derive(Clone)]
pub struct Caller {
    role: Role,
    /// That of the check of the credentials, and so of the tenants that the caller gets.
    freshness: Freshness,
    note: Option<Arc<AuditNote>>,
    /// The caller's permit for an open request.
    _request: Option<Arc<Permit>>,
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
}

impl Caller {
    pub(super) fn new(role: Role, freshness: Freshness) -> Self {
        let caller = Self { role, freshness, note: None, _request: None };
        caller.party().make_current();
        caller
    }

    pub(super) fn holding(self, request: Permit) -> Self {
        Self { _request: Some(Arc::new(request)), ..self }
    }

    /// Adds what the audit log is to say about this caller's changes.
    pub fn with_note(self, note: AuditNote) -> Self {
        Self { note: Some(Arc::new(note)), ..self }
    }

    pub fn note(&self) -> Option<&AuditNote> {
        self.note.as_deref()
    }

    pub fn party(&self) -> Party {
        self.own_tenant().map_or(Party::Admin, |tenant| tenant.id.into())
    }

    pub fn is_admin(&self) -> bool {
        matches!(self.role, Role::Admin(_))
    }

    pub fn require_admin(&self) -> Result<()> {
        if self.is_admin() { Ok(()) } else { Err(Error::forbidden("only the admin may do this")) }
    }

    /// The caller's own tenant, as it was when the credentials were checked.
    pub fn own_tenant(&self) -> Option<&Arc<Tenant>> {
        match &self.role {
            Role::Admin(_) => None,
            Role::Owner(tenant) | Role::Bearer { tenant, .. } => Some(tenant),
        }
    }

    /// Whether the caller may do this to a tenant within its reach.
    pub fn may(&self, action: Action) -> bool {
        let Role::Bearer { scope, .. } = self.role else { return true };
        matches!(
            (scope, action),
            (Scope::Publish, Action::Publish)
                | (Scope::Relay, Action::Relay)
                | (Scope::Read, Action::Read)
                | (Scope::Manage, Action::Read | Action::Manage)
        )
    }

    /// The tenant that `name` (id or apiKey) stands for, if the caller may do `action` to it.
    pub async fn tenant(&self, name: &str, action: Action) -> Result<Arc<Tenant>> {
        let found = match &self.role {
            Role::Owner(own) | Role::Bearer { tenant: own, .. } => own.has_name(name).then(|| own.clone()),
            Role::Admin(tenants) => match tenants.by_name(name, self.freshness).await? {
                None if self.freshness == Freshness::Cached => tenants.by_name(name, Freshness::Current).await?,
                found => found,
            },
        };
        let tenant = found.ok_or_else(|| Error::not_found("tenant"))?;
        if self.may(action) {
            Party::from(tenant.id).make_current();
            return Ok(tenant);
        }
        let needed = match action {
            Action::Publish => "a token of scope publish, or the API secret",
            Action::Relay => "a token of scope relay",
            Action::Read => "a token of scope read or manage, or the API secret",
            Action::Manage => "a token of scope manage, or the API secret",
            Action::Own => "the API secret",
        };
        Err(Error::forbidden(format!("the token's scope is too small: this needs {needed}")))
    }

    pub fn identity(&self) -> Identity {
        match &self.role {
            Role::Admin(_) => Identity::Admin,
            Role::Owner(tenant) => Identity::Tenant {
                id: tenant.id,
                fingerprint: STANDARD.encode(Sha256::digest(tenant.secret_hash.as_bytes())),
            },
            Role::Bearer { token, .. } => Identity::Token { id: *token },
        }
    }

    /// As the audit log names the caller.
    pub fn actor(&self) -> String {
        match &self.role {
            Role::Admin(_) => "admin".to_owned(),
            Role::Owner(tenant) => format!("tenant:{}", tenant.api_key),
            Role::Bearer { token, .. } => format!("token:{token}"),
        }
    }
}
