//! Searching the audit log by who changed what, and when.

use uuid::Uuid;

use super::{AuditEntry, AuditLog};
use crate::model::{Endpoint, ErrorKind, Result, Time, limits::check_name};
use crate::services::page::{Page, PageQuery};
use crate::services::{Action, Caller, span::accepted_between};
use crate::store::audit_search::{self, Conditions, Span};

#[derive(Default)]
pub struct AuditFilter {
    /// A tenant's id or apiKey, or else a part of tenants' apiKeys, names or external keys.
    pub tenant: Option<String>,
    /// What an actor has before its colon, such as `key`.
    pub actor_kinds: Option<&'static [&'static str]>,
    /// A part of an actor, or of its token's description if the caller may read tokens.
    pub actor: Option<String>,
    pub action: Option<String>,
    /// A part of an id or a name. Endpoints are encrypted, so only those of one tenant are found by their description.
    pub object: Option<String>,
    pub since: Option<Time>,
    pub until: Option<Time>,
}

impl AuditLog {
    /// Within one tenant, or else in all. A page reads a bounded amount, so it may be short and still have a next one.
    pub async fn search(
        &self,
        caller: &Caller,
        within: Option<&str>,
        filter: &AuditFilter,
        page: &PageQuery,
    ) -> Result<Page<AuditEntry>> {
        let AuditFilter { tenant: whose, actor_kinds, actor, action, object, since, until } = filter;
        let tenant = match (within, whose) {
            (Some(_), _) | (None, None) => caller.tenant_or_server(within, Action::Read).await?,
            (None, Some(name)) => {
                caller.require_server(Action::Read)?;
                match caller.tenant(name, Action::Read).await {
                    Err(error) if error.kind == ErrorKind::NotFound => None,
                    found => Some(found?),
                }
            }
        };
        for (field, text) in [("tenant", whose), ("actor", actor), ("action", action), ("object", object)] {
            check_name(field, text.as_deref().unwrap_or_default())?;
        }
        let endpoints = tenant.iter().flat_map(|tenant| &tenant.endpoints);
        let object_ids = object.as_deref().map(str::to_lowercase).map(|text| {
            let named = endpoints.filter(|endpoint| is_named(endpoint, &text)).map(|endpoint| endpoint.id.0);
            named.chain(text.parse::<Uuid>().ok()).collect()
        });
        let wanted = Conditions {
            tenant: whose.as_deref().filter(|_| tenant.is_none()),
            actor_kinds: *actor_kinds,
            actor: actor.as_deref(),
            action: action.as_deref(),
            object: object.as_deref(),
            object_ids: object_ids.unwrap_or_default(),
        };

        // Entries' ids tell the time as events' do.
        let (range, limit) = (accepted_between(*since, *until)?, page.limit()?);
        let end = range.end.0.min(page.cursor()?.unwrap_or(Uuid::max()));
        let span = Span { tenant: tenant.map(|tenant| tenant.id), first: range.first.0, end };
        let mut conn = self.db.begin_on_indexes().await?;
        let takes_all = wanted == Conditions::default();
        let last = if takes_all { None } else { audit_search::last_to_read(&mut conn, span).await? };
        let span = Span { first: last.unwrap_or(span.first), ..span };
        let entries = audit_search::search(&mut conn, span, &wanted, caller.may(Action::Own), limit + 1).await?;
        Ok(Page::new(entries, limit, |entry| entry.id).or_continue_at(last))
    }
}

/// By what reads show of it, so that a search tells nothing of a masked URL.
fn is_named(endpoint: &Endpoint, lower_case: &str) -> bool {
    let view = endpoint.view();
    [view.description, view.uid, Some(view.url)].iter().flatten().any(|name| name.to_lowercase().contains(lower_case))
}
