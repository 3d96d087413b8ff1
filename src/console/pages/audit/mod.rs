//! The audit log, of the server or of one tenant.

mod actions;
mod details;
mod row;

use askama::Template;
use axum::response::{IntoResponse, Response};

use self::row::{Reader, Row};
use crate::console::context::{PageContext, TenantContext};
use crate::console::fields::FormState;
use crate::console::layout::{Layout, html};
use crate::console::{display::FormatTime, widgets::Pager};
use crate::model::{Error, Result};
use crate::services::audit_log::{AuditEntry, AuditFilter};
use crate::services::{Action, page::Page};

const FILTERS: [&str; 6] = ["tenant", "actor", "action", "object", "since", "until"];

/// Who a customer can ask for: the value in the URL, the label (else the product's name), and the kinds of actor.
const CUSTOMERS_ACTORS: [(&str, Option<&str>, &[&str]); 4] = [
    ("staff", None, &["admin", "key", "source"]),
    ("link", Some(row::BY_LINK), &["link"]),
    ("secret", Some(row::BY_SECRET), &["tenant"]),
    ("token", Some("A token"), &["token"]),
];

#[derive(Template)]
#[template(path = "audit.html")]
struct AuditPage {
    layout: Layout,
    is_of_server: bool,
    form: FormState,
    is_filtered: bool,
    /// The value and the label of each choice.
    actors: Vec<(&'static str, String)>,
    actions: Vec<(String, String)>,
    rows: Vec<Row>,
    pager: Pager,
}

pub async fn of_server(ctx: PageContext) -> Result<Response> {
    ctx.caller.require_server(Action::Read)?;
    render(&ctx, Layout::server(&ctx, "Audit log"), None).await
}

pub async fn of_tenant(ctx: TenantContext) -> Result<Response> {
    render(&ctx, Layout::tenant(&ctx, "Audit log"), Some(&ctx.tenant_id)).await
}

async fn render(ctx: &PageContext, layout: Layout, tenant: Option<&str>) -> Result<Response> {
    let (form, found) = FormState::of_search(&ctx.query, search(ctx, tenant).await)?;
    let names = ctx.services.audit_log.names(&ctx.caller, &found.data).await?;
    let reader = Reader::new(&ctx.caller, &layout.product, &names, &found.data);
    let actors = CUSTOMERS_ACTORS.map(|(value, label, _)| (value, label.unwrap_or(&layout.product).to_owned()));
    let page = AuditPage {
        rows: found.data.iter().map(|entry| reader.row(entry)).collect(),
        is_of_server: tenant.is_none(),
        is_filtered: ctx.query.has_any(&FILTERS),
        actors: actors.into(),
        actions: actions::choices(tenant.is_none(), layout.sees_all_tenants, ctx.query.text("action")),
        pager: ctx.pager(found.next_cursor),
        layout,
        form,
    };
    Ok((page.form.status, html(&page)).into_response())
}

async fn search(ctx: &PageContext, tenant: Option<&str>) -> Result<Page<AuditEntry>> {
    let query = &ctx.query;
    let mut filter = AuditFilter {
        tenant: query.text("tenant"),
        actor_kinds: None,
        actor: query.text("actor"),
        action: query.text("action"),
        object: query.text("object"),
        since: query.time("since")?,
        until: query.time("until")?,
    };
    if let Some(actor) = filter.actor.take_if(|_| ctx.caller.own_tenant().is_some()) {
        let choice = CUSTOMERS_ACTORS.iter().find(|(value, ..)| *value == actor);
        filter.actor_kinds = Some(choice.ok_or_else(|| Error::invalid("actor: must be one of those offered"))?.2);
    }
    ctx.services.audit_log.search(&ctx.caller, tenant, &filter, &query.page()).await
}
