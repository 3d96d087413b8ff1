//! Who changed what.

mod names;
mod search;

use std::sync::Arc;

use derive_new::new;
use serde_json::Value;

pub use self::{names::Names, search::AuditFilter};
use super::page::{Page, PageQuery};
use super::{Action, Caller};
use crate::model::{Result, TenantId};
pub use crate::store::audit::AuditEntry;
use crate::store::{self, Conn, Db, TenantCache, audit::NewAuditEntry};

/// Records a change in the audit log. `details` must hold no secret.
pub async fn audit(
    conn: &mut Conn,
    caller: &Caller,
    tenant: Option<TenantId>,
    action: &'static str,
    object: &str,
    details: Value,
) -> Result<()> {
    if let Some(request) = caller.request() {
        super::idempotency::record_change(conn, request, action, object).await?;
    }
    let entry = NewAuditEntry { tenant, actor: &caller.actor(), action, object, details, note: caller.note() };
    store::audit::insert(conn, entry).await
}

#[derive(new)]
pub struct AuditLog {
    db: Db,
    tenants: Arc<TenantCache>,
}

impl AuditLog {
    /// One tenant's entries, or else everyone's.
    pub async fn list(&self, caller: &Caller, tenant: Option<&str>, page: &PageQuery) -> Result<Page<AuditEntry>> {
        let tenant = caller.tenant_or_server(tenant, Action::Read).await?.map(|tenant| tenant.id);
        let (limit, cursor) = (page.limit()?, page.cursor()?);
        let entries = store::audit::list(&mut *self.db.conn().await?, tenant, cursor, limit + 1).await?;
        Ok(Page::new(entries, limit, |entry| entry.id))
    }
}
