//! A signed-in request, as the pages get it.

use std::{collections::HashMap, ops::Deref, sync::Arc};

use axum::{extract::FromRequestParts, http::request::Parts, response::Redirect};

use super::widgets::{Pager, Range};
use super::{fields::Fields, frame, notice::Notice, session::Visit};
use crate::api::{extract::Path, state::WebState};
use crate::model::{EndpointId, Error, Result, Tenant, TenantId, Time, endpoint::EndpointView};
use crate::services::deliveries::{DeliveryFilter, DeliveryView};
use crate::services::page::{Page, PageQuery};
use crate::services::stats::{StatsFilter, TenantStats};
use crate::services::{Action, Caller, events::EventView};

pub struct PageContext {
    pub services: WebState,
    pub caller: Caller,
    pub visit: Visit,
    /// As pages write it, also in a frame.
    pub path: String,
    pub query: Fields,
    pub notice: Option<Notice>,
}

impl FromRequestParts<WebState> for PageContext {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &WebState) -> Result<Self> {
        let path = parts.uri.path();
        let visit = Visit::of(path, &parts.headers);
        let path = if visit.frame().is_some() { frame::without_mark(path) } else { path.to_owned() };
        let caller = visit.caller(state).await?;
        let mut query = Fields::parse(parts.uri.query().unwrap_or_default().as_bytes())?;
        let notice = Notice::take(&mut query);
        Ok(Self { services: state.clone(), caller, visit, path, query, notice })
    }
}

impl PageContext {
    pub fn now(&self) -> Time {
        self.services.clock.now()
    }

    /// This page with one field of its query changed, from the start of its list.
    pub fn link(&self, name: &str, value: &str) -> String {
        self.query.with("cursor", "").with(name, value).to_url(&self.path)
    }

    pub fn pager(&self, next_cursor: Option<String>) -> Pager {
        Pager {
            first: self.query.text("cursor").map(|_| self.link("cursor", "")),
            next: next_cursor.map(|cursor| self.link("cursor", &cursor)),
        }
    }
}

/// A request for a page of a tenant that the caller may read.
pub struct TenantContext {
    page: PageContext,
    pub tenant: Arc<Tenant>,
    /// As text, which the services take.
    pub tenant_id: String,
    /// The path of the tenant's first page.
    pub base: String,
    /// The path's `{id}`, if it has one.
    pub id: String,
}

impl FromRequestParts<WebState> for TenantContext {
    type Rejection = Error;

    async fn from_request_parts(parts: &mut Parts, state: &WebState) -> Result<Self> {
        let page = PageContext::from_request_parts(parts, state).await?;
        let Path(mut names) = Path::<HashMap<String, String>>::from_request_parts(parts, state).await?;
        let name = names.remove("t").unwrap_or_default();
        let name = if page.visit.frame().is_some() { frame::without_mark(&name) } else { name };
        let tenant = page.caller.tenant(&name, Action::Read).await?;
        let id = names.remove("id").unwrap_or_default();
        Ok(Self { page, tenant_id: tenant.id.to_string(), base: tenant_path(tenant.id), tenant, id })
    }
}

impl Deref for TenantContext {
    type Target = PageContext;

    fn deref(&self) -> &PageContext {
        &self.page
    }
}

impl TenantContext {
    pub fn endpoint_id(&self) -> Result<EndpointId> {
        Ok(self.tenant.endpoint_named(&self.id)?.id)
    }

    /// The endpoint that the path names.
    pub async fn endpoint(&self) -> Result<EndpointView> {
        self.services.endpoints.get(&self.caller, &self.tenant_id, &self.id).await
    }

    pub async fn event(&self, id: &str) -> Result<EventView> {
        self.services.events.get(&self.caller, &self.tenant_id, id).await
    }

    pub async fn deliveries(&self, filter: &DeliveryFilter, page: &PageQuery) -> Result<Page<DeliveryView>> {
        self.services.deliveries.list(&self.caller, &self.tenant_id, filter, page).await
    }

    pub async fn stats(&self, range: Range, endpoint_id: Option<String>) -> Result<TenantStats> {
        self.services
            .stats
            .current_of_tenant(&self.caller, &self.tenant_id, &range.span(self), &StatsFilter { endpoint_id })
            .await
    }

    /// Redirects to one of the tenant's pages, which says what was done.
    pub fn done(&self, page: &str, notice: Notice) -> Redirect {
        notice.redirect(&format!("{}/{page}", self.base))
    }
}

/// By id, because an apiKey such as `..` would not survive in a path.
pub fn tenant_path(tenant: TenantId) -> String {
    format!("/console/tenants/{tenant}")
}
