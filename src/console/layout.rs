//! What every page has around its content: the navigation, who is signed in, and a notice of what was just done.

use std::ops::Deref;

use askama::Template;
use axum::response::{Html, IntoResponse, Response};

use super::appearance::Appearance;
use super::context::{PageContext, TenantContext};
use super::navigation::{self, NavigationItem};
use super::{ROOT, notice::Notice};
use crate::model::Error;
use crate::services::{Action, Identity};

pub fn html(page: &impl Template) -> Response {
    page.render().map(Html).map_err(Error::internal).into_response()
}

pub struct Layout {
    pub title: String,
    appearance: Appearance,
    /// The path that the links of the page and of the navigation begin with.
    pub base: String,
    /// The name of the tenant that the page is about.
    pub tenant: Option<String>,
    pub navigation: Vec<NavigationItem>,
    pub role: String,
    pub sees_all_tenants: bool,
    pub is_admin: bool,
    pub may_support: bool,
    pub may_manage: bool,
    pub notice: Option<Notice>,
}

impl Deref for Layout {
    type Target = Appearance;

    fn deref(&self) -> &Appearance {
        &self.appearance
    }
}

impl Layout {
    pub fn server(ctx: &PageContext, title: impl Into<String>) -> Self {
        Self::new(ctx, title.into(), ROOT, navigation::of_server(ctx))
    }

    pub fn tenant(ctx: &TenantContext, title: impl Into<String>) -> Self {
        Self {
            tenant: Some(ctx.tenant.display_name().to_owned()),
            ..Self::new(ctx, title.into(), &ctx.base, navigation::of_tenant(ctx, &ctx.base))
        }
    }

    fn new(ctx: &PageContext, title: String, base: &str, navigation: Vec<NavigationItem>) -> Self {
        let may_manage = ctx.caller.may(Action::Manage);
        let role = match (ctx.caller.identity(), ctx.caller.key()) {
            (_, Some(key)) => format!("Key {}", key.name),
            (Identity::Admin, _) => "Admin".into(),
            (Identity::Tenant { .. }, _) => "Full access".into(),
            _ if may_manage => "Can manage".into(),
            _ => "Read only".into(),
        };
        Self {
            title,
            appearance: match ctx.caller.own_tenant() {
                Some(_) => Appearance::for_customer(&ctx.services, ctx.visit.arrival.as_ref()),
                None => Appearance::for_staff(),
            },
            base: base.to_owned(),
            tenant: None,
            navigation,
            role,
            sees_all_tenants: ctx.caller.is_staff(),
            is_admin: ctx.caller.is_admin(),
            may_support: ctx.caller.may(Action::Support),
            may_manage,
            notice: ctx.notice,
        }
    }
}
