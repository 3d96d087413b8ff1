//! The audit log, of the server or of one tenant.

use std::collections::{HashMap, hash_map::Entry};

use askama::Template;
use axum::response::Response;
use serde_json::Value;

use crate::console::context::{PageContext, TenantContext};
use crate::console::layout::{Layout, html};
use crate::console::{display::FormatTime, widgets::Pager};
use crate::model::{Result, TenantId};
use crate::services::audit_log::AuditEntry;

#[derive(Template)]
#[template(path = "audit.html")]
struct AuditPage {
    layout: Layout,
    entries: Vec<AuditEntry>,
    api_keys: HashMap<TenantId, String>,
    pager: Pager,
}

impl AuditPage {
    fn api_key(&self, entry: &AuditEntry) -> Option<&String> {
        self.api_keys.get(&entry.tenant_id?)
    }

    /// The details and Kill Bill's audit headers, on one line.
    fn details(entry: &AuditEntry) -> String {
        let note = serde_json::to_value(&entry.note).unwrap_or_default();
        let members = [&entry.details, &note].into_iter().filter_map(Value::as_object).flatten();
        let shown = members.filter(|(_, value)| !value.is_null()).map(|(name, value)| match value {
            Value::String(text) => format!("{name}: {text}"),
            other => format!("{name}: {other}"),
        });
        shown.collect::<Vec<_>>().join(" · ")
    }
}

pub async fn of_server(ctx: PageContext) -> Result<Response> {
    let found = ctx.services.audit_log.list(&ctx.caller, None, &ctx.query.page()).await?;
    let mut api_keys = HashMap::new();
    for id in found.data.iter().filter_map(|entry| entry.tenant_id) {
        if let Entry::Vacant(unknown) = api_keys.entry(id)
            && let Some(api_key) = ctx.services.tenants.api_key_of(&ctx.caller, id).await?
        {
            unknown.insert(api_key);
        }
    }
    let pager = ctx.pager(found.next_cursor);
    Ok(html(&AuditPage { layout: Layout::server(&ctx, "Audit log"), entries: found.data, api_keys, pager }))
}

pub async fn of_tenant(ctx: TenantContext) -> Result<Response> {
    let found = ctx.services.audit_log.list(&ctx.caller, Some(&ctx.tenant_id), &ctx.query.page()).await?;
    let (layout, pager) = (Layout::tenant(&ctx, "Audit log"), ctx.pager(found.next_cursor));
    Ok(html(&AuditPage { layout, entries: found.data, api_keys: HashMap::new(), pager }))
}
