use crate::{app::App, config::Config, directory::Freshness, error::Result, model::tenant::Tenant};
use std::sync::Arc;
pub struct Authenticator;
impl Authenticator {
    pub fn new(config: &Config) -> Self {
        Self
    }
}
/// As presented, not yet checked.
#[derive(Clone)]
pub enum Credentials {
    Basic { user: String, password: secrecy::SecretString },
    Tenant { api_key: String, secret: secrecy::SecretString },
    Token(secrecy::SecretString),
}
/// Who is calling.
#[derive(Clone)]
pub struct Caller;
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Publish,
    Relay,
    Read,
    Manage,
    Own,
}
/// With `Freshness::Cached`, known credentials cost no query and no slow hash.
pub async fn authenticate(app: &App, credentials: &Credentials, freshness: Freshness) -> Result<Caller> {
    todo!()
}
impl Caller {
    pub fn is_admin(&self) -> bool {
        todo!()
    }
    pub fn require_admin(&self) -> Result<()> {
        todo!()
    }
    /// The caller's own tenant, as it was when the credentials were checked.
    pub fn own_tenant(&self) -> Option<&Arc<Tenant>> {
        todo!()
    }
    /// The tenant that `name` (id or apiKey) stands for, if the caller may do `action` to it.
    pub async fn tenant(&self, app: &App, name: &str, action: Action) -> Result<Arc<Tenant>> {
        todo!()
    }
}
/// Records a change in the audit log. `details` must hold no secret.
pub async fn audit(
    conn: &mut sqlx::PgConnection,
    caller: &Caller,
    tenant: Option<crate::model::ids::TenantId>,
    action: &'static str,
    object: &str,
    details: serde_json::Value,
) -> Result<()> {
    todo!()
}
/// Creates tenant bob for `--dev`, unless it is there.
pub async fn create_dev_tenant(app: &App) -> Result<()> {
    todo!()
}
pub mod page;
pub fn unauthenticated(detail: &str) -> crate::error::Error {
    crate::error::Error::new(crate::error::ErrorKind::Unauthenticated, "unauthenticated", detail)
}
