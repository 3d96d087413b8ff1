//! The links to the sections of the server and of a tenant. Each is shown only to those who may open it.

use super::{ROOT, context::PageContext};
use crate::services::{Action, Caller};

struct Section {
    /// The link leads to the first. The others are tabs of the same section.
    paths: &'static [&'static str],
    label: &'static str,
    icon: &'static str,
    is_for: fn(&Caller) -> bool,
}

impl Section {
    const fn new(paths: &'static [&'static str], label: &'static str, icon: &'static str) -> Self {
        Self { paths, label, icon, is_for: |_| true }
    }

    const fn only_for(self, is_for: fn(&Caller) -> bool) -> Self {
        Self { is_for, ..self }
    }
}

const OVERVIEW: Section = Section::new(&[""], "Overview", "chart");
const RECOVERY: Section = Section::new(&["/recover"], "Recovery", "recover").only_for(|who| who.may(Action::Support));
const AUDIT_LOG: Section = Section::new(&["/audit"], "Audit log", "log");

const SERVER_SECTIONS: [Section; 9] = [
    OVERVIEW,
    Section::new(&["/attention"], "Needs attention", "alert"),
    Section::new(&["/tenants"], "Tenants", "tenants"),
    RECOVERY,
    Section::new(&["/catalog"], "Catalog", "tag"),
    Section::new(&["/sources"], "Sources", "source"),
    Section::new(&["/keys"], "Keys", "key").only_for(Caller::is_admin),
    Section::new(&["/nodes", "/shards", "/plugins"], "System", "node"),
    AUDIT_LOG,
];
const TENANT_SECTIONS: [Section; 10] = [
    OVERVIEW,
    Section::new(&["/endpoints"], "Endpoints", "endpoint"),
    Section::new(&["/deliveries"], "Deliveries", "delivery"),
    Section::new(&["/events"], "Events", "event"),
    RECOVERY,
    Section::new(&["/catalog"], "Event types", "tag"),
    Section::new(&["/schedule"], "Retry schedule", "clock"),
    AUDIT_LOG,
    Section::new(&["/settings"], "Settings", "sliders").only_for(|who| who.own_tenant().is_none()),
    Section::new(&["/settings"], "Account", "sliders")
        .only_for(|who| who.own_tenant().is_some() && who.may(Action::Own)),
];

pub struct NavigationItem {
    pub href: String,
    pub label: &'static str,
    pub icon: &'static str,
    pub current: bool,
}

pub fn of_server(ctx: &PageContext) -> Vec<NavigationItem> {
    items(ctx, ROOT, &SERVER_SECTIONS)
}

pub fn of_tenant(ctx: &PageContext, base: &str) -> Vec<NavigationItem> {
    items(ctx, base, &TENANT_SECTIONS)
}

fn items(ctx: &PageContext, base: &str, sections: &[Section]) -> Vec<NavigationItem> {
    let here = ctx.path.split('/').nth(base.split('/').count()).unwrap_or_default();
    let item = |&Section { paths, label, icon, .. }: &Section| NavigationItem {
        href: format!("{base}{}", paths[0]),
        label,
        icon,
        current: paths.iter().any(|path| path.trim_start_matches('/') == here),
    };
    sections.iter().filter(|section| (section.is_for)(&ctx.caller)).map(item).collect()
}
