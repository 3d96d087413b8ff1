//! The links to the sections of the server and of a tenant.

use super::{ROOT, context::PageContext};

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
    let item = |&(path, label, icon): &Section| NavigationItem {
        href: format!("{base}{path}"),
        label,
        icon,
        current: path.trim_start_matches('/') == here,
    };
    sections.iter().map(item).collect()
}
