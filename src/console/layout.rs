//! What every page has around its content: the navigation, who is signed in, and a notice of what was just done.

use askama::Template;
use axum::response::{Html, IntoResponse, Redirect, Response};
use serde::{Deserialize, Serialize};

use super::context::{PageContext, TenantContext};
use super::{ROOT, display::FormatNumber, fields::Fields};
use crate::model::Error;
use crate::services::{Action, Identity};

/// The path, the label and the icon.
type Section = (&'static str, &'static str, &'static str);

const SERVER_SECTIONS: [Section; 6] = [
    ("", "Overview", "chart"),
    ("/tenants", "Tenants", "tenants"),
    ("/sources", "Sources", "source"),
    ("/plugins", "Plugins", "plugin"),
    ("/nodes", "Nodes", "node"),
    ("/audit", "Audit log", "log"),
];
const TENANT_SECTIONS: [Section; 7] = [
    ("", "Overview", "chart"),
    ("/endpoints", "Endpoints", "endpoint"),
    ("/deliveries", "Deliveries", "delivery"),
    ("/events", "Events", "event"),
    ("/catalog", "Event types", "tag"),
    ("/schedule", "Retry schedule", "clock"),
    ("/audit", "Audit log", "log"),
];

pub fn html(page: &impl Template) -> Response {
    page.render().map(Html).map_err(Error::internal).into_response()
}

pub struct Layout {
    pub title: String,
    /// The path that the links of the page and of the navigation begin with.
    pub base: String,
    /// The apiKey of the tenant that the page is about.
    pub tenant: Option<String>,
    pub navigation: Vec<NavigationItem>,
    pub role: String,
    pub sees_all_tenants: bool,
    pub is_admin: bool,
    pub may_support: bool,
    pub may_manage: bool,
    pub notice: Option<String>,
}

pub struct NavigationItem {
    pub href: String,
    pub label: &'static str,
    pub icon: &'static str,
    pub current: bool,
}

impl Layout {
    pub fn server(ctx: &PageContext, title: impl Into<String>) -> Self {
        Self::new(ctx, title.into(), ROOT, &SERVER_SECTIONS)
    }

    pub fn tenant(ctx: &TenantContext, title: impl Into<String>) -> Self {
        Self { tenant: Some(ctx.tenant.api_key.clone()), ..Self::new(ctx, title.into(), &ctx.base, &TENANT_SECTIONS) }
    }

    fn new(ctx: &PageContext, title: String, base: &str, sections: &[Section]) -> Self {
        let here = ctx.path.split('/').nth(base.split('/').count()).unwrap_or_default();
        let item = |&(path, label, icon): &Section| NavigationItem {
            href: format!("{base}{path}"),
            label,
            icon,
            current: path.trim_start_matches('/') == here,
        };
        let may_manage = ctx.caller.may(Action::Manage);
        let role = match (ctx.caller.identity(), ctx.caller.key()) {
            (_, Some(key)) => format!("Key {}", key.name),
            (Identity::Admin, _) => "Admin".into(),
            (Identity::Tenant { .. }, _) => "Tenant".into(),
            _ if may_manage => "Can manage".into(),
            _ => "Read only".into(),
        };
        Self {
            title,
            base: base.to_owned(),
            tenant: None,
            navigation: sections.iter().map(item).collect(),
            role,
            sees_all_tenants: ctx.caller.own_tenant().is_none(),
            is_admin: ctx.caller.is_admin(),
            may_support: ctx.caller.may(Action::Support),
            may_manage,
            notice: ctx.notice.clone(),
        }
    }
}

/// Passed in the URL by name, so that nobody can put text of their own on a page.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(tag = "done", content = "count", rename_all = "kebab-case")]
pub enum Notice {
    Created,
    Saved,
    Deleted,
    Paused,
    Resumed,
    Rotated,
    Tested,
    Retried,
    Cancelled,
    Discarded,
    Recovering(u64),
    Replayed(u64),
    PartlyReplayed(u64),
}

impl Notice {
    pub fn redirect(self, path: &str) -> Redirect {
        self.redirect_with(path, &Fields::default())
    }

    pub fn redirect_with(self, path: &str, query: &Fields) -> Redirect {
        let named = serde_json::to_value(self).unwrap_or_default();
        let count = named["count"].as_u64().map(|count| count.to_string()).unwrap_or_default();
        let query = query.with("done", named["done"].as_str().unwrap_or_default()).with("count", count);
        Redirect::to(&query.to_url(path))
    }

    /// Takes the notice out of a query, and returns its text.
    pub fn take(query: &mut Fields) -> Option<String> {
        let named = serde_json::json!({ "done": query.text("done")?, "count": query.raw("count").parse::<u64>().ok() });
        *query = query.with("done", "").with("count", "");
        serde_json::from_value(named).ok().map(Self::text)
    }

    fn text(self) -> String {
        match self {
            Self::Created => "Endpoint added. Send a test to see that it responds.".into(),
            Self::Saved => "Saved.".into(),
            Self::Deleted => "Endpoint deleted.".into(),
            Self::Paused => "Endpoint paused.".into(),
            Self::Resumed => "The endpoint is active again.".into(),
            Self::Rotated => "Key rotated. Give the new one to the receiver.".into(),
            Self::Tested => "A test event was sent. This is how it went.".into(),
            Self::Retried => "A manual retry is queued.".into(),
            Self::Cancelled => "Delivery cancelled.".into(),
            Self::Discarded => "Reject discarded.".into(),
            Self::Recovering(count) => format!("Sending {} again.", count.counted("delivery", "deliveries")),
            Self::Replayed(count) => {
                format!("{} taken. Any that are still listed were refused again.", count.counted("reject", "rejects"))
            }
            Self::PartlyReplayed(count) => {
                format!("{} taken before time ran out. Replay again for the rest.", count.counted("reject", "rejects"))
            }
        }
    }
}
